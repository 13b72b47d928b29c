//! Allocation, fields, regions and tapes.

use super::branches::Edge;
use super::function::{Emitter, Values, machine_type};
use super::helpers::Helper;
use crate::ir::core::{Atom, HeapId, Place, Tape, Var};
use crate::ir::low::Op;
use crate::ir::low::layout::HeapKind;
use crate::primitive::Primitive;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlotData, StackSlotKind, Type, Value};
use mljit_runtime::object::{BORN_OFFSET, LENGTH_OFFSET, REFERENCE, SizeClass, WORD};
use mljit_runtime::offsets;

impl Emitter<'_, '_> {
    pub fn heap_of(&self, pointer: Atom) -> HeapId {
        pointer
            .var()
            .and_then(|var| self.function.vars[var].heap())
            .expect("the operand is a pointer variable")
    }

    pub fn new_record(&mut self, heap: HeapId, case: u32, fields: &[Atom]) -> Value {
        let object = self.allocate_record(heap, case);
        self.set_header(object, heap, case);
        self.initialise(object, heap, case, fields);
        object
    }

    pub fn set_header(&mut self, object: Value, heap: HeapId, case: u32) {
        let header = self.int(REFERENCE + self.unit.program.layouts[heap].shape(case));
        self.store(header, object, 0);
    }

    /// Writes all of a record but its header.
    pub fn initialise(&mut self, object: Value, heap: HeapId, case: u32, fields: &[Atom]) {
        let layout = &self.unit.program.layouts[heap];
        for (field, &value) in layout.cases[case as usize].iter().zip(fields) {
            self.store_operand(value, object, field.offset);
        }
        if let HeapKind::Cell { born: Some(offset) } = layout.kind {
            let region = self.load_machine(I64, offsets::REGION);
            self.store(region, object, offset);
        }
    }

    /// The operations on holes, which are addresses.
    pub fn hole(&mut self, op: &Op, args: &[Atom]) -> Option<Value> {
        match (op, &self.operands(args)[..]) {
            (Op::HoleIn(place), &[object]) => {
                let offset = self.unit.program.layouts.field(*place).offset;
                Some(self.builder.ins().iadd_imm_u(object, offset as i64))
            }
            (Op::Fill, &[hole, pointer]) => {
                self.store(pointer, hole, 0);
                None
            }
            (Op::Filled, &[hole]) => Some(self.load(I64, hole, 0)),
            _ => Some(self.frame_words(1)),
        }
    }

    /// The address of this many words in the function's frame.
    pub fn frame_words(&mut self, count: usize) -> Value {
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, (count * WORD) as u32, WORD.ilog2() as u8);
        let slot = self.builder.create_sized_stack_slot(data);
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    /// Records that point to others also count down to the next tidying of the free lists.
    pub fn allocate_record(&mut self, heap: HeapId, case: u32) -> Value {
        let (layouts, refill) = (&self.unit.program.layouts, self.cold_block());
        if !self.runs_once && layouts[heap].pointers(case).next().is_some() {
            let left = self.add_to_machine(offsets::UNTIL_TIDY, -1);
            let is_due = self.builder.ins().icmp_imm_s(IntCC::Equal, left, 0);
            self.divert(is_due, refill);
        }
        self.pop_free_list(layouts.size_class(heap, case), refill)
    }

    pub fn allocate(&mut self, class: SizeClass) -> Value {
        let refill = self.cold_block();
        self.pop_free_list(class, refill)
    }

    /// An empty list is first refilled, in the block `refill`.
    fn pop_free_list(&mut self, class: SizeClass, refill: Block) -> Value {
        let ready = self.builder.create_block();
        let block = self.builder.append_block_param(ready, I64);
        let first = self.load_machine(I64, offsets::free_list(class));
        self.branch(first, &Edge::new(ready, &[first]), &refill.into());

        self.builder.switch_to_block(refill);
        let index = self.int(class.index());
        self.call_stub(Helper::Refill, &[index]);
        let first = self.load_machine(I64, offsets::free_list(class));
        self.leave_if_null(first);
        self.rejoin(ready, &[first]);
        let next = self.load(I64, block, 0);
        self.store_machine(next, offsets::free_list(class));
        self.count_allocation();
        block
    }

    pub fn count_allocation(&mut self) {
        if self.unit.options.audit {
            self.add_to_machine(offsets::ALLOCATIONS, 1);
        }
    }

    /// Gives the sum.
    fn add_to_machine(&mut self, offset: usize, amount: i64) -> Value {
        let before = self.load_machine(I64, offset);
        let after = self.builder.ins().iadd_imm_s(before, amount);
        self.store_machine(after, offset);
        after
    }

    pub fn leave_if_null(&mut self, pointer: Value) {
        let (failed, bottom) = (self.builder.ins().icmp_imm_s(IntCC::Equal, pointer, 0), self.bottom());
        self.divert(failed, bottom);
    }

    pub fn shape_of(&mut self, object: Value) -> Value {
        let header = self.load(I64, object, 0);
        self.builder.ins().band_imm_u(header, REFERENCE as i64 - 1)
    }

    pub fn compare_with_bare(&mut self, condition: IntCC, pointer: Value, heap: HeapId) -> Value {
        self.builder.ins().icmp_imm_u(
            condition,
            pointer,
            i64::from(self.unit.program.layouts[heap].last_bare()),
        )
    }

    pub fn is_bare(&mut self, pointer: Value, heap: HeapId) -> Value {
        self.compare_with_bare(IntCC::UnsignedLessThanOrEqual, pointer, heap)
    }

    pub fn case_of(&mut self, heap: HeapId, pointer: Atom) -> Value {
        let (layout, pointer) = (&self.unit.program.layouts[heap], self.operand(pointer));
        let is_bare = self.is_bare(pointer, heap);
        if layout.boxed_cases().nth(1).is_none() {
            let boxed = self.int(layout.boxed_cases().next().unwrap_or(0) as usize);
            return self.builder.ins().select(is_bare, pointer, boxed);
        }
        let done = self.builder.create_block();
        self.divert(is_bare, Edge::new(done, &[pointer]));
        let shape = self.shape_of(pointer);
        let case = self.builder.ins().iadd_imm_s(shape, -(layout.first_shape as i64));
        let result = self.builder.append_block_param(done, I64);
        self.rejoin(done, &[case]);
        result
    }

    pub fn length(&mut self, array: Atom) -> Value {
        let array = self.operand(array);
        self.load(I64, array, LENGTH_OFFSET)
    }

    /// A base and an offset, which may have wrapped below zero, given the pointer and any index.
    pub fn address(&mut self, place: Place, args: &[Atom]) -> (Value, usize) {
        let (pointer, offset) = (self.operand(args[0]), self.unit.program.layouts.field(place).offset);
        let HeapKind::Array { stride } = self.unit.program.layouts[place.heap].kind else {
            return (pointer, offset);
        };
        // Neighbours share their base.
        let sum = args[1].var().and_then(|index| self.definitions[index]);
        let (index, skipped) = match sum.map(|sum| (&sum.op, &sum.args[..])) {
            Some((Op::Primitive(Primitive::IntAdd), &[index, Atom::Int(skipped @ -1024..1024)])) => {
                (index, skipped)
            }
            _ => (args[1], 0),
        };
        let index = self.operand(index);
        let displacement = if stride.is_power_of_two() {
            self.builder.ins().ishl_imm_u(index, i64::from(stride.ilog2()))
        } else {
            self.builder.ins().imul_imm_u(index, stride as i64)
        };
        (
            self.builder.ins().iadd(pointer, displacement),
            offset.wrapping_add_signed(skipped as isize * stride as isize),
        )
    }

    pub fn load_field(&mut self, place: Place, args: &[Atom]) -> Value {
        let (base, offset) = self.address(place, args);
        self.load(machine_type(self.unit.program.layouts.field(place).ty), base, offset)
    }

    pub fn store_field(&mut self, place: Place, args: &[Atom]) {
        let (base, offset) = self.address(place, args);
        self.store_operand(args[args.len() - 1], base, offset);
    }

    fn store_operand(&mut self, atom: Atom, base: Value, offset: usize) {
        let value = self.operand(atom);
        self.store(value, base, offset);
    }

    /// The odd numbers are left for lazy values, as the prelude's `Lazy` explains.
    pub fn enter_region(&mut self) -> Value {
        let (outer, now) = (self.load_machine(I64, offsets::REGION), self.add_to_machine(offsets::CLOCK, 2));
        self.store_machine(now, offsets::REGION);
        outer
    }

    pub fn in_region(&mut self, pointer: Atom) -> Value {
        let offset = match self.unit.program.layouts[self.heap_of(pointer)].kind {
            HeapKind::Cell { born: Some(offset) } => offset,
            HeapKind::Array { .. } => BORN_OFFSET,
            HeapKind::Cell { born: None } | HeapKind::Object | HeapKind::String => {
                panic!("it has no birth on record")
            }
        };
        let pointer = self.operand(pointer);
        let (born, region) = (self.load(I64, pointer, offset), self.load_machine(I64, offsets::REGION));
        let is_younger = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, born, region);
        self.builder.ins().uextend(I64, is_younger)
    }

    /// Gives the new top. The values are stored down from it, so that one register serves.
    pub fn push(&mut self, tape: Tape, top: Atom, values: &[Atom]) -> Value {
        let values = self.operands(values);
        let sizes: Vec<usize> =
            values.iter().map(|&value| self.builder.func.dfg.value_type(value).bytes() as usize).collect();
        let (tape, bytes) = (tape.0 as usize, sizes.iter().sum::<usize>());
        let (grow, ready) = (self.cold_block(), self.builder.create_block());
        let end = self.builder.append_block_param(ready, I64);
        let top = self.operand(top);
        let wanted = self.builder.ins().iadd_imm_u(top, bytes as i64);
        let limit = self.load_machine(I64, offsets::tape_limit(tape));
        let fits = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, wanted, limit);
        self.branch(fits, &Edge::new(ready, &[wanted]), &grow.into());

        self.builder.switch_to_block(grow);
        let args = [self.int(tape), wanted];
        self.call_stub(Helper::GrowTape, &args);
        self.leave_if_stopped();
        let moved = self.load_machine(I64, offsets::tape_top(tape));
        self.rejoin(ready, &[moved]);
        let start = self.builder.ins().iadd_imm_s(end, -(bytes as i64));
        values.into_iter().zip(starts(&sizes)).for_each(|(value, offset)| self.store(value, start, offset));
        end
    }

    /// Gives the new top, and then the values.
    pub fn pop(&mut self, top: Atom, outs: &[Var]) -> Values {
        let top = self.operand(top);
        let types: Vec<Type> = outs.iter().map(|&out| machine_type(self.function.vars[out])).collect();
        let sizes: Vec<usize> = types.iter().map(|ty| ty.bytes() as usize).collect();
        let down = sizes.iter().sum::<usize>().wrapping_neg();
        let start = self.builder.ins().iadd_imm_s(top, down as i64);
        // Loading from the old top lets the new one take its register.
        let values = types
            .into_iter()
            .zip(starts(&sizes))
            .map(|(ty, offset)| self.load(ty, top, down.wrapping_add(offset)));
        [start].into_iter().chain(values).collect()
    }
}

/// The offsets of values of these sizes, laid end to end.
fn starts(sizes: &[usize]) -> impl Iterator<Item = usize> {
    sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size)))
}
