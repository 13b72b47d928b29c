//! Copies each generic definition once for each list of types at which it is used.
//!
//! It assumes that recursion is monomorphic. In its output no type has a parameter, no builtin is
//! overloaded, no lambda's body is a lambda, and no definition is both unused and free of effects.
//!
//! A scope is copied before its binder, so a block is walked backwards: by the time a definition
//! is reached, every instance that is wanted of it is known.

use super::literals::Spreader;
use super::{MOST_COPIED, is_inert, site};
use crate::ir::typed::{
    Arm, Binding, Builtin, Entry, Expr, ExprKind, Literal, Parameter, Program, Type, TypeId, Types, Var,
    Variable,
};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Sources, Span};
use cranelift_entity::PrimaryMap;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A program without type parameters, cut down to what its entry and its effects need.
#[derive(Clone)]
pub struct Monomorphic {
    pub program: Program,
    pub entry: Entry,
    /// Of the variables that are used.
    pub origins: Vec<Origin>,
}

/// What a variable is an instance of.
#[derive(Clone)]
pub struct Origin {
    pub copy: Var,
    pub original: Var,
    pub arguments: Vec<TypeId>,
}

/// Fails only if the program has too many instances.
pub fn monomorphise(program: &Program, entry: &Entry, sources: &Sources) -> Result<Monomorphic, Diagnostic> {
    let mut types = program.types.clone();
    let mut copier = Copier {
        sources,
        generic: &program.variables,
        undecided: types.intern(Type::Real),
        types,
        variables: PrimaryMap::new(),
        origins: Vec::new(),
        wanted: FxHashMap::default(),
        arguments: FxHashMap::default(),
        substituted: FxHashMap::default(),
        repeating: None,
        repeated: 0,
    };
    let body = copier.expr(&entry.body)?;
    let items = copier.bindings(&program.items)?;
    let entry =
        Entry { parameters: copier.binders(&entry.parameters), body, incoming: entry.incoming.clone() };
    copier.types.unfold()?;
    let program = Program { types: copier.types, variables: copier.variables, items };
    Ok(Monomorphic { program, entry, origins: copier.origins })
}

type Copied<T> = Result<T, Diagnostic>;

/// The copy of a variable for each list of type arguments.
type Instances = IndexMap<Vec<TypeId>, Var, FxBuildHasher>;

struct Copier<'a> {
    sources: &'a Sources,
    generic: &'a PrimaryMap<Var, Variable>,
    types: Types,
    /// The type of a parameter that nothing binds.
    undecided: TypeId,
    variables: PrimaryMap<Var, Variable>,
    origins: Vec<Origin>,
    /// What the code copied so far uses of each variable whose binder is yet to be reached.
    wanted: FxHashMap<Var, Instances>,
    arguments: FxHashMap<Parameter, TypeId>,
    /// Remembers [`Copier::ty`] under the current arguments.
    substituted: FxHashMap<TypeId, TypeId>,
    /// The outermost definition being copied that has been copied before.
    repeating: Option<Var>,
    repeated: usize,
}

impl Copier<'_> {
    fn ty(&mut self, ty: TypeId) -> TypeId {
        let argument = |parameter| Some(self.arguments.get(&parameter).copied().unwrap_or(self.undecided));
        self.types.replace(ty, &argument, &mut self.substituted)
    }

    fn fresh(&mut self, var: Var, ty: TypeId) -> Var {
        self.variables.push(Variable { name: self.generic[var].name.clone(), generic: Vec::new(), ty })
    }

    fn instance(&mut self, var: Var, arguments: &[TypeId], ty: TypeId) -> Var {
        let arguments: Vec<_> = arguments.iter().map(|&argument| self.ty(argument)).collect();
        if let Some(&copy) = self.wanted.get(&var).and_then(|instances| instances.get(&arguments)) {
            return copy;
        }
        let copy = self.fresh(var, ty);
        self.origins.push(Origin { copy, original: var, arguments: arguments.clone() });
        self.wanted.entry(var).or_default().insert(arguments, copy);
        copy
    }

    /// The copy of a variable that is not generic, once its scope has been copied.
    fn binder(&mut self, var: Var) -> Var {
        match self.wanted.remove(&var) {
            Some(instances) => instances[0],
            None => {
                let ty = self.ty(self.generic[var].ty);
                self.fresh(var, ty)
            }
        }
    }

    fn binders(&mut self, vars: &[Var]) -> Vec<Var> {
        vars.iter().map(|&var| self.binder(var)).collect()
    }

    fn bindings(&mut self, bindings: &[Binding]) -> Copied<Vec<Binding>> {
        let mut copies = Vec::new();
        for binding in bindings.iter().rev() {
            match binding {
                Binding::Let(var, value) if self.wanted.contains_key(var) => {
                    let instances = self.wanted.remove(var).unwrap_or_default();
                    for (position, (arguments, copy)) in instances.into_iter().enumerate() {
                        copies.push(Binding::Let(copy, self.definition(*var, value, &arguments, position)?));
                    }
                }
                Binding::Let(var, _) if !self.generic[*var].generic.is_empty() => {}
                Binding::Let(_, value) | Binding::Discard(value) => {
                    if !is_inert(value) {
                        copies.push(Binding::Discard(self.expr(value)?));
                    }
                }
                Binding::Recursive(group) => copies.extend(self.group(group)?),
            }
        }
        copies.reverse();
        Ok(copies)
    }

    /// One recursive group for each list of arguments, with the members that are used at it.
    fn group(&mut self, group: &[(Var, Expr)]) -> Copied<Vec<Binding>> {
        let mut groups = IndexMap::<_, Vec<_>, FxBuildHasher>::default();
        let mut done = vec![0; group.len()];
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for ((var, lambda), done) in group.iter().zip(&mut done) {
                while let Some((arguments, &copy)) = self.wanted.get(var).and_then(|all| all.get_index(*done))
                {
                    let arguments = arguments.clone();
                    let lambda = self.definition(*var, lambda, &arguments, *done)?;
                    groups.entry(arguments).or_default().push((copy, lambda));
                    (*done, is_growing) = (*done + 1, true);
                }
            }
        }
        for (var, _) in group {
            self.wanted.remove(var);
        }
        Ok(groups.into_values().map(Binding::Recursive).collect())
    }

    /// The value of `var` at these arguments, after `earlier` other instances of it.
    fn definition(&mut self, var: Var, value: &Expr, arguments: &[TypeId], earlier: usize) -> Copied<Expr> {
        let parameters = &self.generic[var].generic;
        if parameters.is_empty() {
            return self.expr(value);
        }
        self.arguments.extend(parameters.iter().copied().zip(arguments.iter().copied()));
        let outer = (std::mem::take(&mut self.substituted), self.repeating);
        self.repeating = self.repeating.or((earlier > 0).then_some(var));
        let copy = self.expr(value);
        (self.substituted, self.repeating) = outer;
        for parameter in parameters {
            self.arguments.remove(parameter);
        }
        copy
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Copied<Vec<Expr>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn boxed(&mut self, expr: &Expr) -> Copied<Box<Expr>> {
        self.expr(expr).map(Box::new)
    }

    fn expr(&mut self, expr: &Expr) -> Copied<Expr> {
        if let Some(var) = self.repeating {
            let text = if let ExprKind::Literal(Literal::String(text)) = &expr.kind { text.len() } else { 0 };
            self.repeated += 1 + text / size_of::<Expr>();
            if self.repeated > MOST_COPIED {
                let message = format!("`{}` is used at too many different types", self.generic[var].name);
                return Err(Diagnostic::new(Kind::TooLarge, site(self.sources, expr.span), message)
                    .with_hint("a generic definition is compiled once for each type it is used at"));
            }
        }
        let ty = self.ty(expr.ty);
        self.types
            .check_count()
            .map_err(|error| Diagnostic { span: site(self.sources, expr.span), ..error })?;
        Ok(Expr { kind: self.kind(&expr.kind, ty, expr.span)?, ty, span: expr.span })
    }

    fn kind(&mut self, kind: &ExprKind, ty: TypeId, span: Span) -> Copied<ExprKind> {
        Ok(match kind {
            ExprKind::Literal(literal) => ExprKind::Literal(literal.clone()),
            ExprKind::Var(var, arguments) => ExprKind::Var(self.instance(*var, arguments, ty), Vec::new()),
            ExprKind::Lambda(parameters, body) => {
                let body = self.boxed(body)?;
                let mut parameters = self.binders(parameters);
                if let ExprKind::Lambda(more, body) = body.kind {
                    parameters.extend(more);
                    ExprKind::Lambda(parameters, body)
                } else {
                    ExprKind::Lambda(parameters, body)
                }
            }
            ExprKind::Apply(function, arguments) => {
                ExprKind::Apply(self.boxed(function)?, self.exprs(arguments)?)
            }
            ExprKind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments, ty)?,
            ExprKind::Block(bindings, body) => {
                let body = self.boxed(body)?;
                ExprKind::Block(self.bindings(bindings)?, body)
            }
            ExprKind::Construct { case, fields } => {
                ExprKind::Construct { case: *case, fields: self.exprs(fields)? }
            }
            ExprKind::Field(record, index) => ExprKind::Field(self.boxed(record)?, *index),
            ExprKind::SetField(record, index, value) => {
                ExprKind::SetField(self.boxed(record)?, *index, self.boxed(value)?)
            }
            ExprKind::Array(elements) => {
                self.exprs(elements).map(|all| self.spreader(span).array(all, ty))?
            }
            ExprKind::List(elements) => self.exprs(elements).map(|all| self.spreader(span).list(all, ty))?,
            ExprKind::If(condition, then, otherwise) => {
                ExprKind::If(self.boxed(condition)?, self.boxed(then)?, self.boxed(otherwise)?)
            }
            ExprKind::Match { scrutinee, arms, default } => ExprKind::Match {
                scrutinee: self.boxed(scrutinee)?,
                arms: arms.iter().map(|arm| self.arm(arm)).collect::<Copied<_>>()?,
                default: default.as_deref().map(|default| self.boxed(default)).transpose()?,
            },
            ExprKind::Switch { scrutinee, arms, default } => ExprKind::Switch {
                scrutinee: self.boxed(scrutinee)?,
                arms: arms.iter().map(|(n, body)| Ok((*n, self.expr(body)?))).collect::<Copied<_>>()?,
                default: self.boxed(default)?,
            },
            ExprKind::For { index, first, last, direction, body } => {
                let (first, last, body) = (self.boxed(first)?, self.boxed(last)?, self.boxed(body)?);
                ExprKind::For { index: self.binder(*index), first, last, direction: *direction, body }
            }
            ExprKind::While(condition, body) => ExprKind::While(self.boxed(condition)?, self.boxed(body)?),
        })
    }

    fn spreader(&mut self, span: Span) -> Spreader<'_> {
        Spreader { types: &mut self.types, variables: &mut self.variables, span }
    }

    fn arm(&mut self, arm: &Arm) -> Copied<Arm> {
        let body = self.expr(&arm.body)?;
        Ok(Arm { case: arm.case, fields: self.binders(&arm.fields), body })
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[Expr], ty: TypeId) -> Copied<ExprKind> {
        let arguments = self.exprs(arguments)?;
        Ok(if let Builtin::Overloaded { int, real } = builtin {
            let is_int = self.types[arguments[0].ty] == Type::Int;
            ExprKind::Builtin(Builtin::Primitive(if is_int { int } else { real }), arguments)
        } else if builtin == Builtin::Zero {
            let is_int = self.types[ty] == Type::Int;
            let zero = ExprKind::Literal(if is_int { Literal::Int(0) } else { Literal::Real(0.0) });
            let zero = Box::new(Expr { kind: zero, ty, span: arguments[0].span });
            ExprKind::Block(arguments.into_iter().map(Binding::Discard).collect(), zero)
        } else {
            ExprKind::Builtin(builtin, arguments)
        })
    }
}
