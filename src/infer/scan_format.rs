//! The formats of `Scanf`, which `prelude/scanner.ml` interprets.
//!
//! ```text
//! " %d,%_c%s"   Scan (fun r -> r.skip " "; let n = r.int "%d" in r.skip ","; r.char "%_c"; let s = r.text "%s" in fun k -> k n s)
//! ```

use super::build::{block, construct, field};
use super::{Checker, Checking};
use crate::ir::typed::{Binding, Expr, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;

/// The fields of `Scanner.reader`, in order.
#[derive(Clone, Copy, PartialEq)]
enum Reader {
    Skip,
    Int,
    Real,
    Text,
    Char,
    Bool,
    Int32,
    Int64,
}

/// What reads the first part of a format, how much of the format that is, and how much of it to pass over first.
fn first_part(format: &[u8]) -> Option<(Reader, usize, usize)> {
    match format {
        [b'%', b'%' | b'@', ..] => return Some((Reader::Skip, 2, 1)),
        [b'%', b'!', ..] => return Some((Reader::Skip, 2, 0)),
        [b'%', ..] => {}
        _ => return Some((Reader::Skip, format.iter().take_while(|&&byte| byte != b'%').count(), 0)),
    }
    let flags = 1 + usize::from(format.get(1) == Some(&b'_'));
    let letter = flags + format[flags..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (reader, end) = match format[letter..] {
        [b'l', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] => (Reader::Int32, letter + 2),
        [b'L', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] => (Reader::Int64, letter + 2),
        [b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] => (Reader::Int, letter + 1),
        [b'n', ..] if letter == 1 => (Reader::Int, 2),
        [b'f' | b'e' | b'E' | b'g' | b'G', ..] => (Reader::Real, letter + 1),
        [b'c' | b'C', ..] => (Reader::Char, letter + 1),
        [b'b' | b'B', ..] => (Reader::Bool, letter + 1),
        [b'S', ..] => return Some((Reader::Text, letter + 1, 0)),
        [b's', ..] => (Reader::Text, letter + 1),
        [b'[', ..] => {
            // A `]` that comes first is a member.
            let second = letter + 2 + usize::from(format.get(letter + 1) == Some(&b'^'));
            (Reader::Text, second + 1 + format.get(second..)?.iter().position(|&byte| byte == b']')?)
        }
        _ => return None,
    };
    let has_stop = reader == Reader::Text && matches!(format[end..], [b'@', _, ..]);
    Some((reader, end + 2 * usize::from(has_stop), 0))
}

impl Checker<'_> {
    pub(super) fn scan_format(&mut self, mut format: &[u8], expected: TypeId, span: Span) -> Checking<Expr> {
        let [receiver, result] = self.graph.parts(expected)[..] else {
            unreachable!("it has two parameters")
        };
        let scan = self.graph.field(expected, 0, 0);
        let (readers, _) = self.graph.arrow(scan).expect("a format takes a reader");
        let (readers, mut bindings, mut values) = (self.variable("", readers), Vec::new(), Vec::new());
        while !format.is_empty() {
            let Some((reader, end, start)) = first_part(format) else {
                let rest = String::from_utf8_lossy(&format[..format.len().min(6)]);
                let message =
                    format!("mljit's `Scanf` cannot read the conversion at `{}`", rest.escape_debug());
                return Err(Diagnostic::new(Kind::Unsupported, span, message).into());
            };
            let function = self.graph.field(self.variables[readers].ty, 0, reader as usize);
            let (_, ty) = self.graph.arrow(function).expect("a reader is a function");
            let function = field(self.mention(readers, span), reader as usize, function, span);
            let read = self.apply(function, vec![self.text(&format[start..end], span)], ty, span);
            if reader == Reader::Skip || format[1] == b'_' {
                bindings.push(Binding::Discard(read));
            } else {
                values.push(self.evaluate_now(read, &mut bindings));
            }
            format = &format[end..];
        }
        self.check_size(span)?;
        let types: Vec<_> = values.iter().map(|value| value.ty).collect();
        self.expect_of_format(types, result, receiver, span)?;
        let receiver = self.variable("", receiver);
        let call = self.apply(self.mention(receiver, span), values, result, span);
        let deliver = self.lambda(vec![receiver], call, span);
        Ok(construct(0, vec![self.lambda(vec![readers], block(bindings, deliver), span)], expected, span))
    }
}
