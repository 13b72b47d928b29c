//! How a source-level data type is spread over words, for whatever reads or builds its values
//! from outside: arguments, results and `print`.

use super::HeapId;
use crate::ir::typed::Form;
use cranelift_entity::entity_impl;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LayoutId(u32);
entity_impl!(LayoutId, "layout");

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

impl Shape {
    /// The type of the elements, if this is an array or a list.
    pub fn element(&self) -> Option<LayoutId> {
        match self {
            Shape::Array(_, element) => Some(*element),
            Shape::Data(_, Form::List, cases) => Some(cases[1].fields[0].1),
            _ => None,
        }
    }
}
