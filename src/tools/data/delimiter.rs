//! Finds what parts the cells of a table, from a sample of its lines.

use super::cell::{self, Mark};
use super::names::{Likeness, likeness};
use super::split::{Record, SPACES};
use super::{Format, Lines};

/// Where several would do as well, the first is taken.
const DELIMITERS: [u8; 4] = *b"\t;,|";

/// What a type says about the text in a table, which may hold spaces and digits.
pub struct Texts<'a> {
    /// Those of the columns of text that are matched by header.
    pub names: Vec<&'a str>,
    pub has_any: bool,
    /// Whether every cell is text, in columns that are matched in order.
    pub has_only: bool,
}

/// `format` is what the file's name suggests.
pub fn find(sample: &str, format: Option<Format>, mark: Option<Mark>, texts: &Texts) -> u8 {
    if format == Some(Format::Table(b'\t')) && has_only_decimal_commas(sample) {
        return b'\t';
    }
    let candidates = DELIMITERS.into_iter().filter(|&it| it != b',' || mark != Some(Mark::Comma));
    let best = candidates.rev().max_by_key(|&delimiter| merit(sample, delimiter)).unwrap_or(b',');
    // Under its name, a lone column of text may have anything in it.
    let is_name = |line: &str| {
        texts.names.iter().any(|name| likeness(name, line.trim().trim_matches('"')) >= Likeness::Spelt)
    };
    let is_lone_heading = !texts.has_any && !sample.trim().contains('\n') && cell::is_label(sample.trim());
    let is_one_column = texts.has_only || is_lone_heading || sample.lines().any(is_name);
    if !is_one_column && sample.contains([' ', '\t']) && is_spaced(sample, best, texts) {
        SPACES
    } else {
        best
    }
}

/// The rows of a sample that are not blank.
pub fn split(sample: &str, delimiter: u8) -> Vec<Record> {
    let (mut lines, mut row, mut rows) = (Lines::of(sample), Record::default(), Vec::new());
    while let Ok(1..) = row.read(&mut lines, delimiter) {
        rows.extend((!row.is_blank()).then(|| row.clone()));
    }
    rows
}

fn is_number(text: &str) -> bool {
    cell::number(text).is_some()
}

/// Whether there are commas, and each is in a line that is one number.
fn has_only_decimal_commas(sample: &str) -> bool {
    let mut lines = sample.lines().filter(|line| line.contains(',') && !line.starts_with("# ")).peekable();
    lines.peek().is_some() && lines.all(|line| is_number(line.trim()))
}

/// How many numbers it parts, and then how many rows. What may be comments counts last.
fn merit(sample: &str, delimiter: u8) -> [(usize, usize); 2] {
    let rows = if sample.as_bytes().contains(&delimiter) { split(sample, delimiter) } else { Vec::new() };
    [false, true].map(|is_marked| {
        let rows = || rows.iter().filter(move |row| row.len() > 1 && row.is_marked == is_marked);
        let count = |test: fn(&str) -> bool| rows().flat_map(Record::cells).filter(|it| test(it)).count();
        // Decimal commas cut `0,5;1,5` into two numbers and `5;1`, which gives them away.
        let is_uncut = |text: &str| text.contains(';') && text.split(';').all(is_number);
        (count(is_number).saturating_sub(count(is_uncut)), rows().count())
    })
}

/// Whether spaces part the numbers of most rows, and of the last, and `rival` does not.
fn is_spaced(sample: &str, rival: u8, texts: &Texts) -> bool {
    let data =
        |delimiter| split(sample, delimiter).into_iter().filter(|row| !row.is_marked).collect::<Vec<_>>();
    let (spaced, parted) = (data(SPACES), data(rival));
    let is_whole_number = |text: &str| is_number(text) && !text.starts_with(',') && !text.ends_with(',');
    let has_numbers = |row: &Record| row.len() > 1 && row.cells().any(is_whole_number);
    if !spaced.last().is_some_and(has_numbers) {
        return false;
    }
    // The commas of `0,5 2,25` are no delimiters, and a tab among spaces is just another space.
    let is_numbers = |row: &Record| row.len() > 1 && row.cells().all(is_whole_number);
    let is_explained = |row: &Record| match rival {
        b',' | b'\t' if !texts.has_any && !row.cells().any(|text| text.contains('#')) => {
            let line = row.cells().collect::<Vec<_>>().join(if rival == b',' { "," } else { " " });
            row.cells().any(|text| text.contains(' ')) && split(&line, SPACES).iter().all(is_numbers)
        }
        _ => false,
    };
    let is_parted = |row: &Record| row.len() > 1 && !is_explained(row);
    let against = parted.iter().filter(|row| is_parted(row) || is_number(row.cell(0)) && row.len() == 1);
    !parted.last().is_some_and(is_parted)
        && spaced.iter().filter(|row| has_numbers(row)).count() > against.count()
}
