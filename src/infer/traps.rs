//! Warnings and hints for notation that means one thing in mathematics or Python and another in OCaml.

use super::Checker;
use super::graph::{Class, Resolution};
use super::scope::{STDLIB, Space};
use crate::ir::typed::{Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::support::wording::lowercase_hint;
use crate::syntax::ast::{self, ExprKind as Syntax, Literal, Name, PatternKind};

/// The name and the operands of an infix application.
fn infix<'a>(function: &'a ast::Expr, arguments: &'a [ast::Expr]) -> Option<(&'a str, &'a [ast::Expr; 2])> {
    let (Syntax::Name(path), Some(operands)) = (&function.kind, arguments.as_array::<2>()) else {
        return None;
    };
    (operands[0].span.start < function.span.start).then_some((&path.name.text, operands))
}

impl Checker<'_> {
    /// `-x ** 2.0` is `(-x) ** 2.0`. The application at `span` includes any parentheses of its operands.
    pub(super) fn warn_of_negated_base(&mut self, function: &ast::Expr, arguments: &[ast::Expr], span: Span) {
        let Some(("**", [base, exponent])) = infix(function, arguments) else { return };
        // Both readings of an odd power are the same.
        let is_odd = matches!(exponent.kind, Syntax::Literal(Literal::Real(y)) if y.abs() % 2.0 == 1.0);
        let text = self.source(base.span);
        let Some(operand) = text.strip_prefix("-.").or(text.strip_prefix('-')) else { return };
        if base.span.start != span.start || is_odd {
            return;
        }
        let (sign, power) =
            (&text[..text.len() - operand.len()], self.source(Span { start: base.span.end, ..span }));
        let hint = if text.len() + power.len() > 40 || self.source(span).contains('\n') {
            "write `-(x ** y)` to negate the power, or `(-x) ** y` if this is meant".to_owned()
        } else {
            let operand = operand.trim_start();
            format!(
                "write `{sign}({operand}{power})` to negate the power, or `({text}){power}` if this is meant"
            )
        };
        let message = "this minus sign applies to the base, before the power is taken";
        self.warnings.push(Diagnostic::new(Kind::Syntax, span, message).with_hint(hint));
    }

    /// `[|1.0, 2.0|]` has one element. `element` is its type, once it has been checked.
    pub(super) fn warn_of_commas(&mut self, elements: &[ast::Expr], element: TypeId) {
        let [ast::Expr { kind: Syntax::Tuple(parts), span }] = elements else { return };
        let [first, .., last] = &parts[..] else { return };
        let is_bare = first.span.start == span.start || last.span.end == span.end;
        // A list of one pair, such as `["a", 1]`, is idiomatic when its parts could not be elements.
        let mut heads = self
            .graph
            .parts(element)
            .into_iter()
            .filter_map(|part| self.graph.head(part))
            .map(|head| std::mem::discriminant(if *head == Type::Int { &Type::Real } else { head }));
        let are_alike = heads.next().is_none_or(|first| heads.all(|head| head == first));
        if is_bare && are_alike && self.sources[span.file].author == Author::User {
            let message = format!("these commas make one element, a tuple of {}", parts.len());
            let hint = "separate elements with `;`, or put the tuple in parentheses if it is meant";
            self.warnings.push(Diagnostic::new(Kind::Syntax, *span, message).with_hint(hint));
        }
    }

    /// Adds a hint to an error in an operand, if the operator is likely to have been misread.
    pub(super) fn blame_operator(
        &mut self,
        mut error: Box<Diagnostic>,
        function: &ast::Expr,
        arguments: &[ast::Expr],
    ) -> Box<Diagnostic> {
        let Some((operator, operands @ [left, right])) = infix(function, arguments) else { return error };
        let Some(culprit) = operands.iter().find(|operand| error.span == Some(operand.span)) else {
            return error;
        };
        match operator {
            // `f -1` is a subtraction.
            "-" | "-."
                if culprit.span == left.span
                    && left.span.end < function.span.start
                    && function.span.end == right.span.start
                    && self.infer(left).is_ok_and(|left| self.graph.arrow(left.ty).is_some()) =>
            {
                let negative = self.source(Span { end: right.span.end, ..function.span });
                error.hint = Some(format!(
                    "this is read as a subtraction; a negative argument is written `({negative})`"
                ));
            }
            "^" if self.infer(culprit).is_ok_and(|culprit| self.is_number(culprit.ty)) => {
                let is_text =
                    |operand: &ast::Expr| matches!(operand.kind, Syntax::Literal(Literal::String(_)));
                let hint = if operands.iter().any(is_text) {
                    "`string_of_float` and `string_of_int` make a string of a number"
                } else {
                    "`^` joins strings; a power is written `x ** 2.0`"
                };
                error.hint = Some(hint.to_owned());
            }
            _ => {}
        }
        error
    }

    fn is_number(&self, ty: TypeId) -> bool {
        matches!(
            self.graph.shape(self.graph.find(ty)),
            Resolution::Unknown(Class::Number) | Resolution::Known(Type::Int | Type::Real)
        )
    }

    /// The name that `let Vm = …` or `let F x = …` tries to define.
    pub(super) fn capitalised<'p>(&self, pattern: &'p ast::Pattern) -> Option<&'p Name> {
        let is_unknown = |name: &Name| {
            let mut scopes = [&self.file.scope, &self.modules[STDLIB]].into_iter();
            scopes.all(|scope| scope.meanings(Space::Constructor, &name.text).next().is_none())
        };
        match &pattern.kind {
            PatternKind::Annotated(inner, _) => self.capitalised(inner),
            PatternKind::Construct(path, _) if path.modules.is_empty() => {
                Some(&path.name).filter(|it| is_unknown(it))
            }
            _ => None,
        }
    }

    /// Replaces an error in such a definition, which may be far from its cause.
    pub(super) fn blame_capital(&self, error: Box<Diagnostic>, pattern: &ast::Pattern) -> Box<Diagnostic> {
        self.capitalised(pattern).map_or(error, |name| {
            let error = Diagnostic::new(Kind::Type, name.span, format!("unknown constructor `{name}`"));
            error.with_hint(lowercase_hint(&name.text)).into()
        })
    }
}

/// What an unknown name is likely to mean, if it is the spelling of another language.
pub fn foreign_spelling(name: &str) -> Option<String> {
    let ours = match name {
        "%" => "mod",
        "ln" => "log",
        "pow" | ".^" => "**",
        "True" => "true",
        "False" => "false",
        "+=" | "-=" | "*=" | "/=" => {
            return Some(format!("a ref is updated with `r := !r {} x`", &name[..1]));
        }
        _ => {
            let is_operator = |text: &&str| !text.is_empty() && !text.contains(char::is_alphanumeric);
            let operator = name.strip_suffix('-').filter(is_operator)?;
            return Some(format!("adjacent symbols make one operator; write `{operator} -` with a space"));
        }
    };
    Some(format!("it is written `{ours}`"))
}
