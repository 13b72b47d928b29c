//! Reference counts, and freeing.
//!
//! Each heap type that can die has its own function to free it, which keeps every register and so
//! saves only the few that it uses. It loops along one field and recurses on the others, for as
//! long as the stack has room. The rest is left to the runtime, which needs no stack.

use super::branches::Edge;
use super::function::Emitter;
use super::helpers::Helper;
use super::unit::Callee;
use crate::ir::core::{Atom, HeapId};
use crate::ir::low::Boxed;
use crate::ir::low::layout::HeapKind;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use mljit_runtime::object::{POISON, REFERENCE, SizeClass, WORD};
use mljit_runtime::offsets;
use std::ops::Range;

/// The most cases and pointer fields, together, of a type that has its own function to free it.
const LARGEST_FREED_TYPE: usize = 32;

impl Emitter<'_, '_> {
    /// The header of a pointer that is counted. Immediate ones and immortal strings go to `done`.
    fn header(&mut self, pointer: Value, heap: HeapId, boxed: Boxed, done: Block) -> Value {
        if boxed == Boxed::Perhaps {
            let is_bare = self.is_bare(pointer, heap);
            self.divert(is_bare, done);
        }
        let header = self.load(I64, pointer, 0);
        if self.unit.program.layouts[heap].kind == HeapKind::String {
            let is_immortal = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, header, 0);
            self.divert(is_immortal, done);
        }
        self.verify(header, heap);
        header
    }

    /// In audited code, stops the call unless the header has a count and a shape of this type. That
    /// of a freed block is an address, or zero.
    fn verify(&mut self, header: Value, heap: HeapId) {
        if !self.unit.options.audit {
            return;
        }
        let (layout, miscounted, live) =
            (&self.unit.program.layouts[heap], self.cold_block(), self.builder.create_block());
        let is_dead = self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThan, header, REFERENCE as i64);
        self.divert(is_dead, miscounted);
        let shape = self.builder.ins().band_imm_u(header, REFERENCE as i64 - 1);
        let case = self.builder.ins().iadd_imm_s(shape, -(layout.first_shape as i64));
        let is_other = self.builder.ins().icmp_imm_u(
            IntCC::UnsignedGreaterThanOrEqual,
            case,
            layout.cases.len().max(1) as i64,
        );
        self.branch(is_other, &miscounted.into(), &live.into());
        self.builder.switch_to_block(miscounted);
        self.call_stub(Helper::Miscounted, &[]);
        let bottom = self.bottom();
        self.jump(&bottom.into());
        self.builder.switch_to_block(live);
    }

    fn add_references(&mut self, object: Value, header: Value, count: i64) {
        let header = self.builder.ins().iadd_imm_s(header, count * REFERENCE as i64);
        self.store(header, object, 0);
    }

    pub fn retain(&mut self, pointer: Atom, boxed: Boxed) {
        if boxed != Boxed::Never {
            let (heap, pointer, done) =
                (self.heap_of(pointer), self.operand(pointer), self.builder.create_block());
            let header = self.header(pointer, heap, boxed, done);
            self.add_references(pointer, header, 1);
            self.rejoin(done, &[]);
        }
    }

    /// Goes on in a new block if the reference is not the last, and drops it. Gives the block for
    /// when it is.
    fn drop_if_shared(&mut self, pointer: Value, header: Value) -> Block {
        let (last, shared) = (self.builder.create_block(), self.builder.create_block());
        let is_last = self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThan, header, 2 * REFERENCE as i64);
        self.branch(is_last, &last.into(), &shared.into());
        self.builder.switch_to_block(shared);
        self.add_references(pointer, header, -1);
        last
    }

    /// Goes on in a new block if this is the last reference. Otherwise it drops the reference and
    /// goes to `done`.
    fn drop_unless_last(&mut self, pointer: Value, heap: HeapId, boxed: Boxed, done: Block) {
        let header = self.header(pointer, heap, boxed, done);
        let last = self.drop_if_shared(pointer, header);
        self.jump(&done.into());
        self.builder.switch_to_block(last);
    }

    pub fn release(&mut self, pointer: Value, heap: HeapId, boxed: Boxed) {
        if boxed != Boxed::Never {
            let done = self.builder.create_block();
            self.drop_unless_last(pointer, heap, boxed, done);
            self.free(pointer, heap);
            self.rejoin(done, &[]);
        }
    }

    /// `reuse` is the type and case of an object to give a block for.
    pub fn unpack(
        &mut self,
        args: &[Atom],
        case: u32,
        kept: &[u32],
        reuse: Option<(HeapId, u32)>,
    ) -> Option<Value> {
        let (heap, object, done) =
            (self.heap_of(args[0]), self.operand(args[0]), self.builder.create_block());
        let (class, header) = (self.unit.program.layouts.size_class(heap, case), self.load(I64, object, 0));
        self.verify(header, heap);
        let last = self.drop_if_shared(object, header);
        args[1..].iter().for_each(|&heir| self.retain(heir, Boxed::Perhaps));
        let fresh = reuse.map(|(heap, case)| {
            let block = self.allocate_record(heap, case);
            self.set_header(block, heap, case);
            block
        });
        self.jump(&Edge::new(done, fresh.as_slice()));

        self.builder.switch_to_block(last);
        for (field, offset, target) in self.unit.program.layouts[heap].pointers(case) {
            if !kept.contains(&field) {
                let child = self.load(I64, object, offset);
                self.release(child, target, Boxed::Perhaps);
            }
        }
        match reuse {
            None => self.recycle(object, class),
            Some(new) if new == (heap, case) => {}
            Some((heap, case)) => self.set_header(object, heap, case),
        }
        self.rejoin(done, reuse.map(|_| object).as_slice());
        reuse.map(|_| self.builder.append_block_param(done, I64))
    }

    /// In audited code, overwrites these bytes of a block.
    pub fn poison(&mut self, block: Value, bytes: Range<usize>) {
        if self.unit.options.audit {
            let poison = self.int(POISON);
            bytes.step_by(WORD).for_each(|offset| self.store(poison, block, offset));
        }
    }

    fn recycle(&mut self, block: Value, class: SizeClass) {
        self.poison(block, WORD..class.bytes());
        let next = self.load_machine(I64, offsets::free_list(class));
        self.store(next, block, 0);
        self.store_machine(block, offsets::free_list(class));
    }

    /// Frees an object that has lost its last reference.
    fn free(&mut self, object: Value, heap: HeapId) {
        let layout = &self.unit.program.layouts[heap];
        let size: usize = layout.boxed_cases().map(|case| 1 + layout.pointers(case).count()).sum();
        match (layout.kind, size, layout.boxed_cases().next()) {
            (HeapKind::Object | HeapKind::Cell { .. }, 1, Some(case)) => {
                self.recycle(object, self.unit.program.layouts.size_class(heap, case))
            }
            (HeapKind::Array { .. }, 1, _) if !self.runs_once => self.free_inline(object, heap),
            (
                HeapKind::Object | HeapKind::Cell { .. } | HeapKind::Array { .. },
                2..=LARGEST_FREED_TYPE,
                _,
            ) => {
                self.invoke(Callee::Free(heap), &[object]);
            }
            _ => self.call_stub(Helper::Free, &[object]),
        }
    }

    /// The body of [`Callee::Free`].
    pub fn free_function(&mut self, heap: HeapId) {
        let object = self.prologue()[0];
        self.free_inline(object, heap);
        self.builder.ins().return_(&[]);
    }

    fn free_inline(&mut self, object: Value, heap: HeapId) {
        let (by_runtime, done) = (self.cold_block(), self.builder.create_block());
        let layout = &self.unit.program.layouts[heap];
        if layout.boxed_cases().any(|case| layout.pointers(case).next().is_some()) {
            let (has_room, recurse) = (self.stack_has_room(), self.builder.create_block());
            self.branch(has_room, &recurse.into(), &by_runtime.into());
            self.builder.switch_to_block(recurse);
        }
        if let HeapKind::Array { .. } = layout.kind {
            self.free_short_array(object, heap, by_runtime);
            self.jump(&done.into());
        } else {
            self.free_records(object, heap, done);
        }
        self.builder.switch_to_block(by_runtime);
        self.call_stub(Helper::Free, &[object]);
        self.rejoin(done, &[]);
    }

    fn free_records(&mut self, first: Value, heap: HeapId, done: Block) {
        let layout = &self.unit.program.layouts[heap];
        let next = self.builder.create_block();
        let object = self.builder.append_block_param(next, I64);
        self.rejoin(next, &[first]);
        let mut cases = layout.boxed_cases().peekable();
        while let Some(case) = cases.next() {
            let other_case = cases.peek().map(|_| self.builder.create_block());
            if let Some(other_case) = other_case {
                let shape = self.shape_of(object);
                let differs =
                    self.builder.ins().icmp_imm_u(IntCC::NotEqual, shape, layout.shape(case) as i64);
                self.divert(differs, other_case);
            }
            let mut fields: Vec<_> =
                layout.pointers(case).map(|(_, offset, target)| (offset, target)).collect();
            let spine =
                fields.iter().rposition(|&(_, target)| target == heap).map(|index| fields.remove(index));
            for (offset, target) in fields {
                let child = self.load(I64, object, offset);
                self.release(child, target, Boxed::Perhaps);
            }
            let rest = spine.map(|(offset, _)| self.load(I64, object, offset));
            self.recycle(object, self.unit.program.layouts.size_class(heap, case));
            if let Some(rest) = rest {
                self.drop_unless_last(rest, heap, Boxed::Perhaps, done);
                self.jump(&Edge::new(next, &[rest]));
            } else {
                self.jump(&done.into());
            }
            other_case.into_iter().for_each(|block| self.builder.switch_to_block(block));
        }
    }
}
