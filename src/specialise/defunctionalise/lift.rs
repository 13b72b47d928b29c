//! Makes a lambda into code that stands alone. See Note [Carrying closures].
//!
//! A lambda does not capture the local functions and literals that it uses (Note [Lifting]), so its
//! code gets copies of them.
//!
//! ```text
//! let f x = a * x in fun y -> f y + b      becomes      fun a b y -> let rec f x = a * x in f y + b
//! ```

use super::Monomorphic;
use super::lambdas::{LambdaId, Lambdas, Role};
use crate::ir::typed::carried::Code;
use crate::ir::typed::{Binding, Expr, ExprKind, TypeId, Types, Var, Variable};
use crate::specialise::monomorphise::Origin;
use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

pub struct Lifter<'a> {
    lambdas: &'a Lambdas<'a>,
    variables: &'a PrimaryMap<Var, Variable>,
    types: &'a Arc<Types>,
    top_level: FxHashMap<Var, &'a Origin>,
}

/// One piece of code under construction.
struct Copier<'a> {
    lifter: &'a Lifter<'a>,
    variables: PrimaryMap<Var, Variable>,
    imports: FxHashMap<Var, (Var, Vec<TypeId>)>,
    /// The copies of the variables that are bound outside the lambda.
    free: FxHashMap<Var, Var>,
    /// The local functions among those that are yet to be copied.
    wanted: Vec<(Var, LambdaId)>,
}

impl<'a> Lifter<'a> {
    pub fn new(lambdas: &'a Lambdas<'a>, monomorphic: &'a Monomorphic, types: &'a Arc<Types>) -> Self {
        let Monomorphic { program, origins, .. } = monomorphic;
        let items: FxHashSet<Var> = program.items.iter().flat_map(Binding::variables).collect();
        let top_level =
            origins.iter().filter(|it| items.contains(&it.copy)).map(|it| (it.copy, it)).collect();
        Self { lambdas, variables: &program.variables, types, top_level }
    }

    /// Its code, which takes its captures and then its own parameters.
    pub fn lift(&self, id: LambdaId) -> Code {
        let (variables, imports, free, wanted) = Default::default();
        let mut copy = Copier { lifter: self, variables, imports, free, wanted };
        let lambda = &self.lambdas.all[id];
        let mut parameters: Vec<Var> = lambda.captures.iter().map(|&var| copy.fresh(var)).collect();
        copy.free.extend(lambda.captures.iter().copied().zip(parameters.iter().copied()));
        let (own, mut body) = copy.lambda(id);
        parameters.extend(own);
        let mut functions = Vec::new();
        while let Some((var, id)) = copy.wanted.pop() {
            let ((parameters, body), lambda) = (copy.lambda(id), &self.lambdas.all[id]);
            functions.push((
                var,
                Expr { kind: ExprKind::Lambda(parameters, body.into()), ty: lambda.ty, span: lambda.span },
            ));
        }
        if !functions.is_empty() {
            let (ty, span) = (body.ty, body.span);
            body = Expr { kind: ExprKind::Block(vec![Binding::Recursive(functions)], body.into()), ty, span };
        }
        let Copier { variables, imports, .. } = copy;
        let (name, types) = (lambda.name.clone(), self.types.clone());
        Code { name, span: lambda.span, parameters, body, variables, types, imports }
    }
}

impl Copier<'_> {
    fn fresh(&mut self, var: Var) -> Var {
        self.variables.push(self.lifter.variables[var].clone())
    }

    /// Its parameters and its body.
    fn lambda(&mut self, id: LambdaId) -> (Vec<Var>, Expr) {
        let lambda = &self.lifter.lambdas.all[id];
        let parameters: Vec<Var> = lambda.params.iter().map(|&var| self.fresh(var)).collect();
        let mut bound = lambda.params.iter().copied().zip(parameters.iter().copied()).collect();
        let mut body = lambda.body.clone();
        self.rename(&mut body, &mut bound);
        (parameters, body)
    }

    fn rename(&mut self, expr: &mut Expr, bound: &mut FxHashMap<Var, Var>) {
        expr.for_each_binder(&mut |var| {
            let copy = self.fresh(*var);
            bound.insert(std::mem::replace(var, copy), copy);
        });
        if let ExprKind::Var(var, _) = &mut expr.kind {
            match (bound.get(var), self.lifter.lambdas.roles[*var]) {
                (Some(&copy), _) => *var = copy,
                (None, Role::Literal(literal)) => *expr = literal.clone(),
                (None, _) => *var = self.outside(*var),
            }
        }
        expr.for_each_child(&mut |child| self.rename(child, bound));
    }

    fn outside(&mut self, var: Var) -> Var {
        if let Some(&copy) = self.free.get(&var) {
            return copy;
        }
        let copy = self.fresh(var);
        match self.lifter.top_level.get(&var) {
            Some(origin) => drop(self.imports.insert(copy, (origin.original, origin.arguments.clone()))),
            None => self.wanted.push((copy, self.lifter.lambdas.named(var).expect("all else is captured"))),
        }
        self.free.insert(var, copy);
        copy
    }
}
