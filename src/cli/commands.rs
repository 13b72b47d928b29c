//! What each command does.

use super::answer::Answer;
use super::console::Console;
use super::options::{Call, Command, Common, Derivative, Options, names};
use crate::api::derivative::{self, DerivativeKind};
use crate::api::files::{self, Folder};
use crate::api::{Error, Func, Module, Store};
use crate::entry::{Goal, Signature};
use crate::exec::{Input, Surroundings};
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
    let load = |file: &Path| load(file, common, surroundings(command, file), console);
    let function = |file: &Path| {
        let mut module = load(file)?;
        let definition = module.required_entry(entry)?;
        Func::new(&Store::new(module, None), definition)
    };
    let differentiate = |Derivative { call, wrt }: &Derivative, form, seeds: &[String]| {
        let wrt = names(wrt);
        evaluate(
            &Task::derivative(&function(&call.file)?, form, &wrt, seeds)?,
            call,
            &call.arguments,
            console,
        )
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
        surroundings: Surroundings { has_clock: true, ..Surroundings::default() },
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

/// A program that may be called many times reads the same input each time.
fn surroundings(command: &Command, file: &Path) -> Surroundings {
    let call = match command {
        Command::Run(call) => Some(call),
        Command::Grad(derivative)
        | Command::Jacobian(derivative)
        | Command::Hessian(derivative)
        | Command::Jvp { derivative, .. }
        | Command::Vjp { derivative, .. } => Some(&derivative.call),
        _ => None,
    };
    let input = match call.and_then(|call| call.batch.as_ref()) {
        Some(rows) if Path::new(rows) == Path::new("-") => Input::Empty,
        None if matches!(command, Command::Run(_)) => Input::Streamed,
        _ => Input::Recorded(Default::default()),
    };
    let words = call.into_iter().flat_map(|call| call.arguments.iter().cloned());
    let arguments = [file.display().to_string()].into_iter().chain(words).collect();
    Surroundings { arguments, input, on_error: None, has_clock: true }
}

fn load(
    file: &Path,
    common: &Common,
    surroundings: Surroundings,
    console: &Console,
) -> Result<Module, Error> {
    let settings = Settings { surroundings, ..settings(common, console) };
    let module = Module::new(files::source(file)?, &mut Folder(file.parent().unwrap_or(file)), settings)?;
    module.warnings().iter().for_each(|warning| console.warn(warning));
    Ok(module)
}

fn run(mut module: Module, entry: Option<&str>, call: &Call, console: &Console) -> Result<Answer, Error> {
    let has_run = entry.is_none() && module.calls_main();
    // The words are for `Sys.argv` alone if no parameter could take them.
    let takes_none = |main: Signature| main.parameters.iter().all(|parameter| parameter.is_unit);
    let are_for_argv = module.uses_prelude("Sys")
        && module.entry(entry).map_or(has_run, |main| main.is_none_or(|main| has_run || takes_none(main)));
    let words = if are_for_argv { &[] } else { &call.arguments[..] };
    let signature = match words {
        _ if call.batch.is_some() || call.output.is_some() => Some(module.required_entry(entry)?),
        [] if has_run => None,
        [] => module.entry(entry)?,
        _ => Some(module.required_entry(entry)?),
    };
    match signature {
        Some(definition) => {
            evaluate(&Task::value(Func::new(&Store::new(module, None), definition)?), call, words, console)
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

fn evaluate(task: &Task, call: &Call, words: &[String], console: &Console) -> Result<Answer, Error> {
    if let Some(path) = &call.batch {
        return super::batch::run(task, path, call, console).map(Answer::Finished);
    }
    let evaluation = task.evaluate_last(&task.read(words, call.tables.reading())?, &mut console.clone())?;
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
