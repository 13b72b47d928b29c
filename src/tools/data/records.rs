//! The rows of a table that are not blank, with the first of them at hand to find a header among.

use super::cell::Marks;
use super::delimiter::Texts;
use super::split::Record;
use super::{Flaw, Format, Lines, Reading, Remark, delimiter};
use std::collections::VecDeque;

/// How many rows are read ahead, without and with comments.
pub const LOOKAHEAD: usize = 100;
const MOST_AHEAD: usize = 10_000;

/// The rows of a table that are not blank.
pub struct Records {
    /// What remarks call it.
    file: String,
    pub lines: Lines,
    /// How many lines have been read.
    count: u64,
    /// The first rows, or those of them that are still to come.
    pub ahead: VecDeque<Record>,
    /// What ended those early, which is reported once they have been used.
    pub flaw_ahead: Option<Flaw>,
    /// Perhaps more of the first rows, from which to learn the decimal mark.
    pub sample: Vec<Record>,
    pub delimiter: u8,
    pub marks: Marks,
    pub reading: Reading,
    /// Whether the user has been told that rows which fit the table are commented out.
    is_skip_noted: bool,
}

impl Records {
    /// `lines` has been sampled. `format` is what its name suggests.
    pub fn new(
        file: &str,
        mut lines: Lines,
        format: Option<Format>,
        reading: Reading,
        texts: &Texts,
    ) -> Result<Self, Flaw> {
        let (delimiter, count) = match *lines.held().as_bytes() {
            // Excel's way to declare it.
            [b's', b'e', b'p', b'=', delimiter, b'\n', ..] => {
                (delimiter, lines.read(&mut String::new())?.into())
            }
            _ => (delimiter::find(lines.held(), format, reading.mark, texts), 0),
        };
        let mut sample = delimiter::split(lines.held(), delimiter);
        sample.retain(|row| !row.is_remark());
        let marks = Marks::new(reading.mark, delimiter, sample.iter().flat_map(Record::cells));
        let mut records = Self {
            file: file.to_owned(),
            lines,
            count,
            ahead: VecDeque::new(),
            flaw_ahead: None,
            sample,
            delimiter,
            marks,
            reading,
            is_skip_noted: false,
        };
        let mut unmarked = 0;
        while unmarked < LOOKAHEAD && records.ahead.len() < MOST_AHEAD {
            let Some(row) = records.look_ahead() else { break };
            unmarked += usize::from(!row.is_marked);
        }
        Ok(records)
    }

    /// Tells the user of a guess.
    pub fn remark(&self, kind: Remark, text: &str) {
        (self.reading.remark)(kind, &format!("in {}: {text}", self.file));
    }

    /// Tells the user of the first comment that may be a row of data.
    pub fn note_commented_out(&mut self, row: &Record) {
        if !std::mem::replace(&mut self.is_skip_noted, true) {
            let note =
                "looks like data but starts with `#`, so it is skipped as a comment, as is any like it";
            self.remark(Remark::Note, &format!("row {} {note}", row.line));
        }
    }

    /// Reads one more row ahead, unless there is none, or it may not come until the last is answered.
    fn look_ahead(&mut self) -> Option<&Record> {
        let mut record = Record::default();
        if self.lines.may_deadlock()
            || !self.read(&mut record).map_err(|it| self.flaw_ahead = Some(it)).ok()?
        {
            return None;
        }
        self.ahead.push_back(record);
        self.ahead.back()
    }

    /// Replaces `record` by the next, if there is one.
    pub fn next(&mut self, record: &mut Record) -> Result<bool, Flaw> {
        match self.ahead.pop_front() {
            Some(next) => *record = next,
            None => return self.read(record),
        }
        Ok(true)
    }

    /// Whether nothing but rows that start with `#` is known to follow the row that was read last.
    pub fn is_finished(&mut self) -> bool {
        while self.ahead.iter().rev().take(1).all(|row| row.is_marked) && self.look_ahead().is_some() {}
        self.ahead.iter().all(|row| row.is_marked) && self.flaw_ahead.is_none() && !self.lines.may_deadlock()
    }

    fn read(&mut self, record: &mut Record) -> Result<bool, Flaw> {
        self.flaw_ahead.take().map_or(Ok(()), Err)?;
        (record.blank_line_above, record.empty_row_above) = (None, None);
        loop {
            let (line, count) = (self.count + 1, record.read(&mut self.lines, self.delimiter)?);
            (record.line, self.count) = (line, self.count + count);
            if let Some(column) = record.stray_quote {
                return Err(Flaw::new(format!("row {line}, column {}: a quote is never closed", column + 1)));
            }
            if count == 0 || !record.is_blank() {
                return Ok(count > 0);
            }
            record.blank_line_above.get_or_insert(line);
            if record.len() > 1 {
                record.empty_row_above = Some(line);
            }
        }
    }
}
