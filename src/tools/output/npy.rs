//! Writes NumPy's `.npy` files: little-endian, in C order.

use super::misfit;
use super::table::{Table, label};
use crate::api::Value;
use crate::api::value::{Label, Repr};
use crate::support::wording::quoted;
use crate::tools::data::npy::MAGIC;
use std::io::{self, Write};

/// The type of an element. Where they meet, ints become reals.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Element {
    Bool,
    Int,
    Real,
}

impl Element {
    pub fn of(cell: &Value) -> io::Result<Self> {
        match cell.0 {
            Repr::Bool(_) => Ok(Self::Bool),
            Repr::Int(_) => Ok(Self::Int),
            Repr::Real(_) => Ok(Self::Real),
            _ if cell.constructor() == Some("None") => Ok(Self::Real),
            _ => Err(misfit(format!(
                "a .npy file holds only numbers and bools, and the result has {}",
                quoted(cell)
            ))),
        }
    }

    pub fn descr(self) -> &'static str {
        match self {
            Self::Bool => "'|b1'",
            Self::Int => "'<i8'",
            Self::Real => "'<f8'",
        }
    }

    /// `None` is a NaN.
    pub fn write(self, out: &mut dyn Write, cell: &Value) -> io::Result<()> {
        let whole = cell.as_int().or(cell.as_bool().map(i64::from));
        match (self, whole) {
            (Self::Bool, Some(n)) => out.write_all(&[n as u8]),
            (Self::Int, Some(n)) => out.write_all(&n.to_le_bytes()),
            (_, Some(n)) if n.unsigned_abs() > 1 << 53 => {
                Err(misfit(format!("{n} is too large to go among reals")))
            }
            (_, Some(n)) => out.write_all(&(n as f64).to_le_bytes()),
            (_, None) => out.write_all(&cell.as_real().unwrap_or(f64::NAN).to_le_bytes()),
        }
    }
}

/// Its length does not depend on the first dimension, so it can be rewritten when that is known.
pub fn write_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let lengths: Vec<String> = shape.iter().map(|length| format!("{length},")).collect();
    let text = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({}), }}", lengths.join(" "));
    let room = text.len() + 22 - lengths.first().map_or(0, String::len);
    // The first version has two bytes for the length, and the second has four.
    let (version, width) = if room < 65_000 { (1, 2) } else { (2, 4) };
    let before = MAGIC.len() + 2 + width;
    let length = (before + room).next_multiple_of(64) - before;
    out.write_all(&[MAGIC, &[version, 0], &length.to_le_bytes()[..width], text.as_bytes()].concat())?;
    writeln!(out, "{}", " ".repeat(length - text.len() - 1))
}

/// Records make a structured array, and nested sequences and tuples a dimension each.
pub fn write(out: &mut dyn Write, value: &Value) -> io::Result<()> {
    let table = Table::new(value);
    let Some(names) = table.header() else { return write_plain(out, value) };
    let mut elements = vec![if table.height == 0 { Element::Real } else { Element::Bool }; names.len()];
    for cells in table.rows() {
        for (element, cell) in elements.iter_mut().zip(cells?) {
            *element = Element::of(&cell)?.max(*element);
        }
    }
    let fields: Vec<_> =
        names.iter().zip(&elements).map(|(name, it)| format!("({name:?}, {})", it.descr())).collect();
    write_header(out, &format!("[{}]", fields.join(", ")), &[table.height])?;
    table
        .rows()
        .try_for_each(|cells| elements.iter().zip(cells?).try_for_each(|(it, cell)| it.write(out, &cell)))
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
    for cell in level.iter_mut().filter(|cell| cell.constructor() == Some("Some")) {
        *cell = cell.get(0).unwrap_or_default();
    }
    let widest =
        level.iter().try_fold(None, |widest, cell| Element::of(cell).map(|it| Some(it).max(widest)))?;
    let element = widest.unwrap_or(Element::Real);
    write_header(out, element.descr(), &shape)?;
    level.iter().try_for_each(|cell| element.write(out, cell))
}
