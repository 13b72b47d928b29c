//! Writes a result to a file, as JSON, a table or a NumPy array.

mod dtype;
pub mod npy;
mod staged;
pub mod table;

pub use dtype::Element;
pub use staged::Staged;

use super::data::Format;
use super::evaluation::Typed;
use crate::api::files::reason;
use crate::api::{Error, ErrorKind};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The file that `--output` names.
#[derive(Clone)]
pub struct Output {
    pub path: PathBuf,
    pub format: Format,
}

impl Output {
    /// Refuses at once what would otherwise fail only after the work is done.
    pub fn parse(word: &str) -> Result<Self, String> {
        let format = Format::of(Path::new(word))
            .ok_or("expected a name that ends in .json, .jsonl, .csv, .tsv or .npy")?;
        Ok(Self { path: in_a_folder(word)?, format })
    }

    /// Whether it is the file at this path.
    pub fn is(&self, path: &str) -> bool {
        std::fs::canonicalize(path).is_ok_and(|path| self.path.canonicalize().is_ok_and(|own| own == path))
    }

    pub fn write(&self, result: &Typed) -> Result<(), Error> {
        let write = || {
            let mut file = Staged::create(&self.path)?;
            match self.format {
                Format::Json => result.write_json(&mut file).and_then(|()| writeln!(file))?,
                Format::Table(delimiter) => table::write(&mut file, delimiter, &result.value)?,
                Format::Npy => npy::write(&mut file, &result.value)?,
            }
            file.commit()
        };
        write().map_err(|error| self.unwritable(&error))
    }

    pub fn unwritable(&self, error: &io::Error) -> Error {
        let failure = unwritable(&self.path, error);
        if error.kind() == io::ErrorKind::InvalidData {
            failure.with_hint("a .json file holds any result")
        } else {
            failure
        }
    }
}

/// The path of a file to write, if its folder exists.
pub fn in_a_folder(word: &str) -> Result<PathBuf, String> {
    match Path::new(word).parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(format!("there is no folder {}", folder.display())),
        None => Ok(word.into()),
    }
}

/// The error for a file that cannot be written.
pub fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write {}: {}", path.display(), reason(error)))
}

/// The error for a result that a format cannot hold.
pub fn misfit(why: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why.into())
}
