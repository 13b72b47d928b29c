//! Makes and frees arrays. Short ones, whatever their length, need no call.

use super::branches::Edge;
use super::function::Emitter;
use super::helpers::Helper;
use crate::ir::core::{Atom, Constant, ConstantId, Fill, HeapId};
use crate::ir::low::Boxed;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use mljit_runtime::object::{BORN_OFFSET, ELEMENTS_OFFSET, LENGTH_OFFSET, SHORT_ARRAY, SizeClass, WORD};
use mljit_runtime::offsets;

/// The most words of elements that are zeroed without a loop, if their number is constant.
const MOST_UNROLLED: usize = 16;

/// The words that one iteration of the zeroing loop writes. It goes down from the end, so its last
/// iteration may run over the words before the elements, and must not go beyond those.
const ZEROED_AT_ONCE: usize = 1 + ELEMENTS_OFFSET / WORD;

impl Emitter<'_, '_> {
    /// How many words each element has.
    fn width(&self, heap: HeapId) -> usize {
        self.unit.program.layouts[heap].cases[0].len()
    }

    pub fn new_array(&mut self, heap: HeapId, fill: Fill, count: Atom) -> Value {
        let is_zeroed = fill == Fill::Zero || self.unit.program.layouts[heap].pointers(0).next().is_some();
        let (length, width) = (self.operand(count), self.width(heap));
        if let Atom::Int(count @ 0..=0xffff) = count
            && let words @ ..=MOST_UNROLLED = count as usize * width
        {
            let (array, zero) = (self.allocate(SizeClass::of(ELEMENTS_OFFSET + words * WORD)), self.int(0));
            self.describe_array(array, heap, length);
            for word in (0..words).filter(|_| is_zeroed) {
                self.store(zero, array, ELEMENTS_OFFSET + word * WORD);
            }
            return array;
        }
        let helper = if fill == Fill::Zero { Helper::NewZeroedArray } else { Helper::NewArray };
        if self.runs_once || !(1..=SHORT_ARRAY).contains(&width) {
            return self.make_array(helper, heap, &[length]);
        }

        let (by_runtime, done) = (self.cold_block(), self.builder.create_block());
        let (words, list) = self.free_list_of_short_array(heap, length, usize::from(is_zeroed), by_runtime);
        let array = self.load(I64, list, offsets::FREE_LISTS);
        let is_empty = self.builder.ins().icmp_imm_u(IntCC::Equal, array, 0);
        self.divert(is_empty, by_runtime);
        let next = self.load(I64, array, 0);
        self.store(next, list, offsets::FREE_LISTS);
        self.count_allocation();
        if is_zeroed {
            self.zero_elements(array, words);
        }
        self.describe_array(array, heap, length);
        self.jump(&Edge::new(done, &[array]));

        self.builder.switch_to_block(by_runtime);
        let shape = self.int(self.unit.program.layouts[heap].first_shape);
        self.call_stub(helper, &[shape, length]);
        let offset = self.exchange(0);
        let array = self.load_machine(I64, offset);
        self.leave_if_null(array);
        self.rejoin(done, &[array]);
        self.builder.append_block_param(done, I64)
    }

    /// The words that the elements take, and the address of the free list less
    /// [`offsets::FREE_LISTS`]. It goes `otherwise` unless the array is short, yet at least `least` long.
    fn free_list_of_short_array(
        &mut self,
        heap: HeapId,
        length: Value,
        least: usize,
        otherwise: Block,
    ) -> (Value, Value) {
        let width = self.width(heap);
        let excess = self.builder.ins().iadd_imm_s(length, -(least as i64));
        let most = (SHORT_ARRAY / width.max(1)).saturating_sub(least);
        let is_other = self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, excess, most as i64);
        self.divert(is_other, otherwise);
        let (words, machine) = (self.builder.ins().imul_imm_u(length, width as i64), self.machine());
        let entry = self.builder.ins().iadd(machine, words);
        let class =
            self.builder.ins().uload8(I64, MemFlagsData::trusted(), entry, offsets::SHORT_CLASSES as i32);
        let offset = self.builder.ins().imul_imm_u(class, WORD as i64);
        (words, self.builder.ins().iadd(machine, offset))
    }

    /// There is at least one word. What comes before the elements is lost.
    fn zero_elements(&mut self, array: Value, words: Value) {
        let (again, done) = (self.builder.create_block(), self.builder.create_block());
        let left = self.builder.append_block_param(again, I64);
        self.rejoin(again, &[words]);
        let (bytes, zero) =
            (self.builder.ins().imul_imm_u(left, WORD as i64), self.builder.ins().f64const(0.0));
        let (end, zeros) = (self.builder.ins().iadd(array, bytes), self.builder.ins().splat(F64X2, zero));
        for word in (2..=ZEROED_AT_ONCE).step_by(2) {
            self.store(zeros, end, ELEMENTS_OFFSET.wrapping_sub(word * WORD));
        }
        let left = self.builder.ins().iadd_imm_s(left, -(ZEROED_AT_ONCE as i64));
        let is_done = self.builder.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, left, 0);
        self.branch(is_done, &done.into(), &Edge::new(again, &[left]));
        self.builder.switch_to_block(done);
    }

    fn describe_array(&mut self, array: Value, heap: HeapId, length: Value) {
        self.set_header(array, heap, 0);
        self.store(length, array, LENGTH_OFFSET);
        let region = self.load_machine(I64, offsets::REGION);
        self.store(region, array, BORN_OFFSET);
    }

    pub fn copy_array(&mut self, heap: HeapId, constant: ConstantId) -> Value {
        let Constant::Words(words) = &self.unit.program.constants[constant] else {
            panic!("a string is not copied")
        };
        let source = self.constant(constant);
        if self.runs_once || words.len() > MOST_UNROLLED {
            let size = self.int(words.len() * WORD);
            return self.make_array(Helper::Copy, heap, &[source, size]);
        }
        let length = words.len() / self.unit.program.layouts[heap].cases[0].len();
        let array = self.new_array(heap, Fill::Unset, Atom::Int(length as i64));
        for offset in (0..words.len()).map(|word| word * WORD) {
            let word = self.load(I64, source, offset);
            self.store(word, array, ELEMENTS_OFFSET + offset);
        }
        array
    }

    fn make_array(&mut self, helper: Helper, heap: HeapId, args: &[Value]) -> Value {
        let shape = self.int(self.unit.program.layouts[heap].first_shape);
        let array = self.call_helper(helper, &[&[shape], args].concat())[0];
        self.leave_if_null(array);
        array
    }

    /// Frees an array that has lost its last reference, or has `by_runtime` do so if it is long.
    pub fn free_short_array(&mut self, array: Value, heap: HeapId, by_runtime: Block) {
        let length = self.load(I64, array, LENGTH_OFFSET);
        let (words, list) = self.free_list_of_short_array(heap, length, 0, by_runtime);
        let layout = &self.unit.program.layouts[heap];
        // An audit poisons the elements as it passes them.
        if layout.pointers(0).next().is_some() || self.unit.options.audit {
            let (again, done) = (self.builder.create_block(), self.builder.create_block());
            let bytes = self.builder.ins().imul_imm_u(words, WORD as i64);
            let (end, element) =
                (self.builder.ins().iadd(array, bytes), self.builder.append_block_param(again, I64));
            self.rejoin(again, &[array]);
            let is_done = self.builder.ins().icmp(IntCC::Equal, element, end);
            self.divert(is_done, done);
            for (_, offset, target) in layout.pointers(0) {
                let child = self.load(I64, element, offset);
                self.release(child, target, Boxed::Perhaps);
            }
            self.poison(element, ELEMENTS_OFFSET..ELEMENTS_OFFSET + self.width(heap) * WORD);
            let stride = self.width(heap) * WORD;
            let next = self.builder.ins().iadd_imm_u(element, stride as i64);
            self.jump(&Edge::new(again, &[next]));
            self.builder.switch_to_block(done);
        }
        self.poison(array, LENGTH_OFFSET..ELEMENTS_OFFSET);
        let next = self.load(I64, list, offsets::FREE_LISTS);
        self.store(next, array, 0);
        self.store(array, list, offsets::FREE_LISTS);
    }
}
