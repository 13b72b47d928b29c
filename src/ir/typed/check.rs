//! Checks the scopes and types of a typed tree.

use super::{
    Arm, Binding, Builtin, DataId, Entry, Expr, ExprKind, Form, Literal, Parameter, Program, Type, TypeId,
    Types, Var,
};
use crate::primitive::{Primitive, Sort};
use cranelift_entity::EntitySet;
use mljit_runtime::service;
use rustc_hash::FxHashSet;

type Verdict = Result<(), String>;

/// Says which invariant of the typed tree is broken, if any.
pub fn check(program: &Program, entry: &Entry) -> Verdict {
    let mut types = program.types.clone();
    let [int, real, bool, string, unit] =
        [Type::Int, Type::Real, Type::Bool, Type::String, Type::Tuple(Vec::new())].map(|ty| types.intern(ty));
    let (bound, in_scope, parameters) = Default::default();
    let mut checker = Checker {
        program,
        types,
        bound,
        in_scope,
        trail: Vec::new(),
        parameters,
        int,
        real,
        bool,
        string,
        unit,
    };
    entry.parameters.iter().try_for_each(|&var| checker.bind(var))?;
    program.items.iter().try_for_each(|item| checker.binding(item))?;
    checker.expr(&entry.body)
}

struct Checker<'a> {
    program: &'a Program,
    types: Types,
    /// Every variable bound so far, anywhere.
    bound: EntitySet<Var>,
    in_scope: FxHashSet<Var>,
    /// The variables in scope, in the order of their binding.
    trail: Vec<Var>,
    /// The type parameters in scope.
    parameters: FxHashSet<Parameter>,
    int: TypeId,
    real: TypeId,
    bool: TypeId,
    string: TypeId,
    unit: TypeId,
}

fn require(holds: bool, problem: &str) -> Verdict {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

impl Checker<'_> {
    fn describe(&self, var: Var) -> String {
        format!("`{}` ({var})", self.program.variables[var].name)
    }

    fn same(&self, found: TypeId, expected: TypeId) -> Verdict {
        let show = |ty| self.types.display_with(ty, &mut |parameter| parameter.to_string());
        if found == expected {
            Ok(())
        } else {
            Err(format!("found {} in place of {}", show(found), show(expected)))
        }
    }

    fn bind(&mut self, var: Var) -> Verdict {
        if !self.bound.insert(var) {
            return Err(format!("{} is bound twice", self.describe(var)));
        }
        self.in_scope.insert(var);
        self.trail.push(var);
        Ok(())
    }

    fn scoped(&mut self, check: impl FnOnce(&mut Self) -> Verdict) -> Verdict {
        let start = self.trail.len();
        check(self)?;
        self.trail.drain(start..).for_each(|var| _ = self.in_scope.remove(&var));
        Ok(())
    }

    fn under(&mut self, variables: &[Var], body: &Expr) -> Verdict {
        require(
            variables.iter().all(|&var| self.program.variables[var].generic.is_empty()),
            "only `let` generalises",
        )?;
        self.scoped(|checker| {
            variables.iter().try_for_each(|&var| checker.bind(var))?;
            checker.expr(body)
        })
    }

    fn definition(&mut self, var: Var, value: &Expr) -> Verdict {
        let variable = &self.program.variables[var];
        require(
            variable.generic.iter().all(|&parameter| self.parameters.insert(parameter)),
            "a parameter is in scope twice",
        )?;
        let verdict = self.has(value, variable.ty);
        variable.generic.iter().for_each(|parameter| _ = self.parameters.remove(parameter));
        verdict.map_err(|problem| {
            if variable.name.is_empty() { problem } else { format!("in {}: {problem}", self.describe(var)) }
        })
    }

    fn binding(&mut self, binding: &Binding) -> Verdict {
        match binding {
            Binding::Discard(value) => self.expr(value),
            Binding::Let(var, value) => {
                self.definition(*var, value)?;
                self.bind(*var)
            }
            Binding::Recursive(functions) => {
                let generic = |var: Var| &self.program.variables[var].generic;
                for (var, function) in functions {
                    require(
                        matches!(function.kind, ExprKind::Lambda(_, _)),
                        "a recursive definition is not a lambda",
                    )?;
                    require(
                        generic(*var) == generic(functions[0].0),
                        "the parameters of a recursive group differ",
                    )?;
                    self.bind(*var)?;
                }
                functions.iter().try_for_each(|(var, function)| self.definition(*var, function))
            }
        }
    }

    fn has(&mut self, expr: &Expr, expected: TypeId) -> Verdict {
        self.expr(expr)?;
        self.same(expr.ty, expected)
    }

    fn all(&mut self, exprs: &[Expr], expected: &[TypeId]) -> Verdict {
        require(exprs.len() == expected.len(), "the number of operands is wrong")?;
        exprs.iter().zip(expected).try_for_each(|(expr, &ty)| self.has(expr, ty))
    }

    fn expr(&mut self, expr: &Expr) -> Verdict {
        if let Type::Parameter(parameter) = self.types[expr.ty] {
            require(self.parameters.contains(&parameter), "a type parameter is out of scope")?;
        }
        let ty = self.type_of(expr)?;
        self.same(expr.ty, ty)
    }

    /// Checks the parts of `expr`, and returns the type that they give it.
    fn type_of(&mut self, expr: &Expr) -> Result<TypeId, String> {
        let ty = expr.ty;
        Ok(match &expr.kind {
            ExprKind::Literal(Literal::Int(_)) => self.int,
            ExprKind::Literal(Literal::Real(_)) => self.real,
            ExprKind::Literal(Literal::Bool(_)) => self.bool,
            ExprKind::Literal(Literal::String(_)) => self.string,
            ExprKind::Var(var, arguments) => self.instance(*var, arguments)?,
            ExprKind::Lambda(parameters, body) => {
                require(!parameters.is_empty(), "a lambda has no parameters")?;
                self.under(parameters, body)?;
                let variables = &self.program.variables;
                parameters
                    .iter()
                    .rfold(body.ty, |to, &from| self.types.intern(Type::Arrow(variables[from].ty, to)))
            }
            ExprKind::Apply(function, arguments) => {
                self.expr(function)?;
                arguments.iter().try_fold(function.ty, |ty, argument| {
                    let (from, to) = self.arrow(ty)?;
                    self.has(argument, from).map(|()| to)
                })?
            }
            ExprKind::Builtin(builtin, operands) => self.builtin(*builtin, operands, ty)?,
            ExprKind::Block(bindings, result) => {
                self.scoped(|checker| {
                    bindings.iter().try_for_each(|binding| checker.binding(binding))?;
                    checker.expr(result)
                })?;
                result.ty
            }
            ExprKind::Construct { case, fields } => {
                let types = self.fields(ty, *case)?;
                self.all(fields, &types).map(|()| ty)?
            }
            ExprKind::Field(record, position) => self.field(record, *position)?,
            ExprKind::SetField(record, position, value) => {
                let field = self.field(record, *position)?;
                let data = self.types.declaration(record.ty).ok_or("a tuple is written")?;
                require(data.cases[0].fields[*position].mutable, "an immutable field is written")?;
                self.has(value, field).map(|()| self.unit)?
            }
            ExprKind::Array(elements) => {
                let element = self.element(ty)?;
                elements.iter().try_for_each(|each| self.has(each, element)).map(|()| ty)?
            }
            ExprKind::List(elements) => {
                require(self.form(ty) == Some(Form::List), "a list literal is not a list")?;
                let element = self.fields(ty, 1)?[0];
                elements.iter().try_for_each(|each| self.has(each, element)).map(|()| ty)?
            }
            ExprKind::If(condition, consequent, alternative) => {
                self.has(condition, self.bool)?;
                self.has(consequent, ty)?;
                self.has(alternative, ty).map(|()| ty)?
            }
            ExprKind::Match { scrutinee, arms, default } => {
                self.cases(scrutinee, arms, default.as_deref(), ty).map(|()| ty)?
            }
            ExprKind::Switch { scrutinee, arms, default } => {
                self.has(scrutinee, self.int)?;
                require(
                    arms.iter().map(|arm| arm.0).collect::<FxHashSet<_>>().len() == arms.len(),
                    "an int has two arms",
                )?;
                arms.iter()
                    .map(|arm| &arm.1)
                    .chain([&**default])
                    .try_for_each(|body| self.has(body, ty))
                    .map(|()| ty)?
            }
            ExprKind::For { index, first, last, direction: _, body } => {
                self.has(first, self.int)?;
                self.has(last, self.int)?;
                self.same(self.program.variables[*index].ty, self.int)?;
                self.under(&[*index], body)?;
                self.same(body.ty, self.unit).map(|()| self.unit)?
            }
            ExprKind::While(condition, body) => {
                self.has(condition, self.bool)?;
                self.has(body, self.unit).map(|()| self.unit)?
            }
        })
    }

    fn instance(&mut self, var: Var, arguments: &[TypeId]) -> Result<TypeId, String> {
        let variable = &self.program.variables[var];
        if !self.in_scope.contains(&var) || arguments.len() != variable.generic.len() {
            return Err(format!("{} is out of scope, or lacks type arguments", self.describe(var)));
        }
        Ok(self.types.substitute(variable.ty, &variable.generic, arguments))
    }

    fn form(&self, ty: TypeId) -> Option<Form> {
        self.types.declaration(ty).map(|data| data.form)
    }

    fn case_count(&self, ty: TypeId) -> usize {
        self.types
            .declaration(ty)
            .map_or(usize::from(matches!(self.types[ty], Type::Tuple(_))), |data| data.cases.len())
    }

    fn fields(&mut self, ty: TypeId, case: usize) -> Result<Vec<TypeId>, String> {
        require(case < self.case_count(ty), "the type has no such case").map(|()| self.types.fields(ty, case))
    }

    fn field(&mut self, record: &Expr, position: usize) -> Result<TypeId, String> {
        self.expr(record)?;
        require(self.form(record.ty).is_none_or(Form::has_fields), "a field of a variant is selected")?;
        Ok(*self.fields(record.ty, 0)?.get(position).ok_or("the type has no such field")?)
    }

    fn arrow(&self, ty: TypeId) -> Result<(TypeId, TypeId), String> {
        if let Type::Arrow(from, to) = self.types[ty] {
            Ok((from, to))
        } else {
            Err("a function is not an arrow".to_owned())
        }
    }

    fn element(&self, ty: TypeId) -> Result<TypeId, String> {
        if let Type::Array(element) = self.types[ty] {
            Ok(element)
        } else {
            Err("an array has another type".to_owned())
        }
    }

    fn cases(&mut self, scrutinee: &Expr, arms: &[Arm], default: Option<&Expr>, ty: TypeId) -> Verdict {
        self.expr(scrutinee)?;
        require(
            self.form(scrutinee.ty).is_some_and(|form| !form.has_fields()),
            "a match is not on a variant",
        )?;
        require(
            arms.iter().map(|arm| arm.case).collect::<FxHashSet<_>>().len() == arms.len(),
            "a case has two arms",
        )?;
        require(
            default.is_some()
                == (arms.len() < self.case_count(scrutinee.ty) || scrutinee.ty == self.exception()),
            "a default is missing or idle",
        )?;
        for Arm { case, fields, body } in arms {
            let types = self.fields(scrutinee.ty, *case)?;
            require(
                fields.iter().map(|&var| self.program.variables[var].ty).eq(types),
                "an arm binds the wrong fields",
            )?;
            self.under(fields, body)?;
            self.same(body.ty, ty)?;
        }
        default.map_or(Ok(()), |default| self.has(default, ty))
    }

    fn exception(&mut self) -> TypeId {
        self.types.intern(Type::Data(DataId::exception(), Vec::new()))
    }

    fn row(&self, primitive: Primitive) -> (Vec<TypeId>, TypeId) {
        let of_sort = |sort: &Sort| match sort {
            Sort::Int => self.int,
            Sort::Bool => self.bool,
            Sort::Real => self.real,
        };
        (primitive.row().operands.iter().map(of_sort).collect(), of_sort(&primitive.row().result))
    }

    fn builtin(&mut self, builtin: Builtin, operands: &[Expr], ty: TypeId) -> Result<TypeId, String> {
        let (int, real, bool, string, unit) = (self.int, self.real, self.bool, self.string, self.unit);
        let (Some(Expr { ty: first, .. }), Some(Expr { ty: last, .. })) = (operands.first(), operands.last())
        else {
            return Err(format!("{builtin:?} has no operands"));
        };
        let (first, last) = (*first, *last);
        let (expected, result) = match builtin {
            Builtin::Primitive(primitive) => self.row(primitive),
            Builtin::Overloaded { int: row, real: _ } => {
                let (operands, result) = self.row(row);
                (vec![first; operands.len()], if result == int { first } else { result })
            }
            Builtin::Foreign(foreign) => (vec![real; foreign.arity.into()], real),
            Builtin::Zero => (vec![unit], ty),
            Builtin::Relation(_) => (vec![first, first], bool),
            Builtin::Compare => (vec![first, first], int),
            Builtin::Length => self.element(first).map(|_| (vec![first], int))?,
            Builtin::Get | Builtin::GetUnchecked => (vec![first, int], self.element(first)?),
            Builtin::Set | Builtin::Initialise => (vec![first, int, self.element(first)?], unit),
            Builtin::Allocate => self.element(ty).map(|_| (vec![int], ty))?,
            Builtin::Fail(_) => (vec![string; operands.len().min(2)], ty),
            Builtin::Raise => (vec![self.exception()], ty),
            Builtin::Reraise => (vec![int, int, self.exception()], ty),
            Builtin::Catch(_) | Builtin::Attempt => {
                let mut parts =
                    if builtin == Builtin::Attempt { vec![int] } else { vec![int, int, self.exception()] };
                parts.push(self.arrow(first)?.1);
                (vec![first, unit], self.types.intern(Type::Tuple(parts)))
            }
            Builtin::Describe => (vec![self.exception()], string),
            Builtin::Placeholder => (vec![unit], ty),
            Builtin::SwapRegion => (vec![int], int),
            Builtin::InRegion => (vec![first], bool),
            Builtin::Same | Builtin::Identical => (vec![first, first], bool),
            Builtin::Require(_) => (vec![bool, string, last], unit),
            Builtin::Concat => (vec![string, string], string),
            Builtin::StringLength => (vec![string], int),
            Builtin::ByteAt => (vec![string, int], int),
            Builtin::Pack => self.element(first).map(|_| (vec![first, int, int], string))?,
            Builtin::Format => {
                (vec![string, if last == int || last == real { last } else { string }], string)
            }
            Builtin::StringOfReal => (vec![real], string),
            Builtin::Show => (vec![first], string),
            Builtin::Print => (vec![string], unit),
            Builtin::Flush => (vec![unit], unit),
            Builtin::Hash => (vec![int, int, last], int),
            Builtin::Service(service) => {
                let of_sort = |sort: &service::Sort| match sort {
                    service::Sort::Int => int,
                    service::Sort::Real => real,
                    service::Sort::String => string,
                };
                let (operands, result) = service.signature();
                (operands.iter().map(of_sort).collect(), result.as_ref().map_or(unit, of_sort))
            }
            Builtin::Mute => (vec![int], unit),
            Builtin::Nesting => (vec![unit], int),
            Builtin::JacobianColumns | Builtin::JacobianRows => {
                let vector = self.types.intern(Type::Array(real));
                let expected = vec![self.types.intern(Type::Arrow(vector, vector)), vector];
                let matrix = self.types.intern(Type::Array(vector));
                (expected, self.types.intern(Type::Tuple(vec![vector, matrix])))
            }
            Builtin::StopGradient => (vec![first], first),
            Builtin::Jvp | Builtin::Vjp => {
                let (input, output) = self.arrow(first)?;
                let (given, made) = if builtin == Builtin::Jvp { (input, output) } else { (output, input) };
                (vec![first, input, given], self.types.intern(Type::Tuple(vec![output, made])))
            }
            Builtin::Checkpoint | Builtin::Detached | Builtin::MatrixProduct => {
                self.arrow(first).map(|(input, output)| (vec![first, input], output))?
            }
            Builtin::WithGradient => (
                [Type::Arrow(last, real), Type::Arrow(last, last)]
                    .map(|ty| self.types.intern(ty))
                    .into_iter()
                    .chain([last])
                    .collect(),
                real,
            ),
        };
        self.all(operands, &expected).map(|()| result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::infer::{NoFiles, infer};
    use crate::support::source::{Author, File};

    /// The verdict on a program once `damage` has been done to its last definition.
    fn verdict(damage: impl FnOnce(&mut Vec<Binding>, &mut Expr)) -> Verdict {
        let text = "let f b x = let y = x + 1 in if b then y else 0".to_owned();
        let (_, checked) =
            infer(File { name: "test.ml".to_owned(), text, author: Author::User }, &mut NoFiles);
        let mut program = checked.unwrap().program;
        let Some(Binding::Let(var, function)) = program.items.last_mut() else { panic!("no definition") };
        let entry = Entry {
            incoming: None,
            parameters: Vec::new(),
            body: Expr { kind: ExprKind::Var(*var, Vec::new()), ..*function },
        };
        let ExprKind::Lambda(_, body) = &mut function.kind else { panic!("no lambda") };
        let ExprKind::Block(bindings, result) = &mut body.kind else { panic!("no block") };
        damage(bindings, result);
        check(&program, &entry)
    }

    #[test]
    fn finds_broken_scopes_and_types() {
        assert_eq!(verdict(|_, _| {}), Ok(()));
        assert!(verdict(|bindings, _| bindings.clear()).unwrap_err().contains("out of scope"));
        assert!(
            verdict(|bindings, _| bindings.push(bindings[0].clone())).unwrap_err().contains("bound twice")
        );
        let retyped = verdict(|_, result| result.kind = ExprKind::Literal(Literal::Bool(true)));
        assert!(retyped.unwrap_err().ends_with("found int in place of bool"));
    }
}
