//! Keeps lambda sets apart, for a program that seems to nest derivatives without end.
//!
//! Note [Separation]
//! Putting a dynamic closure beside another unifies their sets. Below, `f` may be either of two
//! lambdas, so the list shares its set, which then holds its own derivative.
//!
//! ```text
//! let f = if c then sin else cos in [f; deriv f]      becomes      [(fun x -> f x); deriv f]
//! ```
//!
//! The new lambda is a member of the list's set, and leaves `f`'s alone. But a loop can pile such
//! lambdas up, so they are added only to a program that would be refused without them.

use crate::ir::core::FuncId;
use crate::ir::first_order::{Op, Operator, Program};
use crate::ir::typed::{Binding, Expr, ExprKind, Type, Types, Var, Variable};
use crate::specialise::Monomorphic;
use crate::support::source::{Author, Sources};
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// Whether some function that is differentiated can reach its own derivative.
pub fn nests_without_end(program: &Program) -> bool {
    let node = |function: FuncId| NodeIndex::new(function.index());
    let (mut calls, mut derivatives) = (Vec::new(), Vec::new());
    for (id, function) in &program.functions {
        let mut blocks = vec![&function.body];
        while let Some(block) = blocks.pop() {
            for stmt in &block.stmts {
                blocks.extend(&stmt.blocks);
                calls.extend(stmt.op.callees().iter().map(|&callee| (node(id), node(callee))));
                if let Op::Operator(Operator::Derive(_), functions) = &stmt.op {
                    derivatives.push((id, functions[0]));
                }
            }
        }
    }
    if derivatives.is_empty() {
        return false;
    }
    let mut group_of = vec![0; program.functions.len()];
    for (group, members) in kosaraju_scc(&DiGraph::<(), ()>::from_edges(calls)).into_iter().enumerate() {
        members.into_iter().for_each(|member| group_of[member.index()] = group);
    }
    derivatives.iter().any(|(caller, callee)| group_of[caller.index()] == group_of[callee.index()])
}

/// The same program, in which the user's code wraps each function variable that it may store.
pub fn separate(monomorphic: &Monomorphic, sources: &Sources) -> Monomorphic {
    let Monomorphic { mut program, entry, origins } = monomorphic.clone();
    let (types, variables) = (&program.types, &mut program.variables);
    let mut wrapper = Wrapper { types, variables, prelude: EntitySet::new() };
    for item in &mut program.items {
        let definitions = match item {
            Binding::Let(var, value) => vec![(Some(*var), value)],
            Binding::Recursive(group) => group.iter_mut().map(|(var, value)| (Some(*var), value)).collect(),
            Binding::Discard(value) => vec![(None, value)],
        };
        for (var, value) in definitions {
            match sources[value.span.file].author {
                Author::Prelude => wrapper.prelude.extend(var),
                Author::User => wrapper.expr(value),
            }
        }
    }
    Monomorphic { program, entry, origins }
}

struct Wrapper<'a> {
    types: &'a Types,
    variables: &'a mut PrimaryMap<Var, Variable>,
    prelude: EntitySet<Var>,
}

impl Wrapper<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        let is_variable = |expr: &Expr| matches!(expr.kind, ExprKind::Var(..));
        if let ExprKind::Apply(function, _) = &expr.kind
            && !matches!(function.kind, ExprKind::Var(var, _) if self.prelude.contains(var))
        {
            // The callee wraps what it stores, and an argument wrapped at each call would grow.
            return expr.for_each_child(&mut |child| {
                if !is_variable(child) {
                    self.expr(child);
                }
            });
        }
        expr.for_each_child(&mut |child| self.expr(child));
        if let (ExprKind::Var(var, _), &Type::Arrow(from, to)) = (&expr.kind, &self.types[expr.ty])
            && !self.prelude.contains(*var)
        {
            let parameter =
                self.variables.push(Variable { name: String::new(), generic: Vec::new(), ty: from });
            let argument = Expr { kind: ExprKind::Var(parameter, Vec::new()), ty: from, span: expr.span };
            let call = ExprKind::Apply(Box::new(expr.clone()), vec![argument]);
            expr.kind =
                ExprKind::Lambda(vec![parameter], Box::new(Expr { kind: call, ty: to, span: expr.span }));
        }
    }
}
