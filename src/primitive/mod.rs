//! The table of primitives: each operation's name, implementation, domain, kinks and slopes.
//!
//! Inference, constant folding, the checks, the dual-numbers macro and code generation all read
//! this table, so adding a primitive is adding a row to `table.rs`.
//!
//! Note [Extreme operands]
//! A derivative must be right or `overflow`, and two things would make it finite and wrong.
//!
//! A slope may underflow although its product with the tangent does not, as that of `atan` does at
//! 1e200. There the row splits it into two factors, each of which is in range.
//!
//! Or a slope divides by an operand that has itself overflowed, or has underflowed to a few bits: it
//! would be 0 for `log (x * x)` at 1e200, and 30% out for `log (erfc x)` at 27.22. Nothing can be
//! recovered then, so the row has a [`Range`], outside which a varying operand is `overflow`.

mod advice;
mod evaluate;
mod foreign;
mod formula;
mod rule;
mod special;
mod table;
mod terms;

pub use evaluate::Scalar;
pub use foreign::Foreign;
pub use formula::Formula;
pub use rule::Vectors;
pub use table::Primitive;

use crate::support::undefined::Kinks;

/// The type of an operand or a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Bool,
    Real,
}

/// Everything that is known about one primitive.
pub struct Row {
    /// Unique; what the prelude's `external` and the printed IR call it.
    pub name: &'static str,
    /// How a message writes it, with `{}` for each operand. By default, the name applied.
    pub notation: Option<&'static str>,
    /// Whether every program sees it under its name, with no line in the prelude.
    pub visibility: Visibility,
    pub operands: &'static [Sort],
    pub result: Sort,
    pub code: Code,
    /// The same function in terms of other rows, for `mljit diff` to print. A row needs one if a
    /// slope or the prelude uses it and a program has no way to write it.
    pub definition: Option<fn() -> Formula>,
    pub domain: Option<Domain>,
    pub kink: Option<Kink>,
    pub range: Option<Range>,
    /// One per operand. Only reals have slopes, and rows without this have none.
    pub slopes: Option<fn() -> Vec<Slope>>,
}

/// Whether a program may name a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    Public,
    Internal,
}

/// How a primitive is computed.
#[derive(Clone, Copy)]
pub enum Code {
    Inline(Instruction),
    Unary(extern "C" fn(f64) -> f64),
    Binary(extern "C" fn(f64, f64) -> f64),
    /// A function of a real and an int.
    Indexed(extern "C" fn(f64, i64) -> f64),
}

/// What the code generator does without a call. `evaluate.rs` defines each of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    Int(IntInstruction),
    Real(RealInstruction),
    CompareInts(Comparison),
    /// False if either operand is a NaN.
    CompareReals(Comparison),
    /// `0 <= i && i < n`, for an `n` that is not negative.
    InRange,
    /// Whether neither operand is a NaN.
    Ordered,
    IsPositive,
    RealOfInt,
    /// Saturates, and gives 0 for a NaN.
    Truncate,
}

/// All wrap. Division and remainder by 0 give 0, and shift counts are taken modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntInstruction {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    Abs,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRightLogical,
    ShiftRightArithmetic,
}

/// Each works on pairs as it does on reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RealInstruction {
    Identity,
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Abs,
    Sqrt,
    Floor,
    Ceil,
    /// To the nearest whole number, ties to even.
    Nearest,
    /// `if x <= 0.0 then 0.0 else x`
    Relu,
}

/// The orders of two operands that pass a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

/// Where a primitive has a value.
#[derive(Clone, Copy)]
pub struct Domain {
    /// Over the operands; false for a NaN.
    pub holds: fn() -> Formula,
    /// Completes "`log 0.` is undefined: …".
    pub reason: &'static str,
}

/// Where a primitive has a value but no derivative.
#[derive(Clone, Copy)]
pub struct Kink {
    /// Given which operands vary, at least one, the condition over the operands and the result
    /// under which this is a kink.
    pub at: fn([bool; 2]) -> Formula,
    pub severity: Severity,
}

/// Where the slopes of a primitive can be trusted. See Note [Extreme operands].
#[derive(Clone, Copy)]
pub struct Range {
    /// It is checked if one of these operands varies.
    pub operands: &'static [usize],
    pub holds: fn() -> Formula,
    /// Whether it implies the domain, so that one check can serve for both.
    pub is_within_domain: bool,
}

/// What kind of kink it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// A corner or a jump, which `--kinks allow` lets through.
    Corner,
    /// An infinite slope, which nothing lets through.
    Steep,
}

/// A partial derivative, as what it does to a tangent.
///
/// It is a product of factors, not one real, because the tangent may be what keeps the product in
/// range: the slope of `1.0 / y` overflows at `1e-200`, and its tangent there need not.
pub enum Slope {
    Zero,
    Product(Vec<Factor>),
}

/// One step that a slope applies to a tangent.
pub enum Factor {
    Negate,
    Times(Formula),
    Over(Formula),
}

impl Primitive {
    /// The primitive whose row has this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|primitive| primitive.row().name == name)
    }

    /// How a message writes an application, with `{}` for each operand.
    pub fn notation(self) -> String {
        let row = self.row();
        row.notation.map_or_else(|| row.name.to_owned() + &" {}".repeat(row.operands.len()), str::to_owned)
    }

    /// Whether it needs checks, and so a position at which to fail.
    pub fn is_partial(self) -> bool {
        let row = self.row();
        row.domain.is_some() || row.kink.is_some() || row.range.is_some()
    }

    /// Its kink, if that makes a call undefined in this mode.
    pub fn kink(self, kinks: Kinks) -> Option<Kink> {
        self.row().kink.filter(|kink| kinks != Kinks::Allow || kink.severity == Severity::Steep)
    }

    /// The partial derivative for each operand.
    pub fn slopes(self) -> Vec<Slope> {
        let row = self.row();
        row.slopes.map_or_else(|| row.operands.iter().map(|_| Slope::Zero).collect(), |slopes| slopes())
    }
}
