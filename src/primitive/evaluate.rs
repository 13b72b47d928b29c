//! The value of a primitive at constant operands, bit for bit what compiled code gives.

use super::{Code, Comparison, Instruction, IntInstruction, Primitive, RealInstruction};
use std::cmp::Ordering;

/// An operand or a result. A bool is the int 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Int(i64),
    Real(f64),
}

impl Scalar {
    fn int(self) -> i64 {
        match self {
            Scalar::Int(n) => n,
            Scalar::Real(_) => panic!("a primitive that takes an int was given a real"),
        }
    }

    fn real(self) -> f64 {
        match self {
            Scalar::Real(x) => x,
            Scalar::Int(_) => panic!("a primitive that takes a real was given an int"),
        }
    }
}

impl Primitive {
    /// Applies the primitive without checking its domain.
    pub fn evaluate(self, operands: &[Scalar]) -> Scalar {
        // A unary instruction ignores its second operand.
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let bool = |holds: bool| Scalar::Int(holds.into());
        match self.row().code {
            Code::Unary(function) => Scalar::Real(function(a.real())),
            Code::Binary(function) => Scalar::Real(function(a.real(), b.real())),
            Code::Indexed(function) => Scalar::Real(function(a.real(), b.int())),
            Code::Inline(instruction) => match instruction {
                Instruction::Int(op) => Scalar::Int(op.apply(a.int(), b.int())),
                Instruction::Real(op) => Scalar::Real(op.apply(a.real(), b.real())),
                Instruction::CompareInts(test) => bool(test.accepts(a.int().cmp(&b.int()))),
                Instruction::CompareReals(test) => {
                    bool(a.real().partial_cmp(&b.real()).is_some_and(|order| test.accepts(order)))
                }
                Instruction::InRange => bool(a.int().cast_unsigned() < b.int().cast_unsigned()),
                Instruction::Ordered => bool(!a.real().is_nan() && !b.real().is_nan()),
                Instruction::IsPositive => bool(a.real() > 0.0),
                Instruction::RealOfInt => Scalar::Real(a.int() as f64),
                Instruction::Truncate => Scalar::Int(a.real() as i64),
            },
        }
    }
}

impl IntInstruction {
    fn apply(self, a: i64, b: i64) -> i64 {
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Subtract => a.wrapping_sub(b),
            Self::Multiply => a.wrapping_mul(b),
            Self::Divide | Self::Remainder if b == 0 => 0,
            Self::Divide => a.wrapping_div(b),
            Self::Remainder => a.wrapping_rem(b),
            Self::Negate => a.wrapping_neg(),
            Self::Abs => a.wrapping_abs(),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a.wrapping_shl(b as u32),
            Self::ShiftRightLogical => a.cast_unsigned().wrapping_shr(b as u32).cast_signed(),
            Self::ShiftRightArithmetic => a.wrapping_shr(b as u32),
        }
    }
}

impl RealInstruction {
    fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Nearest => x.round_ties_even(),
            Self::Relu if x <= 0.0 => 0.0,
            Self::Relu | Self::Identity => x,
        }
    }
}

impl Comparison {
    /// Whether operands in this order pass.
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterEqual => order.is_ge(),
        }
    }
}
