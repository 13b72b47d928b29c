//! Writes one entry for each row of a batch, to standard output or to a file.

use crate::api::{Error, ErrorKind, Value};
use crate::cli::answer::Answer;
use crate::cli::console::{Console, failure};
use crate::cli::data::Format;
use crate::cli::output::npy::{self, Element};
use crate::cli::output::{Output, Staged, misfit, table};
use crate::cli::wording::{hint, position};
use std::io::{self, BufRead, BufReader, Write};

/// How the workers prepare an entry.
#[derive(Clone, Copy)]
pub enum Style {
    Text,
    Json,
    Cells,
}

/// What is to be written for one row.
pub enum Entry {
    /// Without its line end.
    Line(Vec<u8>),
    /// The names of the columns and the cells, or why there are none.
    Cells(Result<(Vec<String>, Vec<Value>), String>),
}

impl Style {
    pub fn new(output: Option<&Output>, is_json: bool) -> Self {
        match output.map(|output| output.format) {
            Some(Format::Table(_) | Format::Npy) => Self::Cells,
            None if !is_json => Self::Text,
            _ => Self::Json,
        }
    }

    pub fn entry(self, answer: &Result<Answer, Error>) -> Entry {
        let mut line = Vec::new();
        let written = match (self, answer) {
            (Self::Cells, Ok(answer)) => return Entry::Cells(Ok(table::flatten(&answer.as_row()))),
            (Self::Cells, Err(error)) => return Entry::Cells(Err(summary(error))),
            (Self::Json, Ok(answer)) => answer.write_json(&mut line),
            (Self::Json, Err(error)) => write!(line, "{}", failure(error)),
            (Self::Text, Ok(answer)) => answer.write_line(&mut line),
            (Self::Text, Err(error)) => write!(line, "{}", summary(error)),
        };
        written.expect("memory can be written to");
        line.pop_if(|last| *last == b'\n');
        Entry::Line(line)
    }
}

/// An error on one line.
fn summary(error: &Error) -> String {
    let kind = error.kind();
    let class = if let ErrorKind::Undefined(_) = kind { "undefined" } else { "error" };
    let hint = hint(error).map_or(String::new(), |hint| format!(" ({hint})"));
    format!("{class} ({kind}){}: {}{hint}", position(error), error.message()).replace(['\n', '\r'], " ")
}

/// Where the entries go.
pub enum Sink<'a> {
    Console(&'a Console),
    File(&'a Output, Box<FileSink>),
}

/// The file of a batch's `--output`, while it is being written.
pub struct FileSink {
    file: Staged,
    format: Format,
    /// Whether JSON is one array, and not a value on each line.
    is_array: bool,
    rows: usize,
    /// Those of the first row that has a value.
    columns: Option<Vec<String>>,
    /// A line for each row before that one, since these cannot be laid out until it comes.
    early: Option<Staged>,
}

impl<'a> Sink<'a> {
    pub fn new(output: Option<&'a Output>, console: &'a Console) -> Result<Self, Error> {
        let Some(output @ Output { path, format }) = output else { return Ok(Self::Console(console)) };
        let stage = || Staged::create(path).map_err(|error| output.unwritable(&error));
        let is_array = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        let early = if *format == Format::Json { None } else { Some(stage()?) };
        Ok(Self::File(
            output,
            Box::new(FileSink { file: stage()?, format: *format, is_array, rows: 0, columns: None, early }),
        ))
    }

    pub fn write<'e>(&mut self, mut entries: impl Iterator<Item = &'e Entry>) -> Result<(), Error> {
        match self {
            Self::File(output, sink) => {
                entries.try_for_each(|entry| sink.write(entry)).map_err(|it| output.unwritable(&it))
            }
            Self::Console(console) => {
                let lines =
                    entries.filter_map(|entry| if let Entry::Line(line) = entry { Some(line) } else { None });
                console.emit(&lines.flat_map(|line| [line, &b"\n"[..]]).collect::<Vec<_>>().concat());
                Ok(())
            }
        }
    }

    pub fn finish(self, rows: usize) -> Result<(), Error> {
        match self {
            Self::File(output, sink) => sink.finish(rows).map_err(|error| output.unwritable(&error)),
            Self::Console(_) => Ok(()),
        }
    }
}

/// The dimensions of a `.npy` file with this many numbers in each row.
fn shape(width: usize, rows: usize) -> Vec<usize> {
    if width > 1 { vec![rows, width] } else { vec![rows] }
}

impl FileSink {
    fn write(&mut self, entry: &Entry) -> io::Result<()> {
        self.rows += 1;
        match (entry, &mut self.early) {
            (Entry::Line(line), _) if self.is_array => {
                self.file.write_all(if self.rows == 1 { b"[\n" } else { b",\n" })?;
                self.file.write_all(line)
            }
            (Entry::Line(line), _) => self.file.write_all(line).and_then(|()| writeln!(self.file)),
            (Entry::Cells(Err(why)), Some(early)) => writeln!(early, "{why}"),
            (Entry::Cells(Err(why)), None) => self.row(&[], why),
            (Entry::Cells(Ok((names, cells))), _) => {
                self.begin(names)?;
                if self.columns.as_ref() != Some(names) {
                    return Err(misfit(format!(
                        "the result of row {} is not shaped like those before it",
                        self.rows
                    )));
                }
                self.row(cells, "")
            }
        }
    }

    /// Writes the header and the rows that waited for it, unless that has been done.
    fn begin(&mut self, names: &[String]) -> io::Result<()> {
        let Some(mut early) = self.early.take() else { return Ok(()) };
        self.columns = Some(names.to_vec());
        match self.format {
            Format::Table(_) => {
                self.row(&names.iter().map(|name| name.as_str().into()).collect::<Vec<_>>(), "error")?
            }
            Format::Npy | Format::Json => {
                npy::write_header(&mut self.file, Element::Real.descr(), &shape(names.len(), 0))?
            }
        }
        BufReader::new(early.rewind()?).lines().try_for_each(|why| self.row(&[], &why?))
    }

    /// Cells that are not given are empty, or NaN.
    fn row(&mut self, cells: &[Value], why: &str) -> io::Result<()> {
        let (width, none) = (self.columns.as_ref().map_or(0, Vec::len), Value::from(None::<f64>));
        let cells = cells.iter().chain(std::iter::repeat(&none));
        if let Format::Table(delimiter) = self.format {
            let mut writer = table::writer(delimiter, Vec::new());
            writer.write_record(cells.take(width).map(table::spell).chain([why.to_owned()]))?;
            return self.file.write_all(&writer.into_inner().map_err(|error| error.into_error())?);
        }
        cells
            .take(width.max(1))
            .try_for_each(|cell| Element::of(cell).and_then(|_| Element::Real.write(&mut self.file, cell)))
    }

    fn finish(mut self, rows: usize) -> io::Result<()> {
        self.begin(&[])?;
        if self.is_array {
            self.file.write_all(if rows == 0 { b"[]\n" } else { b"\n]\n" })?;
        } else if self.format == Format::Npy {
            let shape = shape(self.columns.as_ref().map_or(0, Vec::len), rows);
            npy::write_header(&mut self.file.rewind()?, Element::Real.descr(), &shape)?;
        }
        self.file.commit()
    }
}
