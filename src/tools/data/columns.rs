//! Reads the rows below a table's header, each at the types of its columns.

use super::cell::{self, is_text};
use super::header::Columns;
use super::records::Records;
use super::split::{Record, SPACES};
use super::{Flaw, Remark, Schema};
use crate::api::Value;
use crate::api::marshal::Layouts;
use crate::ir::core::layout::LayoutId;
use crate::support::wording::{counted, quoted};

const ONE_COLUMN: &str = "if this is one column with decimal commas, pass --decimal comma";

/// How a spreadsheet's last row says that it is not data.
const TOTALS: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

/// The rows of a table, below any title and header.
pub struct Rows<'a> {
    layouts: &'a Layouts,
    records: Records,
    columns: Columns,
    /// How many cells the first row has.
    usual: usize,
    /// Whether every cell is an option, so that an empty row could be data.
    may_be_empty: bool,
    /// Whether the first column has text, which could start with `#`.
    starts_with_text: bool,
    /// Whether the first column is not read, so that anything may be in it.
    skips_first: bool,
    /// Whether it would still be news that a row of data starts with `#`.
    is_mark_news: bool,
    /// Whether a header or a row has been read.
    has_begun: bool,
    record: Record,
}

impl<'a> Rows<'a> {
    pub fn new(layouts: &'a Layouts, mut records: Records, schema: &Schema) -> Result<Self, Flaw> {
        let columns = records.columns(layouts, schema)?;
        let first = records.ahead.iter().find(|row| !row.is_marked);
        let starts_with_text = match columns.picks.iter().find(|pick| pick.0 == 0) {
            Some(&(_, layout)) => is_text(layouts, layout),
            None => first.is_none_or(|row| cell::number(row.cell(0)).is_none()),
        };
        let mut rows = Self {
            layouts,
            usual: first.or(records.ahead.front()).map_or(0, Record::len),
            may_be_empty: columns.picks.iter().all(|pick| cell::read(layouts, pick.1, "").is_some()),
            starts_with_text: starts_with_text && records.delimiter != SPACES,
            skips_first: columns.picks.iter().all(|pick| pick.0 != 0) && records.delimiter != SPACES,
            is_mark_news: first.is_some(),
            has_begun: columns.header.is_some(),
            record: Record::default(),
            records,
            columns,
        };
        let ahead = std::mem::take(&mut rows.records.ahead);
        rows.records.ahead = ahead.into_iter().filter(|row| !rows.skips(row)).collect();
        for row in std::mem::take(&mut rows.records.sample) {
            let number =
                |&(column, layout): &(usize, LayoutId)| cell::read(layouts, layout, row.cell(column))?.1;
            rows.columns.picks.iter().filter_map(number).for_each(|number| rows.records.marks.learn(&number));
        }
        Ok(rows)
    }

    pub fn has_header(&self) -> bool {
        self.columns.header.is_some()
    }

    /// Whether to read another row might be to wait for the writer of a pipe.
    pub fn may_wait(&self) -> bool {
        self.records.ahead.is_empty() && self.records.lines.may_wait()
    }

    /// A row that starts with `#` is data only where it fits the table, as `#ff0000,3` may.
    fn is_comment(&self, row: &Record) -> bool {
        let Columns { picks, width, .. } = &self.columns;
        if !row.is_marked || self.check_width(row).is_err() {
            return row.is_marked;
        }
        let is_readable =
            picks.iter().all(|pick| cell::read(self.layouts, pick.1, row.cell(pick.0)).is_some());
        let is_data = if self.starts_with_text {
            is_readable || (!row.is_remark() && *width > 1)
        } else {
            self.skips_first && is_readable && (!row.is_remark() || row.uncommented(0).is_empty())
        };
        !is_data
    }

    /// Whether it is a comment. One that has the shape of a row is reported.
    fn skips(&mut self, row: &Record) -> bool {
        let is_comment = self.is_comment(row);
        let has_number = |pick: &(usize, LayoutId)| cell::number(row.uncommented(pick.0)).is_some();
        if is_comment && self.check_width(row).is_ok() && self.columns.picks.iter().any(has_number) {
            self.records.note_commented_out(row);
        }
        is_comment
    }

    /// Fails unless there is only one column or only one row.
    pub fn expect_vector(&self, ty: &str) -> Result<(), Flaw> {
        let count = self.columns.picks.len();
        let may_be_decimal = count == 2 && self.records.delimiter == b',';
        let flaw = match (self.records.ahead.front(), self.records.ahead.get(1)) {
            (Some(row), Some(_)) if count > 1 => Flaw::new(format!(
                "row {}: expected one column or one row, for {ty}, found {count} columns",
                row.line
            )),
            (Some(row), None) if may_be_decimal && !self.has_header() && !self.records.marks.is_known() => {
                let text = format!("{},{}", row.cell(0), row.cell(1));
                if !cell::number(&text).is_some_and(|number| number.may_be_grouped) {
                    return Ok(());
                }
                let flaw = Flaw::new(format!("row {}: `{text}` may be one number or two", row.line));
                return Err(
                    flaw.with_hint("for two pass --decimal point, and for a decimal, --decimal comma")
                );
            }
            (Some(row), None) if self.records.delimiter == SPACES && count == 2 && is_in_thousands(row) => {
                let problem =
                    format!("row {}: `{} {}` may be one number or two", row.line, row.cell(0), row.cell(1));
                return Err(
                    Flaw::new(problem).with_hint("remove the space, or put each number on its own line")
                );
            }
            _ => return Ok(()),
        };
        let named = "to pick a column by its header, use a record such as { x : real array }";
        Err(flaw.with_hint(if may_be_decimal && !self.has_header() { ONE_COLUMN } else { named }))
    }

    /// The cells of the next row. The inner error spoils only that row.
    pub fn next(&mut self) -> Result<Option<Result<Vec<Value>, Flaw>>, Flaw> {
        let mut record = std::mem::take(&mut self.record);
        loop {
            if !self.records.next(&mut record)? {
                return Ok(None);
            }
            if !self.skips(&record) {
                break;
            }
        }
        self.record = record;
        let Record { line, blank_line_above, empty_row_above, is_marked, .. } = self.record;
        if is_marked && std::mem::take(&mut self.is_mark_news) {
            let warning = format!("row {line} starts with `#`, but fits the table, so it is read as data");
            self.records.remark(Remark::Warning, &warning);
        }
        let empty_row = if self.columns.width == 1 { blank_line_above } else { empty_row_above };
        let empty_row = empty_row.filter(|_| self.may_be_empty && self.has_begun);
        self.has_begun = true;
        if let Some(line) = empty_row {
            let problem =
                format!("row {line}, column 1: an empty row may be a missing value, or no row at all");
            return Err(Flaw::new(problem).with_hint("write NA there, or delete it"));
        }
        let first = self.record.cell(0).trim_end_matches(':');
        if cell::is_among(first, &TOTALS)
            && self.records.is_finished()
            && self.records.ahead.iter().all(|row| self.is_comment(row))
        {
            let problem =
                format!("row {}, column 1: `{first}` looks like a total of the rows above", self.record.line);
            return Ok(Some(Err(
                Flaw::new(problem).with_hint("delete the row, or if it is data, move it up")
            )));
        }
        Ok(Some(self.cells().or_else(|flaw| {
            // A `#` after a space starts a comment, unless the row can be read with it.
            self.record = self.record.without_comment().ok_or(flaw)?;
            self.cells()
        })))
    }

    /// Fails if a number that has been read may have been misread.
    pub fn settle(&mut self) -> Result<(), Flaw> {
        self.records.marks.settle()
    }

    fn cells(&mut self) -> Result<Vec<Value>, Flaw> {
        self.check_width(&self.record)?;
        let Self {
            layouts,
            record,
            columns: Columns { header, picks, .. },
            records: Records { marks, .. },
            ..
        } = self;
        let read = |&(column, layout): &(usize, LayoutId)| {
            let exact = record.quoted(column).filter(|_| is_text(layouts, layout));
            let text = exact.unwrap_or_else(|| record.cell(column));
            let complain = |remark: &str| {
                let heading =
                    header.as_ref().map(|header| header.cell(column)).filter(|text| !text.is_empty());
                let heading = heading.map_or(String::new(), |text| format!(" ({})", quoted(text)));
                let found = if text.is_empty() { "an empty cell".to_owned() } else { quoted(text) };
                let (row, column, ty) = (record.line, column + 1, &layouts[layout].name);
                Flaw::new(format!(
                    "row {row}, column {column}{heading}: expected {ty}, found {found}{remark}"
                ))
            };
            match cell::read(layouts, layout, text) {
                Some((value, number)) => {
                    number.map_or(Ok(()), |it| marks.note(&it, complain)).map(|()| value)
                }
                None if cell::is_missing(text) => {
                    Err(complain("").with_hint("an `option` type reads a missing value as None"))
                }
                None => Err(complain("")),
            }
        };
        picks.iter().map(read).collect()
    }

    /// Empty cells may follow the last column, if they cannot be hiding a stray delimiter.
    fn check_width(&self, record: &Record) -> Result<(), Flaw> {
        let Columns { picks, width, headed, .. } = &self.columns;
        let is_last_read = || picks.iter().any(|&(column, _)| column + 1 == *width);
        let is_padded = || {
            (record.width()..=record.len()).contains(width) && (record.len() == self.usual || is_last_read())
        };
        if Some(record.len()) == *headed || record.len() == *width || is_padded() {
            return Ok(());
        }
        let found = if record.len() < *width { record.len() } else { record.width().max(width + 1) };
        let (line, column, expected) = (record.line, found.min(*width) + 1, counted(*width, "cell"));
        let flaw = Flaw::new(format!(
            "row {line}, column {column}: the row is ragged: expected {expected}, found {found}"
        ));
        Err(if (*width, found, self.records.delimiter) == (1, 2, b',') {
            flaw.with_hint(ONE_COLUMN)
        } else {
            flaw
        })
    }
}

/// Whether two cells could be one number with a space between its thousands, as `1 234,5` is.
fn is_in_thousands(row: &Record) -> bool {
    let units = row.cell(1).split(['.', ',']).next().unwrap_or_default();
    cell::number(&format!("{},{units}", row.cell(0))).is_some_and(|number| number.may_be_grouped)
}
