//! Reads tables and NumPy arrays at a type. What could be read in two ways is refused.

mod cell;
mod columns;
mod delimiter;
mod header;
mod input;
pub mod names;
pub mod npy;
mod records;
mod schema;
mod split;

pub use cell::{Mark, NOTHING, needs_apostrophe};
pub use columns::Rows;
pub use input::{Input, Lines};
pub use records::{LOOKAHEAD, Records};
pub use schema::{Arrangement, Schema};

use crate::api::files::reason;
use crate::api::marshal::Layouts;
use crate::api::value::{Label, Sequence};
use crate::api::{Error, Value};
use crate::ir::core::layout::{LayoutId, Shape};
use crate::ir::typed::Form;
use std::io;
use std::path::Path;

/// What the user has said about how tables are written, and how to tell them of a guess.
#[derive(Clone, Copy)]
pub struct Reading {
    pub mark: Option<Mark>,
    pub has_header: Option<bool>,
    pub remark: fn(Remark, &str),
}

impl Default for Reading {
    fn default() -> Self {
        Self { mark: None, has_header: None, remark: |_, _| {} }
    }
}

/// How likely a guess is to be wrong.
#[derive(Clone, Copy)]
pub enum Remark {
    Note,
    Warning,
}

/// Why a file cannot be read at a type.
#[derive(Clone)]
pub struct Flaw {
    pub problem: String,
    pub hint: Option<&'static str>,
}

impl Flaw {
    pub fn new(problem: impl Into<String>) -> Self {
        Self { problem: problem.into(), hint: None }
    }

    pub fn with_hint(self, hint: &'static str) -> Self {
        Self { hint: Some(hint), ..self }
    }

    /// `error` turns the problem into an error that says which file has it.
    pub fn into_error(self, error: impl FnOnce(String) -> Error) -> Error {
        self.hint.into_iter().fold(error(self.problem), Error::with_hint)
    }
}

impl From<io::Error> for Flaw {
    fn from(error: io::Error) -> Self {
        Self::new(reason(&error))
    }
}

/// Why a text is not in some notation.
pub struct Malformed {
    /// Whether the notation's grammar took the whole text.
    pub is_parsed: bool,
    pub line: usize,
    pub column: usize,
    pub problem: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    /// With the delimiter that its extension suggests.
    Table(u8),
    /// Or, to read, an archive of such arrays.
    Npy,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "json" | "jsonl" | "ndjson" => Some(Self::Json),
            "csv" => Some(Self::Table(b',')),
            "tsv" | "tab" => Some(Self::Table(b'\t')),
            "npy" => Some(Self::Npy),
            _ => None,
        }
    }
}

/// The int that a real stands for, in data from a program that holds every number as a real. From
/// 2^53 on, it may have been rounded from another.
pub fn whole(x: f64) -> Option<i64> {
    (x.fract() == 0.0 && x.abs() < 2_f64.powi(53)).then_some(x as i64)
}

/// What holds the parts of a value of this type together.
pub fn label(layouts: &Layouts, layout: LayoutId) -> Label {
    match &layouts[layout].shape {
        Shape::Array(_, _) => Label::Array,
        Shape::Data(_, Form::List, _) => Label::List,
        Shape::Data(_, Form::Record, cases) => {
            Label::Record(cases[0].fields.iter().map(|it| it.0.clone()).collect())
        }
        _ => Label::Tuple,
    }
}

/// The types of the fields of a record, with their names, or of the components of a tuple.
fn parts(shape: &Shape) -> Option<Vec<(String, LayoutId)>> {
    match shape {
        Shape::Tuple(_, parts) if !parts.is_empty() => {
            Some(parts.iter().map(|&part| (String::new(), part)).collect())
        }
        Shape::Data(_, Form::Record, cases) => Some(cases[0].fields.clone()),
        _ => None,
    }
}

/// Reads a table. It holds one row of the text at a time.
pub fn read_table(
    layouts: &Layouts,
    layout: LayoutId,
    file: &str,
    mut lines: Lines,
    format: Option<Format>,
    reading: Reading,
) -> Result<Value, Flaw> {
    let Some(arrangement) = Arrangement::of(layouts, layout) else {
        let hint =
            "a table holds a vector, a matrix, rows of tuples or records, or a record of columns; use JSON";
        return Err(Flaw::new(format!("a table cannot hold a value of type {}", layouts[layout].name))
            .with_hint(hint));
    };
    let (Arrangement::Rows(_, schema)
    | Arrangement::Vector(schema)
    | Arrangement::Columns(schema)
    | Arrangement::Single(schema)) = &arrangement;
    lines.sample(|_| false)?;
    let records = Records::new(file, lines, format, reading, &schema.texts(layouts))?;
    let mut rows = Rows::new(layouts, records, schema)?;
    let (outer, mut items) = (label(layouts, layout), Sequence::default());
    match arrangement {
        Arrangement::Rows(row, _) => {
            let row = label(layouts, row);
            while let Some(cells) = rows.next()? {
                items.push(Schema::join(&row, cells?));
            }
        }
        Arrangement::Vector(_) => {
            rows.expect_vector(&layouts[layout].name)?;
            while let Some(cells) = rows.next()? {
                items.extend(cells?);
            }
        }
        Arrangement::Columns(_) => {
            let parts = parts(&layouts[layout].shape).unwrap_or_default();
            let mut columns: Vec<_> = parts.iter().map(|_| Sequence::default()).collect();
            while let Some(cells) = rows.next()? {
                columns.iter_mut().zip(cells?).for_each(|(column, cell)| column.push(cell));
            }
            items.extend(parts.iter().zip(columns).map(|(part, cells)| cells.finish(label(layouts, part.1))));
        }
        Arrangement::Single(_) => {
            let expected =
                |found| Flaw::new(format!("expected one row, for {}, found {found}", layouts[layout].name));
            let cells = rows.next()?.ok_or_else(|| expected("none"))??;
            rows.next()?.map_or(Ok(()), |_| Err(expected("more")))?;
            return rows.settle().map(|()| Schema::join(&outer, cells));
        }
    }
    rows.settle()?;
    Ok(items.finish(outer))
}
