//! Lays a value out as rows of cells, and writes them as CSV or TSV.

use super::misfit;
use crate::api::Value;
use crate::api::value::{Label, Repr};
use crate::tools::data::{NOTHING, needs_apostrophe};
use csv::{QuoteStyle, WriterBuilder};
use std::io::{self, Write};

/// Deeper than this, a value is one cell, written as a literal.
const DEEPEST: usize = 32;

/// A value as rows, each of which is flattened into cells.
pub struct Table<'a> {
    value: &'a Value,
    pub height: usize,
    arrangement: Arrangement,
}

enum Arrangement {
    /// A row for each element of a sequence.
    Rows,
    /// A column for each part of a record or a tuple, all of which are sequences of one length.
    Columns,
    Single,
}

/// What kind of node it is, unless it is a scalar or a string.
pub fn label(value: &Value) -> Option<&Label> {
    value.as_node().map(|node| &node.label)
}

impl<'a> Table<'a> {
    pub fn new(value: &'a Value) -> Self {
        let length = |value: &Value| {
            matches!(label(value), Some(Label::Array | Label::List)).then(|| value.items().len())
        };
        let common = value.get(0).and_then(|first| length(&first)).filter(|_| value.constructor().is_none());
        let (arrangement, height) = match (length(value), common) {
            (Some(height), _) => (Arrangement::Rows, height),
            (None, Some(height)) if value.items().all(|part| length(&part) == common) => {
                (Arrangement::Columns, height)
            }
            (None, _) => (Arrangement::Single, 1),
        };
        Self { value, height, arrangement }
    }

    pub fn row(&self, index: usize) -> Value {
        match (&self.arrangement, label(self.value)) {
            (Arrangement::Rows, _) => self.value.get(index).unwrap_or_default(),
            (Arrangement::Columns, Some(label)) => Value::node(
                label.clone(),
                self.value.items().filter_map(|column| column.get(index)).collect(),
            ),
            _ => self.value.clone(),
        }
    }

    /// The names of the columns, if records give them any.
    pub fn header(&self) -> Option<Vec<String>> {
        if let (0, Some(Label::Record(names))) = (self.height, label(self.value)) {
            return Some(names.to_vec());
        }
        let (names, _) = flatten(&self.row(0));
        names.iter().any(|name| name.contains(char::is_alphabetic)).then_some(names)
    }

    /// The cells of each row. It fails at a row whose columns are not those of the first.
    pub fn rows(&self) -> impl Iterator<Item = io::Result<Vec<Value>>> {
        let (first, _) = flatten(&self.row(0));
        (0..self.height).map(move |index| match flatten(&self.row(index)) {
            (names, cells) if names == first => Ok(cells),
            _ => Err(unlike_the_first(index)),
        })
    }
}

/// The error for the row at this index.
pub fn unlike_the_first(index: usize) -> io::Error {
    misfit(format!("row {} of the result is not shaped like its first row", index + 1))
}

/// The cells of a row, and the path to each, such as `weights[2]`.
pub fn flatten(row: &Value) -> (Vec<String>, Vec<Value>) {
    fn visit(value: &Value, path: String, depth: usize, found: &mut (Vec<String>, Vec<Value>)) {
        let Some(label) =
            label(value).filter(|label| depth < DEEPEST && !matches!(label, Label::Constructor(_)))
        else {
            let is_some = value.constructor() == Some("Some");
            return found.extend([(path, value.get(0).filter(|_| is_some).unwrap_or_else(|| value.clone()))]);
        };
        for (index, item) in value.items().enumerate() {
            let path = match label {
                Label::Record(names) if path.is_empty() => names[index].clone(),
                Label::Record(names) => format!("{path}.{}", names[index]),
                _ => format!("{path}[{index}]"),
            };
            visit(&item, path, depth + 1, found);
        }
    }
    let mut found = (Vec::new(), Vec::new());
    visit(row, String::new(), 0, &mut found);
    found
}

/// What a cell says. Text that a spreadsheet would take for something else gets an apostrophe.
pub fn spell(cell: &Value) -> String {
    let text = match &cell.0 {
        Repr::Real(x) => return format!("{x:?}"),
        Repr::Int(_) | Repr::Bool(_) => return cell.to_string(),
        Repr::Node(_) if cell.constructor() == Some("None") => return String::new(),
        Repr::Node(_) => cell.to_string(),
        Repr::Char(byte) => char::from(*byte).to_string(),
        Repr::String(bytes) => String::from_utf8_lossy(bytes).into_owned(),
    };
    if needs_apostrophe(&text) { format!("'{text}") } else { text }
}

/// Fails if the rows are not all shaped alike.
pub fn write(out: &mut dyn Write, delimiter: u8, value: &Value) -> io::Result<()> {
    let table = Table::new(value);
    // Without a byte-order mark, Excel takes the file to be in a legacy code page.
    if has_text(value, |text| !text.is_ascii()) {
        out.write_all("\u{FEFF}".as_bytes())?;
    }
    // Outside quotes, a space at the end of a cell is only padding.
    let is_padded = has_text(value, |text| text.last().is_some_and(u8::is_ascii_whitespace));
    let quotes = if is_padded { QuoteStyle::NonNumeric } else { QuoteStyle::Necessary };
    let mut writer = WriterBuilder::new().delimiter(delimiter).quote_style(quotes).from_writer(out);
    if let Some(header) = table.header() {
        writer.write_record(header)?;
    }
    for cells in table.rows() {
        let cells = cells?;
        // A row of empty cells would pass for no row.
        if cells.iter().all(|cell| cell.constructor() == Some("None")) && cells.len() > 1 {
            writer.write_record(cells.iter().map(|_| NOTHING))?;
        } else {
            writer.write_record(cells.iter().map(spell))?;
        }
    }
    writer.flush()
}

fn has_text(value: &Value, test: fn(&[u8]) -> bool) -> bool {
    let mut pending = vec![value.clone()];
    while let Some(value) = pending.pop() {
        if value.as_bytes().is_some_and(test) {
            return true;
        }
        if value.as_node().is_some_and(|node| node.reals().is_none()) {
            pending.extend(value.items());
        }
    }
    false
}
