//! The library's public face, and the machinery that it shares with the command line.

mod call_site;
pub(crate) mod derivative;
mod error;
pub(crate) mod files;
mod func;
mod function;
mod host;
mod jit;
pub(crate) mod limits;
pub(crate) mod marshal;
mod module;
mod serde;
mod signature;
mod store;
mod typed;
pub(crate) mod value;

pub use call_site::CallSite;
pub use error::{Error, ErrorKind, Warning};
pub use func::Func;
pub use host::HostFunc;
pub use jit::{Builder, Jit};
pub use limits::Cancellation;
pub use signature::Signature;
pub use typed::{Params, Results, TypedFunc};
pub use value::Value;

pub(crate) use error::position;
pub(crate) use function::{Function, complete};
pub(crate) use module::{Module, contained, on_large_stack};
pub(crate) use store::Store;
