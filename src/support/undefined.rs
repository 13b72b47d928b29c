//! The ways in which a call can have no value.

/// Why a call is undefined.
///
/// ```
/// use mljit::{ErrorKind, Jit, UndefinedKind};
///
/// let error = Jit::compile("let main = [|1|].(1)")?.call(&[]).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Undefined(UndefinedKind::Index));
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UndefinedKind {
    /// An operation outside its domain, such as `log 0.0` or `1 / 0`.
    Domain,
    /// A point with a value but no derivative, such as `abs` at 0.
    Kink,
    /// An index or range outside an array, a negative size, or the maximum of nothing.
    Index,
    /// No pattern matches.
    Match,
    /// `failwith`, a failed `assert`, `List.hd []` and the like.
    Failure,
    /// Lengths or constructors that must agree do not.
    Shape,
    /// A NaN was used, or a derivative is not finite.
    Overflow,
}

/// What happens at a point that has a value but no derivative.
///
/// ```
/// use mljit::{Jit, Kinks};
///
/// let slope = |kinks| Jit::builder().kinks(kinks).compile("let main = grad abs 0.0")?.call(&[]);
/// assert!(slope(Kinks::Report).is_err());
/// assert_eq!(slope(Kinks::Allow)?.as_real(), Some(0.0));
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kinks {
    /// Undefined if an operand varies; otherwise the ordinary value.
    #[default]
    Report,
    /// Always undefined.
    Strict,
    /// The derivative of the branch taken. Infinite slopes are still reported.
    Allow,
}

/// How the message starts when a derivative operator finds that its result is not finite.
pub const DERIVATIVE_OVERFLOWS: &str = "the derivative overflows";

/// How the message starts when an overflow is trapped at its operation.
pub const FIRST_TO_OVERFLOW: &str = "the first to overflow is";
