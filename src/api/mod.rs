//! The library's public face, and the machinery that it shares with the command line.

mod error;
mod function;
mod jit;
pub(crate) mod marshal;
mod module;
pub(crate) mod value;
pub(crate) mod wording;

pub use error::{Error, ErrorKind, Warning};
pub use jit::{Builder, Jit};
pub use value::Value;

pub(crate) use error::position;
pub(crate) use function::{Function, complete};
pub(crate) use module::{Module, on_large_stack};
