//! The rows. In a formula `x()` and `y()` are the operands, and `value()` is the result.

use super::Factor::{Negate as Minus, Over, Times};
use super::Sort::{Bool, Int, Real};
use super::terms::*;
use super::{
    Code, Comparison, Domain, Factor, Formula, Instruction, IntInstruction, Kink, Range, RealInstruction,
    Row, Severity, Slope, Sort, Visibility, special,
};
use Primitive as P;
use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};

macro_rules! table {
    ($($(#[$doc:meta])* $primitive:ident => $row:expr,)*) => {
        /// The name of a row.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Primitive {
            $($(#[$doc])* $primitive,)*
        }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$(Primitive::$primitive),*];

            pub fn row(self) -> &'static Row {
                static ROWS: &[Row] = &[$($row),*];
                &ROWS[self as usize]
            }
        }
    };
}

table! {
    IntAdd => int("int_add", &[Int, Int], IntInstruction::Add),
    IntSubtract => int("int_subtract", &[Int, Int], IntInstruction::Subtract),
    IntMultiply => int("int_multiply", &[Int, Int], IntInstruction::Multiply),
    IntDivide => int("int_divide", &[Int, Int], IntInstruction::Divide)
        .written("{} / {}")
        .domain(|| y().binary(P::IntNotEqual, 0), "the divisor is zero"),
    IntRemainder => int("int_remainder", &[Int, Int], IntInstruction::Remainder)
        .written("{} mod {}")
        .domain(|| y().binary(P::IntNotEqual, 0), "the divisor is zero"),
    IntNegate => int("int_negate", &[Int], IntInstruction::Negate),
    IntAbs => int("int_abs", &[Int], IntInstruction::Abs),
    /// Of bools too, like `Or` and `Xor`.
    And => int("and", &[Int, Int], IntInstruction::And),
    Or => int("or", &[Int, Int], IntInstruction::Or),
    Xor => int("xor", &[Int, Int], IntInstruction::Xor),
    ShiftLeft => int("shift_left", &[Int, Int], IntInstruction::ShiftLeft),
    ShiftRightLogical => int("shift_right_logical", &[Int, Int], IntInstruction::ShiftRightLogical),
    ShiftRightArithmetic => int("shift_right_arithmetic", &[Int, Int], IntInstruction::ShiftRightArithmetic),
    IntEqual => int_test("int_equal", Comparison::Equal),
    IntNotEqual => int_test("int_not_equal", Comparison::NotEqual),
    IntLess => int_test("int_less", Comparison::Less),
    IntLessEqual => int_test("int_less_equal", Comparison::LessEqual),
    IntGreater => int_test("int_greater", Comparison::Greater),
    IntGreaterEqual => int_test("int_greater_equal", Comparison::GreaterEqual),
    InRange => inline("in_range", &[Int, Int], Bool, Instruction::InRange),

    Equal => real_test("equal", "{} = {}", Comparison::Equal),
    NotEqual => real_test("not_equal", "{} <> {}", Comparison::NotEqual),
    Less => real_test("less", "{} < {}", Comparison::Less),
    LessEqual => real_test("less_equal", "{} <= {}", Comparison::LessEqual),
    Greater => real_test("greater", "{} > {}", Comparison::Greater),
    GreaterEqual => real_test("greater_equal", "{} >= {}", Comparison::GreaterEqual),
    Ordered => inline("ordered", &[Real, Real], Bool, Instruction::Ordered),
    /// `>` with no kink, for prelude functions that know better where theirs are.
    Exceeds => inline("exceeds", &[Real, Real], Bool, Instruction::CompareReals(Comparison::Greater))
        .written("{} > {}")
        .domain(ordered, NOT_A_NUMBER),
    /// `=`, to an adjoint and 0. It is false where the adjoint varies, since its derivatives may not be 0.
    Vanishes => inline("vanishes", &[Real, Real], Bool, Instruction::CompareReals(Comparison::Equal)),
    /// `sign`, with true for `Pos`.
    Sign => inline("is_positive", &[Real], Bool, Instruction::IsPositive)
        .written("sign {}")
        .domain(|| x().differs_from(0.0), "zero is neither positive nor negative"),

    RealOfInt => inline("real_of_int", &[Int], Real, Instruction::RealOfInt).public(),
    Truncate => inline("truncate", &[Real], Int, Instruction::Truncate)
        .public()
        .domain(|| x().at_least(i64::MIN as f64) & x().below(-(i64::MIN as f64)), "the result does not fit an int")
        .kink(Severity::Corner, |_| is_whole(x()) & x().differs_from(0.0)),
    /// Its operand, fixed for every derivative.
    Fix => real("fix", &[Real], RealInstruction::Identity),

    Add => real("add", &[Real, Real], RealInstruction::Add)
        .written("{} + {}")
        .slopes(|| vec![slope([]), slope([])]),
    Subtract => real("subtract", &[Real, Real], RealInstruction::Subtract)
        .written("{} - {}")
        .slopes(|| vec![slope([]), slope([Minus])]),
    /// `+`, where the first operand is a running total whose terms may be added in any order.
    Accumulate => real("accumulate", &[Real, Real], RealInstruction::Add)
        .written("{} + {}")
        .slopes(|| vec![slope([]), slope([])]),
    Multiply => real("multiply", &[Real, Real], RealInstruction::Multiply)
        .written("{} * {}")
        .slopes(|| vec![slope([Times(y())]), slope([Times(x())])]),
    Divide => real("divide", &[Real, Real], RealInstruction::Divide)
        .written("{} / {}")
        .domain(|| y().differs_from(0.0), "the divisor is zero")
        .narrowed(&[1], || shrunk(y()).differs_from(y()))
        .slopes(|| vec![slope([Over(y())]), slope([Minus, Times(value()), Over(y())])]),
    /// `/` by a divisor that varies in two derivatives. The slope of `value() / y()` may be in range where
    /// that of `1 / y()` is not, and only here is the test worth its cost.
    NestedDivide => real("nested_divide", &[Real, Real], RealInstruction::Divide).slopes(|| {
        let ratio = || value().binary(P::NestedDivide, y());
        let is_far = || y().unary(P::Abs).above(FAR) & ratio().unary(P::Abs).at_least(f64::MIN_POSITIVE);
        let (top, bottom) = (is_far().choose(ratio(), value()), is_far().choose(1.0, y()));
        vec![slope([Over(y())]), slope([Minus, Times(top), Over(bottom)])]
    }),
    Negate => real("negate", &[Real], RealInstruction::Negate).slopes(|| one([Minus])),

    Abs => real("abs_float", &[Real], RealInstruction::Abs)
        .public()
        .written("abs {}")
        .kink(Severity::Corner, at_zero)
        .slopes(|| one([Times(signum(x()))])),
    Relu => real("relu", &[Real], RealInstruction::Relu)
        .public()
        .kink(Severity::Corner, at_zero)
        .slopes(|| one([Times(indicator(x().above(0.0)))])),
    Floor => real("floor", &[Real], RealInstruction::Floor).public().kink(Severity::Corner, |_| value().is(x())),
    Ceil => real("ceil", &[Real], RealInstruction::Ceil).public().kink(Severity::Corner, |_| value().is(x())),
    Nearest => real("nearest", &[Real], RealInstruction::Nearest).defined(|| {
        // Reals from 2⁵² up are whole, so adding that rounds a smaller one.
        let shift = || x().below(0.0).choose(-1.0 / f64::EPSILON, 1.0 / f64::EPSILON);
        x().unary(P::Abs).below(1.0 / f64::EPSILON).choose(x() + shift() - shift(), x())
    }),
    ModFloat => binary("mod_float", special::mod_float)
        .domain(|| y().differs_from(0.0), "the divisor is zero")
        .kink(Severity::Corner, |_| value().is(0.0) & x().differs_from(0.0))
        .slopes(|| vec![slope([]), slope([Minus, Times(((x() - value()) / y()).unary(P::Nearest))])]),

    Sqrt => real("sqrt", &[Real], RealInstruction::Sqrt)
        .public()
        .domain(|| x().at_least(0.0), "the argument must not be negative")
        .narrowed(&[0], || (x() - x()).at_most(x()))
        .kink(Severity::Steep, at_zero)
        .slopes(|| one([Over(value() * 2.0)])),
    Cbrt => unary("cbrt", special::cbrt)
        .finite()
        .kink(Severity::Steep, at_zero)
        .slopes(|| one([Over(value() * value() * 3.0)])),
    Hypot => binary("hypot", special::hypot)
        .kink(Severity::Corner, |_| value().is(0.0))
        .slopes(|| vec![hypot_slope(x(), y()), hypot_slope(y(), x())]),
    Power => power("power")
        .kink(Severity::Steep, |varies| match varies {
            [true, false] => x().is(0.0) & y().unary(P::Floor).differs_from(y()),
            [true, true] => x().at_most(0.0),
            [false, _] => x().below(0.0) | (x().is(0.0) & y().is(0.0)),
        })
        .slopes(|| vec![power_slope(P::Power), exponent_slope()]),
    /// `**` with a whole literal as its exponent, which not even `--kinks strict` takes to vary.
    LiteralPower => power("literal_power").slopes(|| vec![power_slope(P::LiteralPower), Slope::Zero]),
    Powi => row("powi", &[Real, Int], Real, Code::Indexed(special::powi))
        .public()
        .domain(|| x().differs_from(0.0) | y().binary(P::IntGreaterEqual, 0), "zero has no negative powers")
        .range(|| y().binary(P::IntGreaterEqual, 0) | is_finite(x()))
        .slopes(|| vec![powi_slope(), Slope::Zero]),

    Exp => unary("exp", special::exp).slopes(|| one([Times(value())])),
    Expm1 => unary("expm1", special::expm1).slopes(|| one(halved(x().below(-700.0), x(), 1.0))),
    Log => unary("log", special::log).logarithm().slopes(|| one([Over(x())])),
    Log2 => unary("log2", special::log2).logarithm().slopes(|| one([Times(LOG2_E.into()), Over(x())])),
    Log10 => unary("log10", special::log10).logarithm().slopes(|| one([Times(LOG10_E.into()), Over(x())])),
    /// `x log x`, whose slope would go through a factor of `x` if it were written so.
    XLogX => row("x_log_x", &[Real], Real, Code::Unary(special::x_log_x))
        .defined(|| x() * x().unary(P::Log))
        .slopes(|| one([Times(x().unary(P::Log) + 1.0)])),
    Log1p => unary("log1p", special::log1p)
        .domain(|| x().above(-1.0), "the argument must be above -1")
        .finite()
        .slopes(|| one([Over(x() + 1.0)])),

    Sin => unary("sin", special::sin).slopes(|| one([Times(x().unary(P::Cos))])),
    Cos => unary("cos", special::cos).slopes(|| one([Minus, Times(x().unary(P::Sin))])),
    Tan => unary("tan", special::tan).slopes(|| one([Times(value() * value() + 1.0)])),
    Asin => arc("asin", special::asin).slopes(|| one([Over(x().unary(P::OneMinusSquare).unary(P::Sqrt))])),
    Acos => arc("acos", special::acos).slopes(|| one([Minus, Over(x().unary(P::OneMinusSquare).unary(P::Sqrt))])),
    Atan => unary("atan", special::atan).finite().slopes(|| {
        let is_far = || x().unary(P::Abs).above(FAR);
        one([Over(is_far().choose(x(), x() * x() + 1.0)), Over(is_far().choose(x(), 1.0))])
    }),
    // Its operands are the ordinate, `x()`, and then the abscissa, `y()`.
    Atan2 => binary("atan2", special::atan2)
        .domain(|| (x().differs_from(0.0) | y().differs_from(0.0)) & ordered(), "the origin has no angle")
        .narrowed(&[0, 1], || is_precise(x().unary(P::Abs) + y().unary(P::Abs)))
        .kink(Severity::Corner, |_| x().is(0.0) & y().below(0.0))
        .slopes(|| {
            let radius = || x().binary(P::Hypot, y());
            // The tangent may be what keeps `side / radius` in range.
            let share = |sign: Vec<Factor>, side: fn() -> Formula| {
                let factors = sign.into_iter().chain(quotient(side(), radius(), side() / radius()));
                Slope::Product(factors.chain([Over(radius())]).collect())
            };
            vec![share(vec![], y), share(vec![Minus], x)]
        }),
    /// `1 - x²`, whose slope would cancel near 0 if it were written `(1 - x)(1 + x)`.
    OneMinusSquare => row("one_minus_square", &[Real], Real, Code::Unary(special::one_minus_square))
        .defined(|| (Formula::from(1.0) - x()) * (x() + 1.0))
        .slopes(|| one([Times(x() * -2.0)])),

    Sinh => unary("sinh", special::sinh).slopes(|| one([Times(x().unary(P::Cosh))])),
    Cosh => unary("cosh", special::cosh).slopes(|| one([Times(x().unary(P::Sinh))])),
    Tanh => unary("tanh", special::tanh).slopes(|| one([Times(x().binary(P::TanhSlope, value()))])),
    /// Given `x` and `tanh x`. The second operand only saves work, so it has no slope of its own.
    TanhSlope => row("tanh_slope", &[Real, Real], Real, Code::Binary(special::tanh_slope))
        .defined(|| x().unary(P::Cosh).binary(P::Powi, -2))
        .slopes(|| vec![slope([Times(value() * y() * -2.0)]), Slope::Zero]),
    Asinh => unary("asinh", special::asinh).finite().slopes(|| one([Over(x().binary(P::Hypot, 1.0))])),
    Acosh => unary("acosh", special::acosh)
        .domain(|| x().at_least(1.0), "the argument must be at least 1")
        .finite()
        .kink(Severity::Steep, |_| x().is(1.0))
        .slopes(|| one([Over((x() - 1.0).unary(P::Sqrt) * (x() + 1.0).unary(P::Sqrt))])),
    Atanh => unary("atanh", special::atanh)
        .domain(|| x().unary(P::Abs).below(1.0), "the argument must be strictly between -1 and 1")
        .slopes(|| one([Over(x().unary(P::OneMinusSquare))])),

    Sigmoid => unary("sigmoid", special::sigmoid).slopes(|| one([Times(x().binary(P::SigmoidSlope, value()))])),
    /// Given `x` and `sigmoid x`, like `TanhSlope`.
    SigmoidSlope => row("sigmoid_slope", &[Real, Real], Real, Code::Binary(special::sigmoid_slope))
        .defined(|| y() * (-x()).unary(P::Sigmoid))
        .slopes(|| vec![slope([Minus, Times(value() * (x() * 0.5).unary(P::Tanh))]), Slope::Zero]),
    Softplus => unary("softplus", special::softplus).slopes(|| one([Times(x().unary(P::Sigmoid))])),
    Erf => unary("erf", special::erf).slopes(|| one(bell(FRAC_2_SQRT_PI))),
    Erfc => unary("erfc", special::erfc).slopes(|| one(bell(-FRAC_2_SQRT_PI))),
    Lgamma => unary("lgamma", special::lgamma).positive().slopes(|| one([Times(x().unary(P::Digamma))])),
    Digamma => unary("digamma", special::digamma)
        .positive()
        .finite()
        .slopes(|| one([Times(x().binary(P::Polygamma, 1))])),
    Polygamma => row("polygamma", &[Real, Int], Real, Code::Indexed(special::polygamma))
        .public()
        .domain(
            || x().above(0.0) & y().binary(P::IntGreaterEqual, 1) & y().binary(P::IntLessEqual, 10),
            "the argument must be positive, and the order from 1 to 10",
        )
        .finite()
        .slopes(|| {
            let next = x().binary(P::Polygamma, y().binary(P::IntAdd, 1));
            vec![power_law(x().above(FAR), -y().unary(P::RealOfInt), next), Slope::Zero]
        }),
}

const NOT_A_NUMBER: &str = "both sides must be numbers";

const fn row(name: &'static str, operands: &'static [Sort], result: Sort, code: Code) -> Row {
    let visibility = Visibility::Internal;
    Row {
        name,
        notation: None,
        visibility,
        operands,
        result,
        code,
        definition: None,
        domain: None,
        kink: None,
        range: None,
        slopes: None,
    }
}

const fn inline(
    name: &'static str,
    operands: &'static [Sort],
    result: Sort,
    instruction: Instruction,
) -> Row {
    row(name, operands, result, Code::Inline(instruction))
}

const fn int(name: &'static str, operands: &'static [Sort], instruction: IntInstruction) -> Row {
    inline(name, operands, Int, Instruction::Int(instruction))
}

const fn real(name: &'static str, operands: &'static [Sort], instruction: RealInstruction) -> Row {
    inline(name, operands, Real, Instruction::Real(instruction))
}

const fn int_test(name: &'static str, comparison: Comparison) -> Row {
    inline(name, &[Int, Int], Bool, Instruction::CompareInts(comparison))
}

const fn real_test(name: &'static str, notation: &'static str, comparison: Comparison) -> Row {
    inline(name, &[Real, Real], Bool, Instruction::CompareReals(comparison))
        .written(notation)
        .domain(ordered, NOT_A_NUMBER)
        .kink(Severity::Corner, |_| x().is(y()))
}

const fn unary(name: &'static str, function: extern "C" fn(f64) -> f64) -> Row {
    row(name, &[Real], Real, Code::Unary(function)).public()
}

const fn binary(name: &'static str, function: extern "C" fn(f64, f64) -> f64) -> Row {
    row(name, &[Real, Real], Real, Code::Binary(function)).public()
}

const fn arc(name: &'static str, function: extern "C" fn(f64) -> f64) -> Row {
    unary(name, function)
        .domain(|| x().unary(P::Abs).at_most(1.0), "the argument must be from -1 to 1")
        .kink(Severity::Steep, |_| x().unary(P::Abs).is(1.0))
}

const fn power(name: &'static str) -> Row {
    row(name, &[Real, Real], Real, Code::Binary(special::pow))
        .written("{} ** {}")
        .domain(
            || {
                (x().above(0.0) | (x().is(0.0) & y().at_least(0.0)) | (x().below(0.0) & is_whole(y())))
                    & ordered()
            },
            "a negative base needs a whole exponent, and zero has no negative powers",
        )
        .range(|| y().at_least(1.0) | is_finite(x()))
}

impl Row {
    const fn public(self) -> Self {
        Row { visibility: Visibility::Public, ..self }
    }

    const fn written(self, notation: &'static str) -> Self {
        Row { notation: Some(notation), ..self }
    }

    const fn defined(self, definition: fn() -> Formula) -> Self {
        Row { definition: Some(definition), ..self }
    }

    const fn domain(self, holds: fn() -> Formula, reason: &'static str) -> Self {
        Row { domain: Some(Domain { holds, reason }), ..self }
    }

    const fn positive(self) -> Self {
        self.domain(|| x().above(0.0), "the argument must be positive")
    }

    const fn logarithm(self) -> Self {
        self.positive().narrowed(&[0], || is_precise(x()))
    }

    /// A range for the first operand.
    const fn range(self, holds: fn() -> Formula) -> Self {
        Row { range: Some(Range { operands: &[0], holds, is_within_domain: false }), ..self }
    }

    const fn finite(self) -> Self {
        self.range(|| is_finite(x()))
    }

    /// A range that is a part of the domain.
    const fn narrowed(self, operands: &'static [usize], holds: fn() -> Formula) -> Self {
        Row { range: Some(Range { operands, holds, is_within_domain: true }), ..self }
    }

    const fn kink(self, severity: Severity, at: fn([bool; 2]) -> Formula) -> Self {
        Row { kink: Some(Kink { at, severity }), ..self }
    }

    const fn slopes(self, slopes: fn() -> Vec<Slope>) -> Self {
        Row { slopes: Some(slopes), ..self }
    }
}
