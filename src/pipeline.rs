//! Takes a well-typed program through the passes of `passes/list.rs`, as far as is asked.

use crate::exec::Executable;
use crate::exec::Surroundings;
use crate::ir::core::layout::{Layout, LayoutId};
use crate::ir::{core, low, typed};
use crate::passes::{Driver, Inspect, Pass, Passes, Remark};
use crate::support::diagnostic::Diagnostic;
use crate::support::internal;
use crate::support::source::{Sources, Span};
use crate::support::stopwatch::Stopwatch;
use crate::support::undefined::Kinks;
use crate::{ad, codegen, handlers, lower, optimise, specialise};
use cranelift_entity::PrimaryMap;
use mljit_runtime::Limits;

/// How a program is compiled, and the limits that its calls have.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub kinks: Kinks,
    pub limits: Limits,
    pub passes: Passes,
    pub surroundings: Surroundings,
    /// Whether calls count their allocations and look for leaks.
    pub audit: bool,
    /// Whether the first varying value or slope to overflow ends the call, to explain an earlier one.
    pub traps_overflow: bool,
    /// Runs while anything is compiled with these settings.
    pub compiling: Stopwatch,
}

/// A point at which the program can be printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Syntax,
    Typed,
    Monomorphic,
    FirstOrder,
    Core,
    Guarded,
    Simplified,
    Differentiated,
    Optimised,
    Lowered,
    Clif,
    Assembly,
}

/// One entry of a well-typed program, to be compiled.
pub struct Job<'a> {
    pub program: &'a typed::Program,
    pub entry: &'a typed::Entry,
    pub sources: &'a Sources,
    pub settings: Settings,
}

/// Native code, with the layouts of what it takes and gives.
pub struct Compiled {
    pub executable: Executable,
    pub layouts: PrimaryMap<LayoutId, Layout>,
    pub parameters: Vec<LayoutId>,
    pub result: LayoutId,
    pub outgoing: Option<typed::carried::Outgoing>,
    /// Whether anyone has asked for what an audit counts.
    pub is_counted: bool,
}

/// What the passes made of a program's loops.
pub struct Explanation {
    pub remarks: Vec<Remark>,
    /// The loops as they were before any optimisation.
    pub loops: Vec<core::Origin>,
    /// What each origin stands for.
    pub origins: Vec<Span>,
}

/// Why the passes stop short of native code.
enum Halt {
    Refused(Diagnostic),
    Printed(String),
}

impl From<Diagnostic> for Halt {
    fn from(diagnostic: Diagnostic) -> Self {
        Halt::Refused(diagnostic)
    }
}

/// One way through the passes.
struct Run<'a> {
    job: &'a Job<'a>,
    driver: &'a Driver<'a>,
    /// Where to stop and print.
    wanted: Option<Stage>,
}

impl Job<'_> {
    pub fn compile(&self) -> Result<Compiled, Diagnostic> {
        self.run(&Driver::new(&self.settings.passes), None, |run| run.native()).map_err(Halt::refusal)
    }

    /// The program as `stage` leaves it. No later pass runs.
    pub fn dump(&self, stage: Stage, disassembler: codegen::Disassembler) -> Result<String, Diagnostic> {
        let listing = if stage == Stage::Assembly {
            codegen::Listing::Assembly(disassembler)
        } else {
            codegen::Listing::Clif
        };
        match self.run(&Driver::new(&self.settings.passes), Some(stage), |run| run.listing(listing)) {
            Ok(text) | Err(Halt::Printed(text)) => Ok(text),
            Err(Halt::Refused(diagnostic)) => Err(diagnostic),
        }
    }

    /// Generates code for another machine, and drops it.
    #[cfg(all(test, feature = "_aarch64"))]
    pub fn generate_for(&self, triple: &'static str) -> Result<(), Diagnostic> {
        let generate = |run: &Run| run.listing(codegen::Listing::Foreign(triple)).map(drop);
        self.run(&Driver::new(&self.settings.passes), None, generate).map_err(Halt::refusal)
    }

    /// All that a pass makes, each time that it changes anything.
    pub fn dump_after(&self, pass: Pass) -> Result<String, Diagnostic> {
        let driver = Driver::new(&self.settings.passes).listing(pass);
        let listed = self.run(&driver, None, |run| match pass.host() {
            Pass::Codegen => run.listing(codegen::Listing::Clif),
            _ => run.lowered().map(|_| driver.take_listing()),
        });
        listed.map_err(Halt::refusal)
    }

    pub fn explain(&self) -> Result<Explanation, Diagnostic> {
        let driver = Driver::new(&self.settings.passes).explaining();
        let explained = self.run(&driver, None, |run| {
            let (mut core, _) = run.guarded()?;
            let loops = core.attribute_origins();
            run.differentiate(&mut core)?;
            Ok(Explanation { remarks: driver.take_remarks(), loops, origins: core.origins })
        });
        explained.map_err(Halt::refusal)
    }

    /// A panic becomes an error that names its pass.
    fn run<T>(
        &self,
        driver: &Driver,
        wanted: Option<Stage>,
        work: impl FnOnce(&Run) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let run = Run { job: self, driver, wanted };
        self.settings.compiling.time(|| internal::passes(|| driver.current().name(), || work(&run)))?
    }
}

impl Halt {
    fn refusal(self) -> Diagnostic {
        match self {
            Halt::Refused(diagnostic) => diagnostic,
            Halt::Printed(text) => panic!("a stage was printed unasked: {text}"),
        }
    }
}

type Outgoing = Option<typed::carried::Outgoing>;

impl Run<'_> {
    fn reach(&self, stage: Stage, program: &dyn Inspect) -> Result<(), Halt> {
        if self.wanted == Some(stage) { Err(Halt::Printed(program.print())) } else { Ok(()) }
    }

    /// `stage` is what `pass` has just made.
    fn reach_by(&self, pass: Pass, stage: Stage, program: &dyn Inspect) -> Result<(), Halt> {
        self.driver.inspect(pass, program);
        self.reach(stage, program)
    }

    fn guarded(&self) -> Result<(core::Program, Outgoing), Halt> {
        let (Job { program, entry, sources, settings }, driver) = (self.job, self.driver);
        let listing = |program, entry| typed::Listing { program, entry, sources };
        self.reach_by(Pass::Infer, Stage::Typed, &listing(program, entry))?;
        let monomorphic =
            driver.run(Pass::Monomorphise, || specialise::monomorphise(program, entry, sources))?;
        self.reach_by(
            Pass::Monomorphise,
            Stage::Monomorphic,
            &listing(&monomorphic.program, &monomorphic.entry),
        )?;
        let first_order =
            driver.run(Pass::Defunctionalise, || specialise::defunctionalise(&monomorphic, sources))?;
        self.reach_by(Pass::Defunctionalise, Stage::FirstOrder, &first_order)?;

        let (mut core, exceptions) =
            driver.run(Pass::Flatten, || specialise::flatten(&first_order, settings.traps_overflow));
        let outgoing = { first_order }.outgoing;
        drop(monomorphic);
        core.untrace(entry.body.span);
        self.reach_by(Pass::Flatten, Stage::Core, &core)?;
        if let Some(table) = &exceptions {
            driver.run(Pass::CatchExceptions, || handlers::catch_exceptions(&mut core, table, sources));
            driver.inspect(Pass::CatchExceptions, &core);
        }
        let domains =
            driver.run(Pass::Guard, || ad::guard(&mut core, settings.kinks, settings.traps_overflow))?;
        driver.inspect(Pass::Guard, &core);
        driver.run(Pass::CatchFailures, || {
            handlers::catch_undefined(&mut core, &domains);
            exceptions.iter().for_each(|table| handlers::report_exceptions(&mut core, table));
        });
        core.stage = core::Stage::Guarded;
        self.reach_by(Pass::CatchFailures, Stage::Guarded, &core)?;
        Ok((core, outgoing))
    }

    /// Optimises before each level of differentiation, and after the last.
    fn differentiate(&self, core: &mut core::Program) -> Result<(), Halt> {
        let optimise = |core: &mut core::Program| optimise::optimise(core, self.driver);
        if self.wanted == Some(Stage::Simplified) {
            optimise(core);
            return self.reach(Stage::Simplified, core);
        }
        ad::differentiate(core, self.driver, &optimise)?;
        self.driver.check(Pass::Transpose, core);
        self.reach(Stage::Differentiated, core)?;
        optimise(core);
        self.driver.check(Pass::Outline, core);
        self.reach(Stage::Optimised, core)
    }

    fn lowered(&self) -> Result<(core::Program, low::Program, Outgoing), Halt> {
        let (mut core, outgoing) = self.guarded()?;
        self.differentiate(&mut core)?;
        let lowered = self.driver.run(Pass::Lower, || lower::lower(&core, self.driver));
        self.reach_by(Pass::Lower, Stage::Lowered, &lowered)?;
        Ok((core, lowered, outgoing))
    }

    fn options(&self) -> codegen::Options {
        let Settings { audit, limits, passes, .. } = &self.job.settings;
        codegen::Options {
            optimise: self.driver.decide(Pass::Cranelift, || true),
            schedule: self.driver.decide(Pass::Schedule, || true),
            verify: cfg!(debug_assertions) || (passes.checks && !cfg!(test)),
            // This lets the tests run with every call audited.
            audit: *audit || (cfg!(any(debug_assertions, test)) && std::env::var_os("MLJIT_AUDIT").is_some()),
            polls: limits.can_interrupt(),
        }
    }

    fn listing(&self, listing: codegen::Listing) -> Result<String, Halt> {
        let (_, lowered, _) = self.lowered()?;
        Ok(self
            .driver
            .run(Pass::Codegen, || codegen::list(&lowered, self.options(), listing))
            .map_err(codegen::diagnose)?)
    }

    fn native(&self) -> Result<Compiled, Halt> {
        let (core, lowered, outgoing) = self.lowered()?;
        let compiled = self.driver.run(Pass::Codegen, || codegen::compile(&lowered, self.options()));
        Ok(Compiled {
            executable: compiled.map_err(codegen::diagnose)?,
            layouts: core.layouts,
            parameters: core.parameters,
            result: core.result,
            outgoing,
            is_counted: self.job.settings.audit,
        })
    }
}
