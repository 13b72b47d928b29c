//! Converts between values and any Rust type that implements serde's traits.
//!
//! Those traits recurse. A conversion starts on the caller's stack, and moves to a large one where
//! a value turns out to be deep.

mod de;
mod ser;

use super::marshal::Layouts;
use super::{Error, ErrorKind, Value, limits, on_large_stack};
use crate::ir::core::layout::LayoutId;
use crate::support::stack;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt;

/// The depth at which a conversion leaves the caller's stack.
const SHALLOW: usize = 32;

/// This many levels take a fraction of the large stack.
const DEEPEST: usize = 100_000;

/// The type only settles what serde leaves open, such as whether a sequence is a list. Whether the
/// value has that type is for the call to check.
pub fn to_value<T: Serialize + ?Sized>(
    layouts: &Layouts,
    layout: LayoutId,
    data: &T,
) -> Result<Value, Error> {
    let converted = data.serialize(ser::Serializer::new(layouts, layout));
    converted.map_err(|Refusal(why)| Error::new(ErrorKind::Argument, format!("bad argument: {why}")))
}

/// Fails if the value does not suit the Rust type, or is too large once each shared part is repeated.
pub fn from_value<T: DeserializeOwned>(value: Value) -> Result<T, Error> {
    limits::check_as_tree(&value)?;
    T::deserialize(de::Deserializer { value, depth: 0 }).map_err(|Refusal(why)| {
        Error::new(ErrorKind::Argument, format!("the result does not suit its Rust type: {why}"))
    })
}

/// Converts a part that is at this depth.
fn descend<T>(depth: usize, convert: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    let deepest = stack::deepest(DEEPEST);
    match depth {
        SHALLOW => on_large_stack(convert).map_err(|error| Refusal(error.message().to_owned()))?,
        _ if depth >= deepest => Err(Refusal(format!("it is nested more than {deepest} deep"))),
        _ => convert(),
    }
}

/// Why a conversion failed.
#[derive(Debug)]
pub struct Refusal(String);

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

impl serde::ser::Error for Refusal {
    fn custom<T: fmt::Display>(why: T) -> Self {
        Self(why.to_string())
    }
}

impl serde::de::Error for Refusal {
    fn custom<T: fmt::Display>(why: T) -> Self {
        Self(why.to_string())
    }
}
