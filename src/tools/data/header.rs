//! Finds a table's header, and matches its columns to a type.

use super::cell::{self, is_label, is_text};
use super::names::{self, Likeness, is_unit};
use super::records::Records;
use super::split::{Record, SPACES};
use super::{Flaw, Remark, Schema};
use crate::api::marshal::Layouts;
use crate::ir::core::layout::LayoutId;
use crate::support::wording::{counted, listed};

/// Where in a table the cells of a schema are.
pub struct Columns {
    pub header: Option<Record>,
    /// The column and the type of each cell that is read.
    pub picks: Vec<(usize, LayoutId)>,
    /// How many columns there are, not counting empty ones at the end.
    pub width: usize,
    /// How many cells the header has, if a row may have anything in as many.
    pub headed: Option<usize>,
}

/// For each of some names, its column and how like it the heading is, if it has one.
type Found = Vec<Option<(usize, Likeness)>>;

impl Records {
    /// The first row that has the most of these names, with the column of each that it has.
    pub fn best_header(&self, names: &[&str]) -> Result<(usize, Found), Flaw> {
        let search =
            |row: &Record| names.iter().map(|name| names::find(name, row.cells())).collect::<Vec<_>>();
        // A comment can be a header only above the data.
        let is_data = |row: &Record| !row.is_marked && cell::number(row.cell(0)).is_some() && row.width() > 1;
        let data = self.ahead.iter().position(is_data).unwrap_or(usize::MAX);
        let merit = |&(index, row): &(usize, &Record)| {
            let found = search(row);
            let count = |least| {
                found.iter().filter(|it| it.map_or(true, |it| it.is_some_and(|it| it.1 >= least))).count()
            };
            let fits =
                !row.is_marked || self.unmarked(index).next().is_none_or(|below| below.len() == row.len());
            let labels = row.cells().filter(|text| is_label(text)).count();
            (count(Likeness::WithUnit), !row.is_marked, fits, count(Likeness::Spelt), labels)
        };
        let rows = self.ahead.iter().enumerate().filter(|(index, row)| !row.is_marked || *index < data);
        let Some((index, row)) = rows.rev().max_by_key(merit) else {
            return Ok((0, vec![None; names.len()]));
        };
        let twice = |[first, second]: [usize; 2], name| {
            Flaw::new(format!(
                "row {}: columns {} and {} could both be `{name}`",
                row.line,
                first + 1,
                second + 1
            ))
        };
        let found = search(row).into_iter().zip(names).map(|(it, name)| it.map_err(|it| twice(it, name)));
        Ok((index, found.collect::<Result<_, _>>()?))
    }

    /// The rows from this one on that cannot be comments.
    fn unmarked(&self, first: usize) -> impl Iterator<Item = &Record> {
        self.ahead.iter().skip(first).filter(|row| !row.is_marked)
    }

    /// Takes away the header, all above it, and any units below it.
    pub fn columns(&mut self, layouts: &Layouts, schema: &Schema) -> Result<Columns, Flaw> {
        let columns = match schema {
            Schema::Named(fields) if self.reading.has_header == Some(false) => {
                let cells = fields.iter().map(|field| field.1).collect();
                self.match_positions(layouts, &Schema::Positional(cells))
            }
            Schema::Named(fields) => self.match_names(layouts, fields),
            Schema::Positional(_) | Schema::Repeated(_) => self.match_positions(layouts, schema),
        };
        // The header may be in what could not be read.
        let columns = columns.map_err(|flaw| self.flaw_ahead.take().unwrap_or(flaw))?;
        while let Some(index) = self.ahead.iter().position(|row| !row.is_marked)
            && columns.is_units(layouts, &self.ahead[index])
        {
            let line = self.ahead[index].line;
            self.ahead.remove(index);
            self.remark(Remark::Note, &format!("row {line} is skipped as a row of units"));
        }
        Ok(columns)
    }

    fn match_names(&mut self, layouts: &Layouts, fields: &[(String, LayoutId)]) -> Result<Columns, Flaw> {
        let names: Vec<&str> = fields.iter().map(|field| &*field.0).collect();
        let (index, found) = self.best_header(&names)?;
        let Some(mut header) = self.ahead.drain(..self.ahead.len().min(index + 1)).next_back() else {
            return Err(Flaw::new(format!("expected a header with {}, found no rows", listed(&names))));
        };
        let mut picks: Vec<(usize, LayoutId)> = Vec::new();
        for ((name, layout), found) in fields.iter().zip(found) {
            let Some((column, _)) = found.filter(|found| picks.iter().all(|pick| pick.0 != found.0)) else {
                let (ty, found) =
                    (&layouts[*layout].name, header.cells().filter(|it| !it.is_empty()).take(20));
                let problem = format!("expected a column `{name}` of type {ty}, found {}", listed(found));
                let flaw = Flaw::new(format!("row {}: {problem}", header.line));
                let hint = "if it has no header, pass --header no to read the fields in order";
                return Err(if header.cells().any(is_label) { flaw } else { flaw.with_hint(hint) });
            };
            picks.push((column, *layout));
        }
        if self.skips_row_names(&mut header, true) {
            picks.iter_mut().for_each(|pick| pick.0 += 1);
        }
        Ok(Columns { picks, width: header.width(), headed: Some(header.len()), header: Some(header) })
    }

    fn match_positions(&mut self, layouts: &Layouts, schema: &Schema) -> Result<Columns, Flaw> {
        let count = if let Schema::Positional(parts) = schema { Some(parts.len()) } else { None };
        let is_text_at = |position| schema.at(position).is_some_and(|layout| is_text(layouts, layout));
        self.drop_preamble(layouts, schema);
        if self.ahead.is_empty() {
            return Err(Flaw::new("expected a table, found no rows"));
        }
        if self.reading.has_header.is_none() && schema.texts(layouts).has_only {
            let hint =
                "pass --header yes or --header no, or use a record type, whose fields name the columns";
            return Err(
                Flaw::new("every column is text, so the first row may be a header or data").with_hint(hint)
            );
        }
        let mut header = self.take_header(layouts, schema);
        if let Some(header) = header.as_mut().filter(|header| count != Some(header.len() + 1)) {
            self.skips_row_names(header, self.delimiter != SPACES);
        }
        // A header that does not name its first column has the rows' names or numbers below that.
        let start = header.as_ref().map_or(0, |header| header.cells().take_while(|it| it.is_empty()).count());
        let first = if is_text_at(0) { None } else { self.unmarked(0).next() }.or(self.ahead.front());
        let bare = first.and_then(Record::without_comment).filter(|row| !is_text_at(row.len() - 1));
        let model = header.as_ref().or(bare.as_ref()).or(first);
        let (line, cells, width) = model.map_or((0, 0, 0), |row| (row.line, row.len(), row.width()));
        let width = match count {
            Some(count) if (width..=cells).contains(&(start + count)) => start + count,
            Some(count) => {
                let found = width.saturating_sub(start);
                let problem = format!("row {line}: expected {}, found {found}", counted(count, "column"));
                return Err(Flaw::new(problem).with_hint("a record type picks its columns by name"));
            }
            None => width.max(1),
        };
        let picks = (start..width).filter_map(|column| Some((column, schema.at(column - start)?))).collect();
        Ok(Columns { header, picks, width, headed: None })
    }

    /// Drops the comments at the top, but for one that could be the header of the rows below it.
    fn drop_preamble(&mut self, layouts: &Layouts, schema: &Schema) {
        let starts_with_text =
            self.delimiter != SPACES && schema.at(0).is_some_and(|it| is_text(layouts, it));
        let is_cell = |(position, text): (usize, &str)| {
            schema.at(position).and_then(|it| cell::read(layouts, it, text)).is_some()
        };
        while let Some(row) = self.ahead.front().filter(|row| row.is_marked) {
            let is_full = !matches!(schema, Schema::Positional(parts) if !(row.width()..=row.len()).contains(&parts.len()));
            let is_readable = row.width() > 1 && row.cells().take(row.width()).enumerate().all(is_cell);
            let is_data = starts_with_text && is_full && (!row.is_remark() || is_readable);
            let is_header = self.reading.has_header != Some(false)
                && self.is_heading(layouts, schema, row)
                && self.ahead.get(1).is_none_or(|below| !below.is_marked && below.len() == row.len());
            if is_data || is_header {
                break;
            }
            let is_commented_out = is_full
                && self.unmarked(0).next().is_none_or(|below| {
                    below.width() == row.width() && !self.is_heading(layouts, schema, below)
                })
                && (0..row.width()).any(|position| cell::number(row.uncommented(position)).is_some());
            if let Some(row) = self.ahead.pop_front().filter(|_| is_commented_out) {
                self.note_commented_out(&row);
            }
        }
    }

    /// Takes away the header of columns that are matched in order, and any title.
    fn take_header(&mut self, layouts: &Layouts, schema: &Schema) -> Option<Record> {
        let has_header = self.reading.has_header;
        if has_header == Some(false) {
            return None;
        }
        let words =
            self.find_header(layouts, schema).and_then(|index| self.ahead.drain(..=index).next_back());
        let Some(first) = self.ahead.iter().position(|row| !row.is_marked) else { return words };
        let (row, has_words) = (&self.ahead[first], words.is_some());
        let is_title = |words: &Record| self.is_title_of(words, row) || (words.is_marked && is_numbered(row));
        if words.as_ref().is_some_and(|words| !is_title(words)) {
            return words;
        }
        if is_numbered(row) && has_header.is_none() {
            // Its empty corner tells it from data, unless a cell may be empty.
            let is_sure =
                row.cell(0).is_empty() && schema.at(0).and_then(|it| cell::read(layouts, it, "")).is_none();
            if !is_sure {
                let doubt = "may be data or the columns' numbers, and is read as data; pass --header yes or --header no";
                if self.ahead.len() > first + 1 {
                    self.remark(Remark::Warning, &format!("row {} {doubt}", row.line));
                }
                return None;
            }
        } else if !is_numbered(row) && (has_header.is_none() || has_words) {
            return None;
        }
        self.ahead.drain(..=first).next_back()
    }

    /// Whether a lone heading is over a row that is wider, and not by a decimal comma or a row's name.
    fn is_title_of(&self, header: &Record, row: &Record) -> bool {
        let is_sure =
            self.delimiter != b',' || header.is_remark() || row.cells().any(|text| text.contains('.'));
        let is_named = header.quoted(0).is_some()
            && row.quoted(0).is_some()
            && row.len() == 2
            && row.quoted(1).is_none();
        header.width() == 1
            && row.without_comment().as_ref().unwrap_or(row).width() > 1
            && is_sure
            && !is_named
    }

    /// Whether it has labels where the type has no text.
    fn is_heading(&self, layouts: &Layouts, schema: &Schema, row: &Record) -> bool {
        let texts = row.cells().skip_while(|text| text.is_empty()).enumerate();
        let typed = texts.filter_map(|(position, text)| Some((schema.at(position)?, text)));
        let mut telling =
            typed.filter(|&(layout, text)| !text.is_empty() && !is_text(layouts, layout)).peekable();
        // With its first cell empty, a row of data would be read one column out.
        let is_shifted = row.cell(0).is_empty() && row.cells().any(|text| cell::number(text).is_some());
        // Alone in its row, `about 0.5` has nothing to show that it is not a spoilt number.
        let last_word = row.cell(0).rsplit(' ').next().and_then(cell::number);
        let is_spoilt = row.width() == 1 && last_word.is_some_and(|number| number.mark.is_some());
        !is_shifted
            && !is_spoilt
            && telling.peek().is_some()
            && telling.all(|(layout, text)| is_label(text) && cell::read(layouts, layout, text).is_none())
    }

    /// The last row of headings that has only titles above it.
    fn find_header(&self, layouts: &Layouts, schema: &Schema) -> Option<usize> {
        let ahead = &self.ahead;
        let is_heading = |row| self.is_heading(layouts, schema, row);
        let is_title = |index: usize, header: &Record| {
            let (row, next) = (&ahead[index], &ahead[index + 1]);
            let is_set_apart = next.line > row.line + 1 || next.width() == 0;
            let has_words = |text: &str| text.contains(char::is_alphabetic) && cell::number(text).is_none();
            let is_prose = row.cells().any(has_words) && !cell::is_missing(row.cell(0));
            // Spaces cut a title into any number of cells, so its width says nothing.
            let is_words = self.delimiter == SPACES
                && schema.at(0).and_then(|it| cell::read(layouts, it, row.cell(0))).is_none()
                && !header.cells().any(is_unit);
            let is_apart = (is_set_apart && is_heading(row)) || row.width() < header.width() || is_words;
            row.width() == 0
                || row.is_remark()
                || (is_prose
                    && (row.is_marked && self.delimiter == SPACES
                        || is_apart
                        || (row.width() == 1 && row.cell(0).contains(' '))))
        };
        let is_header = |&index: &usize| {
            let row = &ahead[index];
            // A comment below a row of headings does not take its place.
            (index == 0
                || !row.is_marked
                || !is_heading(&ahead[index - 1])
                || ahead[index - 1].len() < row.len())
                && is_heading(row)
                && (0..index).all(|above| is_title(above, row))
        };
        (0..ahead.len()).rfind(is_header)
    }

    /// R gives the rows' names no heading at all. If every row has such a name, this gives them an
    /// empty one. `may_be_bare` is whether the names need no quotes.
    fn skips_row_names(&self, header: &mut Record, may_be_bare: bool) -> bool {
        let rows: Vec<&Record> = self.unmarked(0).collect();
        let is_wider = rows.iter().all(|row| row.len() == header.len() + 1)
            && rows.iter().any(|row| row.width() == row.len());
        if !is_wider || header.is_marked || header.cell(0).is_empty() {
            return false;
        }
        let is_quoted = rows.iter().all(|row| row.quoted(0).is_some());
        // A comma in a number or a space in a name would also make a cell too many.
        let numbers: Option<Vec<u64>> = rows.iter().map(|row| row.cell(0).parse().ok()).collect();
        let is_counted = self.delimiter != b',' && numbers.is_some_and(|it| it.is_sorted_by(|a, b| a < b));
        let is_worded = self.delimiter == b'\t' && rows.iter().all(|row| is_label(row.cell(0)));
        let is_bare = may_be_bare && (is_counted || is_worded);
        if is_bare && !is_quoted {
            let note = format!(
                "row {} has no heading for the first column, which is skipped as the rows' names",
                header.line
            );
            self.remark(Remark::Note, &note);
        }
        if is_quoted || is_bare {
            header.shift();
        }
        is_quoted || is_bare
    }
}

/// Whether it is `0,1,2` or `,0,1`, as pandas heads columns that have no names.
fn is_numbered(row: &Record) -> bool {
    let corner = usize::from(row.cell(0).is_empty());
    row.len() > 1 && row.cells().skip(corner).zip(0_usize..).all(|(text, number)| text == number.to_string())
}

impl Columns {
    /// Whether this row, which is the first below the header, gives the columns' units.
    fn is_units(&self, layouts: &Layouts, row: &Record) -> bool {
        let Some(header) = &self.header else { return false };
        let picks = self.picks.iter().filter(|pick| !is_text(layouts, pick.1));
        let cells = picks
            .map(|&(column, layout)| (row.cell(column), layout))
            .filter(|it| !matches!(it.0, "" | "-" | "1"));
        let (texts, types): (Vec<&str>, Vec<LayoutId>) = cells.unzip();
        let is_value = |(text, layout): (&&str, LayoutId)| cell::read(layouts, layout, text).is_some();
        // Different words in every column are a second row of headings, whether or not they are known units.
        let are_headings = !header.is_marked && texts.len() > 1 && texts.iter().any(|text| *text != texts[0]);
        !texts.iter().zip(types).any(is_value)
            && texts.iter().all(|text| is_label(text) || (is_unit(text) && !cell::is_missing(text)))
            && (texts.iter().any(|text| is_unit(text)) || are_headings)
            && row.cells().all(|text| text == "1" || cell::number(text).is_none())
            && row.cell(0) != "1"
    }
}
