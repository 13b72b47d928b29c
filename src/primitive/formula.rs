//! The expressions in which the table writes domains, kinks and slopes.
//!
//! A formula uses only other primitives, so its own derivative comes from the same table.

use super::Primitive;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Sub};

/// An expression in the operands and the result of one primitive.
#[derive(Clone, Debug)]
pub enum Formula {
    Operand(usize),
    /// The value of the primitive that the formula is about.
    Result,
    Int(i64),
    Real(f64),
    /// Unchecked: the formula's author keeps the operands in the domain.
    Apply(Primitive, Vec<Formula>),
    /// Condition, then, else. A derivative goes through the branch taken, so each branch must be
    /// exact all around the points where it is taken.
    If(Box<[Formula; 3]>),
}

impl From<f64> for Formula {
    fn from(x: f64) -> Self {
        Formula::Real(x)
    }
}

impl From<i64> for Formula {
    fn from(n: i64) -> Self {
        Formula::Int(n)
    }
}

impl Formula {
    pub(super) fn unary(self, primitive: Primitive) -> Self {
        Formula::Apply(primitive, vec![self])
    }

    pub(super) fn binary(self, primitive: Primitive, other: impl Into<Self>) -> Self {
        Formula::Apply(primitive, vec![self, other.into()])
    }

    pub(super) fn choose(self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        Formula::If(Box::new([self, then.into(), otherwise.into()]))
    }
}

macro_rules! methods {
    ($($method:ident $primitive:ident),*) => {
        impl Formula {$(
            pub(super) fn $method(self, other: impl Into<Self>) -> Self {
                self.binary(Primitive::$primitive, other)
            }
        )*}
    };
}
methods!(is Equal, differs_from NotEqual, below Less, at_most LessEqual, above Greater, at_least GreaterEqual);

macro_rules! operators {
    ($($operator:ident $method:ident $primitive:ident),*) => {$(
        impl<T: Into<Formula>> $operator<T> for Formula {
            type Output = Formula;

            fn $method(self, other: T) -> Formula {
                self.binary(Primitive::$primitive, other)
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide, BitAnd bitand And, BitOr bitor Or);

impl Neg for Formula {
    type Output = Formula;

    fn neg(self) -> Formula {
        self.unary(Primitive::Negate)
    }
}
