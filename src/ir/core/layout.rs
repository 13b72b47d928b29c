//! How a source-level data type is spread over words, for whatever reads or builds its values
//! from outside: arguments, results and `print`.

use super::HeapId;
use crate::ir::typed::Form;
use cranelift_entity::{PrimaryMap, entity_impl};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LayoutId(u32);
entity_impl!(LayoutId, "layout");

/// The types of all that passes in and out of one entry.
pub type Layouts = PrimaryMap<LayoutId, Layout>;

/// One data type.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The type as the user would write it.
    pub name: String,
    /// How many words a value takes where it is held.
    pub width: usize,
    pub shape: Shape,
}

/// What kind of type it is, and the layouts of its parts.
#[derive(Clone, Debug)]
pub enum Shape {
    Int,
    Bool,
    Real,
    String(HeapId),
    /// The fields of an element are the words of its layout.
    Array(HeapId, LayoutId),
    Tuple(Storage, Vec<LayoutId>),
    Data(Storage, Form, Vec<CaseLayout>),
}

/// Where the fields of a tuple, a record or a variant are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A tag if there are several cases, then the words of every case's fields in order. See
    /// Note [Placeholders].
    Inline,
    /// One pointer, to an object or cell whose cases hold the words of their fields in order.
    Boxed(HeapId),
}

/// One constructor, or the only case of a record.
#[derive(Clone, Debug)]
pub struct CaseLayout {
    pub name: String,
    /// Names are empty outside records.
    pub fields: Vec<(String, LayoutId)>,
}

/// Tuples and data alike, as cases with fields.
impl Layout {
    #[inline]
    pub fn is_inline(&self) -> bool {
        matches!(self.shape, Shape::Tuple(Storage::Inline, _) | Shape::Data(Storage::Inline, ..))
    }

    #[inline]
    pub fn case_count(&self) -> usize {
        if let Shape::Data(_, _, cases) = &self.shape { cases.len() } else { 1 }
    }

    #[inline]
    pub fn field(&self, case: usize, index: usize) -> Option<LayoutId> {
        match &self.shape {
            Shape::Tuple(_, parts) => parts.get(index).copied(),
            Shape::Data(_, _, cases) => cases[case].fields.get(index).map(|field| field.1),
            Shape::Int | Shape::Bool | Shape::Real | Shape::String(_) | Shape::Array(..) => None,
        }
    }

    pub fn fields(&self, case: usize) -> impl Iterator<Item = LayoutId> {
        (0..).map_while(move |index| self.field(case, index))
    }
}

impl Shape {
    /// The heap type of a value that is one pointer.
    #[inline]
    pub fn heap(&self) -> Option<HeapId> {
        match *self {
            Shape::String(heap) | Shape::Array(heap, _) => Some(heap),
            Shape::Tuple(Storage::Boxed(heap), _) | Shape::Data(Storage::Boxed(heap), ..) => Some(heap),
            Shape::Tuple(Storage::Inline, _) | Shape::Data(Storage::Inline, ..) => None,
            Shape::Int | Shape::Bool | Shape::Real => None,
        }
    }

    /// The type of the elements, if this is an array or a list.
    #[inline]
    pub fn element(&self) -> Option<LayoutId> {
        match self {
            Shape::Array(_, element) => Some(*element),
            Shape::Data(_, Form::List, cases) => Some(cases[1].fields[0].1),
            _ => None,
        }
    }
}
