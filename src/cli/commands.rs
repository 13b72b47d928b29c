//! What each command does.

use super::answer::{Answer, Extra, Typed};
use super::argument::{self, read_all};
use super::console::Console;
use super::derivative::{Request, Target};
use super::files::{self, Folder};
use super::options::{Call, Command, Common, Derivative, Options};
use crate::api::{Error, Module};
use crate::codegen::Counters;
use crate::entry::{Goal, Operator};
use crate::pipeline::{Settings, Stage};
use serde_json::json;
use std::path::Path;

pub fn perform(Options { command, common }: &Options, console: &Console) -> Result<Answer, Error> {
    let entry = common.entry.as_deref();
    let load = |file: &Path| load(file, common, console);
    let request = |Derivative { call, wrt }: &Derivative| {
        Request::new(Target::new(load(&call.file)?, entry, wrt)?, &call.arguments, console.clone())
    };
    match command {
        Command::Run(call) => run(load(&call.file)?, entry, call, console),
        Command::Grad(derivative) => request(derivative)?.gradient(),
        Command::Jvp { derivative, tangent } => request(derivative)?.jvp(tangent),
        Command::Vjp { derivative, cotangent } => request(derivative)?.vjp(cotangent),
        Command::Jacobian(derivative) => request(derivative)?.jacobian(),
        Command::Hessian(derivative) => request(derivative)?.hessian(),
        Command::Check { file } => check(load(file)?, entry),
        Command::Dump { file, stage: Stage::Syntax, .. } => {
            Module::syntax(files::source(file)?).map(Answer::Dump)
        }
        Command::Dump { file, stage, grad: true } => {
            Target::new(load(file)?, entry, &[])?.dump(Operator::Gradient, *stage).map(Answer::Dump)
        }
        Command::Dump { file, stage, grad: false } => {
            let mut module = load(file)?;
            let signature = module.entry(entry)?;
            module.dump(Goal::of(signature.as_ref()), *stage).map(Answer::Dump)
        }
    }
}

fn load(file: &Path, common: &Common, console: &Console) -> Result<Module, Error> {
    let settings = Settings {
        kinks: common.kinks,
        memory_limit: common.max_memory,
        optimise: !common.no_optimise,
        audit: common.counters,
    };
    let module = Module::new(files::source(file)?, &mut Folder(file.parent().unwrap_or(file)), settings)?;
    module.warnings().iter().for_each(|warning| console.warn(warning));
    Ok(module)
}

fn run(mut module: Module, entry: Option<&str>, call: &Call, console: &Console) -> Result<Answer, Error> {
    let has_run = entry.is_none() && module.calls_main();
    let signature = match call.arguments[..] {
        [] if has_run => None,
        [] => module.entry(entry)?,
        _ => Some(module.required_entry(entry)?),
    };
    let function = module.compile(Goal::of(signature.as_ref()))?;
    let arguments = read_all(&argument::fetch_all(signature.as_ref(), &call.arguments)?, &function)?;
    let (value, counters) = function.call_and_count(&arguments, &mut console.clone())?;
    Ok(Answer::Value(Typed::result(&function, value), report(counters)))
}

fn report(Counters { peak_heap_bytes, peak_tape_bytes, audit }: Counters) -> Extra {
    audit.map_or(Extra::Nothing, |audit| {
        Extra::Counters(json!({
            "allocations": audit.allocations,
            "leaked": audit.live_objects,
            "peak_heap_bytes": peak_heap_bytes,
            "peak_tape_bytes": peak_tape_bytes,
        }))
    })
}

/// Goes as far as the last stage that can refuse a program. A `main` that only the program itself
/// could call is no error here.
fn check(mut module: Module, entry: Option<&str>) -> Result<Answer, Error> {
    let signature =
        module.entry(entry).or_else(|error| if entry.is_none() { Ok(None) } else { Err(error) })?;
    module.dump(Goal::of(signature.as_ref()), Stage::Differentiated)?;
    let definitions = module.checked.definitions.iter();
    Ok(Answer::Definitions(definitions.map(|it| (it.name.clone(), it.signature.clone())).collect()))
}
