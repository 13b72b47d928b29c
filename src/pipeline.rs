//! The order of the passes. Only this module prints their output, names the one that panics, and in
//! a debug build checks the output of each.

use crate::exec::Executable;
use crate::ir::core::layout::{Layout, LayoutId};
use crate::ir::{core, first_order, low, typed};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::internal::pass;
use crate::support::source::Sources;
use crate::support::stopwatch::Stopwatch;
use crate::support::undefined::Kinks;
use crate::{ad, codegen, handlers, lower, optimise, specialise};
use cranelift_entity::PrimaryMap;
use mljit_runtime::Limits;

const CHECKS: bool = cfg!(any(debug_assertions, test));

/// How a program is compiled, and the limits that its calls have.
#[derive(Clone, Debug)]
pub struct Settings {
    pub kinks: Kinks,
    pub limits: Limits,
    /// It never changes what a program means.
    pub optimise: bool,
    /// Whether calls count their allocations and look for leaks.
    pub audit: bool,
    /// Runs while anything is compiled with these settings.
    pub compiling: Stopwatch,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            kinks: Kinks::default(),
            limits: Limits::default(),
            optimise: true,
            audit: false,
            compiling: Stopwatch::default(),
        }
    }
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
    Listing(codegen::Listing),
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

impl Job<'_> {
    pub fn compile(&self) -> Result<Compiled, Diagnostic> {
        self.settings.compiling.time(|| self.run(None)).map_err(|halt| match halt {
            Halt::Refused(diagnostic) => diagnostic,
            Halt::Printed(text) => panic!("a stage was printed unasked: {text}"),
        })
    }

    /// The program as `stage` leaves it. No later pass runs.
    pub fn dump(&self, stage: Stage) -> Result<String, Diagnostic> {
        match self.settings.compiling.time(|| self.run(Some(stage))) {
            Err(Halt::Printed(text)) => Ok(text),
            Err(Halt::Refused(diagnostic)) => Err(diagnostic),
            Ok(_) => panic!("no pass makes the stage {stage:?}"),
        }
    }

    fn run(&self, wanted: Option<Stage>) -> Result<Compiled, Halt> {
        let reach = |stage: Stage, program: &dyn Inspect| {
            verify(stage, program)?;
            if wanted == Some(stage) {
                Err(Halt::Printed(pass("print", || program.print())?))
            } else {
                Ok(())
            }
        };
        let optimise = |core: &mut core::Program| {
            if self.settings.optimise { pass("optimise", || optimise::optimise(core)) } else { Ok(()) }
        };
        let listing = |program, entry| typed::Listing { program, entry, sources: self.sources };
        reach(Stage::Typed, &listing(self.program, self.entry))?;

        // Types go before closures, since one generic lambda is many closures.
        let monomorphic =
            pass("monomorphise", || specialise::monomorphise(self.program, self.entry, self.sources))??;
        reach(Stage::Monomorphic, &listing(&monomorphic.program, &monomorphic.entry))?;
        let first_order =
            pass("defunctionalise", || specialise::defunctionalise(&monomorphic, self.sources))??;
        reach(Stage::FirstOrder, &first_order)?;

        // Boxing waits for closures, since they and data can be recursive through each other.
        let (mut core, exceptions) = pass("flatten", || specialise::flatten(&first_order))?;
        let outgoing = { first_order }.outgoing;
        drop(monomorphic);
        core.untrace(self.entry.body.span);
        reach(Stage::Core, &core)?;

        // Before the guard, which must see where the reals in an exception go.
        if let Some(table) = &exceptions {
            pass("catch exceptions", || handlers::catch_exceptions(&mut core, table, self.sources))?;
            verify(Stage::Core, &core)?;
        }

        // Before any optimisation, which therefore cannot change where a call is undefined.
        let domains = pass("guard", || ad::guard(&mut core, self.settings.kinks))??;

        // After the guard, whose checks are most of what `attempt` catches.
        pass("catch failures", || {
            handlers::catch_undefined(&mut core, &domains);
            exceptions.iter().for_each(|table| handlers::report_exceptions(&mut core, table));
        })?;
        reach(Stage::Guarded, &core)?;

        // Differentiation optimises each level first, since what is inlined or kept in a register
        // needs no residual. This shows what the first is given.
        if wanted == Some(Stage::Simplified) {
            optimise(&mut core)?;
            reach(Stage::Simplified, &core)?;
        }

        // While Core is still a tree, which is far easier to reverse than a flow graph.
        let mut prepare = |core: &mut core::Program| {
            verify(Stage::Differentiated, core)?;
            optimise(core)?;
            verify(Stage::Optimised, core)
        };
        pass("differentiate", || ad::differentiate(&mut core, &mut prepare))??;
        reach(Stage::Differentiated, &core)?;
        optimise(&mut core)?;
        reach(Stage::Optimised, &core)?;

        // Reference counts come last, so that no other pass has to keep them right.
        let lowered = pass("lower", || lower::lower(&core))?;
        reach(Stage::Lowered, &lowered)?;

        let options = codegen::Options {
            optimise: self.settings.optimise,
            verify: cfg!(debug_assertions),
            audit: self.settings.audit || audits_everything(),
            polls: self.settings.limits.can_interrupt(),
        };
        if let Some(Stage::Listing(listing)) = wanted {
            let listed = pass("generate code", || codegen::list(&lowered, options, listing))?;
            return Err(Halt::Printed(listed.map_err(beyond_cranelift)?));
        }
        let executable =
            pass("generate code", || codegen::compile(&lowered, options))?.map_err(beyond_cranelift)?;
        Ok(Compiled {
            executable,
            layouts: core.layouts,
            parameters: core.parameters,
            result: core.result,
            outgoing,
            is_counted: self.settings.audit,
        })
    }
}

/// Lets the tests run with every call audited.
fn audits_everything() -> bool {
    CHECKS && std::env::var_os("MLJIT_AUDIT").is_some()
}

fn beyond_cranelift(error: anyhow::Error) -> Diagnostic {
    Diagnostic::new(Kind::TooLarge, None, format!("cannot generate native code: {error:#}"))
}

fn verify(stage: Stage, program: &dyn Inspect) -> Result<(), Diagnostic> {
    pass("check", || {
        if CHECKS && let Err(problem) = program.check() {
            panic!("the pass that makes the stage {stage:?} broke an invariant: {problem}");
        }
    })
}

/// The checker and the printer that every representation has.
trait Inspect {
    fn check(&self) -> Result<(), String>;

    fn print(&self) -> String;
}

impl Inspect for typed::Listing<'_> {
    fn check(&self) -> Result<(), String> {
        typed::check(self.program, self.entry)
    }

    fn print(&self) -> String {
        self.to_string()
    }
}

macro_rules! inspect {
    ($($stage:ident),*) => {$(
        impl Inspect for $stage::Program {
            fn check(&self) -> Result<(), String> {
                $stage::check(self)
            }

            fn print(&self) -> String {
                self.to_string()
            }
        }
    )*};
}
inspect!(first_order, core, low);
