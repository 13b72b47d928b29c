//! Cuts the ranges of chars in a match, so that any two are equal or disjoint.
//!
//! ```text
//! 'e' -> … | 'a'..'z' -> …        'e' -> … | ('a'..'d' | 'e' | 'f'..'z') -> …
//! ```

use super::{Clause, Key, Pattern, PatternKind};
use crate::ir::typed::{Ordinal, OrdinalKind};
use std::collections::BTreeSet;

impl PatternKind {
    pub fn range(first: Ordinal, last: Ordinal) -> Self {
        match (first.code, last.code) {
            (0, 255) => PatternKind::Any,
            _ => PatternKind::Test(Key::Range(first, last), Vec::new()),
        }
    }
}

/// Calls `visit` on each range of chars in `pattern`, with its first and last codes.
fn for_each_range(pattern: &mut Pattern, visit: &mut dyn FnMut(&mut Pattern, i64, i64)) {
    match &mut pattern.kind {
        PatternKind::Any => {}
        &mut PatternKind::Test(Key::Range(first, last), _) if first.kind == OrdinalKind::Char => {
            visit(pattern, first.code, last.code)
        }
        PatternKind::Bind(_, inner) => for_each_range(inner, visit),
        PatternKind::Or(parts) | PatternKind::Test(_, parts) => {
            parts.iter_mut().for_each(|part| for_each_range(part, visit))
        }
        PatternKind::Product(parts) => parts.iter_mut().for_each(|(_, part)| for_each_range(part, visit)),
    }
}

pub fn separate(clauses: &mut [Clause]) {
    let mut cuts = BTreeSet::new();
    for clause in &mut *clauses {
        for_each_range(&mut clause.pattern, &mut |_, first, last| cuts.extend([first, last + 1]));
    }
    let char = |code| Ordinal { kind: OrdinalKind::Char, code };
    for clause in clauses.iter_mut().filter(|_| !cuts.is_empty()) {
        for_each_range(&mut clause.pattern, &mut |pattern, first, last| {
            let pieces = cuts.range(first..=last).zip(cuts.range(first + 1..));
            let piece = |(&first, &next): (&i64, &i64)| Pattern {
                kind: PatternKind::range(char(first), char(next - 1)),
                ty: pattern.ty,
            };
            pattern.kind = PatternKind::Or(pieces.map(piece).collect());
        });
    }
}

/// A value of this kind that none of these keys has, if there is one. It is a letter if it can be.
pub fn uncovered<'k>(kind: OrdinalKind, keys: impl Iterator<Item = &'k Key>) -> Option<Key> {
    let codes =
        |key: &Key| if let Key::Range(first, last) = key { Some(first.code..=last.code) } else { None };
    let covered: BTreeSet<i64> = keys.filter_map(codes).flatten().collect();
    let is_free = |code: &i64| !covered.contains(code);
    let code = match kind {
        OrdinalKind::Char => {
            (b'a'..=b'z').chain(b'A'..=b'~').chain(b' '..=255).chain(0..b' ').map(i64::from).find(is_free)
        }
        OrdinalKind::Int32 | OrdinalKind::Int64 => (0..).find(is_free),
    };
    code.map(|code| Key::Range(Ordinal { kind, code }, Ordinal { kind, code }))
}
