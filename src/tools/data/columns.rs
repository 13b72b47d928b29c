//! Finds a table's header, matches its columns to a type, and reads the rows below it.

use super::cell::{self, is_label};
use super::records::{Record, Records};
use super::{Flaw, Schema};
use crate::api::Value;
use crate::api::marshal::Layouts;
use crate::ir::core::layout::{LayoutId, Shape};
use crate::ir::typed::Form;
use crate::support::wording::{counted, listed, quoted};
use std::io::Read;

const ONE_COLUMN: &str = "if this is one column with decimal commas, pass --decimal comma";

/// How a spreadsheet's last row says that it is not data.
const TOTALS: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

/// The position of the one heading that stands for `name`. Case, spaces, `_` and `-` count only
/// where some heading matches exactly.
pub fn find_heading<'a>(
    name: &str,
    headings: impl Iterator<Item = &'a str>,
) -> Result<Option<usize>, String> {
    let essence =
        |text: &str| text.trim_start_matches('#').replace([' ', '\u{A0}', '_', '-'], "").to_lowercase();
    let wanted = essence(name);
    let mut found: Vec<_> = headings.enumerate().filter(|(_, heading)| essence(heading) == wanted).collect();
    if found.iter().any(|(_, heading)| *heading == name) {
        found.retain(|(_, heading)| *heading == name);
    }
    match found[..] {
        [(first, _), (second, _), ..] => {
            Err(format!("columns {} and {} could both be `{name}`", first + 1, second + 1))
        }
        _ => Ok(found.first().map(|(column, _)| *column)),
    }
}

impl<R: Read> Records<R> {
    /// The first row that has the most of these names, with the column of each that it has.
    pub fn best_header(&self, names: &[&str]) -> Result<(usize, Vec<Option<usize>>), Flaw> {
        let search =
            |row: &Record| names.iter().map(|name| find_heading(name, row.cells())).collect::<Vec<_>>();
        let merit = |&(_, row): &(usize, &Record)| {
            let found = search(row).iter().filter(|column| **column != Ok(None)).count();
            (found, row.cells().filter(|text| is_label(text)).count())
        };
        let Some((index, row)) = self.ahead.iter().enumerate().rev().max_by_key(merit) else {
            return Ok((0, vec![None; names.len()]));
        };
        let columns = search(row).into_iter().collect::<Result<_, _>>();
        Ok((index, columns.map_err(|problem| Flaw::new(format!("row {}: {problem}", row.line)))?))
    }
}

/// The rows of a table, below any title and header.
pub struct Rows<'a, R> {
    layouts: &'a Layouts,
    records: Records<R>,
    header: Option<Record>,
    /// The column and the type of each cell that is read.
    picks: Vec<(usize, LayoutId)>,
    /// How many columns there are, not counting empty ones at the end.
    width: usize,
    /// How many cells the header has, if a row may have anything in as many.
    headed: Option<usize>,
    /// How many cells the first row has.
    usual: usize,
    /// Whether every cell is an option, so that an empty row could be data.
    may_be_empty: bool,
    record: Record,
}

impl<'a, R: Read> Rows<'a, R> {
    pub fn new(layouts: &'a Layouts, records: Records<R>, schema: &Schema) -> Result<Self, Flaw> {
        let record = Record::default();
        let mut rows = Self {
            layouts,
            records,
            header: None,
            picks: Vec::new(),
            width: 0,
            headed: None,
            usual: 0,
            may_be_empty: false,
            record,
        };
        let matched = match schema {
            Schema::Named(fields) => rows.match_names(fields),
            Schema::Positional(_) | Schema::Repeated(_) => rows.match_positions(schema),
        };
        // The header may be in what could not be read.
        matched.map_err(|flaw| rows.records.flaw_ahead.take().unwrap_or(flaw))?;
        for row in std::mem::take(&mut rows.records.sample) {
            let number =
                |&(column, layout): &(usize, LayoutId)| cell::read(layouts, layout, row.cell(column))?.1;
            rows.picks.iter().filter_map(number).for_each(|number| rows.records.marks.learn(&number));
        }
        rows.may_be_empty = rows.picks.iter().all(|pick| cell::read(layouts, pick.1, "").is_some());
        rows.usual = rows.records.ahead.front().map_or(0, Record::len);
        Ok(rows)
    }

    pub fn has_header(&self) -> bool {
        self.header.is_some()
    }

    fn match_names(&mut self, fields: &[(String, LayoutId)]) -> Result<(), Flaw> {
        let names: Vec<&str> = fields.iter().map(|field| &*field.0).collect();
        let (index, columns) = self.records.best_header(&names)?;
        let Some(header) = self.records.ahead.get(index) else {
            return Err(Flaw::new(format!("expected a header with {}, found no rows", listed(&names))));
        };
        for ((name, layout), column) in fields.iter().zip(columns) {
            let Some(column) = column.filter(|column| self.picks.iter().all(|pick| pick.0 != *column)) else {
                let (ty, found) =
                    (&self.layouts[*layout].name, header.cells().filter(|it| !it.is_empty()).take(20));
                let problem = format!("expected a column `{name}` of type {ty}, found {}", listed(found));
                return Err(Flaw::new(format!("row {}: {problem}", header.line)));
            };
            self.picks.push((column, *layout));
        }
        (self.width, self.headed) = (header.width(), Some(header.len()));
        self.take_header(index);
        Ok(())
    }

    fn match_positions(&mut self, schema: &Schema) -> Result<(), Flaw> {
        if self.records.ahead.is_empty() {
            return Err(Flaw::new("expected a table, found no rows"));
        }
        let types = if let Schema::Positional(parts) = schema { parts.len() } else { 1 };
        if (0..types).filter_map(|position| schema.at(position)).all(|layout| is_text(self.layouts, layout)) {
            let hint = "read it at a record type, whose fields name the columns";
            return Err(
                Flaw::new("every column is text, so the first row may be a header or data").with_hint(hint)
            );
        }
        if let Some(index) = self.find_header(schema) {
            self.take_header(index);
        }
        // A header that does not name its first column has the rows' names or numbers below that.
        let start =
            self.header.as_ref().map_or(0, |header| header.cells().take_while(|it| it.is_empty()).count());
        let model = self.header.as_ref().or(self.records.ahead.front());
        let (line, cells, width) = model.map_or((0, 0, 0), |row| (row.line, row.len(), row.width()));
        self.width = match schema {
            Schema::Positional(parts) if (width..=cells).contains(&(start + parts.len())) => {
                start + parts.len()
            }
            Schema::Positional(parts) => {
                let problem = format!(
                    "row {line}: expected {}, found {}",
                    counted(parts.len(), "column"),
                    width - start
                );
                return Err(Flaw::new(problem).with_hint("a record type picks its columns by name"));
            }
            Schema::Named(_) | Schema::Repeated(_) => width.max(1),
        };
        self.picks =
            (start..self.width).filter_map(|column| Some((column, schema.at(column - start)?))).collect();
        Ok(())
    }

    fn take_header(&mut self, index: usize) {
        self.header = self.records.ahead.drain(..=index).next_back();
    }

    /// The last row that has labels where the type has no text, and only titles above it.
    fn find_header(&mut self, schema: &Schema) -> Option<usize> {
        let ahead = &self.records.ahead;
        let is_heading = |row: &Record| {
            let texts = row.cells().skip_while(|text| text.is_empty()).enumerate();
            let typed = texts.filter_map(|(position, text)| Some((schema.at(position)?, text)));
            let mut telling =
                typed.filter(|&(layout, text)| !text.is_empty() && !is_text(self.layouts, layout)).peekable();
            // With its first cell empty, a row of data would be read one column out.
            let is_shifted = row.cell(0).is_empty() && row.cells().any(|text| cell::number(text).is_some());
            // Alone in its row, `about 0.5` has nothing to show that it is not a spoilt number.
            let last_word = row.cell(0).rsplit(' ').next().and_then(cell::number);
            let is_spoilt = row.width() == 1 && last_word.is_some_and(|number| number.mark.is_some());
            !is_shifted
                && !is_spoilt
                && telling.peek().is_some()
                && telling
                    .all(|(layout, text)| is_label(text) && cell::read(self.layouts, layout, text).is_none())
        };
        let is_remark = |row: &Record| row.cell(0).starts_with("# ") || row.cell(0) == "#";
        let is_title = |index: usize, header: &Record| {
            let (row, next) = (&ahead[index], &ahead[index + 1]);
            let is_set_apart = next.line > row.line + 1 || next.width() == 0;
            let has_words = |text: &str| text.contains(char::is_alphabetic) && cell::number(text).is_none();
            let is_prose = row.cells().any(has_words) && !cell::is_missing(row.cell(0));
            let is_apart =
                is_remark(row) || (is_set_apart && is_heading(row)) || row.width() < header.width();
            row.width() == 0 || (is_prose && (is_apart || (row.width() == 1 && row.cell(0).contains(' '))))
        };
        let is_header = |&index: &usize| {
            is_heading(&ahead[index]) && (0..index).all(|above| is_title(above, &ahead[index]))
        };
        let index = (0..ahead.len()).rfind(is_header)?;
        let (header, below) = (&ahead[index], ahead.get(index + 1));
        // Over rows that are wider it is a title, unless they may be one column with decimal commas.
        let is_sure =
            |row: &Record| self.records.delimiter != b',' || row.cells().any(|text| text.contains('.'));
        if below
            .is_some_and(|row| header.width() == 1 && row.width() > 1 && (is_remark(header) || is_sure(row)))
        {
            self.records.ahead.drain(..=index);
            return None;
        }
        Some(index)
    }

    /// Fails unless there is only one column or only one row.
    pub fn expect_vector(&self, ty: &str) -> Result<(), Flaw> {
        let (count, may_be_decimal) =
            (self.picks.len(), self.picks.len() == 2 && self.records.delimiter == b',');
        let flaw = match (self.records.ahead.front(), self.records.ahead.get(1)) {
            (Some(row), Some(_)) if count > 1 => Flaw::new(format!(
                "row {}: expected one column or one row, for {ty}, found {count} columns",
                row.line
            )),
            (Some(row), None)
                if may_be_decimal && self.header.is_none() && !self.records.marks.is_known() =>
            {
                let text = format!("{},{}", row.cell(0), row.cell(1));
                if !cell::number(&text).is_some_and(|number| number.may_be_grouped) {
                    return Ok(());
                }
                let flaw = Flaw::new(format!("row {}: `{text}` may be one number or two", row.line));
                return Err(
                    flaw.with_hint("for two pass --decimal point, and for a decimal, --decimal comma")
                );
            }
            _ => return Ok(()),
        };
        let named = "to pick a column by its header, use a record such as { x : real array }";
        Err(flaw.with_hint(if may_be_decimal && self.header.is_none() { ONE_COLUMN } else { named }))
    }

    /// The cells of the next row. The inner error spoils only that row.
    pub fn next(&mut self) -> Result<Option<Result<Vec<Value>, Flaw>>, Flaw> {
        let above = self
            .may_be_empty
            .then(|| self.record.last_line().or(self.header.as_ref().and_then(Record::last_line)));
        if !self.records.next(&mut self.record)? {
            return Ok(None);
        }
        let empty_row = match above.flatten() {
            Some(above) if self.width == 1 => Some(above + 1).filter(|&line| line < self.record.line),
            Some(_) => self.record.empty_row_above,
            None => None,
        };
        if let Some(line) = empty_row {
            let problem =
                format!("row {line}, column 1: an empty row may be a missing value, or no row at all");
            return Err(Flaw::new(problem).with_hint("write NA there, or delete it"));
        }
        let first = self.record.cell(0).trim_end_matches(':');
        if cell::is_among(first, &TOTALS) && self.records.is_finished()? {
            let problem =
                format!("row {}, column 1: `{first}` looks like a total of the rows above", self.record.line);
            return Ok(Some(Err(
                Flaw::new(problem).with_hint("delete the row, or if it is data, move it up")
            )));
        }
        Ok(Some(self.cells()))
    }

    /// Fails if a number that has been read may have been misread.
    pub fn settle(&mut self) -> Result<(), Flaw> {
        self.records.marks.settle()
    }

    fn cells(&mut self) -> Result<Vec<Value>, Flaw> {
        self.check_width()?;
        let Self { layouts, record, header, picks, records: Records { marks, .. }, .. } = self;
        let read = |&(column, layout): &(usize, LayoutId)| {
            let text = record.cell(column);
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
    fn check_width(&self) -> Result<(), Flaw> {
        let Self { record, width, .. } = self;
        let is_last_read = || self.picks.iter().any(|&(column, _)| column + 1 == *width);
        let is_padded = || {
            (record.width()..=record.len()).contains(width) && (record.len() == self.usual || is_last_read())
        };
        if Some(record.len()) == self.headed || record.len() == *width || is_padded() {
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

/// Whether any text at all is a value of this type.
fn is_text(layouts: &Layouts, layout: LayoutId) -> bool {
    match &layouts[layout].shape {
        Shape::Data(_, Form::Option, cases) => is_text(layouts, cases[1].fields[0].1),
        shape => matches!(shape, Shape::String(_)),
    }
}
