//! The derivatives of a definition, as something to call from outside.
//!
//! A gradient, a JVP or a VJP is one entry. A Jacobian or a Hessian is two: a plain call, which gives
//! the value and the size of the matrix, and then the operator that a program would use, during which
//! nothing is printed.

use super::store::Store;
use super::{Error, ErrorKind, Module, Signature, Value, limits};
use crate::entry::{self, Goal, HELD, Operator};
use crate::exec::Unreadable;
use crate::ir::core::LANES;
use crate::ir::typed::{Type, TypeId, Types};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::wording::listed;
use mljit_runtime::default_memory_limit;
use std::io;

/// Which derivative a handle gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DerivativeKind {
    Gradient,
    Jvp,
    Vjp,
    Jacobian,
    Hessian,
}

/// A derivative, with the positions of the parameters that it is taken with respect to.
#[derive(Clone, Debug)]
pub struct Derivative {
    pub form: DerivativeKind,
    pub inputs: Vec<usize>,
}

impl Derivative {
    /// With no names, it is with respect to every parameter that holds reals.
    pub fn new(
        module: &mut Module,
        of: &entry::Signature,
        form: DerivativeKind,
        wrt: &[&str],
    ) -> Result<Self, Error> {
        let entry::Signature { name, parameters, span, result, .. } = of;
        let usage = |message: String| Err(Error::new(ErrorKind::Usage, message));
        let types = &mut module.checked.program.types;
        let mut holds_reals = |&input: &usize| types.holds(parameters[input].ty, |ty| *ty == Type::Real);
        let mut inputs = Vec::new();
        for &wanted in wrt {
            let Some(input) = parameters.iter().position(|parameter| parameter.name == wanted) else {
                let known = listed(parameters.iter().map(|parameter| &parameter.name));
                let whole = parameter_of(wanted);
                return usage(match parameters.iter().any(|parameter| parameter.name == whole) {
                    true => format!(
                        "`{wanted}` is only a part of a parameter; name `{whole}`, whose derivative has that part"
                    ),
                    false => format!("`{name}` has no parameter `{wanted}`; it has {known}"),
                });
            };
            if inputs.contains(&input) {
                return usage(format!("the parameter `{wanted}` is named twice"));
            }
            if !holds_reals(&input) {
                let notation = &parameters[input].notation;
                return usage(format!("`{wanted}` cannot vary: its type, {notation}, holds no reals"));
            }
            inputs.push(input);
        }
        if wrt.is_empty() {
            inputs.extend((0..parameters.len()).filter(holds_reals));
        }
        if inputs.is_empty() {
            return usage(format!("`{name}` has no parameter that holds reals, so nothing to vary"));
        }
        if types[*result] != Type::Real && matches!(form, DerivativeKind::Gradient | DerivativeKind::Hessian)
        {
            let message =
                format!("`{name}` has no gradient, since it returns {}, not real", types.display(*result));
            let hint = "`jacobian`, `jvp` and `vjp` differentiate a result of any type";
            return Err(module.error(Diagnostic::new(Kind::Type, *span, message).with_hint(hint)));
        }
        Ok(Self { form, inputs })
    }

    /// The entry that a call runs, or runs first.
    pub fn goal<'a>(&'a self, of: &'a entry::Signature) -> Goal<'a> {
        let operator = match self.form {
            DerivativeKind::Gradient => Operator::Gradient,
            DerivativeKind::Jvp => Operator::Jvp,
            DerivativeKind::Vjp => Operator::Vjp,
            DerivativeKind::Jacobian | DerivativeKind::Hessian => Operator::Primal,
        };
        Goal::Derivative(of, operator, &self.inputs)
    }

    pub fn is_matrix(&self) -> bool {
        matches!(self.form, DerivativeKind::Jacobian | DerivativeKind::Hessian)
    }

    /// Turns the signature of the definition into that of its derivative.
    pub fn amend(&self, signature: &mut Signature, of: &entry::Signature, types: &mut Types) {
        let inputs = || self.inputs.iter().map(|&input| &of.parameters[input]);
        let gradients = match inputs().map(|input| input.ty).collect::<Vec<TypeId>>()[..] {
            [only] => only,
            ref all => types.intern(Type::Tuple(all.to_vec())),
        };
        let real = types.intern(Type::Real);
        let matrix = (0..2).fold(real, |element, _| types.intern(Type::Array(element)));
        let (operator, derivative) = match self.form {
            DerivativeKind::Gradient => ("grad", gradients),
            DerivativeKind::Jvp => {
                signature.params.extend(inputs().map(|it| (format!("{}_tan", it.name), it.notation.clone())));
                ("jvp", of.result)
            }
            DerivativeKind::Vjp => {
                signature.params.push(("cotangent".to_owned(), types.display(of.result)));
                ("vjp", gradients)
            }
            DerivativeKind::Jacobian => ("jacobian", matrix),
            DerivativeKind::Hessian => ("hessian", matrix),
        };
        let result = types.intern(Type::Tuple(vec![of.result, derivative]));
        (signature.name, signature.result) = (format!("{operator} {}", of.name), types.display(result));
    }

    /// A value for each parameter that varies, given the only one or a tuple of them.
    pub fn inputs_in(&self, gathered: Value) -> Vec<Value> {
        if self.inputs.len() == 1 { vec![gathered] } else { gathered.items().collect() }
    }

    /// The rows of the matrix, given the result of the first call.
    ///
    /// `columns` are the positions of the reals that it is taken along, among
    /// those of the parameters that vary. A Jacobian takes whichever mode needs fewer passes.
    pub fn matrix(
        &self,
        store: &Store,
        of: &entry::Signature,
        arguments: &[Value],
        first: &Value,
        columns: Option<&[usize]>,
    ) -> Result<Value, Error> {
        limits::check_as_tree(first)?;
        let [value, point] = halves(first);
        let reals = point.reals();
        let columns = columns.map_or_else(|| (0..reals.len()).collect(), <[usize]>::to_vec);
        let is_hessian = self.form == DerivativeKind::Hessian;
        let height = if is_hessian { reals.len() } else { value.reals().len() };
        if height.saturating_mul(columns.len()) > default_memory_limit() / size_of::<f64>() {
            return Err(limits::unreadable(Unreadable::TooLarge));
        }
        let operator = match columns.len().div_ceil(LANES) {
            _ if is_hessian => Operator::Hessian,
            passes if passes <= height => Operator::Columns,
            _ => Operator::Rows,
        };
        let mut places = vec![HELD; reals.len()];
        (0..).zip(&columns).for_each(|(place, &column)| places[column] = place);
        let moving: Vec<f64> = columns.iter().map(|&column| reals[column]).collect();
        let function = store.compile(Goal::Derivative(of, operator, &self.inputs))?;
        let rows = function.call(&[arguments, &[places.into(), moving.into()]].concat(), &mut io::sink())?;
        let row = |&column: &usize| rows.get(column).expect("a Hessian has a row for each real");
        Ok(if is_hessian { Value::array(columns.iter().map(row)) } else { rows })
    }
}

/// The name that starts a path such as `p.rate` or `w[2]`.
pub fn parameter_of(path: &str) -> &str {
    path.split(['.', '[']).next().unwrap_or(path)
}

/// The value and the derivative in the result of a derivative's entry.
pub fn halves(pair: &Value) -> [Value; 2] {
    [0, 1].map(|index| pair.get(index).expect("a derivative's entry returns a pair"))
}
