//! Reads tables and NumPy arrays at a type. What could be read in two ways is refused.

mod cell;
mod columns;
pub mod npy;
mod quotes;
mod records;
mod schema;

pub use cell::{Mark, NOTHING, needs_apostrophe};
pub use columns::Rows;
pub use records::Records;
pub use schema::{Arrangement, Schema};

use crate::api::files::{reason, unreadable};
use crate::api::marshal::Layouts;
use crate::api::value::{Label, Sequence};
use crate::api::{Error, Value};
use crate::ir::core::layout::{LayoutId, Shape};
use crate::ir::typed::Form;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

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

/// A file or standard input, from its start.
pub struct Input {
    /// What messages call it.
    pub name: String,
    /// `None` if neither its first bytes nor its name say.
    pub format: Option<Format>,
    pub bytes: Box<dyn Read + Send>,
}

impl Input {
    pub fn open(path: &str) -> Result<Self, Error> {
        let name = if path == "-" { "standard input" } else { path }.to_owned();
        let open = || -> io::Result<_> {
            let mut bytes: Box<dyn Read + Send> =
                if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
            let mut start = Vec::new();
            bytes.by_ref().take(npy::MAGIC.len() as u64).read_to_end(&mut start)?;
            if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\x1F\x8B") {
                return Err(io::Error::other(
                    "it is compressed, as .xlsx, .npz and .gz files are; save it as CSV or .npy",
                ));
            }
            let format = if start == npy::MAGIC { Some(Format::Npy) } else { Format::of(Path::new(path)) };
            Ok((format, Box::new(Cursor::new(start).chain(bytes))))
        };
        let (format, bytes) = open().map_err(|error| unreadable(&name, &error))?;
        Ok(Self { name, format, bytes })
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

/// Reads CSV or TSV, which has been decoded. It holds one row of the text at a time.
pub fn read_table(
    layouts: &Layouts,
    layout: LayoutId,
    text: impl Read,
    format: Option<Format>,
    mark: Option<Mark>,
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
    let mut rows = Rows::new(layouts, Records::new(text, format, mark)?, schema)?;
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
