//! Opens a file or standard input, and reads its lines without waiting for more than it needs.

use super::{Format, npy};
use crate::api::Error;
use crate::api::files::{Text, unreadable};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::{Duration, Instant};

const ZIP: &[u8] = b"PK\x03\x04";
const GZIP: &[u8] = b"\x1F\x8B";

/// How much of a table is read to find its delimiter and decimal mark, with and without comments.
const SAMPLE_BYTES: usize = 64 << 10;
const MOST_SAMPLE_BYTES: usize = 4 << 20;

/// How long a pipe is given to fill the sample, before its writer is taken to be waiting for an answer.
const PATIENCE: Duration = Duration::from_millis(100);

/// A file or standard input, from its start.
pub struct Input {
    /// What messages call it.
    pub name: String,
    /// `None` if neither its first bytes nor its name say.
    pub format: Option<Format>,
    pub bytes: Box<dyn Read + Send>,
    /// The same stream, if it is one that can keep its reader waiting.
    pub pipe: Option<File>,
}

impl Input {
    pub fn open(path: &str) -> Result<Self, Error> {
        let name = if path == "-" { "standard input" } else { path }.to_owned();
        let open = || -> io::Result<_> {
            // Standard input is read without its buffer, which would hide bytes from `poll`.
            let file = if path == "-" {
                io::stdin().as_fd().try_clone_to_owned()?.into()
            } else {
                File::open(path)?
            };
            let pipe = if file.metadata()?.is_file() { None } else { Some(file.try_clone()?) };
            let mut start = Vec::new();
            while [npy::MAGIC, ZIP, GZIP].iter().any(|it| it.len() > start.len() && it.starts_with(&start))
                && (&file).take(1).read_to_end(&mut start)? > 0
            {}
            let format = match &start[..] {
                GZIP => return Err(io::Error::other("it is compressed, as .gz files are; unpack it first")),
                ZIP | npy::MAGIC => Some(Format::Npy),
                _ => Format::of(Path::new(path)),
            };
            Ok(Self { name: name.clone(), format, bytes: Box::new(Cursor::new(start).chain(file)), pipe })
        };
        open().map_err(|error| unreadable(&name, &error))
    }
}

/// Whether these are the bytes of a zip archive, as those of a `.npz` file are.
pub fn is_archive(file: &[u8]) -> bool {
    file.starts_with(ZIP)
}

/// The lines of a text, some of which may have been looked at ahead of their turn.
pub struct Lines {
    /// Whole lines that have been looked at, and how many of their bytes have since been read.
    held: String,
    used: usize,
    rest: Option<Text<Box<dyn Read + Send>>>,
    pipe: Option<File>,
    /// Whether the writer has paused, and so may send nothing more until it has an answer.
    is_interactive: bool,
}

impl Lines {
    /// Given the `pipe` that the bytes come from, it notices when their writer pauses.
    pub fn new(bytes: Box<dyn Read + Send>, pipe: Option<File>) -> Self {
        Self { rest: Some(Text::new(bytes)), pipe, ..Self::of("") }
    }

    pub fn of(text: &str) -> Self {
        Self { held: text.to_owned(), used: 0, rest: None, pipe: None, is_interactive: false }
    }

    /// Appends the next line, with its line end if it has one, and says whether there was one.
    pub fn read(&mut self, line: &mut String) -> io::Result<bool> {
        if let Some(next) = self.held().split_inclusive('\n').next() {
            line.push_str(next);
            self.used += next.len();
            return Ok(true);
        }
        self.rest.as_mut().map_or(Ok(false), |rest| Ok(rest.read_line(line)? > 0))
    }

    /// The whole text, of which no line has been read.
    pub fn into_string(mut self) -> io::Result<String> {
        self.rest.map_or(Ok(0), |mut rest| rest.read_to_string(&mut self.held))?;
        Ok(self.held)
    }

    /// The lines that have been looked at and not yet read.
    pub fn held(&self) -> &str {
        &self.held[self.used..]
    }

    /// Looks at one more line, and gives it. At the end it is empty.
    fn hold(&mut self) -> io::Result<&str> {
        let start = self.held.len();
        self.rest.as_mut().map_or(Ok(0), |rest| rest.read_line(&mut self.held))?;
        Ok(&self.held[start..])
    }

    /// Looks as far as the first line that is not blank, and gives it without its padding.
    pub fn first(&mut self) -> io::Result<&str> {
        while matches!(self.hold()?, line if !line.is_empty() && line.trim().is_empty()) {}
        Ok(self.held().trim())
    }

    /// Looks for the next line that passes `test`, as far as a sample goes, and without waiting.
    pub fn find_ahead(&mut self, test: impl Fn(&str) -> bool) -> io::Result<Option<&str>> {
        let mut start = self.used;
        while start - self.used < SAMPLE_BYTES {
            let is_waiting = self.is_interactive && !self.buffered().contains('\n');
            if start == self.held.len() && (is_waiting || self.hold()?.is_empty()) {
                break;
            }
            let end = self.held[start..].find('\n').map_or(self.held.len(), |at| start + at + 1);
            if test(&self.held[start..end]) {
                return Ok(Some(&self.held[start..end]));
            }
            start = end;
        }
        Ok(None)
    }

    /// Looks at enough lines to tell how a table is written. If the writer pauses before that,
    /// `is_enough` says whether the lines so far will do.
    pub fn sample(&mut self, is_enough: impl Fn(&str) -> bool) -> io::Result<()> {
        let (deadline, mut size) = (Instant::now() + PATIENCE, 0);
        while size < SAMPLE_BYTES && self.held.len() < MOST_SAMPLE_BYTES {
            if self.is_silent_until(deadline) && is_enough(&self.held) {
                self.is_interactive = true;
                break;
            }
            match self.hold()? {
                "" => break,
                line if line.starts_with('#') => {}
                line => size += line.len(),
            }
        }
        Ok(())
    }

    fn is_silent_until(&self, deadline: Instant) -> bool {
        let Some(pipe) = self.pipe.as_ref().filter(|_| !self.buffered().contains('\n')) else { return false };
        let wait = PollTimeout::try_from(deadline.saturating_duration_since(Instant::now()));
        poll(&mut [PollFd::new(pipe.as_fd(), PollFlags::POLLIN)], wait.unwrap_or(PollTimeout::ZERO)) == Ok(0)
    }

    fn buffered(&self) -> &str {
        self.rest.as_ref().map_or("", Text::buffered)
    }

    /// Whether to read another row might be to wait for the writer of a pipe.
    pub fn may_wait(&self) -> bool {
        let is_row = |line: &str| {
            line.ends_with('\n')
                && !line.trim_start().starts_with('#')
                && line.contains(char::is_alphanumeric)
        };
        self.pipe.is_some()
            && ![self.held(), self.buffered()].iter().any(|it| it.split_inclusive('\n').any(is_row))
    }

    /// Whether to read another row before the last is answered might be to wait for ever.
    pub fn may_deadlock(&self) -> bool {
        self.is_interactive && self.may_wait()
    }
}
