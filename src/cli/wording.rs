//! Places and hints, as the reports of several commands write them.

use crate::api::Error;
use crate::support::control;

/// The flag for each of the library's settings that a hint may name.
const FLAGS: [(&str, &str); 5] = [
    (control::ENTRY, "--entry NAME"),
    (control::MAX_MEMORY, "--max-memory"),
    (control::TIMEOUT, "--timeout"),
    (control::ALLOW_KINKS, "`--kinks allow`"),
    (control::REPORT_KINKS, "`--kinks report`"),
];

/// Such as ` at model.ml:3:14`, or nothing.
pub fn position(error: &Error) -> String {
    match (error.file(), error.line(), error.column()) {
        (Some(file), Some(line), Some(column)) => format!(" at {file}:{line}:{column}"),
        _ => String::new(),
    }
}

/// Its hint, with flags in place of the library's methods.
pub fn hint(error: &Error) -> Option<String> {
    Some(FLAGS.iter().fold(error.hint()?.to_owned(), |hint, (method, flag)| hint.replace(method, flag)))
}
