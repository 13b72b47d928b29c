//! Builds what a call evaluates: a top-level definition, or one of its derivatives.
//!
//! An entry is ordinary typed code, so `mljit grad` means just what `grad` means in a program.

mod ravel;

pub use ravel::HELD;

use crate::infer::Definition;
use crate::ir::typed::{
    Binding, Builtin, Entry, Expr, ExprKind, Literal, Program, Type, TypeId, Var, Variable,
};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;

/// A definition as something to call: fully applied, with `real` for its type variables.
#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<Parameter>,
    pub result: TypeId,
    function: Expr,
}

/// One parameter of a [`Signature`].
#[derive(Clone, Debug)]
pub struct Parameter {
    /// As the definition writes it, or `arg2` for a second parameter that is not a plain variable.
    pub name: String,
    pub ty: TypeId,
    /// Its type, as a program would write it.
    pub notation: String,
    pub is_unit: bool,
}

/// What to compute. A derivative is taken with respect to the parameters at the given positions,
/// the *inputs*, and its entry takes the seeds after the function's own arguments.
#[derive(Clone, Copy, Debug)]
pub enum Goal<'a> {
    /// Nothing beyond the top level.
    TopLevel,
    Value(&'a Signature),
    Derivative(&'a Signature, Operator, &'a [usize]),
}

/// Each is documented as `seeds -> result`. Several inputs, or one, make a tuple.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `-> value, inputs`, with no derivative taken.
    Primal,
    /// `-> value, gradients`, of a function that returns a real.
    Gradient,
    /// `a tangent for each input -> value, tangent`
    Jvp,
    /// `cotangent -> value, gradients`
    Vjp,
    /// `places, reals -> rows`: the Jacobian in forward mode, with a column for each of `reals`. Each
    /// real of the inputs has a place among those, or is [`HELD`].
    Columns,
    /// The same, in reverse mode.
    Rows,
    /// The same for the gradient of a function that returns a real, with a row for every real of the inputs.
    Hessian,
}

impl Signature {
    /// Fails unless the parameters and the result are data.
    pub fn of(program: &mut Program, definition: &Definition) -> Result<Self, Diagnostic> {
        let (types, variable) = (&mut program.types, &program.variables[definition.var]);
        let real = types.intern(Type::Real);
        let ty = types.substitute_with(variable.ty, &|_| Some(real));
        let kind = ExprKind::Var(definition.var, vec![real; variable.generic.len()]);
        let Definition { name, span, .. } = definition.clone();

        let mut parameters: Vec<Parameter> = Vec::new();
        let mut result = ty;
        while let Type::Arrow(from, to) = types[result] {
            let written = definition.parameters.get(parameters.len()).cloned().flatten();
            let distinct = written.filter(|name| parameters.iter().all(|earlier| earlier.name != *name));
            let name = distinct.unwrap_or_else(|| format!("arg{}", parameters.len() + 1));
            let is_unit = types[from] == Type::Tuple(Vec::new());
            parameters.push(Parameter { name, ty: from, notation: types.display(from), is_unit });
            result = to;
        }

        let roles =
            parameters.iter().map(|parameter| (format!("parameter `{}`", parameter.name), parameter.ty));
        for (role, ty) in roles.chain([("result".to_owned(), result)]) {
            if types.holds(ty, |part| matches!(part, Type::Arrow(_, _))) {
                let message = format!(
                    "`{name}` cannot be called from outside: its {role} has type {}, which holds a function",
                    types.display(ty)
                );
                return Err(Diagnostic::new(Kind::Type, span, message)
                    .with_hint("only data passes in and out of a program"));
            }
        }
        Ok(Self { name, span, parameters, result, function: Expr { kind, ty, span } })
    }
}

impl<'a> Goal<'a> {
    /// The value of this entry, if there is one.
    pub fn of(signature: Option<&'a Signature>) -> Self {
        signature.map_or(Goal::TopLevel, Goal::Value)
    }
}

/// The entry that computes `goal`. Its variables and types are added to `program`.
pub fn build(program: &mut Program, goal: Goal) -> Entry {
    let span = match goal {
        Goal::TopLevel => Span::nowhere(),
        Goal::Value(signature) | Goal::Derivative(signature, _, _) => signature.span,
    };
    let mut builder = Builder { program, span, parameters: Vec::new() };
    let body = match goal {
        Goal::TopLevel => builder.tuple(Vec::new()),
        Goal::Value(signature) => apply(signature, builder.arguments(signature)),
        Goal::Derivative(signature, operator, inputs) => builder.derivative(signature, operator, inputs),
    };
    Entry { parameters: builder.parameters, body, incoming: None }
}

/// The same entry, but for a call of `function`, of type `unit -> unit`, once it has its result.
pub fn followed_by(program: &mut Program, entry: Entry, function: Var) -> Entry {
    let Expr { ty, span, .. } = entry.body;
    let result = program.variables.push(Variable { name: String::new(), generic: Vec::new(), ty });
    let callee = Expr { kind: ExprKind::Var(function, Vec::new()), ty: program.variables[function].ty, span };
    let unit = Builder { program, span, parameters: Vec::new() }.tuple(Vec::new());
    let call = Expr { ty: unit.ty, kind: ExprKind::Apply(callee.into(), vec![unit]), span };
    let bindings = vec![Binding::Let(result, entry.body), Binding::Discard(call)];
    let result = Expr { kind: ExprKind::Var(result, Vec::new()), ty, span };
    Entry { body: Expr { kind: ExprKind::Block(bindings, result.into()), ty, span }, ..entry }
}

fn apply(signature: &Signature, arguments: Vec<Expr>) -> Expr {
    let function = signature.function.clone();
    if arguments.is_empty() {
        return function;
    }
    Expr { kind: ExprKind::Apply(Box::new(function), arguments), ty: signature.result, span: signature.span }
}

struct Builder<'a> {
    program: &'a mut Program,
    span: Span,
    parameters: Vec<Var>,
}

impl Builder<'_> {
    fn expr(&mut self, kind: ExprKind, ty: Type) -> Expr {
        Expr { kind, ty: self.program.types.intern(ty), span: self.span }
    }

    fn typed(&self, kind: ExprKind, ty: TypeId) -> Expr {
        Expr { kind, ty, span: self.span }
    }

    fn builtin(&self, builtin: Builtin, operands: Vec<Expr>, ty: TypeId) -> Expr {
        self.typed(ExprKind::Builtin(builtin, operands), ty)
    }

    fn array_of(&mut self, element: Type) -> TypeId {
        let element = self.program.types.intern(element);
        self.program.types.intern(Type::Array(element))
    }

    fn variable(&mut self, name: &str, ty: TypeId) -> (Var, Expr) {
        let var = self.program.variables.push(Variable { name: name.to_owned(), generic: Vec::new(), ty });
        (var, Expr { kind: ExprKind::Var(var, Vec::new()), ty, span: self.span })
    }

    fn parameter(&mut self, name: &str, ty: TypeId) -> Expr {
        let (var, expr) = self.variable(name, ty);
        self.parameters.push(var);
        expr
    }

    fn arguments(&mut self, signature: &Signature) -> Vec<Expr> {
        signature.parameters.iter().map(|Parameter { name, ty, .. }| self.parameter(name, *ty)).collect()
    }

    fn tuple(&mut self, fields: Vec<Expr>) -> Expr {
        let ty = Type::Tuple(fields.iter().map(|field| field.ty).collect());
        self.expr(ExprKind::Construct { case: 0, fields }, ty)
    }

    fn derivative(&mut self, signature: &Signature, operator: Operator, inputs: &[usize]) -> Expr {
        let mut arguments = self.arguments(signature);
        let point = self.tuple(inputs.iter().map(|&input| arguments[input].clone()).collect());
        let function = self.lambda(point.ty, |this, point| {
            // Messages about a derivative know its inputs by the names of these variables.
            let mut bindings = Vec::new();
            for (component, &input) in inputs.iter().enumerate() {
                let Parameter { name, ty, .. } = &signature.parameters[input];
                let var;
                (var, arguments[input]) = this.variable(name, *ty);
                bindings.push(Binding::Let(var, this.field(point.clone(), component)));
            }
            let kind = ExprKind::Block(bindings, apply(signature, arguments).into());
            Expr { kind, ty: signature.result, span: this.span }
        });
        let one = self.expr(ExprKind::Literal(Literal::Real(1.0)), Type::Real);
        match operator {
            Operator::Primal => {
                let kind = ExprKind::Apply(Box::new(function), vec![point.clone()]);
                self.tuple(vec![Expr { kind, ty: signature.result, span: self.span }, point])
            }
            Operator::Gradient => self.vjp(function, point, one),
            Operator::Vjp => {
                let cotangent = self.parameter("cotangent", signature.result);
                self.vjp(function, point, cotangent)
            }
            Operator::Jvp => {
                let tangent = self.tangent(signature, inputs);
                self.jvp(function, point, tangent, signature.result)
            }
            Operator::Columns | Operator::Rows => {
                let builtin =
                    if operator == Operator::Rows { Builtin::JacobianRows } else { Builtin::JacobianColumns };
                // As under any derivative, the function may not write to its argument, although that is a copy.
                self.jacobian(builtin, point, |this, point| {
                    this.builtin(Builtin::Checkpoint, vec![function, point], signature.result)
                })
            }
            Operator::Hessian => self.jacobian(Builtin::JacobianColumns, point, |this, point| {
                let both = this.vjp(function, point, one);
                this.field(both, 1)
            }),
        }
    }

    /// The rows of the Jacobian of `body`, a function between any data, at `point`.
    fn jacobian(
        &mut self,
        builtin: Builtin,
        point: Expr,
        body: impl FnOnce(&mut Self, Expr) -> Expr,
    ) -> Expr {
        let (indices, vector) = (self.array_of(Type::Int), self.array_of(Type::Real));
        let (places, reals) = (self.parameter("places", indices), self.parameter("reals", vector));
        let function = self.lambda(vector, |this, reals| {
            let point = this.unravel(point, &places, &reals);
            let result = body(this, point);
            this.ravel(result)
        });
        let matrix = self.program.types.intern(Type::Array(vector));
        let both =
            self.expr(ExprKind::Builtin(builtin, vec![function, reals]), Type::Tuple(vec![vector, matrix]));
        self.field(both, 1)
    }

    fn tangent(&mut self, signature: &Signature, inputs: &[usize]) -> Expr {
        let inputs = inputs.iter().map(|&input| &signature.parameters[input]);
        let tangents =
            inputs.map(|Parameter { name, ty, .. }| self.parameter(&format!("{name}_tan"), *ty)).collect();
        self.tuple(tangents)
    }

    fn jvp(&mut self, function: Expr, point: Expr, tangent: Expr, result: TypeId) -> Expr {
        self.expr(
            ExprKind::Builtin(Builtin::Jvp, vec![function, point, tangent]),
            Type::Tuple(vec![result; 2]),
        )
    }

    fn vjp(&mut self, function: Expr, point: Expr, cotangent: Expr) -> Expr {
        let ty = Type::Tuple(vec![cotangent.ty, point.ty]);
        self.expr(ExprKind::Builtin(Builtin::Vjp, vec![function, point, cotangent]), ty)
    }

    fn lambda(&mut self, from: TypeId, body: impl FnOnce(&mut Self, Expr) -> Expr) -> Expr {
        let (var, argument) = self.variable("", from);
        let body = body(self, argument);
        let ty = Type::Arrow(from, body.ty);
        self.expr(ExprKind::Lambda(vec![var], Box::new(body)), ty)
    }

    fn field(&mut self, tuple: Expr, index: usize) -> Expr {
        let ty = self.program.types.fields(tuple.ty, 0)[index];
        Expr { kind: ExprKind::Field(Box::new(tuple), index), ty, span: self.span }
    }
}
