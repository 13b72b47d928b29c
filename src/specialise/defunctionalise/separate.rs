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
//!
//! If that is not enough, data that holds functions is copied with each of them wrapped, as `fs` is
//! in `fs @ List.map deriv fs`. Only what nothing can overwrite is copied.

use super::eta::Copier;
use crate::ir::core::FuncId;
use crate::ir::first_order::{Op, Operator, Program};
use crate::ir::typed::{Binding, Builtin, Expr, ExprKind, TypeId, Var};
use crate::specialise::Monomorphic;
use crate::support::source::{Author, Sources};
use cranelift_entity::{EntityRef, EntitySet};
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

/// What is wrapped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Functions,
    /// Functions, and those inside data.
    Data,
}

/// The same program, in which the user's code wraps each function variable that it may store.
pub fn separate(monomorphic: &Monomorphic, sources: &Sources, reach: Reach) -> Monomorphic {
    let Monomorphic { mut program, entry, origins } = monomorphic.clone();
    let mut written = EntitySet::new();
    program
        .items
        .iter_mut()
        .for_each(|item| item.for_each_value(&mut |value| find_written(value, &mut written)));
    let copier = Copier::new(&mut program.types, &mut program.variables, written);
    let mut wrapper = Wrapper { copier, reach, prelude: EntitySet::new() };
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

/// Adds the types of the arrays that `expr` overwrites.
fn find_written(expr: &mut Expr, written: &mut EntitySet<TypeId>) {
    if let ExprKind::Builtin(Builtin::Set, operands) = &expr.kind {
        written.insert(operands[0].ty);
    }
    expr.for_each_child(&mut |child| find_written(child, written));
}

struct Wrapper<'a> {
    copier: Copier<'a>,
    reach: Reach,
    prelude: EntitySet<Var>,
}

impl Wrapper<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        let (is_call, is_own) = match &expr.kind {
            ExprKind::Apply(function, _) => {
                (true, !matches!(function.kind, ExprKind::Var(var, _) if self.prelude.contains(var)))
            }
            _ => (false, false),
        };
        let may_join =
            self.reach == Reach::Data && (is_call || matches!(expr.kind, ExprKind::Construct { .. }));
        expr.for_each_child(&mut |child| match child.kind {
            // The callee wraps what it stores, and an argument wrapped at each call would grow.
            ExprKind::Var(..) if is_own => {}
            ExprKind::Var(var, _) if may_join && !self.prelude.contains(var) => {
                *child = self.copier.copy(child.clone())
            }
            _ => self.expr(child),
        });
        if matches!(expr.kind, ExprKind::Var(var, _) if !self.prelude.contains(var))
            && self.copier.is_function(expr.ty)
        {
            *expr = self.copier.copy(expr.clone());
        }
    }
}
