//! The values of number, char and string tokens.

use super::Feature;
use super::ast::{Literal, Ordinal, OrdinalKind};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use std::num::IntErrorKind;

/// The sign is part of the literal, because `min_int` has no positive counterpart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

/// The int or the real that a number token spells.
pub fn number(text: &str, sign: Sign, span: Span) -> Result<Literal, Diagnostic> {
    let malformed = || Diagnostic::new(Kind::Syntax, span, format!("`{text}` is not a number"));
    let plain = text.replace('_', "").to_ascii_lowercase();
    let (radix, digits) = match plain.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, plain.as_str()),
    };
    if digits.contains(['.', if radix == 16 { 'p' } else { 'e' }]) {
        let value = if radix == 16 { hexadecimal_real(digits) } else { plain.parse().ok() };
        let value: f64 = value.ok_or_else(malformed)?;
        return Ok(Literal::Real(if sign == Sign::Minus { -value } else { value }));
    }
    if digits.strip_suffix('n').is_some_and(|digits| u64::from_str_radix(digits, radix).is_ok()) {
        return Err(Feature::NativeInts.refuse(span));
    }
    // As in OCaml, the other bases may spell the bits of a negative int.
    let largest = if radix == 10 { i64::MAX as u64 + u64::from(sign == Sign::Minus) } else { u64::MAX };
    match u64::from_str_radix(digits, radix) {
        Ok(n) if n <= largest => {
            Ok(Literal::Int(if sign == Sign::Minus { n.wrapping_neg() } else { n } as i64))
        }
        Err(error) if *error.kind() != IntErrorKind::PosOverflow => Err(malformed()),
        _ => Err(Diagnostic::new(Kind::Syntax, span, format!("`{text}` does not fit the 64 bits of an int"))),
    }
}

/// The `int32` or `int64` that a number token spells, if it ends in `l` or `L`.
pub fn sized_int(text: &str, sign: Sign, span: Span) -> Result<Option<Ordinal>, Diagnostic> {
    let Some(digits) = text.strip_suffix(['l', 'L']) else { return Ok(None) };
    let Literal::Int(code) = number(digits, sign, span)? else { return Ok(None) };
    if text.ends_with('L') {
        return Ok(Some(Ordinal { kind: OrdinalKind::Int64, code }));
    }
    let spells_bits = digits.contains(['x', 'X', 'o', 'O', 'b', 'B']);
    if i32::try_from(code).is_err() && !(spells_bits && u32::try_from(code.unsigned_abs()).is_ok()) {
        return Err(Diagnostic::new(
            Kind::Syntax,
            span,
            format!("`{text}` does not fit the 32 bits of an int32"),
        ));
    }
    Ok(Some(Ordinal { kind: OrdinalKind::Int32, code: (code as i32).into() }))
}

/// The char `'...'`.
pub fn character(text: &str, span: Span) -> Result<Ordinal, Diagnostic> {
    match *string(text, span)? {
        [byte] => Ok(Ordinal { kind: OrdinalKind::Char, code: byte.into() }),
        _ => Err(Diagnostic::new(Kind::Syntax, span, "this escape stands for no character")),
    }
}

fn hexadecimal_real(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once('p').unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = u128::from_str_radix(&format!("{whole}{fraction}"), 16).ok()?;
    let exponent = exponent.parse::<i32>().ok()?.checked_sub(i32::try_from(4 * fraction.len()).ok()?)?;
    Some(libm::ldexp(mantissa as f64, exponent))
}

/// The bytes of `"..."`.
pub fn string(text: &str, span: Span) -> Result<Box<[u8]>, Diagnostic> {
    let mut rest = &text[1..text.len() - 1];
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some((plain, escaped)) = rest.split_once('\\') {
        bytes.extend(plain.as_bytes());
        rest = escape(escaped, &mut bytes).ok_or_else(|| {
            let start = span.end - escaped.len() as u32 - 2;
            let span = Span { start, end: start + 2, ..span };
            Diagnostic::new(Kind::Syntax, span, "this escape stands for no character")
        })?;
    }
    bytes.extend(rest.as_bytes());
    Ok(bytes.into())
}

/// The bytes of `{id|...|id}`.
pub fn quoted_string(text: &str) -> Box<[u8]> {
    let delimiter = text.bytes().take_while(|&byte| byte != b'|').count() + 1;
    text.as_bytes()[delimiter..text.len() - delimiter].into()
}

/// Adds what the text after a backslash stands for, and returns the rest of it.
fn escape<'a>(text: &'a str, bytes: &mut Vec<u8>) -> Option<&'a str> {
    let code =
        |start: usize, end: usize, radix| Some((u8::from_str_radix(text.get(start..end)?, radix).ok()?, end));
    let (byte, length) = match text.as_bytes() {
        [b'n', ..] => (b'\n', 1),
        [b't', ..] => (b'\t', 1),
        [b'r', ..] => (b'\r', 1),
        [b'b', ..] => (8, 1),
        [byte @ (b'\\' | b'"' | b'\'' | b' '), ..] => (*byte, 1),
        [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..] => code(0, 3, 10)?,
        [b'x', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => code(1, 3, 16)?,
        [b'o', b'0'..=b'7', b'0'..=b'7', b'0'..=b'7', ..] => code(1, 4, 8)?,
        [b'u', b'{', ..] => {
            let (digits, rest) = text[2..].split_once('}')?;
            let character = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
            bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
            return Some(rest);
        }
        [b'\n', ..] | [b'\r', b'\n', ..] => {
            return Some(text.split_once('\n')?.1.trim_start_matches([' ', '\t']));
        }
        // OCaml keeps the backslash of an escape that it does not know.
        _ => (b'\\', 0),
    };
    bytes.push(byte);
    Some(&text[length..])
}
