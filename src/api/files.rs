//! Reads text from files, however an editor or a spreadsheet has saved them.

use super::{Error, ErrorKind};
use crate::infer::Loader;
use crate::support::source::{File, LONGEST_PROGRAM};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, BufRead, Read};
use std::path::Path;

const CHUNK: usize = 64 << 10;

/// Western words have few accented letters in a row. More are another alphabet, in its own code page.
const LONGEST_LEGACY_RUN: usize = 3;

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

/// Reads one file of a program.
pub fn source(path: &Path) -> Result<File, Error> {
    let name = path.display().to_string();
    // One byte past the limit is enough for the compiler to refuse, and a pipe may have no end.
    let (mut text, most) = (Vec::new(), LONGEST_PROGRAM as u64 + 1);
    let read = std::fs::File::open(path).and_then(|file| Text::new(file).take(most).read_to_end(&mut text));
    read.map_err(|error| unreadable(&name, &error))?;
    Ok(File::user(name, &String::from_utf8_lossy(&text)))
}

/// The error for a file that cannot be read.
pub fn unreadable(name: &str, error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read {name}: {}", reason(error)))
}

/// An error's message, without the system's number for it.
pub fn reason(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}

/// Turns UTF-8, UTF-16 or Windows-1252 into UTF-8 as it is read, with no byte-order mark and with
/// `\n` for every line end.
pub struct Text<R> {
    source: R,
    /// What has been read but not decoded.
    raw: Vec<u8>,
    decoded: String,
    /// How much of `decoded` has been handed on.
    consumed: usize,
    scheme: Scheme,
    /// How many lines came before `decoded`.
    lines: usize,
    follows_return: bool,
    is_finished: bool,
}

enum Scheme {
    Unknown,
    Utf16(Decoder),
    /// Which of the two has been seen so far. A file that has both is in neither.
    Bytes {
        utf8: bool,
        legacy: bool,
        /// How many of the latest bytes were not UTF-8.
        run: usize,
    },
}

impl<R: Read> Text<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            raw: Vec::new(),
            decoded: String::new(),
            consumed: 0,
            scheme: Scheme::Unknown,
            lines: 0,
            follows_return: false,
            is_finished: false,
        }
    }

    /// What can be read without asking the source for more.
    pub fn buffered(&self) -> &str {
        self.decoded.get(self.consumed..).unwrap_or_default()
    }

    fn refill(&mut self) -> io::Result<()> {
        self.lines += count_lines(&self.decoded);
        self.decoded.clear();
        self.consumed = 0;
        let held = self.raw.len();
        self.raw.resize(held + CHUNK, 0);
        let count = self.source.read(&mut self.raw[held..]);
        self.raw.truncate(held + count.as_ref().map_or(0, |count| *count));
        self.is_finished = count? == 0;
        let problem = self.decode();
        self.mend_line_ends();
        let zero = self.decoded.find('\0').map(|at| (at, "has zero bytes, so the file is not text"));
        let Some((at, problem)) = zero.or(problem.map(|problem| (self.decoded.len(), problem))) else {
            return Ok(());
        };
        let line = self.lines + count_lines(&self.decoded[..at]) + 1;
        self.decoded.clear();
        Err(io::Error::new(io::ErrorKind::InvalidData, format!("line {line} {problem}; save it as UTF-8")))
    }

    /// Decodes as much as it can, and says what is wrong with the rest, if anything.
    fn decode(&mut self) -> Option<&'static str> {
        let Self { raw, decoded, is_finished, .. } = self;
        match &mut self.scheme {
            // A short line may be all that a pipe has to give for now, and two letters of ASCII tell.
            Scheme::Unknown
                if raw.len() < 4 && !*is_finished && !matches!(raw[..], [1..=127, 1..=127, ..]) =>
            {
                None
            }
            Scheme::Unknown => {
                let (encoding, mark) = Encoding::for_bom(raw).unwrap_or(match raw[..] {
                    [1..=127, 0, _, 0, ..] => (UTF_16LE, 0),
                    [0, 1..=127, 0, ..] => (UTF_16BE, 0),
                    _ => (UTF_8, 0),
                });
                raw.drain(..mark);
                self.scheme = match encoding == UTF_8 {
                    true => Scheme::Bytes { utf8: mark > 0, legacy: false, run: 0 },
                    false => Scheme::Utf16(encoding.new_decoder_without_bom_handling()),
                };
                self.decode()
            }
            Scheme::Utf16(decoder) => {
                decoded.reserve(2 * raw.len() + 8);
                let (result, _) = decoder.decode_to_string_without_replacement(raw, decoded, *is_finished);
                raw.clear();
                (result != DecoderResult::InputEmpty).then_some("is not valid UTF-16")
            }
            Scheme::Bytes { utf8, legacy, run } => {
                let mut used = 0;
                for chunk in raw.utf8_chunks() {
                    let (valid, invalid) = (chunk.valid(), chunk.invalid());
                    *utf8 |= !valid.is_ascii();
                    decoded.push_str(valid);
                    used += valid.len();
                    // What the end of a read has cut short may yet turn out to be UTF-8.
                    if *is_finished || used + invalid.len() < raw.len() {
                        let (text, _) = WINDOWS_1252.decode_without_bom_handling(invalid);
                        *run = invalid.len() + if valid.is_empty() { *run } else { 0 };
                        if text.contains(char::is_control) || *run > LONGEST_LEGACY_RUN {
                            return Some("is in neither UTF-8 nor Windows-1252");
                        }
                        *legacy |= !invalid.is_empty();
                        decoded.push_str(&text);
                        used += invalid.len();
                    } else if !valid.is_empty() {
                        *run = 0;
                    }
                    if *utf8 && *legacy {
                        return Some("mixes UTF-8 with another encoding");
                    }
                }
                raw.drain(..used);
                None
            }
        }
    }

    fn mend_line_ends(&mut self) {
        let Some(last) = self.decoded.chars().next_back() else { return };
        if std::mem::replace(&mut self.follows_return, last == '\r') && self.decoded.starts_with('\n') {
            self.decoded.remove(0);
        }
        if self.decoded.contains('\r') {
            self.decoded = self.decoded.replace("\r\n", "\n").replace('\r', "\n");
        }
    }
}

fn count_lines(text: &str) -> usize {
    text.bytes().filter(|&byte| byte == b'\n').count()
}

impl<R: Read> BufRead for Text<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.decoded.len() && !self.is_finished {
            self.refill()?;
        }
        Ok(&self.decoded.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: Read> Read for Text<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte at a time.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    #[test]
    fn a_read_may_end_anywhere() {
        let saved = "caf\u{E9}\r\n\u{20AC}5\r\rend \u{E9}";
        let utf16 = |bytes: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let legacy = WINDOWS_1252.encode(saved).0.into_owned();
        let marked = [vec![0xFF, 0xFE], utf16(u16::to_le_bytes)].concat();
        for bytes in [saved.into(), legacy, marked, utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            let expected = "caf\u{E9}\n\u{20AC}5\n\nend \u{E9}";
            assert_eq!(io::read_to_string(Text::new(&bytes[..])).unwrap(), expected);
            assert_eq!(io::read_to_string(Text::new(Trickle(&bytes))).unwrap(), expected);
        }
    }
}
