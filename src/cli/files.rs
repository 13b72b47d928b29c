//! Reads programs and arguments from files, however an editor has saved them.

use crate::api::{Error, ErrorKind};
use crate::source::File;
use crate::types::Loader;
use std::io::{self, Read};
use std::path::Path;

/// Finds a program's modules in this folder.
pub struct Folder<'a>(pub &'a Path);

impl Loader for Folder<'_> {
    fn load(&mut self, name: &str) -> Result<Option<File>, String> {
        let path = self.0.join(name);
        if !path.is_file() {
            return Ok(None);
        }
        source(&path).map(Some).map_err(|error| error.message().to_owned())
    }
}

pub fn source(path: &Path) -> Result<File, Error> {
    Ok(File::user(path.display().to_string(), &text(path)?))
}

pub fn text(path: &Path) -> Result<String, Error> {
    std::fs::read(path).and_then(decode).map_err(|error| unreadable(&path.display().to_string(), &error))
}

pub fn standard_input() -> Result<String, Error> {
    let mut bytes = Vec::new();
    let read = io::stdin().read_to_end(&mut bytes);
    read.and_then(|_| decode(bytes)).map_err(|error| unreadable("standard input", &error))
}

fn unreadable(name: &str, error: &io::Error) -> Error {
    let reason = error.to_string();
    let reason = reason.split(" (os error").next().unwrap_or_default();
    Error::new(ErrorKind::Io, format!("cannot read {name}: {reason}"))
}

/// UTF-8, or UTF-16 after a byte-order mark. The mark is dropped.
fn decode(mut bytes: Vec<u8>) -> io::Result<String> {
    let text = match bytes.as_slice() {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        _ => {
            if bytes.starts_with("\u{FEFF}".as_bytes()) {
                bytes.drain(..3);
            }
            String::from_utf8(bytes).map_err(|error| {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
                refuse(&format!("line {line} is not valid UTF-8"))
            })?
        }
    };
    if text.contains('\0') {
        return Err(refuse(
            "it has zero bytes, so it is not text or has an encoding that it does not declare",
        ));
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> io::Result<String> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok().filter(|_| odd.is_empty()).ok_or_else(|| refuse("it is marked as UTF-16 but is not"))
}

fn refuse(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("{reason}; save it as UTF-8"))
}
