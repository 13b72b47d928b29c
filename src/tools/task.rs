//! A function or one of its derivatives, as a command calls it.

use super::argument;
use super::data::Reading;
use super::evaluation::{Axes, Evaluation, Extra, Typed};
use super::parts::{Parts, parameters};
use crate::api::derivative::{Derivative, DerivativeKind};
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
    parts: Parts,
}

impl Task {
    pub fn value(function: Func) -> Self {
        Self { called: function.clone(), function, seeds: Vec::new(), parts: Parts::default() }
    }

    pub fn derivative(
        function: &Func,
        form: DerivativeKind,
        wrt: &[&str],
        seeds: &[String],
    ) -> Result<Self, Error> {
        let called = function.derive(form, &parameters(wrt))?;
        let parts = Parts::new(&called, wrt)?;
        let inputs: Vec<&str> = parts.iter().map(|(path, _)| path).collect();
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
        Ok(Self { function: function.clone(), called, seeds, parts })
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
        let mut types: Vec<_> =
            code.function.parameters.iter().map(|(_, layout)| (&*code.layouts, *layout)).collect();
        if self.takes_tangents() {
            types.truncate(self.function.signature().params().len());
            types.extend(self.parts.iter().map(|(_, layout)| (self.parts.layouts(), layout)));
        }
        let read = |((name, word), (layouts, layout)): ((&str, Option<&str>), _)| match word {
            Some(word) => argument::read(name, word, layouts, layout, reading),
            None => Ok(Value::unit()),
        };
        all.zip(types).map(read).collect()
    }

    fn takes_tangents(&self) -> bool {
        self.called.derivative().is_some_and(|derivative| derivative.form == DerivativeKind::Jvp)
    }

    /// Takes an argument for each parameter, and then the seeds.
    pub fn evaluate(&self, arguments: &[Value], output: &mut dyn Write) -> Result<Evaluation, Error> {
        self.call(&self.called, arguments, output)
    }

    /// The same, as the program's last use, which may recompile it to explain an overflow.
    pub fn evaluate_last(&self, arguments: &[Value], output: &mut dyn Write) -> Result<Evaluation, Error> {
        let again = || self.call(&self.called.trap_overflow()?, arguments, &mut std::io::sink());
        self.evaluate(arguments, output).map_err(|error| error.with_first_overflow(again))
    }

    fn call(&self, called: &Func, arguments: &[Value], output: &mut dyn Write) -> Result<Evaluation, Error> {
        let code = called.code()?;
        let Some(derivative) = called.derivative() else {
            return run(&code.function, arguments, output);
        };
        let first = if self.takes_tangents() && !self.parts.are_whole() {
            let (own, tangents) = arguments.split_at(arguments.len() - self.seeds.len());
            code.function.call(&[own, &self.parts.widen(own, tangents)?].concat(), output)?
        } else {
            code.function.call(arguments, output)?
        };
        code.function.check_text(&first)?;
        let both = Typed::new(&code.layouts, code.result, first);
        let (result, slopes) = (both.component(0), both.component(1));
        let extra = match derivative.form {
            DerivativeKind::Gradient | DerivativeKind::Vjp => {
                Extra::Gradient(self.parts.narrow(&derivative.inputs_in(slopes.value))?)
            }
            DerivativeKind::Jvp => Extra::Tangent(slopes),
            DerivativeKind::Jacobian => self.matrix("jacobian", derivative, arguments, &both)?,
            DerivativeKind::Hessian => self.matrix("hessian", derivative, arguments, &both)?,
        };
        Ok(Evaluation { result, extra })
    }

    /// `first` is the result of the first call, at the type of the whole derivative's.
    fn matrix(
        &self,
        title: &'static str,
        derivative: &Derivative,
        arguments: &[Value],
        first: &Typed,
    ) -> Result<Extra, Error> {
        let mut rows = first.component(1);
        let inputs = derivative.inputs_in(rows.value);
        let columns = (!self.parts.are_whole()).then(|| self.parts.positions(&inputs)).transpose()?;
        rows.value = self.called.matrix(arguments, &first.value, columns.as_deref())?;
        let columns: Vec<_> =
            self.parts.narrow(&inputs)?.into_iter().map(|(path, part)| (path, part.value)).collect();
        let axes = match derivative.form {
            DerivativeKind::Hessian => Axes { rows: columns.clone(), columns },
            _ => Axes { rows: vec![("result".to_owned(), first.component(0).value)], columns },
        };
        Ok(Extra::Matrix(title, rows, axes))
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
