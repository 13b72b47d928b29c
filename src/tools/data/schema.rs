//! What a type asks of a table: how its cells are arranged, and which each row must have.

use super::delimiter::Texts;
use super::{cell, parts};
use crate::api::Value;
use crate::api::marshal::Layouts;
use crate::api::value::Label;
use crate::ir::core::layout::{LayoutId, Shape};

/// How a table's cells make up a value of some type.
pub enum Arrangement {
    /// An element for each row.
    Rows(LayoutId, Schema),
    /// An element for each cell of the only column, or of the only row.
    Vector(Schema),
    /// A record or a tuple, with a sequence for each column.
    Columns(Schema),
    /// The only row.
    Single(Schema),
}

impl Arrangement {
    /// `None` if no table can hold a value of this type.
    pub fn of(layouts: &Layouts, layout: LayoutId) -> Option<Self> {
        let cells_of =
            |sequence: LayoutId| layouts[sequence].shape.element().filter(|&it| cell::holds(layouts, it));
        match (cells_of(layout), layouts[layout].shape.element()) {
            (Some(element), _) => Some(Self::Vector(Schema::Repeated(element))),
            (None, Some(row)) => Schema::of(layouts, row).map(|schema| Self::Rows(row, schema)),
            (None, None) => Schema::of(layouts, layout)
                .map(Self::Single)
                .or_else(|| Schema::of_parts(layouts, layout, cells_of).map(Self::Columns)),
        }
    }
}

/// The cells that each row must have.
pub enum Schema {
    /// These columns, anywhere among others.
    Named(Vec<(String, LayoutId)>),
    /// Just these, in order.
    Positional(Vec<LayoutId>),
    /// As many of this type as the first row has.
    Repeated(LayoutId),
}

impl Schema {
    /// The row that makes one value of this type.
    pub fn of(layouts: &Layouts, layout: LayoutId) -> Option<Self> {
        let in_cell = |layout: LayoutId| Some(layout).filter(|&layout| cell::holds(layouts, layout));
        match layouts[layout].shape.element() {
            Some(element) => in_cell(element).map(Self::Repeated),
            None if cell::holds(layouts, layout) => Some(Self::Positional(vec![layout])),
            None => Self::of_parts(layouts, layout, in_cell),
        }
    }

    /// The row with a cell for each part of a record or a tuple, whose type is `cell` of the part's.
    fn of_parts(
        layouts: &Layouts,
        layout: LayoutId,
        cell: impl Fn(LayoutId) -> Option<LayoutId>,
    ) -> Option<Self> {
        let shape = &layouts[layout].shape;
        let cells = parts(shape)?
            .into_iter()
            .map(|(name, part)| Some((name, cell(part)?)))
            .collect::<Option<Vec<_>>>()?;
        Some(match shape {
            Shape::Tuple(_, _) => Self::Positional(cells.into_iter().map(|cell| cell.1).collect()),
            _ => Self::Named(cells),
        })
    }

    /// The value that has these parts. A tuple of one is that part.
    pub fn join(label: &Label, parts: Vec<Value>) -> Value {
        if *label == Label::Tuple { Value::tuple(parts) } else { Value::node(label.clone(), parts) }
    }

    /// Which of its cells may hold any text.
    pub fn texts(&self, layouts: &Layouts) -> Texts<'_> {
        let is_text = |layout: &LayoutId| cell::is_text(layouts, *layout);
        let types = match self {
            Self::Named(fields) => {
                let names: Vec<_> = fields.iter().filter(|it| is_text(&it.1)).map(|it| &*it.0).collect();
                return Texts { has_any: !names.is_empty(), has_only: false, names };
            }
            Self::Positional(parts) => parts,
            Self::Repeated(element) => std::slice::from_ref(element),
        };
        Texts { names: Vec::new(), has_any: types.iter().any(is_text), has_only: types.iter().all(is_text) }
    }

    /// The type of the cell at this position.
    pub(super) fn at(&self, position: usize) -> Option<LayoutId> {
        match self {
            Self::Named(fields) => fields.get(position).map(|field| field.1),
            Self::Positional(parts) => parts.get(position).copied(),
            Self::Repeated(element) => Some(*element),
        }
    }
}
