//! The ways in which a call can have no value.

/// Why a call is undefined.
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
