//! Builds a value on the heap of a call.

use super::layer::{Layer, open, packed_words};
use crate::api::Value;
use crate::exec::{Heap, Opened, OutOfMemory, Source, Word, Words};
use crate::ir::core::layout::{LayoutId, Layouts};
use std::ops::Range;

struct Writer<'a>(&'a Layouts);

enum Parts {
    Fields(std::vec::IntoIter<(Value, LayoutId)>),
    Items(Value, Range<usize>),
}

/// Appends the words of a value, which must have passed the check of its type.
pub fn write<'h>(
    heap: &mut Heap<'h>,
    layouts: &Layouts,
    layout: LayoutId,
    value: &Value,
    words: &mut Words<'h>,
) -> Result<(), OutOfMemory> {
    heap.build(layouts, &mut Writer(layouts), (value.clone(), layout), words)
}

impl<'h> Source<'h> for Writer<'_> {
    type Value = Value;
    type Parts = Parts;

    fn open(
        &mut self,
        heap: &mut Heap<'h>,
        value: Value,
        layout: LayoutId,
    ) -> Result<Opened<'h, Parts>, OutOfMemory> {
        let items = |length| Opened::Items(Parts::Items(value.clone(), 0..length));
        Ok(match open(self.0, layout, &value).expect("arguments are checked before they are written") {
            Layer::Int(n) => Opened::Word(Word::Int(n)),
            Layer::Bool(truth) => Opened::Word(Word::Int(truth.into())),
            Layer::Real(x) => Opened::Word(Word::Real(x)),
            Layer::String(id, bytes) => Opened::Word(heap.string(id, bytes)?),
            Layer::Array(id, element, node) => match packed_words(self.0, element, node) {
                Some(reals) => Opened::Word(heap.reals(id, reals)?),
                None => items(node.len()),
            },
            Layer::List(_, node) => items(node.len()),
            Layer::Case(case, fields) => Opened::Case(case, Parts::Fields(fields.into_iter())),
        })
    }
}

impl Iterator for Parts {
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        match self {
            Parts::Fields(fields) => fields.next().map(|field| field.0),
            Parts::Items(sequence, indices) => sequence.get(indices.next()?),
        }
    }
}
