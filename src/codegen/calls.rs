//! Calls and returns: between compiled functions, to the runtime, and from Rust. See
//! Note [Conventions].

use super::function::{Emitter, Values, machine_type};
use super::helpers::Helper;
use super::unit::Callee;
use crate::ir::core::{Atom, FuncId, Trace, Ty};
use crate::ir::low::Function;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Type, Value};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use mljit_runtime::offsets;
use target_lexicon::Architecture;

/// How many integer results, the bottom tag among them, and how many reals the target's tail
/// convention returns in registers.
fn result_registers(target: Architecture) -> (usize, usize) {
    match target {
        Architecture::X86_64 | Architecture::X86_64h => (8, 8),
        // Cranelift keeps x0 and x1 for itself.
        Architecture::Aarch64(_) => (6, 8),
        _ => (2, 2),
    }
}

/// How many parameters the convention carries. On x86-64 a function can pop at most 64 KiB of them.
pub const MOST_PARAMETERS: usize = 256;

/// For each result, its machine type and whether it is returned in a register.
fn result_homes(target: Architecture, results: &[Ty]) -> impl Iterator<Item = (Type, bool)> {
    let (ints, mut reals) = result_registers(target);
    let mut ints = ints - 1;
    results.iter().map(move |&ty| {
        let left = if machine_type(ty) == F64 { &mut reals } else { &mut ints };
        let is_in_register = *left > 0;
        *left = left.saturating_sub(1);
        (machine_type(ty), is_in_register)
    })
}

/// That of a compiled function: its parameters, then the bottom tag and the results in registers.
pub fn signature(target: Architecture, function: &Function) -> Signature {
    let in_registers = result_homes(target, &function.results).filter(|home| home.1).map(|home| home.0);
    Signature {
        params: function
            .params()
            .iter()
            .take(MOST_PARAMETERS)
            .map(|&param| AbiParam::new(machine_type(function.vars[param])))
            .collect(),
        returns: [I64].into_iter().chain(in_registers).map(AbiParam::new).collect(),
        call_conv: CallConv::Tail,
    }
}

/// The signature of an `extern "C"` function.
pub fn native_signature(isa: &dyn TargetIsa, params: &[Type], results: &[Type]) -> Signature {
    let abi = |types: &[Type]| types.iter().copied().map(AbiParam::new).collect();
    Signature {
        params: abi(params),
        returns: abi(results),
        call_conv: CallConv::triple_default(isa.triple()),
    }
}

/// The signature of a function that keeps every register, and so has no result.
pub fn preserving_signature(params: &[Type]) -> Signature {
    let params = params.iter().copied().map(AbiParam::new).collect();
    Signature { params, returns: Vec::new(), call_conv: CallConv::PreserveAll }
}

impl Emitter<'_, '_> {
    pub fn invoke(&mut self, callee: Callee, args: &[Value]) -> Values {
        let callee = self.callee(callee);
        let call = self.builder.ins().call(callee, args);
        self.builder.inst_results(call).into()
    }

    pub fn call(&mut self, callee: FuncId, args: &[Value], trace: &Trace) -> Values {
        let args = self.pass_excess(args);
        let mut returned = self.invoke(Callee::Function(callee), args);
        let (tag, bottom) = (returned.remove(0), self.traced_bottom(trace));
        self.divert(tag, bottom);
        let mut returned = returned.into_iter();
        let homes = result_homes(self.unit.target, &self.unit.program.functions[callee].results).enumerate();
        let result = |(index, (ty, in_register)): (usize, (Type, bool))| {
            in_register.then(|| returned.next()).flatten().unwrap_or_else(|| {
                let offset = self.exchange(index);
                self.load_machine(ty, offset)
            })
        };
        homes.map(result).collect()
    }

    pub fn tail_call(&mut self, callee: FuncId, args: &[Atom]) {
        let (callee, args) = (self.callee(Callee::Function(callee)), self.operands(args));
        let args = self.pass_excess(&args);
        self.builder.ins().return_call(callee, args);
    }

    /// Gives the arguments that the convention carries, and puts each other in the slot of its position.
    fn pass_excess<'v>(&mut self, args: &'v [Value]) -> &'v [Value] {
        for (index, &arg) in args.iter().enumerate().skip(MOST_PARAMETERS) {
            let offset = self.exchange(index);
            self.store_machine(arg, offset);
        }
        &args[..args.len().min(MOST_PARAMETERS)]
    }

    /// Loads those others, before anything else can use their slots.
    pub fn receive_excess(&mut self) {
        for (index, &param) in self.function.params().iter().enumerate().skip(MOST_PARAMETERS) {
            let offset = self.exchange(index);
            self.values[param] = self.load_machine(machine_type(self.function.vars[param]), offset).into();
        }
    }

    pub fn return_values(&mut self, results: &[Value]) {
        let mut returned = Values::from_elem(self.int(0), 1);
        for (index, (&result, (_, in_register))) in
            results.iter().zip(result_homes(self.unit.target, &self.function.results)).enumerate()
        {
            if in_register {
                returned.push(result);
            } else {
                let offset = self.exchange(index);
                self.store_machine(result, offset);
            }
        }
        self.builder.ins().return_(&returned);
    }

    pub fn return_bottom(&mut self) {
        let (one, zero) = (self.int(1), self.builder.ins().f64const(0.0));
        let returns = self.builder.func.signature.returns.iter();
        let returned: Values =
            returns.map(|result| if result.value_type == F64 { zero } else { one }).collect();
        self.builder.ins().return_(&returned);
    }

    /// Calls the runtime, with the machine before these arguments.
    pub fn call_helper(&mut self, helper: Helper, args: &[Value]) -> Values {
        let machine = self.machine();
        self.invoke(Callee::Helper(helper), &[&[machine], args].concat())
    }

    /// The same, for a helper that is seldom needed. The arguments, and any result, go through
    /// the exchange slots, since asking for particular registers would disturb the hot path.
    pub fn call_stub(&mut self, helper: Helper, args: &[Value]) {
        for (index, &arg) in args.iter().enumerate() {
            let offset = self.exchange(index);
            self.store_machine(arg, offset);
        }
        self.invoke(Callee::Stub(helper), &[]);
    }

    /// Returns the bottom tag if a helper has failed.
    pub fn leave_if_stopped(&mut self) {
        self.leave_if_refused(&Trace::default());
    }

    /// The same, for a helper that may make the call undefined.
    pub fn leave_if_refused(&mut self, trace: &Trace) {
        let (stopped, bottom) = (self.load_machine(I64, offsets::STOPPED), self.traced_bottom(trace));
        self.divert(stopped, bottom);
    }

    pub fn check_stack(&mut self) {
        let (deepen, resume) = (self.cold_block(), self.builder.create_block());
        let has_room = self.stack_has_room();
        self.branch(has_room, &resume.into(), &deepen.into());
        self.builder.switch_to_block(deepen);
        self.call_stub(Helper::GrowStack, &[]);
        self.leave_if_stopped();
        self.rejoin(resume, &[]);
    }

    /// Whether the stack pointer is still above its limit.
    pub fn stack_has_room(&mut self) -> Value {
        let limit = self.load_machine(I64, offsets::STACK_LIMIT);
        let pointer = self.builder.ins().get_stack_pointer(I64);
        self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, pointer, limit)
    }

    /// Starts a function that has no counterpart in the low IR, and gives its parameters.
    pub fn prologue(&mut self) -> Values {
        let entry = self.builder.create_block();
        self.builder.append_block_params_for_function_params(entry);
        self.builder.switch_to_block(entry);
        self.builder.block_params(entry).into()
    }

    /// The body of [`Callee::Stub`].
    pub fn stub(&mut self, helper: Helper) {
        self.prologue();
        let load = |index| {
            let offset = self.exchange(index);
            self.load_machine(I64, offset)
        };
        let args: Values = (0..helper.arity()).map(load).collect();
        for result in self.call_helper(helper, &args) {
            let offset = self.exchange(0);
            self.store_machine(result, offset);
        }
        self.builder.ins().return_(&[]);
    }

    /// The body of [`mljit_runtime::Entry`]. Its caller expects the pinned register to be kept.
    pub fn trampoline(&mut self) {
        let machine = self.prologue()[0];
        let (saved, leave) = (self.machine(), self.builder.create_block());
        self.builder.ins().set_pinned_reg(machine);
        let entry = self.function;
        let load = |(index, &param)| {
            let offset = self.exchange(index);
            self.load_machine(machine_type(entry.vars[param]), offset)
        };
        let args: Values = entry.params().iter().take(MOST_PARAMETERS).enumerate().map(load).collect();
        let returned = self.invoke(Callee::Function(self.unit.program.entry), &args);
        self.divert(returned[0], leave);
        // The other results are in their slots already.
        let in_registers =
            result_homes(self.unit.target, &entry.results).enumerate().filter(|(_, home)| home.1);
        for ((index, _), &result) in in_registers.zip(&returned[1..]) {
            let offset = self.exchange(index);
            self.store_machine(result, offset);
        }
        self.rejoin(leave, &[]);
        self.builder.ins().set_pinned_reg(saved);
        self.builder.ins().return_(&returned[..1]);
    }
}
