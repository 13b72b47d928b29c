//! One step of a traversal of the tree.

use super::{Binding, Expr, ExprKind, Var};

impl Binding {
    /// Those that it binds.
    pub fn variables(&self) -> impl Iterator<Item = Var> {
        let (only, functions) = match self {
            Binding::Let(var, _) => (Some(*var), &[][..]),
            Binding::Recursive(functions) => (None, &functions[..]),
            Binding::Discard(_) => (None, &[][..]),
        };
        only.into_iter().chain(functions.iter().map(|function| function.0))
    }

    /// Calls `visit` on each right-hand side.
    pub fn for_each_value(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        match self {
            Binding::Let(_, value) | Binding::Discard(value) => visit(value),
            Binding::Recursive(functions) => functions.iter_mut().for_each(|(_, function)| visit(function)),
        }
    }
}

impl Expr {
    /// Calls `visit` on each variable that this node binds.
    pub fn for_each_binder(&mut self, visit: &mut dyn FnMut(&mut Var)) {
        match &mut self.kind {
            ExprKind::Lambda(parameters, _) => parameters.iter_mut().for_each(visit),
            ExprKind::Match { arms, .. } => arms.iter_mut().flat_map(|arm| &mut arm.fields).for_each(visit),
            ExprKind::For { index, .. } => visit(index),
            ExprKind::Block(bindings, _) => bindings.iter_mut().for_each(|binding| match binding {
                Binding::Let(var, _) => visit(var),
                Binding::Recursive(functions) => functions.iter_mut().for_each(|(var, _)| visit(var)),
                Binding::Discard(_) => {}
            }),
            ExprKind::Literal(_)
            | ExprKind::Var(..)
            | ExprKind::Apply(..)
            | ExprKind::Builtin(..)
            | ExprKind::Construct { .. }
            | ExprKind::Field(..)
            | ExprKind::SetField(..)
            | ExprKind::Array(_)
            | ExprKind::List(_)
            | ExprKind::If(..)
            | ExprKind::Switch { .. }
            | ExprKind::While(..) => {}
        }
    }

    /// Calls `visit` on each expression directly inside this one, from left to right.
    pub fn for_each_child(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        match &mut self.kind {
            ExprKind::Literal(_) | ExprKind::Var(_, _) => {}
            ExprKind::Lambda(_, only) | ExprKind::Field(only, _) => visit(only),
            ExprKind::Apply(function, arguments) => {
                visit(function);
                arguments.iter_mut().for_each(visit);
            }
            ExprKind::Builtin(_, parts)
            | ExprKind::Construct { fields: parts, .. }
            | ExprKind::Array(parts)
            | ExprKind::List(parts) => parts.iter_mut().for_each(visit),
            ExprKind::Block(bindings, result) => {
                bindings.iter_mut().for_each(|binding| binding.for_each_value(visit));
                visit(result);
            }
            ExprKind::SetField(first, _, second) | ExprKind::While(first, second) => {
                visit(first);
                visit(second);
            }
            ExprKind::If(first, second, third) | ExprKind::For { first, last: second, body: third, .. } => {
                visit(first);
                visit(second);
                visit(third);
            }
            ExprKind::Match { scrutinee, arms, default } => {
                visit(scrutinee);
                arms.iter_mut().map(|arm| &mut arm.body).chain(default.as_deref_mut()).for_each(visit);
            }
            ExprKind::Switch { scrutinee, arms, default } => {
                visit(scrutinee);
                arms.iter_mut().for_each(|(_, body)| visit(body));
                visit(default);
            }
        }
    }
}
