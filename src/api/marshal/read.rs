//! Copies a value out of the heap of a call. What is shared there is shared in the copy.

use super::layer::has_nan;
use crate::api::value::{Label, Value};
use crate::exec::{Copier, Datum, Step, Text, Unreadable, Word, copy};
use crate::ir::core::Fault;
use crate::ir::core::layout::{CaseLayout, LayoutId, Layouts, Shape};
use crate::ir::typed::Form;
use crate::support::undefined::UndefinedKind;
use mljit_runtime::default_memory_limit;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::fmt::Write;

/// About what each part of a value takes while it is read.
const PART_BYTES: usize = 48;

/// How many more bytes the copy of one result may take. Units, the shared tails of lists and whatever
/// a Rust type repeats take more there than they do on the heap.
pub struct Room(usize);

impl Room {
    #[inline]
    pub fn new() -> Self {
        Self(default_memory_limit())
    }

    /// Takes enough for this many things of one size.
    #[inline]
    pub fn take(&mut self, count: usize, size: usize) -> Result<(), Unreadable> {
        self.0 = self.0.checked_sub(count.saturating_mul(size)).ok_or(Unreadable::TooLarge)?;
        Ok(())
    }
}

/// Objects of different types may be laid out alike, so an address is not enough.
type Identity = (usize, LayoutId);

struct Reader<'a> {
    /// `None` while an object's parts are being read, when to meet it again is to find a cycle.
    copies: FxHashMap<Identity, Option<Value>>,
    labels: FxHashMap<(LayoutId, usize), Label>,
    room: &'a mut Room,
}

/// The value that has these words. A fault's message has "the value" for its subject.
pub fn read(layouts: &Layouts, layout: LayoutId, words: &[Word<'_>]) -> Result<Value, Unreadable> {
    read_within(Datum::new(layouts, layout, words), &mut Room::new())
}

/// The same, for a value that is one part of a result.
pub fn read_within(datum: Datum, room: &mut Room) -> Result<Value, Unreadable> {
    copy(&mut Reader { copies: FxHashMap::default(), labels: FxHashMap::default(), room }, datum, ())
}

/// Writes the value that has these words as a literal.
pub fn show(
    layouts: &Layouts,
    layout: LayoutId,
    words: &[Word<'_>],
    text: &mut Text<'_>,
) -> Result<(), Unreadable> {
    let value = read(layouts, layout, words)?;
    if value.outgrows(text.room) || write!(text, "{value}").is_err() {
        Err(Unreadable::TooLarge)
    } else {
        Ok(())
    }
}

/// What tells a value that may be met again. Remembering every node of a large tree would take longer
/// than copying it. The cells of a list are not entered, so its first stands for them all.
fn identity(datum: Datum) -> Option<Identity> {
    let is_list = matches!(datum.shape(), Shape::Data(_, Form::List, _));
    datum
        .object()
        .filter(|object| is_list || !object.is_private())
        .map(|object| (object.identity(), datum.layout))
}

impl Reader<'_> {
    fn remember(&mut self, datum: Datum, value: Value) -> Value {
        self.copies.extend(identity(datum).map(|identity| (identity, Some(value.clone()))));
        value
    }

    fn label(&mut self, datum: Datum, case: usize) -> Label {
        let Shape::Data(_, form, cases) = datum.shape() else { return Label::Tuple };
        let CaseLayout { name, fields } = &cases[case];
        let label = self.labels.entry((datum.layout, case)).or_insert_with(|| match form {
            Form::Record => Label::Record(fields.iter().map(|field| field.0.clone()).collect()),
            _ => Label::Constructor(name.as_str().into()),
        });
        label.clone()
    }
}

impl<'a, 'h> Copier<'a, 'h> for Reader<'_> {
    type Copy = Value;
    type Context = ();

    fn enter(&mut self, datum: Datum<'a, 'h>, (): ()) -> Result<Step<Value>, Unreadable> {
        self.room.take(1, PART_BYTES)?;
        match identity(datum).map(|identity| self.copies.entry(identity)) {
            Some(Entry::Occupied(entry)) => return entry.get().clone().map(Step::Done).ok_or_else(cycle),
            Some(Entry::Vacant(entry)) => _ = entry.insert(None),
            None => {}
        }
        let value = match (datum.shape(), datum.reals()) {
            (Shape::Data(_, Form::List, _), _) => return Ok(Step::Items),
            (Shape::Tuple(..) | Shape::Data(..), _) => return Ok(Step::Fields),
            (Shape::Array(..), Some(reals)) if has_nan(reals) => return Err(nan()),
            (Shape::Array(..), Some(reals)) => {
                self.room.take(reals.len(), size_of::<f64>())?;
                Value::packed(Label::Array, reals.to_vec())
            }
            (Shape::Array(..), None) if datum.length() > self.room.0 / PART_BYTES => {
                return Err(Unreadable::TooLarge);
            }
            (Shape::Array(..), None) => return Ok(Step::Items),
            (shape @ (Shape::Int | Shape::Bool | Shape::Real | Shape::String(_)), _) => match datum.word() {
                Word::Int(n) if matches!(shape, Shape::Bool) => (n != 0).into(),
                Word::Int(n) => n.into(),
                Word::Real(x) if x.is_nan() => return Err(nan()),
                Word::Real(x) => x.into(),
                Word::Object(string) => {
                    self.room.take(string.length(), 1)?;
                    Value::string(string.bytes().to_vec())
                }
                Word::Immediate(_) => panic!("a string is a placeholder, yet is being read"),
            },
        };
        Ok(Step::Done(self.remember(datum, value)))
    }

    fn within(&self, (): (), _: usize, _: usize) {}

    fn leave(
        &mut self,
        datum: Datum<'a, 'h>,
        (): (),
        case: usize,
        mut parts: impl Iterator<Item = Value>,
    ) -> Value {
        let value = match datum.shape() {
            Shape::Array(..) => Value::node(Label::Array, parts.collect()),
            Shape::Data(_, Form::List, _) => Value::node(Label::List, parts.collect()),
            Shape::Data(_, form @ (Form::Ordinal(_) | Form::Bytes), _) => {
                Value::unwrapped(*form, &parts.next().expect("it wraps one field"))
            }
            _ => match self.label(datum, case) {
                Label::Constructor(name) => Value::constructed(name, parts.collect()),
                label => Value::node(label, parts.collect()),
            },
        };
        self.remember(datum, value)
    }
}

/// The refusal of a value that holds a NaN.
pub fn nan() -> Unreadable {
    let message = "the value holds a NaN, which comes of arithmetic on an infinity".to_owned();
    Unreadable::Undefined(Fault { kind: UndefinedKind::Overflow, message })
}

fn cycle() -> Unreadable {
    let message = "the value is cyclic, so it cannot be written out".to_owned();
    Unreadable::Undefined(Fault { kind: UndefinedKind::Failure, message })
}
