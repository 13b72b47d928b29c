//! Source files and positions in them.

use cranelift_entity::{PrimaryMap, entity_impl};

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

/// Who wrote a file. Positions are only ever reported in the user's own files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    User,
    Prelude,
}

/// A file's text, with the name that messages give it.
#[derive(Debug)]
pub struct File {
    pub name: String,
    pub text: String,
    pub author: Author,
}

/// Every file that a program was read from.
pub type Sources = PrimaryMap<FileId, File>;
