//! `lazy` expressions and patterns, which stand for uses of the prelude's `Lazy`.

use super::build::construct;
use super::explain::{Subject, too_large};
use super::scope::{Meaning, Space};
use super::{Checker, Checking};
use crate::ir::typed::{Expr, ExprKind, Type, TypeId, Var};
use crate::support::source::Span;
use crate::syntax::ast::{self, Name};

impl Checker<'_> {
    /// What a name means in the prelude's `Lazy`, whatever modules the program has of its own.
    pub(super) fn lazy_meaning(&mut self, space: Space, name: &str, span: Span) -> Checking<Meaning> {
        self.note_elaborated(span, "lazy values");
        let module = self.prelude_module(&Name { text: "Lazy".into(), span })?;
        // Only a check that has been cut short leaves a name out.
        module.and_then(|module| self.modules[module].get(space, name)).ok_or_else(|| too_large(span).into())
    }

    /// A function of `Lazy` with one type parameter, and a fresh argument for that.
    fn lazy_function(&mut self, name: &str, span: Span) -> Checking<(Var, TypeId)> {
        match self.lazy_meaning(Space::Value, name, span)? {
            Meaning::Variable(var) => Ok((var, self.graph.unknown())),
            _ => Err(too_large(span).into()),
        }
    }

    /// The function at this type argument, with the types of its parameter and result.
    fn lazy_instance(&mut self, var: Var, argument: TypeId, span: Span) -> (Expr, (TypeId, TypeId)) {
        let ty = self.graph.instantiate(self.variables[var].ty, &self.variables[var].generic, &[argument]);
        let arrow = self.graph.arrow(ty).unwrap_or((ty, ty));
        (Expr { kind: ExprKind::Var(var, vec![argument]), ty, span }, arrow)
    }

    /// `lazy inner`. It is a value if `inner` is, and so may be polymorphic.
    pub(super) fn suspension(&mut self, inner: &ast::Expr, expected: TypeId, span: Span) -> Checking<Expr> {
        let (from_fun, element) = self.lazy_function("from_fun", span)?;
        let (function, (_, ty)) = self.lazy_instance(from_fun, element, span);
        self.expect(ty, expected, span)?;
        let mut body = self.check(inner, element)?;
        if self.is_value(&body) && !self.awaits_knot(&mut body) {
            let held = self.graph.field(ty, 0, 0);
            return Ok(construct(0, vec![construct(0, vec![body], held, span)], ty, span));
        }
        let parameter = self.variable("", self.basic.unit);
        let thunk = self.lambda(vec![parameter], body, span);
        Ok(self.apply(function, vec![thunk], ty, span))
    }

    /// Requires `ty` to be lazy. Gives `Lazy.force`, and the type of what that gives.
    pub(super) fn lazy_pattern(&mut self, ty: TypeId, span: Span) -> Checking<(Var, TypeId)> {
        let (force, element) = self.lazy_function("force", span)?;
        let (_, (suspension, _)) = self.lazy_instance(force, element, span);
        self.agree(suspension, ty, Subject::Pattern, span).map(|()| (force, element))
    }

    /// `Lazy.force suspension`, of type `ty`.
    pub(super) fn forced(&mut self, force: Var, suspension: Expr, ty: TypeId) -> Expr {
        let (arrow, span) = (self.graph.known(Type::Arrow(suspension.ty, ty)), suspension.span);
        self.apply(Expr { kind: ExprKind::Var(force, vec![ty]), ty: arrow, span }, vec![suspension], ty, span)
    }
}
