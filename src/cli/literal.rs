//! Reads a value written as it would be in a program, with the compiler's own parser.

use super::argument::Malformed;
use crate::api::Value;

pub fn read(_: &str) -> Result<Value, Malformed> {
    Err(Malformed { line: 0, column: 0, problem: "this build has no parser".to_owned() })
}
