//! Expressions, but for applications and those that make or take apart data.

use super::build::{block, builtin, conditional};
use super::explain::Subject;
use super::pattern::Bound;
use super::scope::{Meaning, Space};
use super::{Checker, Checking};
use crate::ir::typed::{Binding, Builtin, Expr, ExprKind, Failure, Literal, Standard, Type, TypeId, Var};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;
use crate::syntax::ast::{self, ExprKind as Syntax, Label, Statement};

impl Checker<'_> {
    pub(super) fn infer(&mut self, expr: &ast::Expr) -> Checking<Expr> {
        let ty = self.graph.unknown();
        self.check(expr, ty)
    }

    /// Each form has a function of its own, which keeps the frames of this recursion small.
    pub(super) fn check(&mut self, expr: &ast::Expr, expected: TypeId) -> Checking<Expr> {
        let span = expr.span;
        match &expr.kind {
            Syntax::Literal(literal) => self.constant(literal, expected, span),
            Syntax::Ordinal(ordinal) => self.expecting(self.ordinal(*ordinal, span), expected),
            Syntax::Labelled(..) => unreachable!("only an argument has a label"),
            Syntax::Name(_) => self.application(expr, &[], expected, span),
            Syntax::Apply(function, arguments) => self.application(function, arguments, expected, span),
            Syntax::Construct(path, argument) => self.constructor(path, argument.as_deref(), expected, span),
            Syntax::Tuple(parts) => self.tuple_literal(parts, expected, span),
            Syntax::List(elements, tail) => self.list(elements, tail.as_deref(), expected, span),
            Syntax::Array(elements) => self.array(elements, expected, span),
            Syntax::Record(base, fields) => self.record(base.as_deref(), fields, expected, span),
            Syntax::Field(record, path) => self.read_field(record, path, expected, span),
            Syntax::SetField(record, path, value) => self.write_field(record, path, value, expected, span),
            Syntax::Index(array, index) => self.element(array, index, None, expected, span),
            Syntax::SetIndex(array, index, value) => self.element(array, index, Some(value), expected, span),
            Syntax::Fun(parameters, body) => self.fun(parameters, body, expected, span),
            Syntax::Function(arms) => self.function(arms, expected, span),
            Syntax::Match(scrutinee, arms) => self.match_with(scrutinee, arms, expected),
            Syntax::Try(body, arms) => self.try_with(body, arms, expected),
            Syntax::If(test, then, otherwise) => {
                self.if_then(test, then, otherwise.as_deref(), expected, span)
            }
            Syntax::Block(statements, result) => self.block(statements, result, expected),
            Syntax::For(syntax) => self.for_loop(syntax, expected, span),
            Syntax::While(condition, body) => self.while_loop(condition, body, expected, span),
            Syntax::Lazy(inner) => self.suspension(inner, expected, span),
            Syntax::Assert(condition) => self.assertion(condition, expected, span),
            Syntax::Coerced(inner, ty) => self.coercion(inner, ty, expected),
            Syntax::Quantified(types, inner) => self.quantified(types, inner, expected),
            Syntax::Annotated(inner, ty) => self.annotated(inner, ty, expected),
        }
    }

    /// Requires the expression at `span`, of type `found`, to have the type `expected`.
    pub(super) fn expect(&mut self, found: TypeId, expected: TypeId, span: Span) -> Checking<()> {
        self.agree(found, expected, Subject::Expression, span)
    }

    pub(super) fn agree(
        &mut self,
        found: TypeId,
        expected: TypeId,
        subject: Subject,
        span: Span,
    ) -> Checking<()> {
        self.graph
            .unify(found, expected)
            .map_err(|mismatch| self.explain(mismatch, found, expected, subject, span))
    }

    pub(super) fn expecting(&mut self, expr: Expr, expected: TypeId) -> Checking<Expr> {
        self.expect(expr.ty, expected, expr.span)?;
        Ok(expr)
    }

    fn constant(&mut self, literal: &Literal, expected: TypeId, span: Span) -> Checking<Expr> {
        if let Literal::String(text) = literal
            && let Some(format) = self.as_format(text, expected, span)
        {
            return format;
        }
        let mut expr = self.literal(literal.clone(), span);
        if matches!(literal, Literal::Int(_)) && self.graph.head(expected) != Some(&Type::Int) {
            expr.ty = self.graph.known(Type::Int);
            self.int_literals.insert(expr.ty, span);
        }
        self.expecting(expr, expected)
    }

    fn annotated(&mut self, inner: &ast::Expr, ty: &ast::Type, expected: TypeId) -> Checking<Expr> {
        let ty = self.annotation(ty)?;
        self.expect(ty, expected, inner.span)?;
        self.check(inner, ty)
    }

    fn block(&mut self, statements: &[Statement], result: &ast::Expr, expected: TypeId) -> Checking<Expr> {
        let (mark, mut bindings) = (self.file.scope.mark(), Vec::new());
        for statement in statements {
            match statement {
                Statement::Let(definition) => self.let_bindings(definition, &mut bindings)?,
                Statement::Exception(exception) => self.declare_exception(exception, Some(&mut bindings))?,
                Statement::Open(module) => self.local_open(module, &mut bindings)?,
                Statement::Module(name, module) => self.local_module(name, module, &mut bindings)?,
                Statement::Discard(expr) => bindings.push(Binding::Discard(self.statement(expr)?)),
            }
        }
        let result = self.check(result, expected)?;
        self.file.scope.restore(mark);
        Ok(block(bindings, result))
    }

    /// As in OCaml, it may have any type.
    fn statement(&mut self, syntax: &ast::Expr) -> Checking<Expr> {
        let expr = self.infer(syntax)?;
        let is_comparison =
            |function: &ast::Expr| matches!(&function.kind, Syntax::Name(path) if &*path.name.text == "=");
        let (message, hint) = match (self.graph.head(expr.ty), &syntax.kind) {
            (Some(Type::Arrow(_, _)), _) => ("this function is never called", "is an argument missing?"),
            (Some(Type::Bool), Syntax::Apply(function, _)) if is_comparison(function) => (
                "the result of this comparison is not used",
                "`:=` writes to a ref, and `<-` to an element or a field",
            ),
            _ => return Ok(expr),
        };
        self.warnings.push(Diagnostic::new(Kind::Type, syntax.span, message).with_hint(hint));
        Ok(expr)
    }

    fn if_then(
        &mut self,
        condition: &ast::Expr,
        consequent: &ast::Expr,
        alternative: Option<&ast::Expr>,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let condition = self.check(condition, self.basic.bool)?;
        let Some(alternative) = alternative else {
            let consequent = self.infer(consequent)?;
            self.agree(consequent.ty, self.basic.unit, Subject::LoneBranch, consequent.span)?;
            self.agree(self.basic.unit, expected, Subject::LoneBranch, span)?;
            return Ok(conditional(condition, consequent, self.unit(span), span));
        };
        Ok(conditional(
            condition,
            self.check(consequent, expected)?,
            self.check(alternative, expected)?,
            span,
        ))
    }

    fn for_loop(&mut self, syntax: &ast::For, expected: TypeId, span: Span) -> Checking<Expr> {
        let first = self.check(&syntax.first, self.basic.int)?.into();
        let last = self.check(&syntax.last, self.basic.int)?.into();
        let (mark, index) = (self.file.scope.mark(), self.variable(&syntax.index.text, self.basic.int));
        self.file.scope.bind(Space::Value, &syntax.index.text, Meaning::Variable(index));
        let body = self.statement(&syntax.body)?;
        self.file.scope.restore(mark);
        let kind = ExprKind::For {
            index,
            first,
            last,
            direction: syntax.direction,
            body: self.discard(body).into(),
        };
        self.expecting(Expr { kind, ty: self.basic.unit, span }, expected)
    }

    fn while_loop(
        &mut self,
        condition: &ast::Expr,
        body: &ast::Expr,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let condition = self.check(condition, self.basic.bool)?;
        let body = self.statement(body)?;
        let kind = ExprKind::While(condition.into(), self.discard(body).into());
        self.expecting(Expr { kind, ty: self.basic.unit, span }, expected)
    }

    fn assertion(&mut self, condition: &ast::Expr, expected: TypeId, span: Span) -> Checking<Expr> {
        const MESSAGE: &str = "the assertion does not hold";
        let failure = Failure::raising(Standard::AssertFailure, UndefinedKind::Failure);
        if let Syntax::Literal(Literal::Bool(false)) = condition.kind {
            return Ok(self.fail(failure, MESSAGE, expected, span));
        }
        let operands =
            vec![self.check(condition, self.basic.bool)?, self.text(MESSAGE, span), self.unit(span)];
        self.expecting(builtin(Builtin::Require(failure), operands, self.basic.unit, span), expected)
    }

    /// The parameter and result types of a function with these labels that is to be `expected`.
    pub(super) fn arrows<'l>(
        &mut self,
        labels: impl DoubleEndedIterator<Item = &'l Label>,
        expected: TypeId,
        span: Span,
    ) -> Checking<(Vec<TypeId>, TypeId)> {
        let parameters: Vec<_> = labels.map(|label| (label, self.parameter_type(label))).collect();
        let result = self.graph.unknown();
        let ty =
            parameters.iter().rfold(result, |to, (label, from)| self.graph.labelled_arrow(label, *from, to));
        self.agree(ty, expected, Subject::Function, span)?;
        Ok((parameters.into_iter().map(|(_, ty)| ty).collect(), result))
    }

    fn fun(
        &mut self,
        patterns: &[ast::Pattern],
        body: &ast::Expr,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let (types, result) = self.arrows(patterns.iter().map(ast::Pattern::label), expected, span)?;
        let (mark, mut parameters, mut bindings) = (self.file.scope.mark(), Vec::new(), Vec::new());
        for (syntax, ty) in patterns.iter().zip(types) {
            parameters.push(self.parameter(syntax, ty, &mut bindings)?);
        }
        let mut body = self.check(body, result)?;
        self.file.scope.restore(mark);
        if self.are_values(&bindings)
            && let ExprKind::Lambda(more, inner) = body.kind
        {
            parameters.extend(more);
            body = *inner;
        }
        Ok(Expr { kind: ExprKind::Lambda(parameters, block(bindings, body).into()), ty: expected, span })
    }

    /// The variable that takes an argument, which `bindings` then take apart.
    fn parameter(&mut self, syntax: &ast::Pattern, ty: TypeId, bindings: &mut Vec<Binding>) -> Checking<Var> {
        let (syntax, default) = match &syntax.kind {
            ast::PatternKind::Labelled(_, inner, default) => (&**inner, default.as_deref()),
            _ => (syntax, None),
        };
        let (mut bound, matched) = (Bound::default(), default.map_or(ty, |_| self.graph.parts(ty)[0]));
        let pattern = self.pattern(syntax, matched, &mut bound)?;
        let default = default.map(|default| self.check(default, matched)).transpose()?;
        let variables = self.bind(&bound);
        if syntax.as_variable().is_some() && default.is_none() {
            return Ok(variables[0]);
        }
        let whole = self.variable("", ty);
        let mut value = self.mention(whole, syntax.span);
        if let Some(default) = default {
            value = self.or_default(value, default);
        }
        self.destructure(pattern, value, &variables, syntax.span, bindings).map(|()| whole)
    }

    fn function(&mut self, arms: &ast::Arms, expected: TypeId, span: Span) -> Checking<Expr> {
        let (types, result) = self.arrows([&Label::Positional].into_iter(), expected, span)?;
        let parameter = self.variable("", types[0]);
        let body = self.arms(self.mention(parameter, arms.keyword), arms, result)?;
        Ok(Expr { kind: ExprKind::Lambda(vec![parameter], body.into()), ty: expected, span })
    }
}
