//! Reads an `ARG` at its parameter's type: a literal, JSON, or a file that holds data.

use super::data::{self, Arrangement, Flaw, Format, Input, Malformed, Mark};
use super::json::{self, Origin};
use super::literal;
use crate::api::files::{Text, unreadable};
use crate::api::marshal::{Layouts, Mismatch, check};
use crate::api::{Error, Value};
use crate::ir::core::layout::{LayoutId, Shape};
use std::cmp::max_by_key;
use std::io::{self, BufRead, Read};
use std::path::Path;

/// An argument's text, before its type is known.
struct Argument<'a> {
    /// What messages call it.
    name: &'a str,
    file: Option<&'a str>,
    text: &'a str,
}

/// The value of `word`, or of the file that it names.
pub fn read(
    name: &str,
    word: &str,
    layouts: &Layouts,
    layout: LayoutId,
    mark: Option<Mark>,
) -> Result<Value, Error> {
    let Some(path) = word.strip_prefix('@') else {
        return Argument { name, file: None, text: word.trim_start() }.read(layouts, layout);
    };
    read_file(name, Input::open(path)?, layouts, layout, mark)
}

/// The value that a file holds.
pub fn read_file(
    name: &str,
    Input { name: file, format, mut bytes }: Input,
    layouts: &Layouts,
    layout: LayoutId,
    mark: Option<Mark>,
) -> Result<Value, Error> {
    let argument = Argument { name, file: Some(&file), text: "" };
    let flawed = |flaw: Flaw| flaw.into_error(|problem| argument.error(problem));
    let unreadable = |error| unreadable(&file, &error);
    if format == Some(Format::Npy) {
        let mut whole = Vec::new();
        bytes.read_to_end(&mut whole).map_err(unreadable)?;
        return data::npy::read(layouts, layout, &whole).map_err(flawed);
    }
    let mut text = Text::new(bytes);
    // A literal or JSON with many rows starts with a bracket.
    let has_rows =
        || Arrangement::of(layouts, layout).is_some_and(|it| !matches!(it, Arrangement::Single(_)));
    let first = text.fill_buf().map_err(unreadable)?.trim_ascii_start().first();
    let looks_tabular = first.is_some_and(|first| !b"[{(".contains(first)) && has_rows();
    if format.map_or(looks_tabular, |format| format != Format::Json) {
        return data::read_table(layouts, layout, text, format, mark).map_err(flawed);
    }
    Argument { text: &io::read_to_string(text).map_err(unreadable)?, ..argument }.read(layouts, layout)
}

impl Argument<'_> {
    /// Some texts are both JSON and a literal: `[1, 2]` is two numbers, or a list of one pair. At
    /// most one reading has the type, or both give the same value.
    fn read(&self, layouts: &Layouts, layout: LayoutId) -> Result<Value, Error> {
        if self.text.trim().is_empty() {
            return Err(self.error(format!("expected {}, found nothing", layouts[layout].name)));
        }
        let typed = |value: Value| match check(layouts, layout, &value) {
            Ok(()) => Ok(value),
            Err(mismatch) => Err(mismatch.into_error(self.name, self.file)),
        };
        // Such as `.5` and `+1`, which neither notation allows.
        if let (Shape::Real, Ok(x)) = (&layouts[layout].shape, self.text.trim().parse::<f64>()) {
            return typed(x.into());
        }
        let origin = if self.file.is_some() { Origin::File } else { Origin::Word };
        let not_json = match json::read(layouts, layout, self.text, origin).map(typed) {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) => {
                return literal::read(self.text).ok().and_then(|it| typed(it).ok()).ok_or(error);
            }
            Err(malformed) => malformed,
        };
        let read = match literal::read(self.text) {
            Ok(value) if self.is_meant_as_json() => typed(value).map_err(|_| self.malformed(not_json)),
            Ok(value) => typed(value),
            Err(not_literal) => {
                // The notation that lasted longer is the one that was meant, and a file is more often JSON.
                let lasted = |malformed: &Malformed| (malformed.is_parsed, malformed.line, malformed.column);
                Err(self.malformed(if self.file.is_some() {
                    max_by_key(not_literal, not_json, lasted)
                } else {
                    max_by_key(not_json, not_literal, lasted)
                }))
            }
        };
        read.map_err(|error| self.advise(error, &layouts[layout].shape))
    }

    /// Whether it is a file such as `[1, NaN]`, which no one means as a list of one pair.
    fn is_meant_as_json(&self) -> bool {
        let text = self.text.trim_start();
        self.file.is_some() && text.starts_with('[') && text.contains(',') && !text.contains([';', '|', '('])
    }

    fn malformed(&self, Malformed { line, column, problem, .. }: Malformed) -> Error {
        self.error(format!("at line {line}, column {column}: {problem}"))
    }

    fn error(&self, problem: String) -> Error {
        Mismatch { path: String::new(), problem }.into_error(self.name, self.file)
    }

    fn advise(&self, error: Error, shape: &Shape) -> Error {
        let text = self.text;
        match shape {
            _ if error.message().contains("not JSON")
                && ["NaN", "Infinity"].iter().any(|word| text.contains(word)) =>
            {
                error.with_hint(
                    "JSON has no NaN or Infinity: write `null` for an option, or \"inf\" in quotes",
                )
            }
            _ if self.file.is_some() => error,
            Shape::String(_) if !text.starts_with('"') => {
                error.with_hint(format!("a string needs quotes that the shell leaves in: '\"{text}\"'"))
            }
            _ if Path::new(text).is_file() => error.with_hint(format!("to read the file, write @{text}")),
            _ => error,
        }
    }
}
