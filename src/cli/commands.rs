//! What each command does.

use super::answer::Answer;
use super::console::Console;
use super::options::{Call, Command, Common, Derivative, Options, names};
use crate::api::derivative::{self, DerivativeKind};
use crate::api::files::{self, Folder};
use crate::api::{Error, Func, Module, Store};
use crate::entry::Goal;
use crate::passes::{Pass, Passes};
use crate::pipeline::{Job, Settings, Stage};
use crate::support::diagnostic::Diagnostic;
use crate::tools::dual_source;
use crate::tools::explain;
use crate::tools::task::{self, Task};
use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::function::FunctionParameters;
use cranelift_codegen::isa::TargetIsa;
use mljit_runtime::Limits;
use std::path::Path;

/// Carries out a command, all but printing its answer.
pub fn perform(Options { command, common }: &Options, console: &Console) -> Result<Answer, Error> {
    let entry = common.entry.as_deref();
    let load = |file: &Path| load(file, common, console);
    let function = |file: &Path| {
        let mut module = load(file)?;
        let definition = module.required_entry(entry)?;
        Func::new(&Store::new(module, None), definition)
    };
    let differentiate = |Derivative { call, wrt }: &Derivative, form, seeds: &[String]| {
        let wrt = names(wrt);
        evaluate(&Task::derivative(&function(&call.file)?, form, &wrt, seeds)?, call, console)
    };
    match command {
        Command::Run(call) => run(load(&call.file)?, entry, call, console),
        Command::Grad(derivative) => differentiate(derivative, DerivativeKind::Gradient, &[]),
        Command::Jvp { derivative, tangent } => differentiate(derivative, DerivativeKind::Jvp, tangent),
        Command::Vjp { derivative, cotangent } => {
            differentiate(derivative, DerivativeKind::Vjp, std::slice::from_ref(cotangent))
        }
        Command::Jacobian(derivative) => differentiate(derivative, DerivativeKind::Jacobian, &[]),
        Command::Hessian(derivative) => differentiate(derivative, DerivativeKind::Hessian, &[]),
        Command::Minimize(minimize) => minimize.perform(&function(&minimize.start.file)?, console),
        Command::Gradcheck(gradcheck) => gradcheck.perform(&function(&gradcheck.start.file)?, console),
        Command::Plot(plot) => plot.perform(&function(&plot.start.file)?, console),
        Command::Diff { file, vect } => dual_source::diff(&mut load(file)?, entry, *vect).map(Answer::Dump),
        Command::Check { file } => check(load(file)?, entry),
        Command::Dump { subject, stage: Some(Stage::Syntax), .. } => {
            Module::syntax(files::source(&subject.file)?).map(Answer::Dump)
        }
        Command::Dump { subject, stage, after } => {
            let dump = |job: &Job| match (stage, after) {
                (Some(stage), _) => job.dump(*stage, disassemble),
                (None, after) => job.dump_after(after.expect("clap requires a stage or a pass")),
            };
            examine(load(&subject.file)?, entry, subject.grad, dump).map(Answer::Dump)
        }
        Command::Explain(subject) => {
            examine(load(&subject.file)?, entry, subject.grad, explain::explain).map(Answer::Loops)
        }
        Command::Repl { file } => {
            super::repl::run(file.as_deref(), common, settings(common, console), console)
        }
        Command::Completions { shell } => Ok(Answer::Dump(Options::completions(*shell))),
    }
}

fn settings(common: &Common, console: &Console) -> Settings {
    Settings {
        kinks: common.kinks,
        // The time limit ends the whole process, so the code needs no polls.
        limits: Limits {
            memory: common.max_memory,
            is_unbuffered: common.timeout.is_some(),
            ..Limits::default()
        },
        passes: passes(common, console),
        audit: common.counters,
        traps_overflow: false,
        compiling: console.timing.as_ref().map(|timing| timing.compiling.clone()).unwrap_or_default(),
    }
}

fn passes(common: &Common, console: &Console) -> Passes {
    let mut passes = Passes::default().without(if common.no_optimise { Pass::ALL } else { &common.disable });
    passes.checks |= common.check_passes;
    passes.is_eager = common.eager;
    passes.profile = console.profile.clone();
    passes
}

/// Looks at how the entry, or its gradient, is compiled.
fn examine<T>(
    mut module: Module,
    entry: Option<&str>,
    grad: bool,
    work: impl FnOnce(&Job) -> Result<T, Diagnostic>,
) -> Result<T, Error> {
    if !grad {
        let signature = module.entry(entry)?;
        return module.examine(Goal::of(signature.as_ref()), work);
    }
    let definition = module.required_entry(entry)?;
    let gradient = derivative::Derivative::new(&mut module, &definition, DerivativeKind::Gradient, &[])?;
    module.examine(gradient.goal(&definition), work)
}

fn disassemble(
    isa: &dyn TargetIsa,
    code: &CompiledCode,
    params: &FunctionParameters,
) -> anyhow::Result<String> {
    code.disassemble(Some(params), &isa.to_capstone().map_err(|error| anyhow::anyhow!("{error}"))?)
}

fn load(file: &Path, common: &Common, console: &Console) -> Result<Module, Error> {
    let settings = settings(common, console);
    let module = Module::new(files::source(file)?, &mut Folder(file.parent().unwrap_or(file)), settings)?;
    module.warnings().iter().for_each(|warning| console.warn(warning));
    Ok(module)
}

fn run(mut module: Module, entry: Option<&str>, call: &Call, console: &Console) -> Result<Answer, Error> {
    let has_run = entry.is_none() && module.calls_main();
    let signature = match call.arguments[..] {
        _ if call.batch.is_some() || call.output.is_some() => Some(module.required_entry(entry)?),
        [] if has_run => None,
        [] => module.entry(entry)?,
        _ => Some(module.required_entry(entry)?),
    };
    match signature {
        Some(definition) => {
            evaluate(&Task::value(Func::new(&Store::new(module, None), definition)?), call, console)
        }
        None => {
            let evaluation = task::run(&module.compile(Goal::TopLevel)?, &[], &mut console.clone());
            let again = || {
                module.trap_overflow();
                task::run(&module.compile(Goal::TopLevel)?, &[], &mut std::io::sink())
            };
            evaluation.map(Answer::Value).map_err(|error| error.with_first_overflow(again))
        }
    }
}

fn evaluate(task: &Task, call: &Call, console: &Console) -> Result<Answer, Error> {
    if let Some(path) = &call.batch {
        return super::batch::run(task, path, call, console).map(Answer::Finished);
    }
    let evaluation =
        task.evaluate_last(&task.read(&call.arguments, call.tables.reading())?, &mut console.clone())?;
    let Some(output) = &call.output else { return Ok(Answer::Value(evaluation)) };
    output.write(&evaluation.subject())?;
    Ok(Answer::Value(if console.is_json { evaluation } else { evaluation.without_subject() }))
}

/// Goes as far as the last stage that can refuse a program. A `main` that only the program itself
/// could call is no error here.
fn check(mut module: Module, entry: Option<&str>) -> Result<Answer, Error> {
    let signature =
        module.entry(entry).or_else(|error| if entry.is_none() { Ok(None) } else { Err(error) })?;
    module.examine(Goal::of(signature.as_ref()), |job| job.dump(Stage::Differentiated, disassemble))?;
    let definitions = module.checked.definitions.iter();
    Ok(Answer::Definitions(definitions.map(|it| (it.name.clone(), it.signature.clone())).collect()))
}
