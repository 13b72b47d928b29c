//! Primitives as a program meets them: with their domains and their kinks.

use super::ball::Ball;
use super::dual::Real;
use super::rules::Rule;
use super::value::Value;
use super::{Cause, Flow, Machine};
use crate::ir::typed::{Failure, Standard};
use crate::primitive::Primitive as P;
use crate::support::source::Span;
use crate::support::undefined::{Kinks, UndefinedKind};
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::hash::Hash;

/// Under a derivative, a number beyond this or its inverse may make one mode overflow and not another.
const EXTREME: f64 = 1e100;

/// The least real that is too large for an int.
const INT_LIMIT: f64 = -(i64::MIN as f64);

#[derive(Clone, Copy, PartialEq)]
enum Kink {
    Corner,
    Steep,
}

impl<'p> Machine<'p> {
    pub(super) fn primitive(&mut self, primitive: P, operands: &[Value<'p>], site: Span) -> Flow<Value<'p>> {
        let zero = Real::from(0.0);
        match operands {
            [Value::Real(x)] => self.on_reals(primitive, x, &zero, site),
            [Value::Real(x), Value::Real(y)] => self.on_reals(primitive, x, y, site),
            [Value::Real(x), Value::Int(n)] if primitive == P::Powi => {
                let is_defined = *n >= 0 || self.side(x.ball(), 0.0).is_some_and(Ordering::is_ne);
                self.domain(primitive, is_defined, [x, &zero], site)?;
                self.computed(primitive, [x, &zero], x.unary(Rule::Powi(*n)))
            }
            [Value::Real(x), Value::Int(n)] if primitive == P::Polygamma => {
                let is_defined = self.side(x.ball(), 0.0) == Some(Greater) && (1..=10).contains(n);
                self.domain(primitive, is_defined, [x, &zero], site)?;
                self.computed(primitive, [x, &zero], x.unary(Rule::Polygamma(*n as i32)))
            }
            [a] => self.on_ints(primitive, a.int(), 0, site),
            [a, b] => self.on_ints(primitive, a.int(), b.int(), site),
            _ => panic!("{primitive:?} has {} operands", operands.len()),
        }
    }

    fn on_ints(&mut self, primitive: P, a: i64, b: i64, site: Span) -> Flow<Value<'p>> {
        let count = b.rem_euclid(64);
        Ok(Value::Int(match primitive {
            P::IntDivide | P::IntRemainder if b == 0 => {
                return self.fail(
                    Failure::raising(Standard::DivisionByZero, UndefinedKind::Domain),
                    b"",
                    site,
                );
            }
            P::RealOfInt => return Ok(Value::Real((a as f64).into())),
            P::IntAdd => a.wrapping_add(b),
            P::IntSubtract => a.wrapping_sub(b),
            P::IntMultiply => a.wrapping_mul(b),
            P::IntDivide => a.wrapping_div(b),
            P::IntRemainder => a.wrapping_rem(b),
            P::IntNegate => a.wrapping_neg(),
            P::IntAbs => a.wrapping_abs(),
            P::And => a & b,
            P::Or => a | b,
            P::Xor => a ^ b,
            P::ShiftLeft => a << count,
            P::ShiftRightLogical => (a.cast_unsigned() >> count).cast_signed(),
            P::ShiftRightArithmetic => a >> count,
            P::IntEqual => (a == b).into(),
            P::IntNotEqual => (a != b).into(),
            P::IntLess => (a < b).into(),
            P::IntLessEqual => (a <= b).into(),
            P::IntGreater => (a > b).into(),
            P::IntGreaterEqual => (a >= b).into(),
            other => panic!("the interpreter has no rule for {other:?} on ints"),
        }))
    }

    fn on_reals(&mut self, primitive: P, x: &Real, y: &Real, site: Span) -> Flow<Value<'p>> {
        let (a, b) = (x.ball(), y.ball());
        let is_defined = self.is_in_domain(primitive, a, b);
        self.domain(primitive, is_defined, [x, y], site)?;
        let all_vary = [true, primitive != P::LiteralPower];
        if let Some(kink) = self.kink(primitive, a, b, all_vary) {
            let varies = [x, y].map(|operand| operand.tag() > self.detached);
            let is_met = varies.contains(&true) && self.kink(primitive, a, b, varies).is_some();
            self.meet(kink, is_met, site)?;
        }
        let truth = match primitive {
            P::Fix => return Ok(Value::Real(Real::Fixed(a))),
            P::Truncate => return Ok(Value::Int(a.centre as i64)),
            P::Ordered => !a.centre.is_nan() && !b.centre.is_nan(),
            P::Sign => a.centre > 0.0,
            P::Exceeds => self.order(a, b) == Some(Greater),
            P::Equal => self.compare_reals(x, y, site)?.is_eq(),
            P::NotEqual => self.compare_reals(x, y, site)?.is_ne(),
            P::Less => self.compare_reals(x, y, site)?.is_lt(),
            P::LessEqual => self.compare_reals(x, y, site)?.is_le(),
            P::Greater => self.compare_reals(x, y, site)?.is_gt(),
            P::GreaterEqual => self.compare_reals(x, y, site)?.is_ge(),
            _ => return self.computed(primitive, [x, y], x.binary(primitive, y)),
        };
        Ok(truth.into())
    }

    pub(super) fn compare_reals(&mut self, x: &Real, y: &Real, site: Span) -> Flow<Ordering> {
        let Some(order) = self.order(x.ball(), y.ball()) else {
            return self.undefined(UndefinedKind::Overflow, site);
        };
        if order == Equal {
            self.meet(Kink::Corner, x.tag().max(y.tag()) > self.detached, site)?;
        }
        Ok(order)
    }

    fn is_in_domain(&mut self, primitive: P, x: Ball, y: Ball) -> bool {
        let mut is = |ball, test: fn(Ordering) -> bool, bound| self.side(ball, bound).is_some_and(test);
        match primitive {
            P::Sign => is(x, Ordering::is_ne, 0.0),
            P::Divide | P::ModFloat => is(y, Ordering::is_ne, 0.0),
            P::Log | P::Log2 | P::Log10 | P::Lgamma | P::Digamma => is(x, Ordering::is_gt, 0.0),
            P::Log1p => is(x, Ordering::is_gt, -1.0),
            P::Sqrt => is(x, Ordering::is_ge, 0.0),
            P::Asin | P::Acos => is(x, Ordering::is_ge, -1.0) && is(x, Ordering::is_le, 1.0),
            P::Acosh => is(x, Ordering::is_ge, 1.0),
            P::Atanh => is(x, Ordering::is_gt, -1.0) && is(x, Ordering::is_lt, 1.0),
            P::Atan2 => is(x, Ordering::is_ne, 0.0) || is(y, Ordering::is_ne, 0.0),
            P::Truncate => is(x, Ordering::is_ge, -INT_LIMIT) && is(x, Ordering::is_lt, INT_LIMIT),
            P::Exceeds => !x.centre.is_nan() && !y.centre.is_nan(),
            P::Power | P::LiteralPower => match self.side(x, 0.0) {
                Some(Greater) => true,
                Some(Equal) => self.side(y, 0.0).is_some_and(Ordering::is_ge),
                Some(Less) => self.is_whole(y),
                None => false,
            },
            _ => true,
        }
    }

    /// The kink at this point if these operands vary, at least one.
    fn kink(&mut self, primitive: P, x: Ball, y: Ball, [x_varies, y_varies]: [bool; 2]) -> Option<Kink> {
        let (kink, is_there) = match primitive {
            P::Sqrt | P::Cbrt => (Kink::Steep, self.is_at(x, 0.0)),
            P::Asin | P::Acos => (Kink::Steep, self.is_at(x, -1.0) || self.is_at(x, 1.0)),
            P::Acosh => (Kink::Steep, self.is_at(x, 1.0)),
            P::Power | P::LiteralPower => {
                let base = self.side(x, 0.0);
                let by_base = x_varies && base == Some(Equal) && (y_varies || !self.is_whole(y));
                let by_exponent =
                    y_varies && (base == Some(Less) || base == Some(Equal) && self.is_at(y, 0.0));
                (Kink::Steep, by_base || by_exponent)
            }
            P::Abs | P::Relu => (Kink::Corner, self.is_at(x, 0.0)),
            P::Hypot => (Kink::Corner, self.is_at(x, 0.0) && self.is_at(y, 0.0)),
            P::Atan2 => (Kink::Corner, y.centre < 0.0 && self.is_at(x, 0.0)),
            P::Floor | P::Ceil => (Kink::Corner, self.is_whole(x)),
            P::Truncate => (Kink::Corner, x.centre.abs() > 0.5 && self.is_whole(x)),
            P::ModFloat => {
                // The quotient is rounded, so it only tells which piece this is, and how surely.
                self.is_whole(x.rounded(y, |x, y| x / y));
                (Kink::Corner, x.centre != 0.0 && x.centre % y.centre == 0.0)
            }
            P::Nearest => {
                self.is_whole(x.plus(Ball::exact(0.5)));
                return None;
            }
            _ => return None,
        };
        is_there.then_some(kink)
    }

    /// `is_met` says whether it is a kink given which operands really vary.
    fn meet(&mut self, kink: Kink, is_met: bool, site: Span) -> Flow<()> {
        if self.kinks == Kinks::Allow && kink == Kink::Corner {
            self.notes.is_not_the_derivative |= is_met;
        } else if is_met || self.kinks == Kinks::Strict {
            return self.undefined(UndefinedKind::Kink, site);
        } else if !self.modes.is_empty() {
            self.notes.fixed_kinks.push((site, self.output.len()));
        }
        Ok(())
    }

    fn domain(&mut self, primitive: P, is_defined: bool, operands: [&Real; 2], site: Span) -> Flow<()> {
        if is_defined {
            return Ok(());
        }
        let has_nan = operands.iter().any(|operand| operand.ball().centre.is_nan());
        if has_nan {
            return self.undefined(UndefinedKind::Overflow, site);
        }
        let [x, y] = operands;
        let mut at = |operand: &'_ Real, edge| self.is_at(operand.ball(), edge).then_some(operand.tag());
        let tags = match primitive {
            P::Divide | P::ModFloat => [at(y, 0.0), None],
            P::Log1p => [at(x, -1.0), None],
            P::Atanh => [at(x, -1.0), at(x, 1.0)],
            P::Atan2 => [at(x, 0.0), at(y, 0.0)],
            P::Truncate => [at(x, INT_LIMIT), None],
            P::Sqrt | P::Asin | P::Acos | P::Acosh => [None, None],
            _ => [at(x, 0.0), None],
        };
        let cause = tags
            .into_iter()
            .flatten()
            .max()
            .map_or(Cause::Other, |tag| Cause::Edge { varies: tag > self.detached });
        self.stop(cause, UndefinedKind::Domain, site)
    }

    fn computed(&mut self, primitive: P, operands: [&Real; 2], result: Real) -> Flow<Value<'p>> {
        if result.tag() > 0 {
            self.census.differentiated.insert(primitive);
        }
        if !self.modes.is_empty() {
            operands.into_iter().chain([&result]).try_for_each(|real| self.weigh(real))?;
        }
        Ok(Value::Real(result))
    }

    /// Pays for the numbers in a real, and notes any that is extreme.
    pub(super) fn weigh(&mut self, real: &Real) -> Flow<()> {
        let mut count = 0;
        real.each_number(&mut |x| {
            count += 1;
            self.notes.is_extreme |= x != 0.0 && !(1.0 / EXTREME..EXTREME).contains(&x.abs());
        });
        self.spend(count)
    }

    /// Every choice that depends on a real is made here. `None` is for a NaN.
    fn order(&mut self, x: Ball, y: Ball) -> Option<Ordering> {
        let gap = Ball { centre: x.centre, radius: x.radius + y.radius };
        self.notes.is_in_doubt |= !gap.is_exact() && gap.admits(y.centre);
        let order = x.centre.partial_cmp(&y.centre);
        order.hash(&mut self.notes.path);
        order
    }

    fn side(&mut self, x: Ball, bound: f64) -> Option<Ordering> {
        self.order(x, Ball::exact(bound))
    }

    fn is_at(&mut self, x: Ball, point: f64) -> bool {
        self.side(x, point) == Some(Equal)
    }

    fn is_whole(&mut self, x: Ball) -> bool {
        (x.centre.floor() as i64).hash(&mut self.notes.path);
        self.is_at(x, x.centre.round())
    }
}
