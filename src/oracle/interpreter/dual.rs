//! Tagged dual numbers: the meaning of `real` under any nest of derivatives.
//!
//! A tag is the depth of the derivative that it belongs to, and the deepest tag is outermost. A
//! tangent is a sparse vector, with one direction in forward mode and one for each input real in
//! reverse mode. So both modes are the same forward pass, and nothing is ever transposed.

use super::ball::Ball;
use super::rules::{Operand, Rule};
use crate::primitive::Primitive;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

#[derive(Clone)]
pub enum Real {
    Fixed(Ball),
    /// It varies, even if its tangent is empty.
    Varying(Rc<Dual>),
}

/// The reals in it have only smaller tags.
pub struct Dual {
    tag: usize,
    primal: Real,
    tangent: Tangent,
}

/// The coordinates that are not zero by construction, in order of direction.
pub type Tangent = Vec<(usize, Real)>;

impl Real {
    pub fn dual(tag: usize, primal: Real, tangent: Tangent) -> Self {
        Real::Varying(Rc::new(Dual { tag, primal, tangent }))
    }

    /// The deepest derivative for which it varies, or 0.
    pub fn tag(&self) -> usize {
        if let Real::Varying(dual) = self { dual.tag } else { 0 }
    }

    /// Its value, without any tangent.
    pub fn ball(&self) -> Ball {
        match self {
            Real::Fixed(ball) => *ball,
            Real::Varying(dual) => dual.primal.ball(),
        }
    }

    /// Its primal and its tangent for `tag`, given that it has no deeper one.
    pub fn split(&self, tag: usize) -> (&Real, &[(usize, Real)]) {
        match self {
            Real::Varying(dual) if dual.tag == tag => (&dual.primal, &dual.tangent),
            Real::Varying(_) | Real::Fixed(_) => (self, &[]),
        }
    }

    /// The same real, as the seed or the result of a derivative, whose last bits are nobody's business.
    pub fn blur(&self) -> Real {
        match self {
            Real::Fixed(ball) => Real::Fixed(ball.blur()),
            Real::Varying(dual) => Real::dual(dual.tag, dual.primal.blur(), dual.tangent.clone()),
        }
    }

    /// Visits its value and all of its derivatives.
    pub fn each_number(&self, visit: &mut impl FnMut(f64)) {
        match self {
            Real::Fixed(ball) => visit(ball.centre),
            Real::Varying(dual) => {
                dual.primal.each_number(visit);
                dual.tangent.iter().for_each(|(_, coordinate)| coordinate.each_number(visit));
            }
        }
    }

    pub fn unary(&self, rule: impl Into<Rule>) -> Real {
        self.binary(rule, &Real::from(0.0))
    }

    /// The chain rule. It checks no domain.
    pub fn binary(&self, rule: impl Into<Rule>, other: &Real) -> Real {
        let (rule, tag) = (rule.into(), self.tag().max(other.tag()));
        if tag == 0 {
            return Real::Fixed(rule.value(self.ball(), other.ball()));
        }
        let ((x, x_tan), (y, y_tan)) = (self.split(tag), other.split(tag));
        let value = x.binary(rule, y);
        let push = |operand: Operand, tangent: &[(usize, Real)]| {
            let slope = if tangent.is_empty() { None } else { rule.slope(operand, x, y, &value) };
            slope.map_or_else(Vec::new, |slope| scale(tangent, |coordinate| slope.apply(coordinate)))
        };
        let tangent = add(push(Operand::First, x_tan), push(Operand::Second, y_tan));
        Real::dual(tag, value, tangent)
    }
}

pub fn scale(tangent: &[(usize, Real)], by: impl Fn(Real) -> Real) -> Tangent {
    tangent.iter().map(|(direction, coordinate)| (*direction, by(coordinate.clone()))).collect()
}

pub fn add(mut total: Tangent, more: Tangent) -> Tangent {
    for (direction, coordinate) in more {
        match total.binary_search_by_key(&direction, |entry| entry.0) {
            Ok(at) => total[at].1 = total[at].1.clone() + coordinate,
            Err(at) => total.insert(at, (direction, coordinate)),
        }
    }
    total
}

impl From<f64> for Real {
    fn from(x: f64) -> Self {
        Real::Fixed(Ball::exact(x))
    }
}

impl From<&Real> for Real {
    fn from(x: &Real) -> Self {
        x.clone()
    }
}

impl Neg for Real {
    type Output = Real;

    fn neg(self) -> Real {
        self.unary(Primitive::Negate)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $primitive:ident),*) => {$(
        impl<T: Into<Real>> $operator<T> for Real {
            type Output = Real;

            fn $method(self, other: T) -> Real {
                self.binary(Primitive::$primitive, &other.into())
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);
