//! One step of a traversal of the tree.

use super::{Binding, Expr, ExprKind};

impl Binding {
    /// Calls `visit` on each right-hand side.
    pub fn for_each_value(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        match self {
            Binding::Let(_, value) | Binding::Discard(value) => visit(value),
            Binding::Recursive(functions) => functions.iter_mut().for_each(|(_, function)| visit(function)),
        }
    }
}

impl Expr {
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
