//! The file of a batch's `--output`, which has one entry for each row.
//!
//! Between writes it is a whole file of its format, so a batch that is stopped leaves its rows readable.

use crate::api::Value;
use crate::tools::data::Format;
use crate::tools::output::{Element, Output, Staged, misfit, npy, table};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::Path;

/// What is to be written for one row.
pub enum Entry {
    /// Without its line end.
    Line(Vec<u8>),
    /// The names of the columns and the cells, or why there are none.
    Cells(Result<(Vec<String>, Vec<Value>), String>),
}

/// The file of a batch's `--output`, while it is being written.
pub struct FileSink {
    output: Output,
    file: Staged,
    /// Whether JSON is one array, and not a value on each line.
    is_array: bool,
    rows: usize,
    /// Those of the first row that has a value. Until it comes, the file has only the reasons.
    columns: Option<Vec<String>>,
}

impl FileSink {
    pub fn create(output: &Output) -> io::Result<Self> {
        let is_array = output.path.extension().is_some_and(|it| it.eq_ignore_ascii_case("json"));
        let file = Staged::create(&output.path)?;
        let mut sink = Self { output: output.clone(), file, is_array, rows: 0, columns: None };
        sink.header()?;
        sink.write([]).map(|()| sink)
    }

    /// How many rows have been written, and where they are until the batch ends.
    pub fn progress(&self) -> (usize, &Path) {
        (self.rows, self.file.path())
    }

    pub fn write<'e>(&mut self, entries: impl IntoIterator<Item = &'e Entry>) -> io::Result<()> {
        let written = entries.into_iter().try_for_each(|entry| self.entry(entry).map(|()| self.rows += 1));
        written.and(self.seal())
    }

    /// Makes it a whole file of the rows so far.
    fn seal(&mut self) -> io::Result<()> {
        if self.is_array {
            // The next row overwrites it.
            let end = if self.rows == 0 { b"[]\n" } else { b"\n]\n" };
            self.file.write_all(end)?;
            self.file.seek(SeekFrom::Current(-(end.len() as i64)))?;
        } else if self.output.format == Format::Npy {
            self.file.rewind()?;
            self.header()?;
            self.file.seek(SeekFrom::End(0))?;
        }
        self.file.flush()
    }

    /// Leaves the finished rows where they are, and says whether there are any.
    pub fn keep(&mut self) -> bool {
        if self.rows > 0 {
            self.file.keep();
        }
        self.rows > 0
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.keep();
        self.file.commit()
    }

    fn width(&self) -> usize {
        self.columns.as_ref().map_or(0, Vec::len)
    }

    fn header(&mut self) -> io::Result<()> {
        match self.output.format {
            Format::Json => Ok(()),
            Format::Table(_) => {
                let names: Vec<Value> =
                    self.columns.iter().flatten().map(|name| name.as_str().into()).collect();
                self.row(&names, "error")
            }
            Format::Npy => {
                let shape = [self.rows, self.width()];
                npy::write_header(
                    &mut self.file,
                    Element::Real.descr(),
                    &shape[..1 + usize::from(shape[1] > 1)],
                )
            }
        }
    }

    fn entry(&mut self, entry: &Entry) -> io::Result<()> {
        match entry {
            Entry::Line(line) if self.is_array => {
                self.file.write_all(if self.rows == 0 { b"[\n" } else { b",\n" })?;
                self.file.write_all(line)
            }
            Entry::Line(line) => self.file.write_all(line).and_then(|()| writeln!(self.file)),
            Entry::Cells(Err(why)) => self.row(&[], why),
            Entry::Cells(Ok((names, cells))) => {
                match &self.columns {
                    None => self.widen(names)?,
                    Some(columns) if columns == names => {}
                    Some(_) => {
                        let row = self.rows + 1;
                        return Err(misfit(format!(
                            "the result of row {row} is not shaped like those before it"
                        )));
                    }
                }
                self.row(cells, "")
            }
        }
    }

    /// Starts the file again with these columns, which are empty in the rows so far.
    fn widen(&mut self, names: &[String]) -> io::Result<()> {
        let mut narrow = std::mem::replace(&mut self.file, Staged::create(&self.output.path)?);
        narrow.flush()?;
        self.columns = Some(names.to_vec());
        self.header()?;
        let Format::Table(delimiter) = self.output.format else {
            return (0..self.rows).try_for_each(|_| self.row(&[], ""));
        };
        let empty = char::from(delimiter).to_string().repeat(names.len());
        let mut reasons = BufReader::new(File::open(narrow.path())?).lines().skip(1);
        reasons.try_for_each(|why| writeln!(self.file, "{empty}{}", why?))
    }

    /// Cells that are not given are empty, or NaN.
    fn row(&mut self, cells: &[Value], why: &str) -> io::Result<()> {
        let (width, none) = (self.width(), Value::from(None::<f64>));
        let cells = cells.iter().chain(std::iter::repeat(&none));
        if let Format::Table(delimiter) = self.output.format {
            let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
            writer.write_record(cells.take(width).map(table::spell).chain([why.to_owned()]))?;
            return self.file.write_all(&writer.into_inner().map_err(|error| error.into_error())?);
        }
        let mut cells = cells.take(width.max(1));
        cells.clone().try_for_each(|cell| Element::of(cell).map(drop))?;
        cells.try_for_each(|cell| Element::Real.write(&mut self.file, cell))
    }
}
