//! Layouts for several values taken together, which the program itself has no type for.

use super::Layouts;
use crate::ir::core::layout::{CaseLayout, Layout, LayoutId, Shape, Storage};
use crate::ir::typed::Form;

/// Adds the layout of a tuple whose words are those of its parts.
pub fn tuple(layouts: &mut Layouts, parts: Vec<LayoutId>) -> LayoutId {
    let name = parts.iter().map(|&part| layouts[part].name.as_str()).collect::<Vec<_>>().join(" * ");
    let width = parts.iter().map(|&part| layouts[part].width).sum();
    layouts.push(Layout { name, width, shape: Shape::Tuple(Storage::Inline, parts) })
}

/// The same, with a name for each part.
pub fn record(layouts: &mut Layouts, fields: Vec<(String, LayoutId)>) -> LayoutId {
    let layout = tuple(layouts, fields.iter().map(|field| field.1).collect());
    let cases = vec![CaseLayout { name: String::new(), fields }];
    layouts[layout].shape = Shape::Data(Storage::Inline, Form::Record, cases);
    layout
}
