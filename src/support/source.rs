//! Source files and positions in them.

use cranelift_entity::{PrimaryMap, entity_impl};

/// The limit on the size of all the files of a program, in bytes.
pub const LONGEST_PROGRAM: usize = 16 << 20;

/// One of a program's [`Sources`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The position of code that no one wrote.
    pub fn nowhere() -> Self {
        Self { file: FileId(0), start: 0, end: 0 }
    }
}

/// Who wrote a file. Positions are only ever reported in the user's own files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    User,
    Prelude,
}

/// A file's text, with the name that messages give it.
#[derive(Clone, Debug)]
pub struct File {
    pub name: String,
    pub text: String,
    pub author: Author,
}

impl File {
    /// A file of the user's, without any byte-order mark, and with `\n` for every line end.
    pub fn user(name: String, text: &str) -> Self {
        let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n");
        Self { name, text, author: Author::User }
    }
}

/// Every file that a program was read from.
pub type Sources = PrimaryMap<FileId, File>;
