//! Pairs of reals, and calls to the runtime's kernels.

use super::function::{Emitter, Values};
use super::helpers::Helper;
use crate::ir::core::{Atom, Kernel, Pair, Product, Slices};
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
        let helper = match kernel {
            Kernel::Dot => Helper::Dot,
            Kernel::Axpy => Helper::Axpy,
            Kernel::Copy => Helper::CopyReals,
            Kernel::Equal => Helper::EqualReals,
            Kernel::Exp => Helper::Exponentials,
            Kernel::Product(_) => return self.product(Product::from_args(args)),
        };
        let Slices { count, slices, factor } = Slices::from_args(kernel, args);
        let mut values = self.operands(&[count]);
        values.extend(slices.iter().map(|slice| self.real_at(slice.array, slice.start)));
        values.extend(self.operands(factor.as_slice()));
        self.call_helper(helper, &values)
    }

    /// The operands go in a slot on the stack.
    fn product(&mut self, product: Product) -> Values {
        let mut words = self.operands(&[product.rows, product.inner, product.columns]);
        for matrix in product.matrices() {
            words.push(self.real_at(matrix.array, matrix.offset));
            words.extend(self.operands(&matrix.strides));
        }
        let operands = self.frame_words(words.len());
        words.into_iter().enumerate().for_each(|(index, word)| self.store(word, operands, index * WORD));
        self.call_helper(Helper::Product, &[operands])
    }

    /// The address of one of the reals in an array that holds nothing else.
    fn real_at(&mut self, array: Atom, index: Atom) -> Value {
        let (array, index) = (self.operand(array), self.operand(index));
        let displacement = self.builder.ins().imul_imm_u(index, WORD as i64);
        let element = self.builder.ins().iadd(array, displacement);
        self.builder.ins().iadd_imm_u(element, ELEMENTS_OFFSET as i64)
    }
}
