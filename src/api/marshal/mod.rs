//! Converts between values and the words and heap objects of compiled code.
//!
//! Values may be as deep as memory allows, so every walk keeps its own stack.

mod compose;
mod layer;
mod read;
mod write;

pub use crate::ir::core::layout::Layouts;
pub use compose::{record, tuple};
pub use layer::{Layer, Mismatch, check, has_nan, missing_field, open};
pub use read::{Room, nan, read, read_within, show};
pub use write::write;
