//! Makes syntax. What is made here has no place in any file, and is never rewritten.

use crate::support::source::{FileId, Span};
use crate::syntax::ast::{Expr, ExprKind, Item, Name, Pattern, PatternKind};
use crate::syntax::{parse, parse_expression};
use cranelift_entity::packed_option::ReservedValue;

fn nowhere() -> Span {
    Span { file: FileId::reserved_value(), start: 0, end: 0 }
}

/// Parses definitions that the macro has written.
pub fn items(text: &str) -> Vec<Item> {
    parse(nowhere().file, text).unwrap_or_else(|error| panic!("the macro wrote `{text}`: {}", error.message))
}

/// Parses an expression that the macro has written.
pub fn expr(text: &str) -> Expr {
    parse_expression(nowhere().file, text)
        .unwrap_or_else(|error| panic!("the macro wrote `{text}`: {}", error.message))
}

pub fn node(kind: ExprKind) -> Expr {
    Expr { kind, span: nowhere() }
}

pub fn name(text: &str) -> Name {
    Name { text: text.into(), span: nowhere() }
}

pub fn variable(text: &str) -> Expr {
    node(ExprKind::Name(name(text).into()))
}

pub fn pattern(kind: PatternKind) -> Pattern {
    Pattern { kind, span: nowhere() }
}

/// The pattern that is just this variable.
pub fn binder(text: &str) -> Pattern {
    pattern(PatternKind::Variable(name(text)))
}

/// If `function` is itself an application, it must be one that has no effect.
pub fn call(function: Expr, arguments: Vec<Expr>) -> Expr {
    match function.kind {
        _ if arguments.is_empty() => function,
        ExprKind::Apply(inner, mut earlier) => {
            earlier.extend(arguments);
            node(ExprKind::Apply(inner, earlier))
        }
        _ => node(ExprKind::Apply(function.into(), arguments)),
    }
}

/// `fun parameters -> body`, as one function if the body is one too.
pub fn function(parameters: &[String], body: Expr) -> Expr {
    let first = parameters.iter().map(|parameter| binder(parameter));
    match body.kind {
        _ if parameters.is_empty() => body,
        ExprKind::Fun(rest, inner) => node(ExprKind::Fun(first.chain(rest).collect(), inner)),
        _ => node(ExprKind::Fun(first.collect(), body.into())),
    }
}

/// The text of a function that puts its arguments in place of each `{}` of `message`.
pub fn sprintf(message: &str, conversion: &str) -> String {
    format!("Printf.sprintf {:?}", message.replace('%', "%%").replace("{}", conversion))
}
