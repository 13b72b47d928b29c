//! Pairs of reals, and calls to the runtime's kernels.

use super::function::{Emitter, Values};
use super::helpers::Helper;
use crate::ir::{Atom, Kernel, Pair};
use cranelift_codegen::ir::types::F64X2;
use cranelift_codegen::ir::{InstBuilder, Value};
use mljit_runtime::object::{ELEMENTS_OFFSET, WORD};

impl Emitter<'_, '_> {
    pub fn pair(&mut self, op: Pair, args: &[Atom]) -> Option<Value> {
        Some(match op {
            Pair::Join => {
                let (low, high) = (self.operand(args[0]), self.operand(args[1]));
                let both = self.builder.ins().splat(F64X2, low);
                if args[0] == args[1] { both } else { self.builder.ins().insertlane(both, high, 1) }
            }
            Pair::Lane(lane) => {
                let pair = self.operand(args[0]);
                self.builder.ins().extractlane(pair, lane)
            }
            Pair::Each(instruction) => self.real_instruction(instruction, args),
            Pair::Load(place) => {
                let (base, offset) = self.address(place, args);
                self.load(F64X2, base, offset)
            }
            Pair::Store(place) => {
                self.store_field(place, args);
                return None;
            }
        })
    }

    pub fn kernel(&mut self, kernel: Kernel, args: &[Atom]) -> Values {
        let (spans, rest) = args[1..].split_at(2 * kernel.spans());
        let mut values = self.operands(&args[..1]);
        for span in spans.chunks(2) {
            let (array, first) = (self.operand(span[0]), self.operand(span[1]));
            let displacement = self.builder.ins().imul_imm_u(first, WORD as i64);
            let element = self.builder.ins().iadd(array, displacement);
            values.push(self.builder.ins().iadd_imm_u(element, ELEMENTS_OFFSET as i64));
        }
        values.extend(self.operands(rest));
        let helper = match kernel {
            Kernel::Dot => Helper::Dot,
            Kernel::Axpy => Helper::Axpy,
            Kernel::Exp => Helper::Exponentials,
        };
        self.call_helper(helper, &values)
    }
}
