//! The NumPy type of a row of a result.

use super::misfit;
use super::table::label;
use crate::api::Value;
use crate::api::value::{Label, Repr};
use crate::support::wording::quoted;
use std::io::{self, Write};

/// How deep a row may be.
const DEEPEST: usize = 32;

/// How many subarrays of records may be one inside another, for the reader to take the header.
const MOST_NESTED: usize = 2;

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

/// The type of a value, as far as it is the same in every row.
#[derive(Clone)]
pub enum Dtype {
    Cell(Element),
    /// A sequence of this many items, all of one type.
    Subarray(usize, Box<Dtype>),
    /// A record, a tuple or a ragged sequence, with the step to each part, such as `.rate` or `[1]`.
    Parts(Vec<(String, Dtype)>),
}

/// What is in an option, and any other value as it is.
pub fn contents(cell: Value) -> Value {
    cell.get(0).filter(|_| cell.constructor() == Some("Some")).unwrap_or(cell)
}

impl Dtype {
    pub fn of(value: &Value) -> io::Result<Self> {
        Self::within(value, DEEPEST)
    }

    fn within(value: &Value, room: usize) -> io::Result<Self> {
        let Some(label) = label(value).filter(|label| room > 0 && !matches!(label, Label::Constructor(_)))
        else {
            return Element::of(&contents(value.clone())).map(Self::Cell);
        };
        let is_sequence = matches!(label, Label::Array | Label::List);
        if is_sequence && (value.as_reals().is_some() || value.items().len() == 0) {
            return Ok(Self::Subarray(value.items().len(), Box::new(Self::Cell(Element::Real))));
        }
        let parts =
            value.items().map(|item| Self::within(&item, room - 1)).collect::<io::Result<Vec<_>>>()?;
        if is_sequence && let Some(common) = parts.iter().try_fold(parts[0].clone(), Self::join) {
            return Ok(Self::Subarray(parts.len(), Box::new(common)));
        }
        let step = |index: usize| match label {
            Label::Record(names) => format!(".{}", names[index]),
            _ => format!("[{index}]"),
        };
        Ok(Self::Parts((0..parts.len()).map(step).zip(parts).collect()))
    }

    /// The type that holds the values of both, if they are shaped alike.
    pub fn join(self, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            (Self::Cell(a), Self::Cell(b)) => Self::Cell(a.max(*b)),
            (Self::Subarray(length, a), Self::Subarray(other, b)) if length == *other => {
                Self::Subarray(length, Box::new(a.join(b)?))
            }
            (Self::Parts(a), Self::Parts(b)) if a.len() == b.len() => {
                let join = |((step, a), (_, b)): ((String, Self), &(String, Self))| Some((step, a.join(b)?));
                Self::Parts(a.into_iter().zip(b).map(join).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    /// The dimensions of a subarray, and the type of its elements.
    pub fn dimensions(&self) -> (Vec<usize>, &Self) {
        let (mut shape, mut element) = (Vec::new(), self);
        while let Self::Subarray(length, inner) = element {
            shape.push(*length);
            element = inner;
        }
        (shape, element)
    }

    /// As a header writes it. The parts of parts become fields whose names are paths.
    pub fn descr(&self) -> String {
        self.descr_within(MOST_NESTED)
    }

    fn descr_within(&self, room: usize) -> String {
        if let Self::Cell(element) = self {
            return element.descr().to_owned();
        }
        let mut fields = Vec::new();
        self.add_fields("", room, &mut fields);
        format!("[{}]", fields.join(", "))
    }

    fn add_fields(&self, path: &str, room: usize, fields: &mut Vec<String>) {
        let name = path.trim_start_matches('.');
        match (self, self.dimensions()) {
            (Self::Cell(element), _) => fields.push(format!("({name:?}, {})", element.descr())),
            (Self::Parts(parts), _) => {
                parts.iter().for_each(|(step, part)| part.add_fields(&format!("{path}{step}"), room, fields));
            }
            (Self::Subarray(length, item), (_, Self::Parts(_))) if room == 0 => {
                (0..*length).for_each(|index| item.add_fields(&format!("{path}[{index}]"), room, fields));
            }
            (Self::Subarray(_, _), (shape, element)) => {
                let descr = element.descr_within(room.saturating_sub(1));
                fields.push(format!("({name:?}, {descr}, {})", tuple(&shape)));
            }
        }
    }

    /// Writes a value that has this type.
    pub fn write(&self, out: &mut dyn Write, value: Value) -> io::Result<()> {
        match self {
            Self::Cell(element) => element.write(out, &contents(value)),
            Self::Subarray(_, item) => value.items().try_for_each(|value| item.write(out, value)),
            Self::Parts(parts) => {
                parts.iter().zip(value.items()).try_for_each(|(part, it)| part.1.write(out, it))
            }
        }
    }
}

/// As Python writes one.
pub fn tuple(lengths: &[usize]) -> String {
    format!("({})", lengths.iter().map(|length| format!("{length},")).collect::<Vec<_>>().join(" "))
}
