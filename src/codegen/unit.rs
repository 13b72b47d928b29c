//! One program on its way through Cranelift: its module, its symbols and its tables.

use super::function::Emitter;
use super::helpers::Helper;
use super::{ExecutionDenied, Listing, Options, calls};
use crate::exec::executable::{Code, Executable, Report, Scalars, Tables};
use crate::ir::core::{Constant, ConstantId, FuncId, GlobalId, HeapId, Ty};
use crate::ir::low::Program;
use anyhow::{Context as _, Result, anyhow, ensure};
use cranelift_codegen::ir::{self as clif, Signature, UserFuncName};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CodegenError, Context};
use cranelift_entity::EntityRef;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{
    self as module, DataDescription, DataId, Linkage, Module, ModuleError, default_libcall_names,
};
use indexmap::{IndexMap, IndexSet};
use mljit_runtime::object::{IMMORTAL, REFERENCE, WORD};
use mljit_runtime::{Entry, Image};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::fmt::Write;
use target_lexicon::Architecture;

/// More machine code than any operand of an instruction turns into. It only reserves addresses.
const BYTES_PER_OPERAND: usize = 1024;

/// The most code that calls and data references can reach across.
const LARGEST_ARENA: usize = 1 << 30;

/// What compiled code can call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(FuncId),
    Helper(Helper),
    /// Calls a helper and keeps every register, so that a cold call costs the hot path nothing.
    Stub(Helper),
    /// Frees an object of this type that has lost its last reference, and keeps every register.
    Free(HeapId),
}

/// What the functions of one program share while they are compiled.
pub struct Unit<'a> {
    pub program: &'a Program,
    pub options: Options,
    pub target: Architecture,
    pub code: Code,
    pub tables: Tables,
    pub reports: IndexSet<Report, FxBuildHasher>,
    /// How many exchange slots the code uses.
    pub exchanged: usize,
    callees: IndexMap<Callee, module::FuncId, FxBuildHasher>,
    constants: FxHashMap<ConstantId, DataId>,
    /// The frames of all functions together.
    frame_bytes: usize,
    listing: Option<Listing>,
    text: String,
}

impl<'a> Unit<'a> {
    pub fn new(program: &'a Program, options: Options, listing: Option<Listing>) -> Result<Self> {
        ensure!(program.layouts.shapes.len() <= REFERENCE, "the program has too many constructors");
        let isa = isa(options, listing)?;
        let target = isa.triple().architecture;
        let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
        builder.symbol_lookup_fn(Box::new(|name| Helper::named(name).map(Helper::address)));
        builder.memory_provider(Box::new(ArenaMemoryProvider::new_with_size(arena_size(program))?));
        let entry = &program.functions[program.entry];
        let pointer_globals = program.globals.iter().filter(|(_, ty)| ty.heap().is_some());
        let parameters: Vec<Ty> = entry.params().iter().map(|&param| entry.vars[param]).collect();
        let are_scalars = |types: &[Ty]| {
            types.len() <= Scalars::default().len() && types.iter().all(|ty| ty.heap().is_none())
        };
        let tables = Tables {
            layouts: program.layouts.clone(),
            has_only_scalars: are_scalars(&parameters) && are_scalars(&entry.results),
            parameters,
            results: entry.results.clone(),
            faults: program.faults.clone(),
            sites: program.sites.clone(),
            reports: Vec::new(),
            traces: Vec::new(),
            shows: Vec::new(),
            imports: Vec::new(),
            roots: pointer_globals.map(|(global, _)| global_slot(program, global)).collect(),
            exchange: global_slot(program, program.globals.next_key()),
        };
        Ok(Self {
            program,
            options,
            target,
            code: Code::new(JITModule::new(builder)),
            exchanged: tables.parameters.len().max(tables.results.len()),
            tables,
            reports: IndexSet::default(),
            callees: IndexMap::default(),
            constants: FxHashMap::default(),
            frame_bytes: 0,
            listing,
            text: String::new(),
        })
    }

    /// The listing that was asked for. Nothing is linked.
    pub fn list(mut self) -> Result<String> {
        self.generate()?;
        Ok(self.text)
    }

    /// Defines every function, and gives the one through which Rust enters.
    fn generate(&mut self) -> Result<module::FuncId> {
        let mut contexts = (Context::new(), FunctionBuilderContext::new());
        for &id in &self.program.order {
            let symbol = self.declare(Callee::Function(id))?;
            self.define(&mut contexts, symbol, |emitter| emitter.body(id))?;
        }
        // Each of these may ask for more.
        let mut next = 0;
        while let Some((&callee, &symbol)) = self.callees.get_index(next) {
            match callee {
                Callee::Function(_) | Callee::Helper(_) => {}
                Callee::Stub(helper) => self.define(&mut contexts, symbol, |emitter| emitter.stub(helper))?,
                Callee::Free(heap) => {
                    self.define(&mut contexts, symbol, |emitter| emitter.free_function(heap))?
                }
            }
            next += 1;
        }
        let signature =
            calls::native_signature(self.code.module().isa(), &[clif::types::I64], &[clif::types::I64]);
        let trampoline = self.code.module().declare_function("enter", Linkage::Local, &signature)?;
        self.define(&mut contexts, trampoline, |emitter| emitter.trampoline())?;
        Ok(trampoline)
    }

    pub fn compile(mut self) -> Result<Executable> {
        let trampoline = self.generate()?;
        // Cranelift panics if it is refused.
        mljit_runtime::probe_executable_memory().map_err(ExecutionDenied)?;
        self.code.module().finalize_definitions()?;

        let address = self.code.module().get_finalized_function(trampoline);
        // SAFETY: the trampoline has the platform's convention and this signature.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(address) };
        let image = Image {
            shapes: self.program.layouts.shapes.clone(),
            slots: self.tables.exchange + self.exchanged,
            tapes: self.program.tapes,
            zeroed_slots: if self.options.audit { self.tables.exchange } else { 0 },
            unchecked_stack: 2 * self.frame_bytes,
            audited: self.options.audit,
            polls: self.options.polls,
        };
        let tables = Tables { reports: self.reports.into_iter().collect(), ..self.tables };
        Ok(Executable { entry, image, tables, _code: self.code })
    }

    pub fn declare(&mut self, callee: Callee) -> Result<module::FuncId> {
        if let Some(&symbol) = self.callees.get(&callee) {
            return Ok(symbol);
        }
        let (name, linkage, signature): (_, _, Signature) = match callee {
            Callee::Function(id) => {
                let function = &self.program.functions[id];
                (format!("{}@{id}", function.name), Linkage::Local, calls::signature(self.target, function))
            }
            Callee::Helper(helper) => {
                (helper.name().to_owned(), Linkage::Import, helper.signature(self.code.module().isa()))
            }
            Callee::Stub(helper) => {
                (format!("cold_{}", helper.name()), Linkage::Local, calls::preserving_signature(&[]))
            }
            Callee::Free(heap) => {
                (format!("free_{heap}"), Linkage::Local, calls::preserving_signature(&[clif::types::I64]))
            }
        };
        let symbol = self.code.module().declare_function(&name, linkage, &signature)?;
        self.callees.insert(callee, symbol);
        Ok(symbol)
    }

    /// Read-only data: a string as an immortal object, or the bare elements of an array.
    pub fn constant(&mut self, constant: ConstantId) -> Result<DataId> {
        if let Some(&data) = self.constants.get(&constant) {
            return Ok(data);
        }
        let mut description = DataDescription::new();
        description.set_align(WORD as u64);
        description.define(match &self.program.constants[constant] {
            Constant::String(bytes) => [IMMORTAL, bytes.len(), 0]
                .into_iter()
                .flat_map(usize::to_ne_bytes)
                .chain(bytes.iter().copied())
                .collect(),
            Constant::Words(words) => words.iter().flat_map(|word| word.to_ne_bytes()).collect(),
        });
        let data = self.code.module().declare_anonymous_data(false, false)?;
        self.code.module().define_data(data, &description)?;
        self.constants.insert(constant, data);
        Ok(data)
    }

    fn define(
        &mut self,
        (context, builder_context): &mut (Context, FunctionBuilderContext),
        symbol: module::FuncId,
        emit: impl FnOnce(&mut Emitter<'_, 'a>),
    ) -> Result<()> {
        context.clear();
        context.func.name = UserFuncName::user(0, symbol.as_u32());
        context.func.signature =
            self.code.module().declarations().get_function_decl(symbol).signature.clone();
        let mut emitter = Emitter::new(self, FunctionBuilder::new(&mut context.func, builder_context));
        emit(&mut emitter);
        emitter.finish()?;

        let name = self.name(symbol);
        if let Some(Listing::Clif) = self.listing {
            writeln!(self.text, "; {name}\n{}", context.func.display())?;
        }
        let defined = self.code.module().define_function(symbol, context);
        defined.map_err(|error| match error {
            ModuleError::Compilation(CodegenError::CodeTooLarge | CodegenError::ImplLimitExceeded)
            | ModuleError::Allocation { .. } => anyhow!("`{name}` is too large: {error}"),
            _ => panic!("Cranelift refused {name}: {error:?}"),
        })?;
        let compiled = context.compiled_code().context("Cranelift kept no code")?;
        let frame = compiled.buffer.frame_layout().context("Cranelift gave no frame layout")?;
        // Beyond the frame proper: the return address, the frame pointer and stacked arguments.
        self.frame_bytes +=
            frame.frame_to_fp_offset as usize + (4 + context.func.signature.params.len()) * WORD;
        if let Some(Listing::Assembly(disassemble)) = self.listing {
            let mut assembly = disassemble(self.code.module().isa(), compiled, &context.func.params)?;
            for target in
                context.func.params.user_named_funcs().values().filter(|target| target.namespace == 0)
            {
                let name = self.name(module::FuncId::from_u32(target.index));
                assembly = assembly.replace(&format!(" {target} "), &format!(" {name} "));
            }
            writeln!(self.text, "{name}:\n{assembly}")?;
        }
        Ok(())
    }

    fn name(&mut self, symbol: module::FuncId) -> String {
        self.code.module().declarations().get_function_decl(symbol).linkage_name(symbol).into_owned()
    }
}

/// The globals follow the tapes' cursors, and the exchange slots follow them.
pub fn global_slot(program: &Program, global: GlobalId) -> usize {
    2 * program.tapes + global.index()
}

fn isa(options: Options, listing: Option<Listing>) -> Result<OwnedTargetIsa> {
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if options.optimise { "speed" } else { "none" }),
        ("enable_verifier", if options.verify { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        // Tail calls need it.
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
        ("use_colocated_libcalls", "false"),
        ("is_pic", "false"),
    ] {
        flags.set(name, value)?;
    }
    let isa = match listing {
        #[cfg(all(test, feature = "_aarch64"))]
        Some(Listing::Foreign(triple)) => cranelift_codegen::isa::lookup_by_name(triple)?,
        None | Some(Listing::Clif | Listing::Assembly(_)) => cranelift_native::builder()
            .map_err(|reason| anyhow!("this machine is not supported: {reason}"))?,
    };
    Ok(isa.finish(settings::Flags::new(flags))?)
}

fn arena_size(program: &Program) -> usize {
    let blocks = program.order.iter().flat_map(|&id| program.functions[id].blocks.values());
    let operands = blocks.map(|block| {
        let insts = block.insts.iter().map(|inst| 1 + inst.args.len() + inst.outs.len());
        insts.sum::<usize>() + 1 + block.params.len() + block.exit.args.len()
    });
    let constants = program.constants.values().map(|constant| match constant {
        Constant::String(bytes) => bytes.len() + 4 * WORD,
        Constant::Words(words) => (words.len() + 1) * WORD,
    });
    // The arena may skip up to a page for each thing that it places.
    let placed = (program.order.len() + program.constants.len() + 64) << 14;
    (operands.sum::<usize>() * BYTES_PER_OPERAND + 2 * constants.sum::<usize>() + placed).min(LARGEST_ARENA)
}
