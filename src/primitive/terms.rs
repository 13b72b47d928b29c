//! The parts that the table's formulas share, and the slopes that are too long for a row.

use super::Factor::{Over, Times};
use super::{Factor, Formula, Primitive, Primitive as P, Slope};

/// Beyond this, 1 is lost beside a number, and the powers that slopes take of it are still in range.
pub const FAR: f64 = 1e20;

/// Reals from here up are even.
const EVEN_FROM: f64 = 2.0 / f64::EPSILON;

pub fn x() -> Formula {
    Formula::Operand(0)
}

pub fn y() -> Formula {
    Formula::Operand(1)
}

pub fn value() -> Formula {
    Formula::Result
}

pub fn slope<const N: usize>(factors: [Factor; N]) -> Slope {
    Slope::Product(factors.into())
}

pub fn one<const N: usize>(factors: [Factor; N]) -> Vec<Slope> {
    vec![slope(factors)]
}

pub fn ordered() -> Formula {
    x().binary(P::Ordered, y())
}

pub fn at_zero(_: [bool; 2]) -> Formula {
    x().is(0.0)
}

pub fn is_whole(x: Formula) -> Formula {
    x.clone().unary(P::Floor).is(x)
}

pub fn indicator(condition: Formula) -> Formula {
    condition.unary(P::RealOfInt)
}

pub fn signum(x: Formula) -> Formula {
    indicator(x.clone().above(0.0)) - indicator(x.below(0.0))
}

pub fn is_finite(x: Formula) -> Formula {
    x.unary(P::Abs).at_most(f64::MAX)
}

fn is_subnormal(x: Formula) -> Formula {
    x.unary(P::Abs).below(f64::MIN_POSITIVE)
}

/// Nearer to 0 than `x`, unless that is 0, infinite, or a subnormal of fewer than 40 bits.
pub fn shrunk(x: Formula) -> Formula {
    x * (1.0 - 4096.0 * f64::EPSILON)
}

/// Whether it is positive, finite and not deep among the subnormals, in one comparison.
pub fn is_precise(x: Formula) -> Formula {
    shrunk(x.clone()).below(x)
}

/// `ratio`, which is `top / bottom`, as two factors where it underflows.
pub fn quotient(top: Formula, bottom: Formula, ratio: Formula) -> [Factor; 2] {
    let is_lost = is_subnormal(ratio.clone()) & top.clone().differs_from(0.0);
    [Times(is_lost.clone().choose(top, ratio)), Over(is_lost.choose(bottom, 1.0))]
}

/// `side / hypot side other`. Its own slope would cancel where that is nearly 1 or -1.
pub fn hypot_slope(side: Formula, other: Formula) -> Slope {
    let cosine = |side: Formula, other: Formula, radius: Formula| {
        let sine = other / radius.clone();
        let from_sine = signum(side.clone()) * sine.clone().unary(P::OneMinusSquare).unary(P::Sqrt);
        sine.unary(P::Abs).below(0.01).choose(from_sine, side / radius)
    };
    // The ratio is the same at any scale, so take one at which the radius is normal.
    let scale = value().above(1.0).choose(0.5, 1.0 / f64::EPSILON);
    let [near, far] = [&side, &other].map(|leg| leg.clone() * scale.clone());
    let rescaled = value().is(0.0).choose(0.0, cosine(near.clone(), far.clone(), near.binary(P::Hypot, far)));
    let is_normal = value().at_least(f64::MIN_POSITIVE) & value().at_most(f64::MAX);
    slope(quotient(side.clone(), value(), is_normal.choose(cosine(side, other, value()), rescaled)))
}

/// `factor * exp exponent`, with two square roots of the exponential where that `underflows`.
pub fn halved(underflows: Formula, exponent: Formula, factor: f64) -> [Factor; 2] {
    let first = underflows.clone().choose(exponent.clone() * 0.5, exponent).unary(P::Exp);
    [Times(first.clone() * factor), Times(underflows.choose(first, 1.0))]
}

pub fn bell(height: f64) -> [Factor; 2] {
    halved(x().unary(P::Abs).above(26.0), -(x() * x()), height)
}

/// The slope of a multiple of `x ** exponent`: `usual`, or from the value where that is `unsafe_here`.
pub fn power_law(unsafe_here: Formula, exponent: Formula, usual: Formula) -> Slope {
    slope([Times(unsafe_here.clone().choose(exponent * value(), usual)), Over(unsafe_here.choose(x(), 1.0))])
}

/// `x ** 0` is constant even at 0, where the general formula would be 0 × ∞. A lower power may
/// underflow where the value does not, and 1 cannot be taken from a huge exponent.
pub fn power_slope(power: Primitive) -> Slope {
    let usual = (y().is(0.0) & is_subnormal(x())).choose(0.0, y() * x().binary(power, y() - 1.0));
    let is_far = y().below(0.001) & x().unary(P::Abs).above(FAR);
    let is_huge = y().unary(P::Abs).at_least(EVEN_FROM) & x().differs_from(0.0);
    power_law(is_far | is_huge, y(), usual)
}

/// The slope of `**` in its exponent. Where the value underflows, its own slope in `x` need not.
pub fn exponent_slope() -> Slope {
    let lower = x().binary(P::Power, y() - 1.0) * x().unary(P::XLogX);
    let positive = (is_subnormal(value()) & x().below(0.5)).choose(lower, value() * x().unary(P::Log));
    slope([Times(x().above(0.0).choose(positive, 0.0))])
}

/// The cases of [`power_slope`], of which the huge exponent is the least int.
pub fn powi_slope() -> Slope {
    let lower = y().unary(P::RealOfInt) * x().binary(P::Powi, y().binary(P::IntSubtract, 1));
    let is_far = y().binary(P::IntLess, 0) & x().unary(P::Abs).above(FAR);
    let is_huge = y().binary(P::IntEqual, i64::MIN);
    power_law(is_far | is_huge, y().unary(P::RealOfInt), y().binary(P::IntEqual, 0).choose(0.0, lower))
}
