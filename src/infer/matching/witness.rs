//! Writes, as a pattern, the values that take one path through a decision tree.

use super::{Key, Place, Places, ROOT, Step};
use crate::infer::graph::Graph;
use crate::ir::typed::{Form, STAMP, Type};
use rustc_hash::FxHashMap;

/// Parts deeper than this are written `_`.
const DEEPEST: usize = 12;

/// What a test has found out about a place.
pub(super) enum Fact {
    Is(Key, Vec<Place>),
    /// The first few of the cases that no pattern names.
    OneOf(Vec<usize>),
    /// One of the endless outcomes that no pattern names.
    Like(Key),
    /// An exception that no pattern names, and that may be yet to be declared.
    Other,
}

impl Fact {
    /// One more than is shown, to tell whether there are more.
    pub const CASES_KEPT: usize = 5;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precision {
    /// Some of the values.
    Example,
    /// A pattern that all of them match.
    Exact,
}

pub(super) struct Path<'a> {
    pub graph: &'a Graph,
    pub places: &'a Places,
    pub facts: &'a FxHashMap<Place, Fact>,
    pub precision: Precision,
}

/// A pattern, by how readily it comes apart.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Tightness {
    Or,
    Cons,
    Constructor,
    Atom,
}

type Text = (String, Tightness);

fn any() -> Text {
    ("_".to_owned(), Tightness::Atom)
}

fn within(room: Tightness, (text, tightness): &Text) -> String {
    if *tightness < room { format!("({text})") } else { text.clone() }
}

fn joined(parts: &[Text], separator: &str) -> String {
    parts.iter().map(|part| within(Tightness::Cons, part)).collect::<Vec<_>>().join(separator)
}

impl Path<'_> {
    pub fn describe(&self) -> String {
        self.place(ROOT, 0).0
    }

    fn place(&self, place: Place, depth: usize) -> Text {
        match self.facts.get(&place) {
            _ if depth > DEEPEST => any(),
            None => self.product(place, depth),
            Some(Fact::Is(key, parts)) => {
                self.outcome(place, key, parts.iter().map(|&part| self.place(part, depth + 1)).collect())
            }
            Some(Fact::Like(_)) if self.precision == Precision::Exact => any(),
            Some(Fact::Other) => any(),
            Some(Fact::Like(key)) => self.outcome(place, key, Vec::new()),
            Some(Fact::OneOf(cases)) => {
                let mut all: Vec<_> =
                    cases.iter().map(|&case| self.outcome(place, &Key::Case(case), Vec::new())).collect();
                if let Some(last) = all.get_mut(Fact::CASES_KEPT - 1) {
                    *last = ("...".to_owned(), Tightness::Atom);
                }
                if all.len() > 1 {
                    (joined(&all, " | "), Tightness::Or)
                } else {
                    all.pop().unwrap_or_else(any)
                }
            }
        }
    }

    /// Any `parts` that are left out are `_`.
    fn outcome(&self, place: Place, key: &Key, mut parts: Vec<Text>) -> Text {
        let (case, data) = match (key, self.graph.declared(self.places.ty(place))) {
            (&Key::Case(case), Some(data)) => (case, &self.graph.data[data]),
            (&Key::Length(length), _) => {
                parts.resize(length, any());
                return (format!("[|{}|]", joined(&parts, "; ")), Tightness::Atom);
            }
            (Key::Range(first, last), _) if first != last => {
                return (format!("{first}..{last}"), Tightness::Atom);
            }
            (Key::Forced(_), _) => {
                return (format!("lazy {}", within(Tightness::Atom, &parts[0])), Tightness::Constructor);
            }
            (Key::Range(only, _), _) => return (only.to_string(), Tightness::Atom),
            _ => return key.literal().map_or_else(any, |literal| (literal.to_string(), Tightness::Atom)),
        };
        let name = &data.cases[case].name;
        parts.resize(data.cases[case].fields.len(), any());
        if data.cases[case].fields.first().is_some_and(|field| field.name == STAMP) {
            parts.remove(0);
        }
        match &parts[..] {
            [] => (name.clone(), Tightness::Atom),
            [head, tail] if data.form == Form::List => (
                format!("{} :: {}", within(Tightness::Constructor, head), within(Tightness::Cons, tail)),
                Tightness::Cons,
            ),
            [only] => (format!("{name} {}", within(Tightness::Atom, only)), Tightness::Constructor),
            _ => (format!("{name} ({})", joined(&parts, ", ")), Tightness::Constructor),
        }
    }

    fn product(&self, place: Place, depth: usize) -> Text {
        let component = |position| {
            self.places
                .children
                .get(&(place, Step::Component(position)))
                .map_or_else(any, |&part| self.place(part, depth + 1))
        };
        let (parts, names): (Vec<_>, _) = match self.graph.head(self.places.ty(place)) {
            Some(Type::Tuple(parts)) => ((0..parts.len()).map(component).collect(), None),
            Some(&Type::Data(data, _)) if self.graph.data[data].form == Form::Record => {
                let fields = &self.graph.data[data].cases[0].fields;
                ((0..fields.len()).map(component).collect(), Some(fields))
            }
            _ => return any(),
        };
        let text = match names {
            _ if parts.iter().all(|part| *part == any()) => return any(),
            None => format!("({})", joined(&parts, ", ")),
            Some(fields) => {
                let known = fields.iter().zip(&parts).filter(|(_, part)| **part != any());
                format!(
                    "{{ {}_ }}",
                    known.map(|(field, (text, _))| format!("{} = {text}; ", field.name)).collect::<String>()
                )
            }
        };
        (text, Tightness::Atom)
    }
}
