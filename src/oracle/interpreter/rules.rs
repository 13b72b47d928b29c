//! The value and the slopes of each function on reals.
//!
//! These are written from the mathematics, apart from the compiler's table of primitives, of which
//! only the names are used. Each is a check on the other.

use super::ball::Ball;
use super::dual::Real;
use crate::primitive::Primitive as P;
use std::f64::consts::{LN_2, LN_10, PI};

/// Every real of this size is even, so taking 1 from such an exponent would lose the sign of a power.
const ALL_EVEN: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A function of one real or two. The second operand of a function of one is 0.
#[derive(Clone, Copy)]
pub enum Rule {
    Named(P),
    Powi(i64),
    /// This derivative of `digamma`.
    Polygamma(i32),
    Sech,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operand {
    First,
    Second,
}

/// A partial derivative. A quotient is kept apart, since it may overflow where its use does not.
pub enum Slope {
    One,
    Times(Real),
    Over(Real),
    Ratio(Real, Real),
}

impl Slope {
    pub fn apply(&self, tangent: Real) -> Real {
        match self {
            Slope::One => tangent,
            Slope::Times(factor) => tangent * factor,
            Slope::Over(divisor) => tangent / divisor,
            Slope::Ratio(factor, divisor) => tangent / divisor * factor,
        }
    }
}

impl From<P> for Rule {
    fn from(primitive: P) -> Self {
        Rule::Named(primitive)
    }
}

impl Rule {
    pub fn value(self, x: Ball, y: Ball) -> Ball {
        match self {
            Rule::Named(primitive) => value(primitive, x, y),
            Rule::Powi(n) => x.approximate(y, |x, _| {
                let size = x.abs().powf(n as f64);
                if n % 2 == 0 { size } else { size.copysign(x) }
            }),
            // It is a difference of terms of about 1, however small it is itself.
            Rule::Polygamma(0) => x.approximate(y, |x, _| polygamma(0, x)).blur_by(1.0),
            Rule::Polygamma(order) => x.approximate(y, |x, _| polygamma(order, x)),
            Rule::Sech => x.approximate(y, |x, _| 1.0 / x.cosh()),
        }
    }

    /// `None` is zero.
    pub fn slope(self, operand: Operand, x: &Real, y: &Real, value: &Real) -> Option<Slope> {
        match (self, operand) {
            (Rule::Named(primitive), Operand::First) => first_slope(primitive, x, y, value.clone()),
            (Rule::Named(primitive), Operand::Second) => second_slope(primitive, x, y, value.clone()),
            (Rule::Powi(0), _) => None,
            (Rule::Powi(n @ i64::MIN), _) => Some(Slope::Times(value.clone() / x * n as f64)),
            (Rule::Powi(n), _) => Some(Slope::Times(x.unary(Rule::Powi(n - 1)) * n as f64)),
            (Rule::Polygamma(order), _) => Some(Slope::Times(x.unary(Rule::Polygamma(order + 1)))),
            (Rule::Sech, _) => Some(Slope::Times(-x.unary(P::Tanh) * value)),
        }
    }
}

fn value(primitive: P, x: Ball, y: Ball) -> Ball {
    let of = |function: fn(f64) -> f64| x.approximate(y, |x, _| function(x));
    // Over a wide ball, the values at the ends say nothing of those between.
    let periodic =
        |function| if x.radius < 1e-3 { of(function) } else { of(function).blur_by(f64::INFINITY) };
    match primitive {
        P::Add => x.plus(y),
        P::Accumulate => x.blur().plus(y),
        P::Subtract => x.plus(y.negated()),
        P::Negate => x.negated(),
        P::Multiply => x.times(y),
        P::Divide => x.rounded(y, |x, y| x / y),
        P::ModFloat => x.rounded(y, |x, y| x % y),
        P::Sqrt => x.rounded(y, |x, _| x.sqrt()),
        P::Abs => Ball { centre: x.centre.abs(), ..x },
        P::Relu => x.rounded(y, |x, _| if x <= 0.0 { 0.0 } else { x }),
        // A ball that holds a step has put the whole run in doubt already.
        P::Floor => Ball::exact(x.centre.floor()),
        P::Ceil => Ball::exact(x.centre.ceil()),
        P::Nearest => Ball::exact(x.centre.round_ties_even()),
        P::Hypot => x.approximate(y, f64::hypot),
        P::Atan2 => x.approximate(y, f64::atan2),
        P::Power | P::LiteralPower => x.approximate(y, f64::powf),
        P::Cbrt => of(f64::cbrt),
        P::Exp => of(f64::exp),
        P::Expm1 => of(f64::exp_m1),
        P::Log => of(f64::ln),
        P::Log2 => of(f64::log2),
        P::Log10 => of(f64::log10),
        P::Log1p => of(f64::ln_1p),
        P::Sin => periodic(f64::sin),
        P::Cos => periodic(f64::cos),
        P::Tan => periodic(f64::tan),
        P::Asin => of(f64::asin),
        P::Acos => of(f64::acos),
        P::Atan => of(f64::atan),
        P::Sinh => of(f64::sinh),
        P::Cosh => of(f64::cosh),
        P::Tanh => of(f64::tanh),
        P::Asinh => of(libm::asinh),
        P::Acosh => of(libm::acosh),
        P::Atanh => of(libm::atanh),
        P::Sigmoid => of(|x| x.min(0.0).exp() / (1.0 + (-x.abs()).exp())),
        P::Softplus => of(|x| x.max(0.0) + (-x.abs()).exp().ln_1p()),
        P::Erf => of(libm::erf),
        P::Erfc => of(libm::erfc),
        P::Lgamma => of(libm::lgamma),
        P::Digamma => Rule::Polygamma(0).value(x, y),
        other => panic!("the interpreter has no rule for {other:?}"),
    }
}

fn first_slope(primitive: P, x: &Real, y: &Real, value: Real) -> Option<Slope> {
    use Slope::{One, Over, Ratio, Times};
    let (one, at) = (Real::from(1.0), x.ball().centre);
    let square = |x: Real| x.clone() * x;
    let one_minus_square = || (one.clone() - x) * (one.clone() + x);
    let bell = || (-square(x.clone())).unary(P::Exp) * (2.0 / PI.sqrt());
    Some(match primitive {
        P::Floor | P::Ceil | P::Nearest => return None,
        P::Abs if at == 0.0 => return None,
        P::Relu if at <= 0.0 => return None,
        P::Hypot if value.ball().centre == 0.0 => return None,
        P::Power | P::LiteralPower if y.tag() == 0 && y.ball().ends() == [0.0; 2] => return None,
        P::Add | P::Accumulate | P::Subtract | P::ModFloat | P::Relu => One,
        P::Negate => Times(-one),
        P::Abs => Times(at.signum().into()),
        P::Multiply => Times(y.clone()),
        P::Divide => Over(y.clone()),
        P::Sqrt => Over(value * 2.0),
        P::Cbrt => Over(square(value) * 3.0),
        P::Hypot => Times(x.clone() / value),
        P::Atan2 => {
            let distance = x.binary(P::Hypot, y);
            Ratio(y.clone() / &distance, distance)
        }
        P::Power | P::LiteralPower if at != 0.0 && y.ball().centre.abs() >= ALL_EVEN => Times(value / x * y),
        P::Power | P::LiteralPower => Times(x.binary(P::Power, &(y.clone() - 1.0)) * y),
        P::Exp => Times(value),
        P::Expm1 => Times(x.unary(P::Exp)),
        P::Log => Over(x.clone()),
        P::Log2 => Ratio((1.0 / LN_2).into(), x.clone()),
        P::Log10 => Ratio((1.0 / LN_10).into(), x.clone()),
        P::Log1p => Over(one + x),
        P::Sin => Times(x.unary(P::Cos)),
        P::Cos => Times(-x.unary(P::Sin)),
        P::Tan => Over(square(x.unary(P::Cos))),
        P::Asin => Over(one_minus_square().unary(P::Sqrt)),
        P::Acos => Over(-one_minus_square().unary(P::Sqrt)),
        P::Atan => Times(x.binary(P::Hypot, &one).unary(Rule::Powi(-2))),
        P::Sinh => Times(x.unary(P::Cosh)),
        P::Cosh => Times(x.unary(P::Sinh)),
        P::Tanh => Times(square(x.unary(Rule::Sech))),
        P::Asinh => Over(x.binary(P::Hypot, &one)),
        P::Acosh => Over((x.clone() - 1.0).unary(P::Sqrt) * (one + x).unary(P::Sqrt)),
        P::Atanh => Over(one_minus_square()),
        P::Sigmoid => Times(square((x.clone() * 0.5).unary(Rule::Sech) * 0.5)),
        P::Softplus => Times(x.unary(P::Sigmoid)),
        P::Erf => Times(bell()),
        P::Erfc => Times(-bell()),
        P::Lgamma => Times(x.unary(Rule::Polygamma(0))),
        P::Digamma => Times(x.unary(Rule::Polygamma(1))),
        other => panic!("the interpreter has no slope for {other:?}"),
    })
}

fn second_slope(primitive: P, x: &Real, y: &Real, value: Real) -> Option<Slope> {
    use Slope::{One, Ratio, Times};
    Some(match primitive {
        P::Hypot if value.ball().centre == 0.0 => return None,
        P::Power | P::LiteralPower if x.ball().centre == 0.0 => return None,
        P::Add | P::Accumulate => One,
        P::Subtract => Times((-1.0).into()),
        P::Multiply => Times(x.clone()),
        P::Divide => Ratio(-value, y.clone()),
        P::ModFloat => Times(((value.ball().centre - x.ball().centre) / y.ball().centre).round().into()),
        P::Hypot => Times(y.clone() / value),
        P::Atan2 => {
            let distance = x.binary(P::Hypot, y);
            Ratio(-x.clone() / &distance, distance)
        }
        P::Power | P::LiteralPower => Times(value * x.unary(P::Log)),
        other => panic!("{other:?} has no second operand"),
    })
}

/// For a positive `x`: some terms of the series Σ (x + k)^-(order + 1), then Euler and Maclaurin's
/// formula for the rest.
fn polygamma(order: i32, x: f64) -> f64 {
    const TERMS: i32 = 40;
    /// B(2j) / (2j)!
    const BERNOULLI: [f64; 5] = [1.0 / 12.0, -1.0 / 720.0, 1.0 / 30240.0, -1.0 / 1209600.0, 1.0 / 47900160.0];
    let (power, far) = (order + 1, x + f64::from(TERMS));
    let rising = |from: i32, count: i32| (from..from + count).map(f64::from).product::<f64>();
    let inverse_power = |x: f64, n: i32| x.recip().powi(n);

    let head: f64 = (0..TERMS).rev().map(|k| inverse_power(x + f64::from(k), power)).sum();
    let integral = if order == 0 { -far.ln() } else { inverse_power(far, order) / f64::from(order) };
    let odd = (1..).step_by(2).zip(BERNOULLI);
    let corrections: f64 =
        odd.map(|(n, ratio)| ratio * rising(power, n) * inverse_power(far, power + n)).sum();
    let series = corrections + inverse_power(far, power) / 2.0 + integral + head;
    if order % 2 == 0 { -rising(1, order) * series } else { rising(1, order) * series }
}
