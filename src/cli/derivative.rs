//! The commands that differentiate an entry.
//!
//! A Jacobian or a Hessian is one call for each basis vector. The program prints during a first
//! call, which also finds where the reals are, and not again.

use super::answer::{Answer, Extra, Typed};
use super::argument::{Argument, fetch_all, read_all};
use super::console::Console;
use crate::api::wording::listed;
use crate::api::{Error, ErrorKind, Function, Module, Value};
use crate::diagnostic::{Diagnostic, Kind};
use crate::entry::{Goal, Operator, Signature, holds};
use crate::pipeline::Stage;
use crate::typed::Type;
use std::io;

type Rows = Vec<Vec<f64>>;

/// An entry, with the positions of the parameters to differentiate with respect to.
pub struct Target {
    module: Module,
    signature: Signature,
    inputs: Vec<usize>,
}

/// A target with its arguments.
pub struct Request {
    target: Target,
    arguments: Vec<Argument>,
    console: Console,
}

impl Target {
    pub fn new(mut module: Module, entry: Option<&str>, wrt: &[String]) -> Result<Self, Error> {
        let signature = module.required_entry(entry)?;
        let Signature { name, parameters, .. } = &signature;
        let mut inputs = Vec::new();
        for wanted in wrt.iter().map(|wanted| wanted.trim()) {
            let Some(input) = parameters.iter().position(|parameter| parameter.name == wanted) else {
                let known = listed(parameters.iter().map(|parameter| &parameter.name));
                return Err(usage(format!("`{name}` has no parameter `{wanted}`; it has {known}")));
            };
            if inputs.contains(&input) {
                return Err(usage(format!("--wrt names `{wanted}` twice")));
            }
            inputs.push(input);
        }
        let types = &mut module.checked.program.types;
        let mut holds_reals = |&input: &usize| holds(types, parameters[input].ty, |ty| *ty == Type::Real);
        if let Some(input) = inputs.iter().copied().find(|input| !holds_reals(input)) {
            let (name, notation) = (&parameters[input].name, &parameters[input].notation);
            return Err(usage(format!("--wrt names `{name}`, but its type, {notation}, holds no reals")));
        }
        if wrt.is_empty() {
            inputs.extend((0..parameters.len()).filter(holds_reals));
        }
        if inputs.is_empty() {
            return Err(usage(format!("`{name}` has no parameter that holds reals, so nothing to vary")));
        }
        Ok(Self { module, signature, inputs })
    }

    pub fn dump(&mut self, operator: Operator, stage: Stage) -> Result<String, Error> {
        self.admit(operator)?;
        self.module.dump(Goal::Derivative(&self.signature, operator, &self.inputs), stage)
    }

    fn compile(&mut self, operator: Operator) -> Result<Function, Error> {
        self.admit(operator)?;
        self.module.compile(Goal::Derivative(&self.signature, operator, &self.inputs))
    }

    /// Fails if the operator needs a result that is one real, and the result is not.
    fn admit(&self, operator: Operator) -> Result<(), Error> {
        let (types, Signature { name, span, result, .. }) =
            (&self.module.checked.program.types, &self.signature);
        if types[*result] == Type::Real || !matches!(operator, Operator::Gradient | Operator::Hvp) {
            return Ok(());
        }
        let message =
            format!("`{name}` has no gradient, since it returns {}, not real", types.display(*result));
        let hint = "`mljit jacobian`, `jvp` and `vjp` differentiate a result of any type";
        Err(self.module.error(Diagnostic::new(Kind::Type, *span, message).with_hint(hint)))
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        self.inputs.iter().map(|&input| &self.signature.parameters[input].name)
    }

    /// The reals of the derivative along each basis vector of seeds that are shaped like `seeds`.
    fn sweep(&mut self, operator: Operator, arguments: &[Value], seeds: &Value) -> Result<Rows, Error> {
        let function = self.compile(operator)?;
        let along = |axis: usize| {
            let mut index = 0..;
            let basis = seeds.map_reals(|_| f64::from(index.next() == Some(axis)));
            let arguments: Vec<Value> = arguments.iter().cloned().chain(basis.items()).collect();
            let both = function.call(&arguments, &mut io::sink())?;
            Ok(both.get(1).expect("a derivative's entry returns a pair").reals())
        };
        (0..seeds.reals().len()).map(along).collect()
    }
}

impl Request {
    pub fn new(target: Target, words: &[String], console: Console) -> Result<Self, Error> {
        Ok(Self { arguments: fetch_all(Some(&target.signature), words)?, target, console })
    }

    pub fn gradient(self) -> Result<Answer, Error> {
        self.reverse(Operator::Gradient)
    }

    pub fn vjp(mut self, cotangent: &str) -> Result<Answer, Error> {
        self.arguments.push(Argument::fetch("--cotangent".to_owned(), cotangent)?);
        self.reverse(Operator::Vjp)
    }

    pub fn jvp(mut self, tangents: &[String]) -> Result<Answer, Error> {
        if tangents.len() != self.target.inputs.len() {
            let (names, count) = (listed(self.target.names()), tangents.len());
            return Err(usage(format!("expected one --tangent for each of {names}, but was given {count}")));
        }
        for (name, tangent) in self.target.names().zip(tangents) {
            self.arguments.push(Argument::fetch(format!("--tangent {name}"), tangent)?);
        }
        let (_, value, tangent) = self.call(Operator::Jvp)?;
        Ok(Answer::Value(value, Extra::Tangent(tangent)))
    }

    /// It takes whichever mode needs fewer calls.
    pub fn jacobian(mut self) -> Result<Answer, Error> {
        let (arguments, result, inputs) = self.call(Operator::Primal)?;
        let (height, width) = (result.value.reals().len(), inputs.value.reals().len());
        let rows = if width <= height {
            let columns = self.target.sweep(Operator::Jvp, &arguments, &inputs.value)?;
            (0..height).map(|row| columns.iter().map(|column| column[row]).collect()).collect()
        } else {
            self.target.sweep(Operator::Vjp, &arguments, &Value::list([result.value.clone()]))?
        };
        Ok(Answer::Value(result, Extra::Matrix("jacobian", rows)))
    }

    pub fn hessian(mut self) -> Result<Answer, Error> {
        let (arguments, result, gradients) = self.call(Operator::Gradient)?;
        let rows = self.target.sweep(Operator::Hvp, &arguments, &gradients.value)?;
        Ok(Answer::Value(result, Extra::Matrix("hessian", rows)))
    }

    fn reverse(mut self, operator: Operator) -> Result<Answer, Error> {
        let (_, value, gradients) = self.call(operator)?;
        let named =
            self.target.names().enumerate().map(|(index, name)| (name.clone(), gradients.component(index)));
        Ok(Answer::Value(value, Extra::Gradient(named.collect())))
    }

    /// The arguments as they were read, and the two halves of the result.
    fn call(&mut self, operator: Operator) -> Result<(Vec<Value>, Typed, Typed), Error> {
        let function = self.target.compile(operator)?;
        let arguments = read_all(&self.arguments, &function)?;
        let both = Typed::result(&function, function.call(&arguments, &mut self.console)?);
        Ok((arguments, both.component(0), both.component(1)))
    }
}

fn usage(message: String) -> Error {
    Error::new(ErrorKind::Usage, message)
}
