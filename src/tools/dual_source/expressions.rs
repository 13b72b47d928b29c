//! Expressions and patterns. Apart from names, only real literals and annotations change.

use super::{Macro, quote};
use crate::support::source::Span;
use crate::support::undefined::Kinks;
use crate::syntax::ast::{Arm, Arms, Expr, ExprKind, Literal, Path, Pattern, PatternKind, Statement};
use std::mem;

impl Macro<'_> {
    pub(super) fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Literal(Literal::Real(x)) => *expr = self.constant(*x),
            ExprKind::Literal(_) | ExprKind::Ordinal(_) => {}
            ExprKind::Name(path) => *expr = self.use_of(path.clone(), Vec::new()),
            ExprKind::Apply(function, arguments) => match &function.kind {
                ExprKind::Name(path) => *expr = self.use_of(path.clone(), mem::take(arguments)),
                _ => self.each([&mut **function].into_iter().chain(arguments)),
            },
            ExprKind::Construct(_, argument) => self.each(argument.as_deref_mut()),
            ExprKind::Tuple(parts) | ExprKind::Array(parts) => self.each(parts),
            ExprKind::List(parts, tail) => self.each(parts.iter_mut().chain(tail.as_deref_mut())),
            ExprKind::Record(base, fields) => {
                self.each(base.as_deref_mut().into_iter().chain(fields.iter_mut().map(|(_, value)| value)));
            }
            ExprKind::Field(only, _)
            | ExprKind::Assert(only)
            | ExprKind::Lazy(only)
            | ExprKind::Labelled(_, only) => self.expr(only),
            ExprKind::SetField(first, _, second)
            | ExprKind::Index(first, second)
            | ExprKind::While(first, second) => {
                self.each([&mut **first, second]);
            }
            ExprKind::SetIndex(array, index, value) => self.each([&mut **array, index, value]),
            ExprKind::If(condition, then, otherwise) => {
                self.each([&mut **condition, then].into_iter().chain(otherwise.as_deref_mut()));
            }
            ExprKind::For(it) => self.each([&mut it.first, &mut it.last, &mut it.body]),
            ExprKind::Fun(parameters, body) => {
                for parameter in parameters {
                    if let PatternKind::Labelled(_, _, Some(default)) = &mut parameter.kind {
                        self.expr(default);
                    }
                    self.sole_pattern(parameter);
                }
                self.expr(body);
            }
            ExprKind::Function(arms) => self.arms(arms),
            ExprKind::Match(scrutinee, arms) | ExprKind::Try(scrutinee, arms) => {
                self.expr(scrutinee);
                self.arms(arms);
            }
            ExprKind::Block(statements, result) => {
                self.expr(result);
                *statements = self.statements(mem::take(statements));
            }
            ExprKind::Quantified(_, inner) => self.expr(inner),
            ExprKind::Annotated(inner, ty) | ExprKind::Coerced(inner, ty) => {
                self.expr(inner);
                self.annotation(ty);
            }
        }
    }

    pub(super) fn each<'e>(&mut self, all: impl IntoIterator<Item = &'e mut Expr>) {
        all.into_iter().for_each(|expr| self.expr(expr));
    }

    /// D(c) = (c, 0)
    pub(super) fn constant(&self, x: f64) -> Expr {
        let zero = quote::node(ExprKind::Name(self.in_vect("zero")));
        quote::node(ExprKind::Tuple(vec![quote::node(ExprKind::Literal(Literal::Real(x))), zero]))
    }

    fn in_vect(&self, name: &str) -> Path {
        Path { modules: vec![quote::name(&self.vect)], name: quote::name(name) }
    }

    fn statements(&mut self, statements: Vec<Statement>) -> Vec<Statement> {
        let mut output = Vec::new();
        for mut statement in statements.into_iter().rev() {
            match statement {
                Statement::Let(definition) => {
                    output.extend(self.definition(definition).into_iter().rev().map(Statement::Let));
                    continue;
                }
                Statement::Discard(ref mut expr) => self.expr(expr),
                Statement::Open(_) | Statement::Module(..) | Statement::Exception(_) => {}
            }
            output.push(statement);
        }
        output.reverse();
        output
    }

    /// To match a real literal is to compare equal, so an arm that says so goes before the real one.
    fn arms(&mut self, arms: &mut Arms) {
        for mut arm in mem::take(&mut arms.arms) {
            self.each(arm.guard.iter_mut().chain(&mut arm.body));
            for pattern in self.ties(&arm.pattern) {
                let tie = self.helper("tie", |_| {
                    "fun () -> Undefined.kink \"a real equals the literal in a pattern, which is a kink\""
                        .to_owned()
                });
                // Without a guard, the checker would warn that the real arm is never reached.
                let guard = (self.kinks == Kinks::Strict).then(|| quote::expr("true"));
                arms.arms.push(Arm { pattern, guard, body: Some(quote::expr(&format!("{tie} ()"))) });
            }
            self.pattern(&mut arm.pattern, &quote::pattern(PatternKind::Any));
            arms.arms.push(arm);
        }
    }

    /// For each real literal in a pattern, the image that matches only where that one is a kink.
    fn ties(&self, pattern: &Pattern) -> Vec<Pattern> {
        let mut literals = Vec::new();
        pattern.walk(&mut |part| literals.extend(is_real(part).then_some(part.span)));
        let any = quote::pattern(PatternKind::Any);
        let vector = match self.kinks {
            Kinks::Allow => return Vec::new(),
            Kinks::Strict => any.clone(),
            Kinks::Report => {
                quote::pattern(PatternKind::Construct(self.in_vect("Varying"), Some(any.clone().into())))
            }
        };
        let tie = |literal| {
            let mut tie = pattern.clone();
            self.single_out(&mut tie, literal, &vector);
            tie
        };
        literals.into_iter().map(tie).collect()
    }

    /// Gives `vector` to one literal, and drops the alternatives that would get round it.
    fn single_out(&self, pattern: &mut Pattern, literal: Span, vector: &Pattern) {
        let holds_it = |pattern: &Pattern| (pattern.span.start..pattern.span.end).contains(&literal.start);
        if !holds_it(pattern) {
            return self.pattern(pattern, &quote::pattern(PatternKind::Any));
        }
        match &mut pattern.kind {
            PatternKind::Literal(_) => self.pattern(pattern, vector),
            PatternKind::Or(alternatives) => {
                alternatives.retain(holds_it);
                *pattern = alternatives.remove(0);
                self.single_out(pattern, literal, vector);
            }
            PatternKind::Annotated(inner, ty) => {
                self.annotation(ty);
                self.single_out(inner, literal, vector);
            }
            _ => pattern.parts_mut().into_iter().for_each(|part| self.single_out(part, literal, vector)),
        }
    }

    /// A pattern with no other to fall back on, in which a kink is a failure to match.
    pub(super) fn sole_pattern(&self, pattern: &mut Pattern) {
        let vector = match self.kinks {
            Kinks::Allow => PatternKind::Any,
            Kinks::Report | Kinks::Strict => PatternKind::Construct(self.in_vect("Zero"), None),
        };
        self.pattern(pattern, &quote::pattern(vector));
    }

    /// Pairs each real literal with `vector`.
    fn pattern(&self, pattern: &mut Pattern, vector: &Pattern) {
        if is_real(pattern) {
            *pattern = quote::pattern(PatternKind::Tuple(vec![pattern.clone(), vector.clone()]));
            return;
        }
        if let PatternKind::Annotated(_, ty) = &mut pattern.kind {
            self.annotation(ty);
        }
        pattern.parts_mut().into_iter().for_each(|part| self.pattern(part, vector));
    }
}

fn is_real(pattern: &Pattern) -> bool {
    matches!(pattern.kind, PatternKind::Literal(Literal::Real(_)))
}
