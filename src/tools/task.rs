//! A function or one of its derivatives, as a command calls it.

use super::argument;
use super::data::Reading;
use super::evaluation::{Evaluation, Extra, Typed};
use crate::api::derivative::DerivativeKind;
use crate::api::marshal::Layouts;
use crate::api::{Error, ErrorKind, Func, Function, Value, complete};
use crate::exec::Counters;
use crate::ir::core::layout::LayoutId;
use crate::support::wording::listed;
use serde_json::json;
use std::io::Write;

/// A call of `run` or of a derivative's command, all but its arguments.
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

    pub fn derivative(
        function: &Func,
        form: DerivativeKind,
        wrt: &[&str],
        seeds: &[String],
    ) -> Result<Self, Error> {
        let called = function.derive(form, wrt)?;
        let names: Vec<&str> = function.signature().params().map(|(name, _)| name).collect();
        let positions = called.derivative().into_iter().flat_map(|derivative| &derivative.inputs);
        let inputs: Vec<String> = positions.map(|&input| names[input].to_owned()).collect();
        let flags: Vec<String> = match form {
            DerivativeKind::Jvp => inputs.iter().map(|name| format!("--tangent {name}")).collect(),
            DerivativeKind::Vjp => vec!["--cotangent".to_owned()],
            DerivativeKind::Gradient | DerivativeKind::Jacobian | DerivativeKind::Hessian => Vec::new(),
        };
        if seeds.len() != flags.len() {
            let (names, count) = (listed(&inputs), seeds.len());
            let message = format!("expected one --tangent for each of {names}, but was given {count}");
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let seeds = flags.into_iter().zip(seeds.iter().cloned()).collect();
        Ok(Self { function: function.clone(), called, seeds, inputs })
    }

    /// Reads an `ARG` for each parameter, and then the seeds.
    pub fn read(&self, words: &[String], reading: Reading) -> Result<Vec<Value>, Error> {
        // A program's faults come before those of its arguments.
        self.called.code()?;
        let words = complete(Some(self.function.signature()), words, || "()".to_owned())?;
        self.arguments(words.iter().map(|word| Some(word.as_str())).collect(), reading)
    }

    pub fn layouts(&self) -> Result<&Layouts, Error> {
        Ok(&self.called.code()?.layouts)
    }

    /// The name and the type of each of the definition's own parameters.
    pub fn parameters(&self) -> Result<&[(String, LayoutId)], Error> {
        Ok(&self.called.code()?.function.parameters[..self.function.signature().params().len()])
    }

    /// Reads an `ARG` for each parameter that has one, and then the seeds.
    pub fn arguments(&self, words: Vec<Option<&str>>, reading: Reading) -> Result<Vec<Value>, Error> {
        let code = self.called.code()?;
        let own = self.function.signature().params().map(|(name, _)| name).zip(words);
        let all = own.chain(self.seeds.iter().map(|(flag, word)| (flag.as_str(), Some(word.as_str()))));
        let read = |((name, word), (_, layout)): ((&str, Option<&str>), &(String, LayoutId))| match word {
            Some(word) => argument::read(name, word, &code.layouts, *layout, reading),
            None => Ok(Value::unit()),
        };
        all.zip(&code.function.parameters).map(read).collect()
    }

    /// Takes an argument for each parameter, and then the seeds.
    pub fn evaluate(&self, arguments: &[Value], output: &mut dyn Write) -> Result<Evaluation, Error> {
        let code = self.called.code()?;
        let Some(derivative) = self.called.derivative() else {
            return run(&code.function, arguments, output);
        };
        let both = Typed::new(&code.layouts, code.result, self.called.call_printing(arguments, output)?);
        code.function.check_text(&both.value)?;
        let (value, slopes) = (both.component(0), both.component(1));
        let extra = match (derivative.form, &self.inputs[..]) {
            (DerivativeKind::Gradient | DerivativeKind::Vjp, [only]) => {
                Extra::Gradient(vec![(only.clone(), slopes)])
            }
            (DerivativeKind::Gradient | DerivativeKind::Vjp, names) => Extra::Gradient(
                names.iter().cloned().zip((0..).map(|index| slopes.component(index))).collect(),
            ),
            (DerivativeKind::Jvp, _) => Extra::Tangent(slopes),
            (DerivativeKind::Jacobian, _) => Extra::Matrix("jacobian", slopes),
            (DerivativeKind::Hessian, _) => Extra::Matrix("hessian", slopes),
        };
        Ok(Evaluation { result: value, extra })
    }
}

/// Calls an entry for its value, and for its counters if it keeps any.
pub fn run(function: &Function, arguments: &[Value], output: &mut dyn Write) -> Result<Evaluation, Error> {
    let (value, Counters { peak_heap_bytes, peak_tape_bytes, audit }) =
        function.call_and_count(arguments, output)?;
    function.check_text(&value)?;
    let counters = audit.map_or(Extra::Nothing, |audit| {
        Extra::Counters(json!({
            "allocations": audit.allocations,
            "sorted_blocks": audit.sorted_blocks,
            "leaked": audit.live_objects,
            "peak_heap_bytes": peak_heap_bytes,
            "peak_tape_bytes": peak_tape_bytes,
        }))
    });
    Ok(Evaluation { result: Typed::new(&function.layouts, function.result, value), extra: counters })
}
