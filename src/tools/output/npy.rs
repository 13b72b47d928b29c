//! Writes NumPy's `.npy` files: little-endian, in C order.

use super::dtype::{Dtype, Element, contents, tuple};
use super::misfit;
use super::table::{Table, label, unlike_the_first};
use crate::api::Value;
use crate::api::value::Label;
use crate::tools::data::npy::MAGIC;
use std::io::{self, Write};

/// Its length does not depend on the first dimension, so it can be rewritten when that is known.
pub fn write_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let text = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {}, }}", tuple(shape));
    let room = text.len() + 22 - shape.first().map_or(0, |length| length.to_string().len() + 1);
    // The first version has two bytes for the length, and the second has four.
    let (version, width) = if room < 65_000 { (1, 2) } else { (2, 4) };
    let before = MAGIC.len() + 2 + width;
    let length = (before + room).next_multiple_of(64) - before;
    out.write_all(&[MAGIC, &[version, 0], &length.to_le_bytes()[..width], text.as_bytes()].concat())?;
    writeln!(out, "{}", " ".repeat(length - text.len() - 1))
}

/// Records make a structured array, whose fields may be subarrays. Without them, nested sequences
/// and tuples make a dimension each.
pub fn write(out: &mut dyn Write, value: &Value) -> io::Result<()> {
    let table = Table::new(value);
    let Some(names) = table.header() else { return write_plain(out, value) };
    let rows = || (0..table.height).map(|index| table.row(index));
    let mut dtype = match rows().next() {
        Some(first) => Dtype::of(&first)?,
        None => Dtype::Parts(names.into_iter().map(|name| (name, Dtype::Cell(Element::Real))).collect()),
    };
    for (index, row) in rows().enumerate().skip(1) {
        dtype = dtype.join(&Dtype::of(&row)?).ok_or_else(|| unlike_the_first(index))?;
    }
    let (inner, element) = dtype.dimensions();
    write_header(out, &element.descr(), &[&[table.height], &inner[..]].concat())?;
    rows().try_for_each(|row| dtype.write(out, row))
}

fn write_plain(out: &mut dyn Write, value: &Value) -> io::Result<()> {
    let is_dimension =
        |value: &Value| matches!(label(value), Some(Label::Array | Label::List | Label::Tuple));
    let (mut level, mut shape) = (vec![value.clone()], Vec::new());
    while let Some(length) =
        level.first().filter(|first| is_dimension(first)).map(|first| first.items().len())
    {
        if level.iter().any(|part| !is_dimension(part) || part.items().len() != length) {
            return Err(misfit("a .npy file is rectangular, and the result is not"));
        }
        shape.push(length);
        level = level.iter().flat_map(Value::items).collect();
    }
    let level: Vec<Value> = level.into_iter().map(contents).collect();
    let widest =
        level.iter().try_fold(None, |widest, cell| Element::of(cell).map(|it| Some(it).max(widest)))?;
    let element = widest.unwrap_or(Element::Real);
    write_header(out, element.descr(), &shape)?;
    level.iter().try_for_each(|cell| element.write(out, cell))
}
