//! Reads a value written as it would be in a program, with the compiler's own parser.

use super::data::Malformed;
use crate::api::{Value, position};
use crate::ir::typed::{Form, Ordinal};
use crate::support::source::{File, Sources, Span};
use crate::support::wording::quoted;
use crate::syntax::ast::{Expr, ExprKind, Literal};
use crate::syntax::parse_expression;

pub fn read(text: &str) -> Result<Value, Malformed> {
    let mut sources = Sources::new();
    let file = sources.push(File::user(String::new(), text));
    let text = &sources[file].text;
    let parsed = parse_expression(file, text);
    let is_parsed = parsed.is_ok();
    let (span, problem) = match parsed.map(|expr| value(&expr)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(span)) => {
            let part = &text[span.start as usize..span.end as usize];
            (span, format!("{} is neither a literal nor JSON", quoted(part)))
        }
        Err(diagnostic) => (diagnostic.span.unwrap_or(Span { file, start: 0, end: 0 }), diagnostic.message),
    };
    let (line, column) = position(&sources, span);
    Err(Malformed { is_parsed, line, column, problem })
}

/// Fails at the first part that is not data.
fn value(expr: &Expr) -> Result<Value, Span> {
    let all = |parts: &[Expr]| parts.iter().map(value).collect::<Result<Vec<_>, _>>();
    let name =
        |expr: &Expr| if let ExprKind::Name(path) = &expr.kind { path.to_string() } else { String::new() };
    Ok(match &expr.kind {
        ExprKind::Literal(Literal::Int(n)) => Value::from(*n),
        ExprKind::Literal(Literal::Real(x)) => Value::from(*x),
        ExprKind::Literal(Literal::Bool(truth)) => Value::from(*truth),
        ExprKind::Literal(Literal::String(bytes)) => Value::string(bytes.to_vec()),
        ExprKind::Ordinal(Ordinal { kind, code }) => {
            Value::unwrapped(Form::Ordinal(*kind), &Value::from(*code))
        }
        ExprKind::Tuple(parts) => Value::tuple(all(parts)?),
        ExprKind::Array(parts) => Value::array(all(parts)?),
        ExprKind::List(parts, None) => Value::list(all(parts)?),
        ExprKind::Construct(path, argument) => {
            Value::variant(&path.name.text, argument.as_deref().map(value).transpose()?)
        }
        ExprKind::Record(None, fields) => {
            let fields = fields.iter().map(|(path, field)| Ok((&*path.name.text, value(field)?)));
            Value::record(fields.collect::<Result<Vec<_>, Span>>()?)
        }
        ExprKind::Apply(function, arguments) => match (&*name(function), &arguments[..]) {
            ("ref", [contents]) => Value::record([("contents", value(contents)?)]),
            ("~-" | "~-.", [operand]) => Value::from(-value(operand)?.as_real().ok_or(expr.span)?),
            _ => return Err(expr.span),
        },
        _ => match &*name(expr) {
            "infinity" | "inf" => Value::from(f64::INFINITY),
            "neg_infinity" => Value::from(f64::NEG_INFINITY),
            "nan" => Value::from(f64::NAN),
            _ => return Err(expr.span),
        },
    })
}
