//! `Printf.printf` and `Printf.sprintf`, whose literal formats are expanded at compile time.

use super::apply::Callee;
use super::build::{block, builtin, conditional};
use super::external::Operation;
use super::{Checker, Checking};
use crate::ir::typed::{Binding, Builtin, Expr, OrdinalKind, TypeId};
use crate::primitive::Primitive;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::syntax::ast::{self, Literal};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    Output,
    String,
}

/// One piece of a format.
#[derive(Clone)]
pub enum Segment {
    Text(Vec<u8>),
    /// `%%` or `%@`
    Escaped(u8),
    /// With its text, such as `%-8.3f`. Each `*` in it takes an int before the value.
    Conversion(String, Operand),
    /// `%a`, which takes a printer and a value.
    Applied,
    /// `%t`, which takes a printer.
    Printer,
    Flush,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Int,
    Real,
    Bool,
    String,
    Ordinal(OrdinalKind),
}

pub fn segments(mut format: &[u8], span: Span) -> Checking<Vec<Segment>> {
    let mut segments = Vec::new();
    while !format.is_empty() {
        let plain = format.iter().take_while(|&&byte| byte != b'%').count();
        if plain > 0 {
            segments.push(Segment::Text(format[..plain].to_vec()));
            format = &format[plain..];
            continue;
        }
        let length = conversion_length(format);
        let text = String::from_utf8_lossy(&format[..length.min(format.len())]).into_owned();
        let error = |kind, message| {
            Diagnostic::new(kind, span, message).with_hint("a percent sign is written `%%`").into()
        };
        segments.push(match format.get(length - 1) {
            Some(b'd' | b'i' | b'u' | b'x' | b'X' | b'o') if text.contains(['l', 'L']) => {
                let kind = if text.contains('l') { OrdinalKind::Int32 } else { OrdinalKind::Int64 };
                Segment::Conversion(text.replace(['l', 'L'], ""), Operand::Ordinal(kind))
            }
            Some(b'd' | b'i' | b'u' | b'x' | b'X' | b'o') => Segment::Conversion(text, Operand::Int),
            Some(b'f' | b'e' | b'E' | b'g' | b'G' | b'h' | b'H') => Segment::Conversion(text, Operand::Real),
            Some(b'F') if !text.contains('#') => Segment::Conversion(text, Operand::Real),
            Some(b'b' | b'B') => Segment::Conversion(format!("{}s", &text[..length - 1]), Operand::Bool),
            Some(b's' | b'S') => Segment::Conversion(text, Operand::String),
            Some(&byte @ (b'%' | b'@')) => Segment::Escaped(byte),
            Some(b',') => Segment::Text(Vec::new()),
            Some(b'a') => Segment::Applied,
            Some(b't') => Segment::Printer,
            Some(b'!') => Segment::Flush,
            Some(b'c' | b'C') => Segment::Conversion(text, Operand::Ordinal(OrdinalKind::Char)),
            Some(b'F' | b'l' | b'L' | b'n' | b'(' | b'{') => {
                let error = Diagnostic::new(
                    Kind::Unsupported,
                    span,
                    format!("mljit does not support the conversion `{text}`"),
                );
                return Err(error.with_hint("the usual ones are %d, %f, %e, %g, %s and %b").into());
            }
            Some(_) => {
                return Err(error(Kind::Type, format!("`{}` is not a conversion", text.escape_debug())));
            }
            None => {
                return Err(error(Kind::Type, "this format ends in the middle of a conversion".to_owned()));
            }
        });
        format = &format[length..];
    }
    Ok(segments)
}

/// Counts the `%`, flags, width, precision and letter, the last even if the format ends before it.
fn conversion_length(format: &[u8]) -> usize {
    let number = |at: usize| match format.get(at) {
        Some(b'*') => at + 1,
        _ => at + format[at..].iter().take_while(|byte| byte.is_ascii_digit()).count(),
    };
    let width = number(1 + format[1..].iter().take_while(|byte| b"-+ 0#".contains(byte)).count());
    let letter = if format.get(width) == Some(&b'.') { number(width + 1) } else { width };
    let is_sized = matches!(format[letter..], [b'l' | b'L', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..]);
    1 + letter + usize::from(is_sized)
}

impl Checker<'_> {
    pub(super) fn printf(
        &mut self,
        destination: Destination,
        name: &ast::Path,
        format: Option<&ast::Expr>,
    ) -> Checking<Callee> {
        let Some(ast::Expr { kind: ast::ExprKind::Literal(Literal::String(text)), span }) = format else {
            return self.general_printf(destination, name, format);
        };
        let segments = segments(text, *span)?;
        if segments.iter().any(|segment| matches!(segment, Segment::Applied | Segment::Printer)) {
            return self.general_printf(destination, name, format);
        }
        let mut operands = Vec::new();
        for segment in &segments {
            if let Segment::Conversion(text, operand) = segment {
                operands.extend(self.operand_types(text, *operand));
            }
        }
        let result = if destination == Destination::Output { self.basic.unit } else { self.basic.string };
        let (arity, ty) = (operands.len(), self.function_type(operands.into_iter(), result));
        self.check_size(*span)?;
        Ok(Callee::Operation { operation: Operation::Formatted(destination, segments), arity, ty })
    }

    pub(super) fn operand_types(&self, text: &str, operand: Operand) -> Vec<TypeId> {
        let value = match operand {
            Operand::Int => self.basic.int,
            Operand::Real => self.basic.real,
            Operand::Bool => self.basic.bool,
            Operand::String => self.basic.string,
            Operand::Ordinal(kind) => self.basic.wrapped.ordinal(kind),
        };
        text.matches('*').map(|_| self.basic.int).chain([value]).collect()
    }

    /// Nothing is printed until every operand has been evaluated.
    pub(super) fn formatted(
        &mut self,
        destination: Destination,
        segments: &[Segment],
        operands: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let (mut operands, mut strings) = (operands.into_iter(), Vec::new());
        for segment in segments {
            match segment {
                Segment::Text(text) => strings.push(self.text(text, span)),
                Segment::Conversion(text, operand) => {
                    strings.push(self.convert(text, *operand, &mut operands, span))
                }
                Segment::Escaped(byte) => strings.push(self.text([*byte], span)),
                Segment::Flush => {}
                Segment::Applied | Segment::Printer => unreachable!("a format with printers is a value"),
            }
        }
        let string = self.concatenate(strings, span);
        if destination == Destination::String {
            return string;
        }
        let print = builtin(Builtin::Print, vec![string], self.basic.unit, span);
        if !segments.iter().any(|segment| matches!(segment, Segment::Flush)) {
            return print;
        }
        block(
            vec![Binding::Discard(print)],
            builtin(Builtin::Flush, vec![self.unit(span)], self.basic.unit, span),
        )
    }

    pub(super) fn convert(
        &self,
        text: &str,
        operand: Operand,
        operands: &mut impl Iterator<Item = Expr>,
        span: Span,
    ) -> Expr {
        let mut next = || operands.next().expect("a format is given all of its operands");
        let string = |operation, operands| builtin(operation, operands, self.basic.string, span);
        let mut conversion = Vec::new();
        for (position, piece) in text.split('*').enumerate() {
            if position > 0 {
                conversion.push(string(Builtin::Format, vec![self.text("%d", span), next()]));
            }
            conversion.push(self.text(piece, span));
        }
        let value = match operand {
            Operand::Bool => conditional(next(), self.text("true", span), self.text("false", span), span),
            Operand::Ordinal(_) if text.ends_with('C') => return string(Builtin::Show, vec![next()]),
            Operand::Ordinal(OrdinalKind::Int32) if !text.ends_with(['d', 'i']) => {
                let bits = vec![self.code(next()), self.literal(Literal::Int(u32::MAX.into()), span)];
                builtin(Builtin::Primitive(Primitive::And), bits, self.basic.int, span)
            }
            Operand::Ordinal(_) => self.code(next()),
            Operand::Int | Operand::Real | Operand::String => next(),
        };
        match text {
            "%s" => value,
            _ => string(Builtin::Format, vec![self.concatenate(conversion, span), value]),
        }
    }

    /// By halves, so that a long format neither nests deeply nor copies its start again and again.
    fn concatenate(&self, mut strings: Vec<Expr>, span: Span) -> Expr {
        if strings.len() < 2 {
            return strings.pop().unwrap_or_else(|| self.text("", span));
        }
        let second = strings.split_off(strings.len() / 2);
        builtin(
            Builtin::Concat,
            vec![self.concatenate(strings, span), self.concatenate(second, span)],
            self.basic.string,
            span,
        )
    }
}
