//! Reads an `ARG` at its parameter's type: a literal, JSON, or a file that holds either.

use super::{json, literal};
use crate::api::files::{Text, unreadable};
use crate::api::marshal::{Layouts, Mismatch, check};
use crate::api::{Error, Value};
use crate::ir::layout::{LayoutId, Shape};
use std::io;
use std::path::Path;

/// An argument's text, before its type is known.
pub struct Argument {
    /// What messages call it.
    name: String,
    file: Option<String>,
    text: String,
}

/// Why a text is not in some notation.
pub struct Malformed {
    /// Whether the notation's grammar took the whole text.
    pub is_parsed: bool,
    pub line: usize,
    pub column: usize,
    pub problem: String,
}

impl Argument {
    /// The text of `word`, or of the file that it names.
    pub fn fetch(name: String, word: &str) -> Result<Self, Error> {
        let (file, text) = match word.strip_prefix('@') {
            None => (None, word.trim_start().to_owned()),
            Some("-") => (
                Some("standard input".to_owned()),
                io::read_to_string(Text::new(io::stdin()))
                    .map_err(|error| unreadable("standard input", &error))?,
            ),
            Some(path) => (
                Some(path.to_owned()),
                std::fs::File::open(path)
                    .and_then(|file| io::read_to_string(Text::new(file)))
                    .map_err(|error| unreadable(path, &error))?,
            ),
        };
        Ok(Self { name, file, text })
    }

    /// Some texts are both JSON and a literal: `[1, 2]` is two numbers, or a list of one pair. At
    /// most one reading has the type, or both give the same value.
    pub fn read(&self, layouts: &Layouts, layout: LayoutId) -> Result<Value, Error> {
        if self.text.trim().is_empty() {
            return Err(self.error(format!("expected {}, found nothing", layouts[layout].name)));
        }
        let typed = |value: Value| match check(layouts, layout, &value) {
            Ok(()) => Ok(value),
            Err(mismatch) => Err(mismatch.into_error(&self.name, self.file.as_deref())),
        };
        // Such as `.5` and `+1`, which neither notation allows.
        if let (Shape::Real, Ok(x)) = (&layouts[layout].shape, self.text.trim().parse::<f64>()) {
            return typed(x.into());
        }
        let not_json = match json::read(layouts, layout, &self.text).map(typed) {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) => {
                return literal::read(&self.text).ok().and_then(|it| typed(it).ok()).ok_or(error);
            }
            Err(error) => Malformed::from(error),
        };
        let read = match literal::read(&self.text) {
            Ok(value) => typed(value),
            Err(not_literal) => {
                // The notation that lasted longer is the one that was meant.
                let lasted = |malformed: &Malformed| (malformed.is_parsed, malformed.line, malformed.column);
                let Malformed { line, column, problem, .. } =
                    std::cmp::max_by_key(not_json, not_literal, lasted);
                Err(self.error(format!("at line {line}, column {column}: {problem}")))
            }
        };
        read.map_err(|error| self.advise(error, &layouts[layout].shape))
    }

    fn error(&self, problem: String) -> Error {
        Mismatch { path: String::new(), problem }.into_error(&self.name, self.file.as_deref())
    }

    fn advise(&self, error: Error, shape: &Shape) -> Error {
        let text = &self.text;
        match shape {
            _ if self.file.is_some() => error,
            Shape::String(_) if !text.starts_with('"') => {
                error.with_hint(format!("a string needs quotes that the shell leaves in: '\"{text}\"'"))
            }
            _ if Path::new(text).is_file() => error.with_hint(format!("to read the file, write @{text}")),
            _ => error,
        }
    }
}

impl From<serde_json::Error> for Malformed {
    fn from(error: serde_json::Error) -> Self {
        let (line, column) = (error.line(), error.column());
        let problem = error.to_string().replace(&format!(" at line {line} column {column}"), "");
        Self { is_parsed: false, line, column, problem: format!("this is not JSON: {problem}") }
    }
}
