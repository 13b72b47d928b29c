//! Copies a value out of the heap of a call. What is shared there is shared in the copy.

use super::layer::{Layouts, has_nan};
use crate::api::value::{Label, Value};
use crate::exec::{Object, Text, Unreadable, Word, Words};
use crate::ir::core::Fault;
use crate::ir::core::layout::{CaseLayout, LayoutId, Shape, Storage};
use crate::ir::typed::Form;
use crate::support::undefined::UndefinedKind;
use mljit_runtime::default_memory_limit;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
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

/// Each takes its words from the reader's, and leaves what it makes among the reader's values.
enum Task<'h> {
    Value(LayoutId),
    /// The elements of an array, from this index on.
    Elements(Object<'h>, LayoutId, usize),
    /// The elements of a list.
    Cells(LayoutId),
    /// Replaces the values from this index on by one that has them as its parts.
    Join(Label, usize),
    /// The latest value is the field of a char, of bytes or of a sized int.
    Unwrap(Form),
    /// The latest value is the copy of this object.
    Remember(Identity),
}

/// Objects of different types may be laid out alike, so an address is not enough.
type Identity = (usize, LayoutId);

struct Reader<'a, 'h> {
    layouts: &'a Layouts,
    /// The next word is the last.
    words: Words<'h>,
    tasks: SmallVec<[Task<'h>; 8]>,
    values: SmallVec<[Value; 8]>,
    /// `None` while an object's parts are being read, when to meet it again is to find a cycle.
    copies: FxHashMap<Identity, Option<Value>>,
    labels: FxHashMap<(LayoutId, usize), Label>,
    room: &'a mut Room,
}

/// The value that has these words. A fault's message has "the value" for its subject.
pub fn read(layouts: &Layouts, layout: LayoutId, words: &[Word<'_>]) -> Result<Value, Unreadable> {
    read_within(layouts, layout, words, &mut Room::new())
}

/// The same, for a value that is one part of a result.
pub fn read_within(
    layouts: &Layouts,
    layout: LayoutId,
    words: &[Word<'_>],
    room: &mut Room,
) -> Result<Value, Unreadable> {
    let mut reader = Reader {
        layouts,
        words: words.iter().rev().copied().collect(),
        tasks: SmallVec::new(),
        values: SmallVec::new(),
        copies: FxHashMap::default(),
        labels: FxHashMap::default(),
        room,
    };
    reader.value(layout)?;
    while let Some(task) = reader.tasks.pop() {
        reader.perform(task)?;
    }
    Ok(reader.values.pop().expect("reading a value leaves one"))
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

impl<'h> Reader<'_, 'h> {
    fn perform(&mut self, task: Task<'h>) -> Result<(), Unreadable> {
        match task {
            Task::Value(layout) => self.value(layout)?,
            Task::Elements(array, element, index) if index < array.length() => {
                self.supply(array.element(index));
                self.tasks.extend([Task::Elements(array, element, index + 1), Task::Value(element)]);
            }
            Task::Elements(_, _, _) => {}
            Task::Cells(element) => {
                if let Some(Word::Object(cell)) = self.words.pop() {
                    self.supply(cell.fields());
                    self.tasks.extend([Task::Cells(element), Task::Value(element)]);
                }
            }
            Task::Join(label, base) => {
                let parts = self.values.drain(base..).collect();
                self.values.push(match label {
                    Label::Constructor(name) => Value::constructed(name, parts),
                    label => Value::node(label, parts),
                });
            }
            Task::Unwrap(form) => {
                let field = self.values.pop().expect("reading a value leaves one");
                self.values.push(Value::unwrapped(form, &field));
            }
            Task::Remember(identity) => _ = self.copies.insert(identity, self.values.last().cloned()),
        }
        Ok(())
    }

    /// Makes these the next words.
    fn supply(&mut self, words: impl Iterator<Item = Word<'h>>) {
        let base = self.words.len();
        self.words.extend(words);
        self.words[base..].reverse();
    }

    fn value(&mut self, layout: LayoutId) -> Result<(), Unreadable> {
        self.room.take(1, PART_BYTES)?;
        let shape = &self.layouts[layout].shape;
        match shape {
            Shape::Tuple(Storage::Inline, _) => self.case(layout, 0),
            Shape::Data(Storage::Inline, _, cases) => {
                let case = self.select(cases);
                self.case(layout, case);
            }
            Shape::Data(_, Form::List, cases) => {
                if let Some(&Word::Object(first)) = self.words.last()
                    && self.recall(layout, first)?
                {
                    self.words.pop();
                    return Ok(());
                }
                self.tasks
                    .extend([Task::Join(Label::List, self.values.len()), Task::Cells(cases[1].fields[0].1)]);
            }
            _ => match self.words.pop().expect("a layout has as many words as its width") {
                Word::Int(n) if matches!(shape, Shape::Bool) => self.values.push((n != 0).into()),
                Word::Int(n) => self.values.push(n.into()),
                Word::Real(x) if x.is_nan() => return Err(nan()),
                Word::Real(x) => self.values.push(x.into()),
                Word::Immediate(case) => self.case(layout, case as usize),
                Word::Object(object) => self.object(layout, object)?,
            },
        }
        Ok(())
    }

    /// Takes the tag of a variant that is not boxed, and drops the words of its other cases.
    fn select(&mut self, cases: &[CaseLayout]) -> usize {
        let case = match self.words.last() {
            Some(&Word::Int(tag)) if cases.len() > 1 => tag as usize,
            _ => return 0,
        };
        let width = |cases: &[CaseLayout]| -> usize {
            cases.iter().flat_map(|case| &case.fields).map(|field| self.layouts[field.1].width).sum()
        };
        self.words.truncate(self.words.len() - 1 - width(&cases[..case]));
        let later_cases_end = self.words.len() - width(&cases[case..=case]);
        self.words.drain(later_cases_end - width(&cases[case + 1..])..later_cases_end);
        case
    }

    /// Leaves the copy of an object that has been read before, and says whether it has.
    fn recall(&mut self, layout: LayoutId, object: Object<'h>) -> Result<bool, Unreadable> {
        let identity = (object.identity(), layout);
        match self.copies.entry(identity) {
            Entry::Vacant(entry) => _ = entry.insert(None),
            Entry::Occupied(entry) => {
                self.values.push(entry.get().clone().ok_or_else(cycle)?);
                return Ok(true);
            }
        }
        self.tasks.push(Task::Remember(identity));
        Ok(false)
    }

    fn object(&mut self, layout: LayoutId, object: Object<'h>) -> Result<(), Unreadable> {
        // Remembering every node of a large tree would take longer than copying it.
        if !object.is_private() && self.recall(layout, object)? {
            return Ok(());
        }
        match self.layouts[layout].shape {
            Shape::String(_) => {
                self.room.take(object.length(), 1)?;
                self.values.push(Value::string(object.bytes().to_vec()));
            }
            Shape::Array(_, element) => match (&self.layouts[element].shape, object.reals()) {
                (Shape::Real, Some(reals)) if has_nan(reals) => return Err(nan()),
                (Shape::Real, Some(reals)) => {
                    self.room.take(reals.len(), size_of::<f64>())?;
                    self.values.push(Value::packed(Label::Array, reals.to_vec()));
                }
                _ if object.length() > self.room.0 / PART_BYTES => return Err(Unreadable::TooLarge),
                _ => self.tasks.extend([
                    Task::Join(Label::Array, self.values.len()),
                    Task::Elements(object, element, 0),
                ]),
            },
            _ => {
                self.supply(object.fields());
                self.case(layout, object.case());
            }
        }
        Ok(())
    }

    /// Reads one case of a tuple, a record or a variant, whose fields are the next words.
    fn case(&mut self, layout: LayoutId, case: usize) {
        let base = self.values.len();
        match &self.layouts[layout].shape {
            Shape::Tuple(_, parts) => {
                self.tasks.push(Task::Join(Label::Tuple, base));
                self.tasks.extend(parts.iter().copied().map(Task::Value).rev());
            }
            Shape::Data(_, form @ (Form::Ordinal(_) | Form::Bytes), cases) => {
                self.tasks.extend([Task::Unwrap(*form), Task::Value(cases[0].fields[0].1)]);
            }
            Shape::Data(_, form, cases) => {
                let CaseLayout { name, fields } = &cases[case];
                let label = self.labels.entry((layout, case)).or_insert_with(|| match form {
                    Form::Record => Label::Record(fields.iter().map(|field| field.0.clone()).collect()),
                    _ => Label::Constructor(name.as_str().into()),
                });
                self.tasks.push(Task::Join(label.clone(), base));
                self.tasks.extend(fields.iter().map(|field| Task::Value(field.1)).rev());
            }
            Shape::Int | Shape::Bool | Shape::Real | Shape::String(_) | Shape::Array(_, _) => {
                panic!("a {} is a placeholder, yet is being read", self.layouts[layout].name)
            }
        }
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
