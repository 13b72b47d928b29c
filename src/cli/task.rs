//! A function or one of its derivatives, as a command calls it and reports on it.

use super::answer::{Answer, Extra, Typed};
use super::argument::Argument;
use super::console::Console;
use super::options::Call;
use crate::api::derivative::Form;
use crate::api::wording::listed;
use crate::api::{Error, ErrorKind, Func, Function, Value, complete};
use crate::codegen::Counters;
use serde_json::json;
use std::io::Write;

pub struct Task {
    /// The definition itself.
    function: Func,
    /// What is called: the definition, or a derivative of it.
    called: Func,
    /// The name and the `ARG` of each tangent, or of the cotangent.
    seeds: Vec<(String, String)>,
    /// The names of the parameters that vary.
    inputs: Vec<String>,
}

impl Task {
    pub fn value(function: Func) -> Self {
        Self { called: function.clone(), function, seeds: Vec::new(), inputs: Vec::new() }
    }

    pub fn derivative(function: &Func, form: Form, wrt: &[&str], seeds: &[String]) -> Result<Self, Error> {
        let called = function.derive(form, wrt)?;
        let names: Vec<&str> = function.signature().params().map(|(name, _)| name).collect();
        let positions = called.derivative().into_iter().flat_map(|derivative| &derivative.inputs);
        let inputs: Vec<String> = positions.map(|&input| names[input].to_owned()).collect();
        let flags: Vec<String> = match form {
            Form::Jvp => inputs.iter().map(|name| format!("--tangent {name}")).collect(),
            Form::Vjp => vec!["--cotangent".to_owned()],
            Form::Gradient | Form::Jacobian | Form::Hessian => Vec::new(),
        };
        if seeds.len() != flags.len() {
            let (names, count) = (listed(&inputs), seeds.len());
            let message = format!("expected one --tangent for each of {names}, but was given {count}");
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let seeds = flags.into_iter().zip(seeds.iter().cloned()).collect();
        Ok(Self { function: function.clone(), called, seeds, inputs })
    }

    pub fn perform(&self, call: &Call, console: &Console) -> Result<Answer, Error> {
        let code = self.called.code()?;
        let signature = self.function.signature();
        let words = complete(Some(signature), &call.arguments, || "()".to_owned())?;
        let own = signature.params().map(|(name, _)| name).zip(words.iter());
        let all = own.chain(self.seeds.iter().map(|(flag, word)| (flag.as_str(), word)));
        let arguments = all.zip(&code.function.parameters).map(|((name, word), (_, layout))| {
            Argument::fetch(name.to_owned(), word)?.read(&code.layouts, *layout)
        });
        self.evaluate(&arguments.collect::<Result<Vec<_>, _>>()?, &mut console.clone())
    }

    /// Takes an argument for each parameter, and then the seeds.
    pub fn evaluate(&self, arguments: &[Value], output: &mut dyn Write) -> Result<Answer, Error> {
        let code = self.called.code()?;
        let Some(derivative) = self.called.derivative() else {
            return run(&code.function, arguments, output);
        };
        let both = Typed::new(&code.layouts, code.result, self.called.call_printing(arguments, output)?);
        let (value, slopes) = (both.component(0), both.component(1));
        let extra = match (derivative.form, &self.inputs[..]) {
            (Form::Gradient | Form::Vjp, [only]) => Extra::Gradient(vec![(only.clone(), slopes)]),
            (Form::Gradient | Form::Vjp, names) => Extra::Gradient(
                names.iter().cloned().zip((0..).map(|index| slopes.component(index))).collect(),
            ),
            (Form::Jvp, _) => Extra::Tangent(slopes),
            (Form::Jacobian, _) => Extra::Matrix("jacobian", slopes),
            (Form::Hessian, _) => Extra::Matrix("hessian", slopes),
        };
        Ok(Answer::Value(value, extra))
    }
}

pub fn run(function: &Function, arguments: &[Value], output: &mut dyn Write) -> Result<Answer, Error> {
    let (value, Counters { peak_heap_bytes, peak_tape_bytes, audit }) =
        function.call_and_count(arguments, output)?;
    let counters = audit.map_or(Extra::Nothing, |audit| {
        Extra::Counters(json!({
            "allocations": audit.allocations,
            "leaked": audit.live_objects,
            "peak_heap_bytes": peak_heap_bytes,
            "peak_tape_bytes": peak_tape_bytes,
        }))
    });
    Ok(Answer::Value(Typed::new(&function.layouts, function.result, value), counters))
}
