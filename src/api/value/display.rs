//! Writes a value as a literal that reads back exactly.

use super::{Label, Node, Repr, Value};
use crate::ir::typed::{Ordinal, OrdinalKind};
use rustc_hash::FxHashMap;
use std::fmt::{self, Write};
use std::sync::Arc;

/// A node whose first `written` items have been written.
struct Open {
    node: Arc<Node>,
    written: usize,
    is_parenthesised: bool,
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut open = Vec::new();
        begin(f, self.clone(), &mut open)?;
        while let Some(Open { node, written, is_parenthesised }) = open.last_mut() {
            let index = *written;
            let [_, separator, close] = punctuation(&node.label);
            if index == node.len() {
                f.write_str(if *is_parenthesised { ")" } else { close })?;
                open.pop();
                continue;
            }
            *written += 1;
            if index > 0 || matches!(node.label, Label::Constructor(_)) {
                f.write_str(separator)?;
            }
            if let Label::Record(names) = &node.label {
                write!(f, "{} = ", names[index])?;
            }
            begin(f, node.item(index), &mut open)?;
        }
        Ok(())
    }
}

impl Value {
    /// Whether its text is sure to be longer than this. It looks at a shared part only once.
    pub(crate) fn outgrows(&self, bytes: usize) -> bool {
        /// What an item takes at least, with its punctuation.
        const ITEM: usize = 2;
        let (mut length, mut lengths) = (0_usize, FxHashMap::default());
        // The items still to count, and for a shared node its identity and where its text began.
        let mut open = vec![(std::slice::from_ref(self).iter(), None)];
        while let Some((items, shared)) = open.last_mut().filter(|_| length <= bytes) {
            let Some(Value(item)) = items.next() else {
                lengths.extend(shared.map(|(identity, start)| (identity, length - start)));
                open.pop();
                continue;
            };
            length = length.saturating_add(match item {
                Repr::Int(_) | Repr::Real(_) | Repr::Bool(_) | Repr::Char(_) => 0,
                Repr::String(text) => text.len(),
                Repr::Node(node) => lengths.get(&Arc::as_ptr(node)).copied().unwrap_or_else(|| {
                    let shared = (Arc::strong_count(node) > 1).then_some((Arc::as_ptr(node), length));
                    open.push((node.stored().iter(), shared));
                    ITEM * node.len()
                }),
            });
        }
        length > bytes
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Writes all of a scalar, or what comes before the first item of a node.
fn begin(f: &mut fmt::Formatter, value: Value, open: &mut Vec<Open>) -> fmt::Result {
    match value.0 {
        Repr::Int(n) => number(f, n, is_argument(open)),
        Repr::Real(x) => number(f, Real(x), is_argument(open)),
        Repr::Bool(truth) => write!(f, "{truth}"),
        Repr::Char(byte) => write!(f, "{}", Ordinal { kind: OrdinalKind::Char, code: byte.into() }),
        Repr::String(bytes) => string(f, &bytes),
        Repr::Node(node) => {
            let mut is_parenthesised = false;
            if let Label::Constructor(name) = &node.label {
                is_parenthesised = is_argument(open) && node.len() > 0;
                write!(f, "{}{name}", if is_parenthesised { "(" } else { "" })?;
            }
            f.write_str(punctuation(&node.label)[0])?;
            open.push(Open { node, written: 0, is_parenthesised });
            Ok(())
        }
    }
}

fn is_argument(open: &[Open]) -> bool {
    open.last().is_some_and(|parent| matches!(parent.node.label, Label::Constructor(_)))
}

/// What goes before, between and after the items.
fn punctuation(label: &Label) -> [&'static str; 3] {
    match label {
        Label::Tuple => ["(", ", ", ")"],
        Label::Array => ["[|", "; ", "|]"],
        Label::List => ["[", "; ", "]"],
        Label::Record(_) => ["{ ", "; ", " }"],
        Label::Constructor(_) => ["", " ", ""],
    }
}

struct Real(f64);

impl fmt::Display for Real {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            f64::INFINITY => f.write_str("infinity"),
            f64::NEG_INFINITY => f.write_str("neg_infinity"),
            x if x.is_nan() => f.write_str("nan"),
            x => write!(f, "{x:?}"),
        }
    }
}

fn number(f: &mut fmt::Formatter, number: impl fmt::Display, is_argument: bool) -> fmt::Result {
    if is_argument && number.to_string().starts_with('-') {
        write!(f, "({number})")
    } else {
        write!(f, "{number}")
    }
}

fn string(f: &mut fmt::Formatter, bytes: &[u8]) -> fmt::Result {
    f.write_char('"')?;
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '"' | '\\' | '\n' | '\t' | '\r' => write!(f, "{}", character.escape_default())?,
                _ if character.is_ascii_control() => write!(f, "\\{:03}", u32::from(character))?,
                _ => f.write_char(character)?,
            }
        }
        chunk.invalid().iter().try_for_each(|byte| write!(f, "\\{byte:03}"))?;
    }
    f.write_char('"')
}
