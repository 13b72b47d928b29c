//! Reads an `ARG` at its parameter's type: a literal, JSON, or a file that holds data.

use super::data::{self, Arrangement, Flaw, Format, Input, Lines, Malformed, Reading, Schema};
use super::json::{self, Origin};
use super::literal;
use crate::api::files::unreadable;
use crate::api::marshal::{Layouts, Mismatch, check};
use crate::api::{Error, Value};
use crate::ir::core::layout::{LayoutId, Shape};
use std::cmp::max_by_key;
use std::io::Read;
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
    reading: Reading,
) -> Result<Value, Error> {
    let Some(path) = word.strip_prefix('@') else {
        return Argument { name, file: None, text: word.trim_start() }.read(layouts, layout);
    };
    read_file(name, Input::open(path)?, layouts, layout, reading)
}

/// The value that a file holds.
pub fn read_file(
    name: &str,
    Input { name: file, format, mut bytes, .. }: Input,
    layouts: &Layouts,
    layout: LayoutId,
    reading: Reading,
) -> Result<Value, Error> {
    let argument = Argument { name, file: Some(&file), text: "" };
    let flawed = |flaw: Flaw| flaw.into_error(|problem| argument.error(problem));
    let unreadable = |error| unreadable(&file, &error);
    if format == Some(Format::Npy) {
        let mut whole = Vec::new();
        bytes.read_to_end(&mut whole).map_err(unreadable)?;
        return data::npy::read(layouts, layout, &whole).map_err(flawed);
    }
    let table = |lines| data::read_table(layouts, layout, &file, lines, format, reading).map_err(flawed);
    let mut lines = Lines::new(bytes, None);
    // A literal or JSON with many parts starts with a bracket.
    let is_bare = format.is_none() && lines.first().map_err(unreadable)?.starts_with(|c| !"[{(".contains(c));
    let arrangement = Arrangement::of(layouts, layout).filter(|_| is_bare);
    let has_rows = arrangement.as_ref().is_some_and(|it| !matches!(it, Arrangement::Single(_)));
    if has_rows || matches!(format, Some(Format::Table(_))) {
        return table(lines);
    }
    let text = &lines.into_string().map_err(unreadable)?;
    Argument { text, ..argument }.read(layouts, layout).or_else(|error| match arrangement {
        Some(Arrangement::Single(Schema::Named(_))) if text.trim().contains('\n') => table(Lines::of(text)),
        Some(_) => table(Lines::of(text)).map_err(|_| error),
        None => Err(error),
    })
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
                let value = literal::read(self.text).ok().and_then(|it| typed(it).ok());
                return value.ok_or_else(|| self.advise(error, &layouts[layout].shape));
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

    /// Whether it is a file such as `[1, oops]`, which no one means as a list of one pair.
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
            _ if self.file.is_some() && error.message().ends_with("found `nan`") => {
                error.with_hint("an `option` type reads a NaN as None")
            }
            _ if self.file.is_some() => error,
            _ if error.message().contains("not JSON")
                && ["NaN", "Infinity"].iter().any(|word| text.contains(word)) =>
            {
                error.with_hint(
                    "JSON has no NaN or Infinity: write `null` for an option, or \"inf\" in quotes",
                )
            }
            Shape::String(_) if !text.starts_with('"') => {
                error.with_hint(format!("a string needs quotes that the shell leaves in: '\"{text}\"'"))
            }
            _ if Path::new(text).is_file() => error.with_hint(format!("to read the file, write @{text}")),
            _ => error,
        }
    }
}
