//! Reads a value written as it would be in a program, with the compiler's own parser.

use super::data::Malformed;
use crate::api::{Value, position};
use crate::ir::typed::{Form, Ordinal};
use crate::support::source::{File, Sources, Span};
use crate::support::wording::quoted;
use crate::syntax::ast::{Expr, ExprKind, Literal};
use crate::syntax::{Token, parse_expression, tokenise};

pub fn read(text: &str) -> Result<Value, Malformed> {
    let mut sources = Sources::new();
    let file = sources.push(File::user(String::new(), text));
    let text = &sources[file].text;
    let insertions = insertions(text);
    let (mut respelt, mut copied) = (String::new(), 0);
    for &(at, inserted) in &insertions {
        respelt.push_str(&text[copied..at]);
        respelt.push(inserted);
        copied = at;
    }
    respelt.push_str(&text[copied..]);
    let original = |at: u32| {
        at - insertions.iter().zip(0..).take_while(|&(it, before)| it.0 + before < at as usize).count() as u32
    };
    let restore = |span: Span| Span { start: original(span.start), end: original(span.end), ..span };
    let parsed = parse_expression(file, &respelt);
    let is_parsed = parsed.is_ok();
    let (span, problem) = match parsed.map(|expr| value(&expr)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(span)) => {
            let span = restore(span);
            let part = &text[span.start as usize..span.end as usize];
            (span, format!("{} is neither a literal nor JSON", quoted(part)))
        }
        Err(diagnostic) => {
            (diagnostic.span.map_or(Span { file, start: 0, end: 0 }, restore), diagnostic.message)
        }
    };
    let (line, column) = position(&sources, span);
    Err(Malformed { is_parsed, line, column, problem })
}

/// What to insert where, for the lexer to read data as it was meant. In a program the `=-` of `{a=-1}`
/// is an operator, and `.5` is no number.
fn insertions(text: &str) -> Vec<(usize, char)> {
    let bytes = text.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let is_bare_point = |at: usize| {
        // `-.5.` is OCaml's own way to write `-5.0`.
        let digits = || bytes[at + 1..].iter().find(|byte| !byte.is_ascii_digit());
        bytes[at] == b'.' && is_digit(at + 1) && !is_digit(at.wrapping_sub(1)) && digits() != Some(&b'.')
    };
    let is_sign = |at: usize| at > 0 && bytes[at - 1] == b'=' && matches!(bytes[at], b'-' | b'+' | b'.');
    if !(0..bytes.len()).any(|at| is_sign(at) || is_bare_point(at)) {
        return Vec::new();
    }
    let symbols = tokenise(text).into_iter().filter(|it| matches!(it.token, Token::Infix | Token::Dot));
    let insert = |at| {
        [(is_sign(at), ' '), (is_bare_point(at), '0')].into_iter().filter(|it| it.0).map(move |it| (at, it.1))
    };
    symbols.flat_map(|symbol| symbol.start as usize..symbol.end as usize).flat_map(insert).collect()
}

fn negative(number: &Value) -> Option<Value> {
    number.as_real().map(|x| (-x).into()).or(number.as_int().and_then(i64::checked_neg).map(Value::from))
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
            ("~-" | "~-.", [operand]) => negative(&value(operand)?).ok_or(expr.span)?,
            ("~+" | "~+.", [operand]) => {
                Some(value(operand)?).filter(|it| negative(it).is_some()).ok_or(expr.span)?
            }
            // A program would take `Some -1` for a subtraction.
            ("-" | "-.", [Expr { kind: ExprKind::Construct(path, None), .. }, operand]) => {
                Value::variant(&path.name.text, [negative(&value(operand)?).ok_or(expr.span)?])
            }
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
