//! The primitives, with the meanings that `primitive/evaluate.rs` gives them. None traps.

use super::function::Emitter;
use super::helpers::Helper;
use super::unit::Callee;
use crate::ir::core::Atom;
use crate::ir::low::Op;
use crate::primitive::{Code, Comparison, Instruction, IntInstruction, Primitive, RealInstruction};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use target_lexicon::Architecture;

/// A comparison that the processor can branch on.
#[derive(Clone, Copy)]
pub enum Test {
    Ints(IntCC, Atom, Atom),
    Reals(FloatCC, Atom, Atom),
}

impl Test {
    /// What an instruction tests, if its result is a comparison's.
    pub fn of(op: &Op, args: &[Atom]) -> Option<Self> {
        let Op::Primitive(primitive) = op else {
            let other = args.get(1).copied().unwrap_or(Atom::Int(0));
            return matches!(op, Op::IsNull | Op::Alias).then(|| Test::Ints(IntCC::Equal, args[0], other));
        };
        let Code::Inline(instruction) = primitive.row().code else { return None };
        Some(match instruction {
            Instruction::CompareInts(comparison) => Test::Ints(conditions(comparison).0, args[0], args[1]),
            Instruction::CompareReals(comparison) => Test::Reals(conditions(comparison).1, args[0], args[1]),
            Instruction::InRange => Test::Ints(IntCC::UnsignedLessThan, args[0], args[1]),
            Instruction::Ordered => Test::Reals(FloatCC::Ordered, args[0], args[1]),
            Instruction::IsPositive => Test::Reals(FloatCC::GreaterThan, args[0], Atom::real(0.0)),
            Instruction::Int(_) | Instruction::Real(_) | Instruction::RealOfInt | Instruction::Truncate => {
                return None;
            }
        })
    }

    pub fn negated(self) -> Self {
        match self {
            Test::Ints(condition, a, b) => Test::Ints(condition.complement(), a, b),
            Test::Reals(condition, a, b) => Test::Reals(condition.complement(), a, b),
        }
    }

    /// Whether Cranelift has this comparison on every processor that it supports.
    pub fn is_portable(self) -> bool {
        use FloatCC::{
            Equal, GreaterThan, GreaterThanOrEqual, LessThan, LessThanOrEqual, NotEqual, Ordered, Unordered,
        };
        matches!(
            self,
            Test::Ints(..)
                | Test::Reals(
                    Ordered
                        | Unordered
                        | Equal
                        | NotEqual
                        | LessThan
                        | LessThanOrEqual
                        | GreaterThan
                        | GreaterThanOrEqual,
                    ..
                )
        )
    }
}

fn conditions(comparison: Comparison) -> (IntCC, FloatCC) {
    match comparison {
        Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
        Comparison::NotEqual => (IntCC::NotEqual, FloatCC::OrderedNotEqual),
        Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Comparison::LessEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Comparison::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Comparison::GreaterEqual => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
    }
}

impl Emitter<'_, '_> {
    pub fn primitive(&mut self, primitive: Primitive, args: &[Atom]) -> Value {
        let Code::Inline(instruction) = primitive.row().code else {
            let (function, args) =
                (self.callee(Callee::Helper(Helper::Primitive(primitive))), self.operands(args));
            let call = self.builder.ins().call(function, &args);
            return self.builder.inst_results(call)[0];
        };
        match instruction {
            Instruction::Int(op) => self.int_instruction(op, args),
            Instruction::Real(op) => self.real_instruction(op, args),
            Instruction::RealOfInt => {
                let n = self.operand(args[0]);
                self.builder.ins().fcvt_from_sint(F64, n)
            }
            Instruction::Truncate => {
                let x = self.operand(args[0]);
                self.builder.ins().fcvt_to_sint_sat(I64, x)
            }
            Instruction::CompareInts(_)
            | Instruction::CompareReals(_)
            | Instruction::InRange
            | Instruction::Ordered
            | Instruction::IsPositive => self.test_as_int(&Op::Primitive(primitive), args),
        }
    }

    pub fn test_as_int(&mut self, op: &Op, args: &[Atom]) -> Value {
        let flag = self.test(Test::of(op, args).expect("the instruction is a comparison"));
        self.builder.ins().uextend(I64, flag)
    }

    /// The outcome of a comparison, as a byte.
    pub fn test(&mut self, test: Test) -> Value {
        let (Test::Ints(_, a, b) | Test::Reals(_, a, b)) = test;
        let (a, b) = (self.operand(a), self.operand(b));
        match test {
            Test::Ints(condition, ..) => self.builder.ins().icmp(condition, a, b),
            Test::Reals(condition, ..) if self.unit.target == Architecture::X86_64 || test.is_portable() => {
                self.builder.ins().fcmp(condition, a, b)
            }
            Test::Reals(FloatCC::OrderedNotEqual, ..) => {
                let [less, greater] = [FloatCC::LessThan, FloatCC::GreaterThan]
                    .map(|order| self.builder.ins().fcmp(order, a, b));
                self.builder.ins().bor(less, greater)
            }
            Test::Reals(..) => {
                let opposite = self.test(test.negated());
                self.builder.ins().bxor_imm_u(opposite, 1)
            }
        }
    }

    pub fn select(&mut self, condition: Atom, then: Atom, otherwise: Atom) -> Value {
        let (condition, then, otherwise) =
            (self.operand(condition), self.operand(then), self.operand(otherwise));
        self.builder.ins().select(condition, then, otherwise)
    }

    /// An addition that Cranelift cannot see through. It would rewrite `i + 1 != last + 1` as
    /// `i != last`, which keeps two indices live and costs the loop a move and a second branch.
    pub fn loop_end(&mut self, last: Atom, step: Atom) -> Value {
        let (last, step) = (self.operand(last), self.operand(step));
        self.builder.ins().sadd_overflow(last, step).0
    }

    fn int_instruction(&mut self, op: IntInstruction, args: &[Atom]) -> Value {
        let last = args[args.len() - 1];
        let (a, b) = (self.operand(args[0]), self.operand(last));
        let never_traps = matches!(last, Atom::Int(n) if n != 0 && n != -1);
        let ins = self.builder.ins();
        match op {
            IntInstruction::Add => ins.iadd(a, b),
            IntInstruction::Subtract => ins.isub(a, b),
            IntInstruction::Multiply => ins.imul(a, b),
            IntInstruction::Divide if never_traps => ins.sdiv(a, b),
            IntInstruction::Remainder if never_traps => ins.srem(a, b),
            IntInstruction::Divide | IntInstruction::Remainder => {
                // For the divisors 0 and -1, the remainder is 0 and the quotient is the product.
                let successor = ins.iadd_imm_s(b, 1);
                let special = self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, successor, 1);
                let one = self.int(1);
                let divisor = self.builder.ins().select(special, one, b);
                if op == IntInstruction::Remainder {
                    return self.builder.ins().srem(a, divisor);
                }
                let (product, quotient) =
                    (self.builder.ins().imul(a, b), self.builder.ins().sdiv(a, divisor));
                self.builder.ins().select(special, product, quotient)
            }
            IntInstruction::Negate => ins.ineg(a),
            IntInstruction::Abs => ins.iabs(a),
            IntInstruction::And => ins.band(a, b),
            IntInstruction::Or => ins.bor(a, b),
            IntInstruction::Xor => ins.bxor(a, b),
            IntInstruction::ShiftLeft => ins.ishl(a, b),
            IntInstruction::ShiftRightLogical => ins.ushr(a, b),
            IntInstruction::ShiftRightArithmetic => ins.sshr(a, b),
        }
    }

    /// On reals, or on pairs of them.
    pub fn real_instruction(&mut self, op: RealInstruction, args: &[Atom]) -> Value {
        let (x, y) = (self.operand(args[0]), self.operand(args[args.len() - 1]));
        let is_pair = self.builder.func.dfg.value_type(x).is_vector();
        let ins = self.builder.ins();
        match op {
            RealInstruction::Identity => x,
            RealInstruction::Add => ins.fadd(x, y),
            RealInstruction::Subtract => ins.fsub(x, y),
            RealInstruction::Multiply => ins.fmul(x, y),
            RealInstruction::Divide => ins.fdiv(x, y),
            RealInstruction::Negate => ins.fneg(x),
            RealInstruction::Abs => ins.fabs(x),
            RealInstruction::Sqrt => ins.sqrt(x),
            RealInstruction::Floor => ins.floor(x),
            RealInstruction::Ceil => ins.ceil(x),
            RealInstruction::Nearest => ins.nearest(x),
            RealInstruction::Relu if is_pair => {
                let zero = self.builder.ins().f64const(0.0);
                let zero = self.builder.ins().splat(F64X2, zero);
                let is_zeroed = self.builder.ins().fcmp(FloatCC::LessThanOrEqual, x, zero);
                let mask = self.builder.ins().bitcast(F64X2, MemFlagsData::new(), is_zeroed);
                self.builder.ins().band_not(x, mask)
            }
            RealInstruction::Relu => {
                // In this form it is one instruction and no branch. Adding 0 turns -0 into 0.
                let zero = ins.f64const(0.0);
                let negative = self.builder.ins().fcmp(FloatCC::LessThan, x, zero);
                let larger = self.builder.ins().select(negative, zero, x);
                self.builder.ins().fadd(larger, zero)
            }
        }
    }
}
