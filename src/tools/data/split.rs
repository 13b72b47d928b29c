//! Splits one row of a table into cells.
//!
//! The csv crate has no place for what people's tables need: runs of spaces as the delimiter, a
//! quote after padding, telling `#1` from `"#1"`, and refusing a quote that is never closed, where
//! it would silently swallow rows.

use super::Lines;
use super::cell::{is_fault, is_label};
use std::io;
use std::ops::Range;

/// The delimiter that stands for any run of spaces and tabs.
pub const SPACES: u8 = b' ';

/// One row.
#[derive(Clone, Default)]
pub struct Record {
    /// The line where it starts, counted from 1.
    pub line: u64,
    /// Between this and the last row that is not blank: the first blank line, and a row of empty cells.
    pub blank_line_above: Option<u64>,
    pub empty_row_above: Option<u64>,
    /// Whether it starts with `#`, and so is a comment unless it is a header or data.
    pub is_marked: bool,
    /// The column of a quote that is never closed.
    pub stray_quote: Option<usize>,
    /// Its lines, followed by the contents of any cells that are not a part of them as they stand.
    text: String,
    cells: Vec<Cell>,
}

#[derive(Clone)]
struct Cell {
    range: Range<usize>,
    is_quoted: bool,
}

impl Record {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Without its padding. A cell beyond the end is empty.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| self.text[cell.range.clone()].trim())
    }

    /// The same, without the `#` that starts the row.
    pub fn uncommented(&self, column: usize) -> &str {
        self.cell(column).trim_start_matches(|c: char| column == 0 && (c == '#' || c.is_whitespace()))
    }

    /// All that is between its quotes, if it has them.
    pub fn quoted(&self, column: usize) -> Option<&str> {
        self.cells.get(column).filter(|cell| cell.is_quoted).map(|cell| &self.text[cell.range.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.cell(column))
    }

    /// How many cells it has, up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// A lone `""` is how an empty cell is written in a table of one column.
    pub fn is_blank(&self) -> bool {
        self.width() == 0 && !(self.len() == 1 && self.quoted(0) == Some(""))
    }

    /// Whether it starts as `# note` and `##` do, and as data such as `#ff0000` does not.
    pub fn is_remark(&self) -> bool {
        self.is_marked && self.text.trim_start()[1..].starts_with(|c: char| c.is_whitespace() || c == '#')
    }

    /// Gives a header an empty heading for the rows' names.
    pub fn shift(&mut self) {
        self.cells.insert(0, Cell { range: 0..0, is_quoted: false });
    }

    /// The row up to a `#` that follows a space, if it has one.
    pub fn without_comment(&self) -> Option<Self> {
        let (column, length) = self.cells.iter().enumerate().find_map(|(column, cell)| {
            let text = &self.text[cell.range.clone()];
            let at = text.find(" #").filter(|&at| !cell.is_quoted && !is_fault(text[at..].trim()))?;
            Some((column, at))
        })?;
        let mut row = self.clone();
        row.cells.truncate(column + 1);
        row.cells[column].range.end = row.cells[column].range.start + length;
        Some(row)
    }

    /// Replaces it by the next row, and gives how many lines that takes: none at the end of the text.
    pub fn read(&mut self, lines: &mut Lines, delimiter: u8) -> io::Result<u64> {
        self.text.clear();
        self.cells.clear();
        self.stray_quote = None;
        let mut splitter = Splitter { row: self, lines, delimiter, count: 0, at: 0 };
        if splitter.extend()? {
            splitter.split()?;
        }
        let count = splitter.count;
        self.unescape();
        Ok(count)
    }

    /// Makes one of each pair of quotes in a quoted cell.
    fn unescape(&mut self) {
        for Cell { range, is_quoted } in &mut self.cells {
            let raw = &self.text[range.clone()];
            if *is_quoted && raw.contains('"') {
                // Text may follow the closing quote, as in `"Tank" 3`.
                let (inside, after) = closing_quote(raw).map_or((raw, ""), |at| (&raw[..at], &raw[at + 1..]));
                let contents = inside.replace("\"\"", "\"") + after.trim_end();
                *range = self.text.len()..self.text.len() + contents.len();
                self.text.push_str(&contents);
            }
        }
    }
}

/// The first quote that is not one of a pair.
fn closing_quote(text: &str) -> Option<usize> {
    let mut at = text.find('"')?;
    while text[at + 1..].starts_with('"') {
        at += 2 + text[at + 2..].find('"')?;
    }
    Some(at)
}

struct Splitter<'a> {
    row: &'a mut Record,
    lines: &'a mut Lines,
    delimiter: u8,
    /// How many lines have been read.
    count: u64,
    /// Where the next cell starts.
    at: usize,
}

impl Splitter<'_> {
    /// Reads one more line, and sees that it has a line end.
    fn extend(&mut self) -> io::Result<bool> {
        let is_read = self.lines.read(&mut self.row.text)?;
        if is_read && !self.row.text.ends_with('\n') {
            self.row.text.push('\n');
        }
        self.count += u64::from(is_read);
        Ok(is_read)
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || (self.delimiter == SPACES && byte == b'\t')
    }

    fn end_of_cell(&self, from: usize) -> usize {
        let rest = &self.row.text.as_bytes()[from..];
        from + rest.iter().position(|&byte| self.ends_cell(byte)).expect("every line has its end")
    }

    fn after_padding(&self) -> usize {
        let is_padding = |c: char| {
            c.is_whitespace() && c != '\n' && (self.delimiter == SPACES || c != self.delimiter.into())
        };
        self.row.text.len() - self.row.text[self.at..].trim_start_matches(is_padding).len()
    }

    fn starts_comment(&self, at: usize) -> bool {
        self.row.text[at..].starts_with('#') && !is_fault(self.row.text[at..self.end_of_cell(at)].trim_end())
    }

    fn split(&mut self) -> io::Result<()> {
        let first = self.after_padding();
        self.row.is_marked = self.starts_comment(first);
        if self.row.is_marked && self.delimiter == SPACES {
            self.at = self.row.text.len() - self.row.text[first..].trim_start_matches('#').len();
        }
        while self.at < self.row.text.len() {
            let start = self.after_padding();
            if self.delimiter == SPACES {
                if start + 1 == self.row.text.len() || self.starts_comment(start) {
                    break;
                }
                self.at = start;
            }
            let is_quoted = self.row.text[start..].starts_with('"') && self.quoted(start + 1)?;
            if !is_quoted && !self.unit() {
                self.push(self.at..self.end_of_cell(start), false);
            }
        }
        Ok(())
    }

    /// Adds a cell, and moves on to the one after it.
    fn push(&mut self, range: Range<usize>, is_quoted: bool) {
        self.at = self.end_of_cell(range.end) + 1;
        self.row.cells.push(Cell { range, is_quoted });
    }

    /// Takes the cell whose contents start here, unless its quote is only a character like any other.
    fn quoted(&mut self, start: usize) -> io::Result<bool> {
        // After padding or in a comment, a quote counts only if it is closed neatly on its line.
        let is_comment = self.row.is_marked
            && (self.delimiter == SPACES || (self.row.is_remark() && !self.is_closed_below(start)?));
        let is_sure = start == self.at + 1 && !is_comment;
        let (mut from, count) = (start, self.count);
        let close = loop {
            if let Some(at) = closing_quote(&self.row.text[from..]) {
                break from + at;
            }
            from = self.row.text.len();
            if !is_sure {
                return Ok(false);
            }
            if !self.extend()? {
                self.row.stray_quote.get_or_insert(self.row.len());
                self.push(start..from - 1, true);
                return Ok(true);
            }
        };
        // A comment has one line, and this row must not be skipped with those that it has taken.
        self.row.is_marked &= self.count == count;
        let end = self.end_of_cell(close);
        let is_neat = self.row.text[close + 1..end].trim().is_empty();
        // Within one line no row is at stake, but this is more likely the quote that opens a later cell.
        if !is_neat && self.count > count {
            self.row.stray_quote.get_or_insert(self.row.len());
        }
        if is_neat || is_sure {
            self.push(start..if is_neat { close } else { end }, true);
        }
        Ok(is_neat || is_sure)
    }

    /// Whether the quoted contents that start here go on to a later line, and end a cell there.
    fn is_closed_below(&mut self, start: usize) -> io::Result<bool> {
        if start != self.at + 1 || closing_quote(&self.row.text[start..]).is_some() {
            return Ok(false);
        }
        let delimiter = char::from(self.delimiter);
        let line = self.lines.find_ahead(|line| closing_quote(line).is_some())?.unwrap_or_default();
        Ok(closing_quote(line).is_some_and(|at| {
            let (inside, after) = (&line[..at], line[at + 1..].trim_start_matches(' '));
            // Another comment may have a stray quote too.
            (after.is_empty() || after.starts_with([delimiter, '\n']))
                && !inside.trim_start().starts_with('#')
        }))
    }

    /// Among spaces, joins a unit to its heading, as in `Time (s)`.
    fn unit(&mut self) -> bool {
        let Record { text, cells, .. } = &*self.row;
        let is_heading = |cell: &Cell| {
            !cell.is_quoted
                && is_label(&text[cell.range.clone()])
                && !text[cell.range.clone()].ends_with([')', ']'])
        };
        if self.delimiter != SPACES
            || !text[self.at..].starts_with(['(', '['])
            || !cells.last().is_some_and(is_heading)
        {
            return false;
        }
        let end = self.end_of_cell(self.at + text[self.at..].find([')', ']']).unwrap_or(0));
        let start = self.row.cells.pop().map_or(self.at, |heading| heading.range.start);
        self.push(start..end, false);
        true
    }
}
