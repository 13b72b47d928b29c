//! Writes one function in Cranelift's IR. See Note [Conventions].

use super::branches::Edge;
use super::helpers::Helper;
use super::schedule::{Step, schedule};
use super::unit::{Callee, Unit, global_slot};
use crate::exec::executable::{Operand, Operands};
use crate::ir::core::{Atom, ConstantId, Contents, FaultId, FuncId, Runtime, Trace, Ty, Var};
use crate::ir::low::{self, BlockId, Function, Inst, Op, Transfer};
use crate::primitive::Foreign;
use anyhow::Result;
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{Block, FuncRef, InstBuilder, MemFlagsData, StackSlot, Type, Value};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntitySet, SecondaryMap};
use cranelift_frontend::FunctionBuilder;
use cranelift_module::Module;
use mljit_runtime::object::ELEMENTS_OFFSET;
use mljit_runtime::offsets;
use mljit_runtime::service::{self, Service};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub type Values = SmallVec<[Value; 4]>;

/// One function while it is being written.
pub struct Emitter<'b, 'a> {
    pub unit: &'b mut Unit<'a>,
    pub builder: FunctionBuilder<'b>,
    /// The function being written. For a stub or the trampoline, the entry.
    pub function: &'a Function,
    pub values: SecondaryMap<Var, PackedOption<Value>>,
    /// The instruction that defines each variable, which lets a branch see its comparison.
    pub definitions: SecondaryMap<Var, Option<&'a Inst>>,
    /// Only the blocks that something has branched to.
    pub blocks: SecondaryMap<BlockId, PackedOption<Block>>,
    pub loop_depths: SecondaryMap<BlockId, u32>,
    pub doomed: EntitySet<BlockId>,
    /// Whether the current block runs at most once in a call, so that short code is best.
    pub runs_once: bool,
    pub anchorage: Option<StackSlot>,
    /// The block that returns the bottom tag.
    bottom: Option<Block>,
    /// The blocks that name a trace on the way there, each with its number.
    traced_exits: Vec<(Block, usize)>,
    /// The block that ends an interrupted call.
    abandon: Option<Block>,
    callees: FxHashMap<Callee, FuncRef>,
    error: Option<anyhow::Error>,
}

/// The type of the register that holds it.
pub fn machine_type(ty: Ty) -> Type {
    match ty {
        Ty::Int | Ty::Tag | Ty::Pointer(_) | Ty::Shadow(_) => I64,
        Ty::Real | Ty::Vect => F64,
        Ty::Pair => F64X2,
    }
}

/// No access can trap, and a pair is only aligned as a word is.
fn flags(ty: Type) -> MemFlagsData {
    if ty.is_vector() { MemFlagsData::new().with_notrap() } else { MemFlagsData::trusted() }
}

impl<'b, 'a> Emitter<'b, 'a> {
    pub fn new(unit: &'b mut Unit<'a>, builder: FunctionBuilder<'b>) -> Self {
        Self {
            function: &unit.program.functions[unit.program.entry],
            unit,
            builder,
            values: SecondaryMap::new(),
            definitions: SecondaryMap::new(),
            blocks: SecondaryMap::new(),
            loop_depths: SecondaryMap::new(),
            doomed: EntitySet::new(),
            runs_once: false,
            anchorage: None,
            bottom: None,
            traced_exits: Vec::new(),
            abandon: None,
            callees: FxHashMap::default(),
            error: None,
        }
    }

    pub fn finish(mut self) -> Result<()> {
        if let Some(error) = self.error {
            return Err(error);
        }
        self.write_traced_exits();
        if let Some(abandon) = self.abandon {
            self.builder.switch_to_block(abandon);
            self.call_helper(Helper::Abandon, &[]);
            self.return_bottom();
        }
        if let Some(bottom) = self.bottom {
            self.builder.switch_to_block(bottom);
            self.return_bottom();
        }
        self.builder.seal_all_blocks();
        self.builder.finalize(self.unit.code.module().target_config());
        Ok(())
    }

    pub fn body(&mut self, id: FuncId) {
        let (function, is_entry) = (&self.unit.program.functions[id], id == self.unit.program.entry);
        self.function = function;
        let predecessors = function.predecessors();
        (self.loop_depths, self.doomed) = (function.loop_depths(&predecessors), function.doomed());
        let polls_first = function.blocks_that_poll(&predecessors);
        self.block(BlockId::ENTRY);
        for (id, block) in &function.blocks {
            let Some(label) = self.blocks[id].expand() else { continue };
            self.builder.switch_to_block(label);
            if id == BlockId::ENTRY {
                self.receive_excess();
            }
            self.runs_once = self.doomed.contains(id) || (is_entry && self.loop_depths[id] == 0);
            let originals = if self.doomed.contains(id) { self.detach_operands(block) } else { Vec::new() };
            if polls_first.contains(id) {
                self.poll();
            }
            // The heap is released whole when the entry returns, so its last releases are for audits.
            let ends_call = is_entry && block.exit.transfer == Transfer::Return && !self.unit.options.audit;
            let takes_memory = |inst: &Inst| {
                matches!(
                    inst.op,
                    Op::Call(_) | Op::NewArray(..) | Op::Runtime(Runtime::Concat | Runtime::Pack)
                )
            };
            let last_demand = block.insts.iter().rposition(takes_memory);
            for Step { index, is_anchored } in schedule(function, &block.insts, self.unit.options.schedule) {
                let inst = &block.insts[index];
                if ends_call && Some(index) > last_demand && matches!(inst.op, Op::Release(_)) {
                    continue;
                }
                let results = self.inst(inst);
                for (&out, value) in inst.outs.iter().zip(results) {
                    (self.values[out], self.definitions[out]) = (value.into(), Some(inst));
                }
                if is_anchored {
                    self.anchor(inst.outs[0]);
                }
            }
            self.exit(&block.exit);
            originals.into_iter().for_each(|(var, value)| self.values[var] = value.into());
        }
    }

    /// Has a cold block that calls work on copies of its operands, made through memory, and gives
    /// the originals. Otherwise the registers that its calls want would split them on the hot path.
    fn detach_operands(&mut self, block: &low::Block) -> Vec<(Var, Value)> {
        if !block.insts.iter().any(|inst| matches!(inst.op, Op::Call(_) | Op::Runtime(_))) {
            return Vec::new();
        }
        let operands = block.insts.iter().flat_map(|inst| &inst.args).filter_map(|arg| arg.var());
        let operands = operands.filter(|&var| self.function.vars[var] != Ty::Pair);
        let mut originals: Vec<_> =
            operands.filter_map(|var| Some((var, self.values[var].expand()?))).collect();
        originals.sort_unstable();
        originals.dedup();
        self.hand_out(&originals.iter().map(|&(var, _)| var.into()).collect::<Vec<_>>());
        for (index, &(var, _)) in originals.iter().enumerate() {
            let offset = self.exchange(index);
            self.values[var] = self.load_machine(machine_type(self.function.vars[var]), offset).into();
        }
        originals
    }

    fn inst(&mut self, inst: &Inst) -> Values {
        let (args, program) = (&inst.args[..], self.unit.program);
        let global = |global| offsets::slot(global_slot(program, global));
        let mut results = Values::new();
        match inst.op {
            Op::Primitive(primitive) => results.push(self.primitive(primitive, args)),
            Op::Select => results.push(self.select(args[0], args[1], args[2])),
            Op::LoopEnd => results.push(self.loop_end(args[0], args[1])),
            Op::Check(fault) => self.check(fault, args[0], &args[1..], &inst.trace),
            Op::CheckStack => self.check_stack(),
            Op::Call(callee) => {
                let args = self.operands(args);
                results = self.call(callee, &args, &inst.trace);
            }
            Op::New(heap, case) => results.push(self.new_record(heap, case, args)),
            Op::Renew(heap, case) => {
                let object = self.operand(args[args.len() - 1]);
                self.initialise(object, heap, case, args);
                results.push(object);
            }
            Op::NewArray(heap, fill) => results.push(self.new_array(heap, fill, args[0])),
            Op::CopyArray(heap, constant) => results.push(self.copy_array(heap, constant)),
            Op::String(constant) => results.push(self.constant(constant)),
            Op::CaseOf(heap) => results.push(self.case_of(heap, args[0])),
            Op::IsNull | Op::Alias => results.push(self.test_as_int(&inst.op, args)),
            Op::Length => results.push(self.length(args[0])),
            Op::Load(place) => results.push(self.load_field(place, args)),
            Op::Store(place) => self.store_field(place, args),
            Op::Exchange(place) => {
                results.push(self.load_field(place, args));
                self.store_field(place, args);
            }
            Op::Global(id) => results.push(self.load_machine(machine_type(program.globals[id]), global(id))),
            Op::SetGlobal(id) => self.set_machine(args[0], global(id)),
            Op::Runtime(host) => results = self.host(host, inst),
            Op::Pair(op) => results.extend(self.pair(op, args)),
            Op::Kernel(kernel) => {
                results = self.kernel(kernel, args);
                self.poll();
            }
            Op::Hole | Op::HoleIn(_) | Op::Fill | Op::Filled => results.extend(self.hole(&inst.op, args)),
            Op::Keep => {}
            Op::TapeTop(tape) => results.push(self.load_machine(I64, offsets::tape_top(tape.0 as usize))),
            Op::SetTapeTop(tape) => self.set_machine(args[0], offsets::tape_top(tape.0 as usize)),
            Op::Push(tape) => results.push(self.push(tape, args[0], &args[1..])),
            Op::Pop => results = self.pop(args[0], &inst.outs[1..]),
            Op::EnterRegion => results.push(self.enter_region()),
            Op::LeaveRegion => self.set_machine(args[0], offsets::REGION),
            Op::InRegion => results.push(self.in_region(args[0])),
            Op::Retain(boxed) => self.retain(args[0], boxed),
            Op::Release(boxed) => {
                let (pointer, heap) = (self.operand(args[0]), self.heap_of(args[0]));
                self.release(pointer, heap, boxed);
            }
            Op::Unpack { case, ref fields, reuse } => results.extend(self.unpack(args, case, fields, reuse)),
        }
        results
    }

    /// See Note [Polls].
    fn poll(&mut self) {
        if self.unit.options.polls {
            let abandon = self.abandon.unwrap_or_else(|| self.cold_block());
            let (machine, abandon) = (self.machine(), *self.abandon.insert(abandon));
            let signal = self.builder.ins().iadd_imm_u(machine, offsets::SIGNAL as i64);
            let raised = self.builder.ins().atomic_load(I64, flags(I64), signal);
            self.divert(raised, abandon);
        }
    }

    /// The cold path stores only what is not constant, and the number of a report that says the rest.
    fn check(&mut self, fault: FaultId, condition: Atom, reported: &[Atom], trace: &Trace) {
        let (passed, failed) = (self.builder.create_block(), self.cold_block());
        self.branch_on(condition, &passed.into(), &failed.into(), false);
        self.builder.switch_to_block(failed);
        let operands = self.hand_out(reported);
        let (report, _) = self.unit.reports.insert_full((fault, operands, trace.positions()));
        let report = self.int(report);
        self.store_machine(report, offsets::REPORT);
        let bottom = self.bottom();
        self.builder.ins().jump(bottom, &[]);
        self.builder.switch_to_block(passed);
    }

    /// Stores the operands that vary in the exchange slots.
    fn hand_out(&mut self, atoms: &[Atom]) -> Operands {
        let mut used = 0;
        let hand_out = |&atom: &Atom| {
            let Atom::Var(var) = atom else { return Operand::Constant(atom) };
            let offset = self.exchange(used);
            self.set_machine(atom, offset);
            used += 1;
            Operand::Slot(self.function.vars[var])
        };
        atoms.iter().map(hand_out).collect()
    }

    fn host(&mut self, host: Runtime, inst: &Inst) -> Values {
        let string = inst.outs.first().and_then(|&out| self.function.vars[out].heap());
        let shape = string.map(|heap| self.unit.program.layouts[heap].first_shape);
        let mut args: Values = shape.into_iter().map(|shape| self.int(shape)).collect();
        if let Runtime::Show(layout) = host {
            let operands = self.hand_out(&inst.args);
            args.extend([self.unit.tables.shows.len(), self.unit.tables.exchange].map(|n| self.int(n)));
            self.unit.tables.shows.push((layout, operands));
        } else {
            args.extend(self.operands(&inst.args));
        }
        let helper = match host {
            Runtime::Concat => Helper::Concat,
            Runtime::Pack => Helper::Pack,
            Runtime::ByteAt => {
                let (address, offset) = (self.builder.ins().iadd(args[0], args[1]), ELEMENTS_OFFSET as i32);
                return Values::from_elem(self.builder.ins().uload8(I64, flags(I64), address, offset), 1);
            }
            Runtime::CompareStrings => return self.call_helper(Helper::CompareStrings, &args),
            Runtime::FormatInt => Helper::FormatInt,
            Runtime::FormatReal => Helper::FormatReal,
            Runtime::FormatString => Helper::FormatString,
            Runtime::StringOfReal => Helper::StringOfReal,
            Runtime::Show(_) => Helper::Show,
            Runtime::Foreign(foreign) => return self.foreign(foreign, inst),
            Runtime::Service(service) => return self.service(service, shape.unwrap_or(0), inst),
            Runtime::Print => Helper::Print,
            Runtime::Flush => Helper::Flush,
            Runtime::Mute => return self.call_helper(Helper::Mute, &args),
            Runtime::RepeatTape(tape, contents) => {
                args.extend(
                    [tape.0 as usize, usize::from(contents == Contents::Pointers)].map(|n| self.int(n)),
                );
                Helper::RepeatTape
            }
        };
        let results = self.call_helper(helper, &args);
        self.leave_if_refused(&inst.trace);
        results
    }

    fn service(&mut self, service: Service, shape: usize, inst: &Inst) -> Values {
        let (operands, result) = service.signature();
        let mut words = self.operands(&inst.args);
        for (word, _) in words.iter_mut().zip(operands).filter(|(_, sort)| **sort == service::Sort::Real) {
            *word = self.builder.ins().bitcast(I64, MemFlagsData::new(), *word);
        }
        let word = if matches!(service, Service::BitsOfReal | Service::RealOfBits) {
            words[0]
        } else {
            words.resize(3, words[0]);
            let args = [self.int(shape), self.int(service as usize), words[0], words[1], words[2]];
            self.call_helper(Helper::Serve, &args)[0]
        };
        if service.is_external() {
            self.leave_if_refused(&inst.trace);
        }
        let typed = |sort| match sort {
            service::Sort::Real => self.builder.ins().bitcast(F64, MemFlagsData::new(), word),
            service::Sort::Int | service::Sort::String => word,
        };
        result.map(typed).into_iter().collect()
    }

    /// Its operands go out, and its results come back, through the exchange slots.
    fn foreign(&mut self, foreign: Foreign, inst: &Inst) -> Values {
        let operands = self.hand_out(&inst.args);
        let args = [self.unit.tables.imports.len(), self.unit.tables.exchange].map(|n| self.int(n));
        self.unit.tables.imports.push((foreign, operands));
        self.call_helper(Helper::CallHost, &args);
        self.leave_if_refused(&inst.trace);
        let result = |index| {
            let offset = self.exchange(index);
            self.load_machine(F64, offset)
        };
        (0..foreign.results()).map(result).collect()
    }

    pub fn operand(&mut self, atom: Atom) -> Value {
        match atom {
            Atom::Var(var) => self.values[var].expect("a variable is defined before it is used"),
            Atom::Int(n) => self.builder.ins().iconst(I64, n),
            Atom::Real(bits) => self.builder.ins().f64const(f64::from_bits(bits)),
            Atom::Immediate(case) => self.int(case as usize),
        }
    }

    pub fn operands(&mut self, atoms: &[Atom]) -> Values {
        atoms.iter().map(|&atom| self.operand(atom)).collect()
    }

    pub fn int(&mut self, n: usize) -> Value {
        self.builder.ins().iconst(I64, n as i64)
    }

    pub fn load(&mut self, ty: Type, base: Value, offset: usize) -> Value {
        self.builder.ins().load(ty, flags(ty), base, offset as i32)
    }

    pub fn store(&mut self, value: Value, base: Value, offset: usize) {
        let ty = self.builder.func.dfg.value_type(value);
        self.builder.ins().store(flags(ty), value, base, offset as i32);
    }

    /// Read afresh for each use, so that it never takes a second register.
    pub fn machine(&mut self) -> Value {
        self.builder.ins().get_pinned_reg(I64)
    }

    pub fn load_machine(&mut self, ty: Type, offset: usize) -> Value {
        let machine = self.machine();
        self.load(ty, machine, offset)
    }

    pub fn store_machine(&mut self, value: Value, offset: usize) {
        let machine = self.machine();
        self.store(value, machine, offset);
    }

    fn set_machine(&mut self, atom: Atom, offset: usize) {
        let value = self.operand(atom);
        self.store_machine(value, offset);
    }

    /// The offset in the machine of an exchange slot.
    pub fn exchange(&mut self, index: usize) -> usize {
        self.unit.exchanged = self.unit.exchanged.max(index + 1);
        offsets::slot(self.unit.tables.exchange + index)
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn bottom(&mut self) -> Block {
        let bottom = self.bottom.unwrap_or_else(|| self.cold_block());
        *self.bottom.insert(bottom)
    }

    /// The way to return the bottom tag after something with this trace has failed. See
    /// Note [Traces].
    pub fn traced_bottom(&mut self, trace: &Trace) -> Block {
        if trace.is_empty() {
            return self.bottom();
        }
        let (exit, traces) = (self.cold_block(), &mut self.unit.tables.traces);
        self.traced_exits.push((exit, traces.len()));
        traces.push(trace.positions());
        exit
    }

    /// They share one call of the runtime, at which nothing is live.
    fn write_traced_exits(&mut self) {
        if self.traced_exits.is_empty() {
            return;
        }
        let (shared, bottom) = (self.cold_block(), self.bottom());
        for (exit, number) in std::mem::take(&mut self.traced_exits) {
            self.builder.switch_to_block(exit);
            let number = self.int(number);
            self.jump(&Edge::new(shared, &[number]));
        }
        let number = self.builder.append_block_param(shared, I64);
        self.builder.switch_to_block(shared);
        self.call_helper(Helper::Retrace, &[number]);
        self.jump(&bottom.into());
    }

    pub fn callee(&mut self, callee: Callee) -> FuncRef {
        if let Some(&reference) = self.callees.get(&callee) {
            return reference;
        }
        let symbol = self.unit.declare(callee).expect("each symbol is declared once");
        let reference = self.unit.code.module().declare_func_in_func(symbol, self.builder.func);
        self.callees.insert(callee, reference);
        reference
    }

    /// The address of a constant.
    pub fn constant(&mut self, constant: ConstantId) -> Value {
        match self.unit.constant(constant) {
            Ok(data) => {
                let symbol = self.unit.code.module().declare_data_in_func(data, self.builder.func);
                self.builder.ins().symbol_value(I64, symbol)
            }
            Err(error) => {
                self.error = Some(error);
                self.int(0)
            }
        }
    }
}
