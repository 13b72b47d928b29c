//! Makes nodes of the typed tree, and asks questions of them.

use super::Checker;
use crate::ir::typed::{Binding, Builtin, Expr, ExprKind, Failure, Literal, Type, TypeId, Var, Variable};
use crate::support::source::Span;

/// `result` after `bindings`, which may be none.
pub fn block(mut bindings: Vec<Binding>, result: Expr) -> Expr {
    let Expr { ty, span, .. } = result;
    let result = match result.kind {
        _ if bindings.is_empty() => return result,
        // Only a short block is copied, so that nested ones cost no more than their length.
        ExprKind::Block(inner, result) if inner.len() <= bindings.len() + 8 => {
            bindings.extend(inner);
            result
        }
        _ => result.into(),
    };
    Expr { kind: ExprKind::Block(bindings, result), ty, span }
}

pub fn conditional(condition: Expr, consequent: Expr, alternative: Expr, span: Span) -> Expr {
    Expr {
        ty: consequent.ty,
        kind: ExprKind::If(condition.into(), consequent.into(), alternative.into()),
        span,
    }
}

pub fn builtin(builtin: Builtin, operands: Vec<Expr>, ty: TypeId, span: Span) -> Expr {
    Expr { kind: ExprKind::Builtin(builtin, operands), ty, span }
}

pub fn construct(case: usize, fields: Vec<Expr>, ty: TypeId, span: Span) -> Expr {
    Expr { kind: ExprKind::Construct { case, fields }, ty, span }
}

pub fn field(record: Expr, position: usize, ty: TypeId, span: Span) -> Expr {
    Expr { kind: ExprKind::Field(record.into(), position), ty, span }
}

impl Checker<'_> {
    pub(super) fn variable(&mut self, name: &str, ty: TypeId) -> Var {
        self.variables.push(Variable { name: name.to_owned(), generic: Vec::new(), ty })
    }

    /// If `var` is generalised later, `finish` gives this use its own parameters as arguments.
    pub(super) fn mention(&self, var: Var, span: Span) -> Expr {
        Expr { kind: ExprKind::Var(var, Vec::new()), ty: self.variables[var].ty, span }
    }

    /// A variable that holds the value of `expr`, bound in `bindings` unless there is one already.
    pub(super) fn hold(&mut self, expr: Expr, bindings: &mut Vec<Binding>) -> Var {
        match expr.kind {
            ExprKind::Var(var, ref arguments) if arguments.is_empty() => var,
            _ => {
                let var = self.variable("", expr.ty);
                bindings.push(Binding::Let(var, expr));
                var
            }
        }
    }

    /// Evaluates `expr` in `bindings`, and returns something that can be evaluated later and often.
    pub(super) fn evaluate_now(&mut self, expr: Expr, bindings: &mut Vec<Binding>) -> Expr {
        if let ExprKind::Literal(_) | ExprKind::Var(_, _) = expr.kind {
            return expr;
        }
        let span = expr.span;
        let var = self.hold(expr, bindings);
        self.mention(var, span)
    }

    /// The variable that is bound in place of `var`.
    pub(super) fn original(&self, mut var: Var) -> Var {
        while let Some(other) = self.synonyms[var] {
            var = other;
        }
        var
    }

    pub(super) fn literal(&self, literal: Literal, span: Span) -> Expr {
        Expr { ty: self.literal_type(&literal), kind: ExprKind::Literal(literal), span }
    }

    pub(super) fn literal_type(&self, literal: &Literal) -> TypeId {
        match literal {
            Literal::Int(_) => self.basic.int,
            Literal::Real(_) => self.basic.real,
            Literal::Bool(_) => self.basic.bool,
            Literal::String(_) => self.basic.string,
        }
    }

    pub(super) fn text(&self, text: impl AsRef<[u8]>, span: Span) -> Expr {
        self.literal(Literal::String(text.as_ref().into()), span)
    }

    pub(super) fn unit(&self, span: Span) -> Expr {
        construct(0, Vec::new(), self.basic.unit, span)
    }

    pub(super) fn tuple(&mut self, parts: Vec<Expr>, span: Span) -> Expr {
        let ty = self.graph.known(Type::Tuple(parts.iter().map(|part| part.ty).collect()));
        construct(0, parts, ty, span)
    }

    /// Evaluates `expr` for its effects.
    pub(super) fn discard(&self, expr: Expr) -> Expr {
        if matches!(self.graph.head(expr.ty), Some(Type::Tuple(parts)) if parts.is_empty()) {
            return expr;
        }
        let unit = self.unit(expr.span);
        block(vec![Binding::Discard(expr)], unit)
    }

    pub(super) fn fail(&self, failure: Failure, message: &str, ty: TypeId, span: Span) -> Expr {
        builtin(Builtin::Fail(failure), vec![self.text(message, span)], ty, span)
    }

    pub(super) fn function_type(
        &mut self,
        parameters: impl DoubleEndedIterator<Item = TypeId>,
        result: TypeId,
    ) -> TypeId {
        parameters.rfold(result, |to, from| self.graph.known(Type::Arrow(from, to)))
    }

    pub(super) fn lambda(&mut self, parameters: Vec<Var>, body: Expr, span: Span) -> Expr {
        let types: Vec<_> = parameters.iter().map(|&parameter| self.variables[parameter].ty).collect();
        Expr {
            ty: self.function_type(types.into_iter(), body.ty),
            kind: ExprKind::Lambda(parameters, body.into()),
            span,
        }
    }

    /// Whether `expr` has no effect, cannot fail, and neither makes nor reads mutable state.
    pub(super) fn is_value(&self, expr: &Expr) -> bool {
        let fields =
            |ty| self.graph.declared(ty).into_iter().flat_map(|data| &self.graph.data[data].cases[0].fields);
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Var(_, _) | ExprKind::Lambda(_, _) => true,
            ExprKind::Construct { fields: parts, .. } => {
                fields(expr.ty).all(|field| !field.mutable) && parts.iter().all(|part| self.is_value(part))
            }
            ExprKind::List(parts) => parts.iter().all(|part| self.is_value(part)),
            ExprKind::Array(parts) => parts.is_empty(),
            ExprKind::Field(record, position) => {
                fields(record.ty).nth(*position).is_none_or(|field| !field.mutable) && self.is_value(record)
            }
            ExprKind::Block(bindings, result) => self.are_values(bindings) && self.is_value(result),
            ExprKind::If(condition, consequent, alternative) => {
                [condition, consequent, alternative].iter().all(|part| self.is_value(part))
            }
            ExprKind::Apply(_, _)
            | ExprKind::Builtin(_, _)
            | ExprKind::SetField(_, _, _)
            | ExprKind::Match { .. }
            | ExprKind::Switch { .. }
            | ExprKind::For { .. }
            | ExprKind::While(_, _) => false,
        }
    }

    pub(super) fn are_values(&self, bindings: &[Binding]) -> bool {
        bindings.iter().all(|binding| match binding {
            Binding::Let(_, value) | Binding::Discard(value) => self.is_value(value),
            Binding::Recursive(_) => true,
        })
    }
}
