//! Splits a table into rows of cells, having found its delimiter from its first rows.

use super::cell::{self, Mark, Marks};
use super::quotes::Quotes;
use super::{Flaw, Format};
use csv::{Reader, ReaderBuilder, StringRecord, Terminator};
use std::collections::VecDeque;
use std::io::{Chain, Cursor, Read};

/// Where several would do as well, the first is taken.
const DELIMITERS: [u8; 4] = *b"\t;,|";

const SAMPLE_BYTES: u64 = 64 << 10;

/// How many rows are read ahead, to look for a header among.
const LOOKAHEAD: usize = 100;

/// One row.
#[derive(Clone, Default)]
pub struct Record {
    /// The line where it starts, counted from 1.
    pub line: u64,
    /// The line of a row of empty cells between this and the last that is not blank.
    pub empty_row_above: Option<u64>,
    cells: StringRecord,
}

impl Record {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The line where it ends, unless it is yet to be read.
    pub fn last_line(&self) -> Option<u64> {
        (self.line > 0).then(|| self.line + self.breaks())
    }

    /// How many line ends there are in its cells.
    fn breaks(&self) -> u64 {
        self.cells.as_slice().bytes().filter(|&byte| byte == b'\n').count() as u64
    }

    /// Without its padding. A cell beyond the end is empty.
    pub fn cell(&self, column: usize) -> &str {
        let raw = self.cells.get(column).unwrap_or_default();
        let text = raw.trim();
        // After a space, a quote is not special to the splitter.
        let quoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        quoted.filter(|_| !raw.starts_with('"')).map_or(text, str::trim)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.cell(column))
    }

    /// How many cells it has, up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// A lone `""` is how an empty cell is written in a table of one column.
    fn is_blank(&self) -> bool {
        self.width() == 0 && !(self.len() == 1 && self.cells[0].is_empty())
    }
}

/// The sample, the rest of the text, and a line end in case that has none.
type Source<R> = Quotes<Chain<Chain<Cursor<Vec<u8>>, R>, &'static [u8]>>;

/// The rows of a table that are not blank.
pub struct Records<R> {
    reader: Reader<Source<R>>,
    /// The first rows, or those of them that are still to come.
    pub ahead: VecDeque<Record>,
    /// What ended those early, which is reported once they have been used.
    pub flaw_ahead: Option<Flaw>,
    /// Perhaps more of the first rows, from which to learn the decimal mark.
    pub sample: Vec<Record>,
    pub delimiter: u8,
    pub marks: Marks,
}

impl<R: Read> Records<R> {
    /// `text` is UTF-8, with `\n` for its line ends. `format` is what its name suggests.
    pub fn new(mut text: R, format: Option<Format>, mark: Option<Mark>) -> Result<Self, Flaw> {
        let mut sample = Vec::new();
        let is_whole = (text.by_ref().take(SAMPLE_BYTES).read_to_end(&mut sample)? as u64) < SAMPLE_BYTES;
        let delimiter = match sample[..] {
            // Excel's way to declare it. The line is left blank, so that the others keep their numbers.
            [b's', b'e', b'p', b'=', delimiter, b'\n', ..] => {
                sample.drain(..5);
                delimiter
            }
            _ if format == Some(Format::Table(b'\t')) && has_only_decimal_commas(&sample) => b'\t',
            _ => sniff(&sample, is_whole, mark),
        };
        let rows = split(&sample, is_whole, delimiter);
        let marks = Marks::new(mark, delimiter, rows.iter().flat_map(Record::cells));
        let text = Cursor::new(sample).chain(text).chain(&b"\n"[..]);
        let reader = splitter(delimiter, Quotes::new(text, delimiter));
        let mut records =
            Self { reader, ahead: VecDeque::new(), flaw_ahead: None, sample: rows, delimiter, marks };
        let mut record = Record::default();
        while records.ahead.len() < LOOKAHEAD && records.flaw_ahead.is_none() {
            match records.read(&mut record) {
                Ok(true) => records.ahead.push_back(record.clone()),
                Ok(false) => break,
                Err(flaw) => records.flaw_ahead = Some(flaw),
            }
        }
        Ok(records)
    }

    /// Replaces `record` by the next, if there is one.
    pub fn next(&mut self, record: &mut Record) -> Result<bool, Flaw> {
        match self.ahead.pop_front() {
            Some(next) => *record = next,
            None => return self.read(record),
        }
        Ok(true)
    }

    /// Whether the row that was read last is the last of all.
    pub fn is_finished(&mut self) -> Result<bool, Flaw> {
        let mut record = Record::default();
        if self.ahead.is_empty() && self.read(&mut record)? {
            self.ahead.push_back(record);
        }
        Ok(self.ahead.is_empty())
    }

    fn read(&mut self, record: &mut Record) -> Result<bool, Flaw> {
        self.flaw_ahead.take().map_or(Ok(()), Err)?;
        record.empty_row_above = None;
        loop {
            let is_read =
                self.reader.read_record(&mut record.cells).map_err(|error| Flaw::new(error.to_string()))?;
            if !is_read {
                return Ok(false);
            }
            let (end, quotes) = (self.reader.position(), self.reader.get_ref());
            let has_line_end = !quotes.is_open_after(end.byte());
            record.line = end.line() - record.breaks() - u64::from(has_line_end);
            if quotes.has_stray(end.byte()) {
                let column = record.cells.iter().take_while(|cell| !cell.contains('\n')).count() + 1;
                return Err(Flaw::new(format!(
                    "row {}, column {column}: a quote is never closed",
                    record.line
                )));
            }
            if !record.is_blank() {
                return Ok(true);
            }
            if record.len() > 1 {
                record.empty_row_above = Some(record.line);
            }
        }
    }
}

fn splitter<R: Read>(delimiter: u8, text: R) -> Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder
        .has_headers(false)
        .flexible(true)
        .terminator(Terminator::Any(b'\n'))
        .delimiter(delimiter)
        .from_reader(text)
}

/// The rows of a sample, but for one that its end may have cut short.
fn split(sample: &[u8], is_whole: bool, delimiter: u8) -> Vec<Record> {
    let all = splitter(delimiter, sample).into_byte_records().flatten();
    let mut rows: Vec<_> = all
        .map(|row| Record { cells: StringRecord::from_byte_record_lossy(row), ..Record::default() })
        .collect();
    if !is_whole && rows.len() > 1 {
        rows.pop();
    }
    rows
}

/// Whether there are commas, and each is in a line that is one number.
fn has_only_decimal_commas(sample: &[u8]) -> bool {
    let text = String::from_utf8_lossy(sample);
    text.contains(',')
        && text.lines().filter(|line| line.contains(',')).all(|line| cell::number(line.trim()).is_some())
}

/// The delimiter that parts the most numbers, or failing that, the most rows.
fn sniff(sample: &[u8], is_whole: bool, mark: Option<Mark>) -> u8 {
    let merit = |&delimiter: &u8| {
        let mut rows =
            if sample.contains(&delimiter) { split(sample, is_whole, delimiter) } else { Vec::new() };
        rows.retain(|row| row.len() > 1);
        let count =
            |test: &dyn Fn(&str) -> bool| rows.iter().flat_map(Record::cells).filter(|it| test(it)).count();
        let is_number = |text: &str| cell::number(text).is_some();
        // Decimal commas cut `0,5;1,5` into two numbers and `5;1`, which gives them away.
        let is_uncut = |text: &str| text.contains(';') && text.split(';').all(is_number);
        (count(&is_number).saturating_sub(count(&is_uncut)), rows.len())
    };
    let candidates = DELIMITERS.into_iter().filter(|&it| it != b',' || mark != Some(Mark::Comma));
    candidates.rev().max_by_key(merit).unwrap_or(b',')
}
