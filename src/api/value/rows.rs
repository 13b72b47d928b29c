//! Long sequences, packed as they are read.
//!
//! A node takes over a hundred bytes, so tuples or records that are all alike keep only their cells,
//! and become nodes again one at a time.

use super::{Items, Label, Node, Repr, Value};
use std::sync::Arc;

/// One or more tuples or records.
pub struct Rows {
    label: Label,
    width: usize,
    /// An array of the parts of each row in turn.
    pub(super) cells: Value,
}

/// The items of a node, as they arrive.
#[derive(Default)]
pub struct Sequence {
    /// The label and the width that every item has had.
    row: Option<(Label, usize)>,
    /// The cells of those rows, or else the items: here while all are reals, and then in `values`.
    reals: Vec<f64>,
    values: Vec<Value>,
    length: usize,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.cells.items().len() / self.width
    }

    pub(super) fn row(&self, index: usize) -> Value {
        let range = index * self.width..(index + 1) * self.width;
        match self.cells.as_reals() {
            Some(reals) => Value::packed(self.label.clone(), reals[range].to_vec()),
            None => Value::node(self.label.clone(), range.filter_map(|cell| self.cells.get(cell)).collect()),
        }
    }

    pub(super) fn with_cells(&self, cells: Value) -> Items {
        Items::Rows(Box::new(Self { label: self.label.clone(), width: self.width, cells }))
    }
}

impl Node {
    /// The reals of each item in turn, if the items are packed rows that hold nothing else.
    pub fn rows_of_reals(&self) -> Option<&[f64]> {
        if let Items::Rows(rows) = &self.items { rows.cells.as_reals() } else { None }
    }
}

impl Sequence {
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn push(&mut self, item: Value) {
        let node = item.as_node().filter(|node| matches!(node.label, Label::Tuple | Label::Record(_)));
        let row = node.map(|node| (&node.label, node.len())).filter(|(_, width)| *width > 0);
        if self.length == 0 {
            self.row = row.map(|(label, width)| (label.clone(), width));
        }
        match &self.row {
            Some((label, width)) if row == Some((label, *width)) => {
                item.items().for_each(|it| self.store(it))
            }
            Some(_) => {
                let values: Vec<_> = std::mem::take(self).finish(Label::Array).items().collect();
                *self = Self { length: values.len(), values, ..Self::default() };
                self.store(item);
            }
            None => self.store(item),
        }
        self.length += 1;
    }

    fn store(&mut self, value: Value) {
        match value.as_real() {
            Some(x) if self.values.is_empty() => self.reals.push(x),
            _ => {
                self.values.extend(std::mem::take(&mut self.reals).into_iter().map(Value::from));
                self.values.push(value);
            }
        }
    }

    pub fn finish(self, label: Label) -> Value {
        let Self { row, reals, values, .. } = self;
        let stored =
            |label| if values.is_empty() { Value::packed(label, reals) } else { Value::node(label, values) };
        let Some((row, width)) = row else { return stored(label) };
        let items = Items::Rows(Box::new(Rows { label: row, width, cells: stored(Label::Array) }));
        Value(Repr::Node(Arc::new(Node { label, items })))
    }
}

impl Extend<Value> for Sequence {
    fn extend<I: IntoIterator<Item = Value>>(&mut self, items: I) {
        items.into_iter().for_each(|item| self.push(item));
    }
}

impl FromIterator<Value> for Sequence {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        let mut sequence = Self::default();
        sequence.extend(items);
        sequence
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_changes_nothing_that_can_be_seen() {
        let (pair, mixed) = (Value::from((1.0, 2.0)), Value::from((3.0, Some("a"))));
        let record = Value::record([("x", 4.0), ("y", 5.0)]);
        let all = [pair, mixed, record, Value::from((6.0, 7.0, 8.0)), Value::unit(), 9.0.into()];
        for choice in 0..all.len().pow(3) {
            let items = [0, 1, 2].map(|digit| all[choice / all.len().pow(digit) % all.len()].clone());
            let (packed, plain) =
                (Sequence::from_iter(items.clone()).finish(Label::List), Value::list(items));
            assert_eq!(
                (&packed, packed.to_string(), packed.reals()),
                (&plain, plain.to_string(), plain.reals())
            );
            assert_eq!(packed.map_reals(|x| -x).to_string(), plain.map_reals(|x| -x).to_string());
        }
    }
}
