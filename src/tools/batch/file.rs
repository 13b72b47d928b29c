//! The file of a batch's `--output`, which has one entry for each row.

use crate::api::Value;
use crate::tools::data::Format;
use crate::tools::output::npy::{self, Element};
use crate::tools::output::{Output, Staged, misfit, table};
use std::io::{self, BufRead, BufReader, Write};

/// What is to be written for one row.
pub enum Entry {
    /// Without its line end.
    Line(Vec<u8>),
    /// The names of the columns and the cells, or why there are none.
    Cells(Result<(Vec<String>, Vec<Value>), String>),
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

/// The dimensions of a `.npy` file with this many numbers in each row.
fn shape(width: usize, rows: usize) -> Vec<usize> {
    if width > 1 { vec![rows, width] } else { vec![rows] }
}

impl FileSink {
    pub fn create(Output { path, format }: &Output) -> io::Result<Self> {
        let is_array = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        let early = if *format == Format::Json { None } else { Some(Staged::create(path)?) };
        Ok(Self { file: Staged::create(path)?, format: *format, is_array, rows: 0, columns: None, early })
    }

    pub fn write(&mut self, entry: &Entry) -> io::Result<()> {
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

    pub fn finish(mut self) -> io::Result<()> {
        let rows = self.rows;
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
