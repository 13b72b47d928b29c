//! Watches a table's text for a quote that is never closed.
//!
//! The csv crate finds a reading of any text. It lets such a quote run to the end of the file, or
//! to the one that opens some later cell, so the rows between would silently be lost.

use std::io::{self, Read};

/// Passes on the text that it reads.
pub struct Quotes<R> {
    text: R,
    delimiter: u8,
    state: State,
    /// How many bytes have been read.
    length: u64,
    /// Where the latest quoted cell starts.
    opening: u64,
    spans_lines: bool,
    /// Where the first cell starts whose quote is not closed at the end of a cell.
    stray: Option<u64>,
}

/// Where in a cell the next byte is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Start,
    Plain,
    Quoted,
    /// After a quote, which closes the cell unless another follows.
    AfterQuote,
    /// Among spaces after that.
    Padding,
}

impl<R> Quotes<R> {
    pub fn new(text: R, delimiter: u8) -> Self {
        Self { text, delimiter, state: State::Start, length: 0, opening: 0, spans_lines: false, stray: None }
    }

    /// Whether a quote in this many of the first bytes is never closed.
    pub fn has_stray(&self, bytes: u64) -> bool {
        self.stray.is_some_and(|stray| stray < bytes)
    }

    /// Whether this many bytes are all that have been read, and end inside quotes.
    pub fn is_open_after(&self, bytes: u64) -> bool {
        bytes == self.length && self.state == State::Quoted
    }

    fn step(&mut self, offset: u64, byte: u8) {
        self.state = match (self.state, byte) {
            (State::Start, b'"') => {
                (self.opening, self.spans_lines) = (offset, false);
                State::Quoted
            }
            (State::Quoted, b'"') => State::AfterQuote,
            (State::Quoted, _) | (State::AfterQuote, b'"') => {
                self.spans_lines |= byte == b'\n';
                State::Quoted
            }
            _ if byte == self.delimiter || byte == b'\n' => State::Start,
            (State::AfterQuote | State::Padding, b' ' | b'\t') => State::Padding,
            // Within one line, as in `"Tank" 3`, no row is at stake.
            (State::AfterQuote | State::Padding, _) if self.spans_lines => {
                self.stray.get_or_insert(self.opening);
                State::Plain
            }
            _ => State::Plain,
        };
    }
}

impl<R: Read> Read for Quotes<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        let bytes = &buffer[..count];
        if count == 0 && self.state == State::Quoted {
            self.stray.get_or_insert(self.opening);
        }
        // Far from any quote, only the last byte tells.
        let is_plain = matches!(self.state, State::Start | State::Plain) && !bytes.contains(&b'"');
        let first = if is_plain { count.saturating_sub(1) } else { 0 };
        for (offset, &byte) in (self.length + first as u64..).zip(&bytes[first..]) {
            self.step(offset, byte);
        }
        self.length += count as u64;
        Ok(count)
    }
}
