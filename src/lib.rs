//! A JIT compiler for the core of OCaml in which any program can be differentiated.
//!
//! [`Jit::compile`] turns a program into native code, and [`Jit::call`] runs its `main` on
//! [`Value`]s. A program takes derivatives with `grad`, `jvp` and the like.
//!
//! ```
//! use mljit::{Jit, Value};
//!
//! let jit = Jit::compile("let main x = value_and_grad (fun x -> x * x * x) x")?;
//! assert_eq!(jit.call(&[Value::from(2.0)])?, Value::from((8.0, 12.0)));
//! # Ok::<(), mljit::Error>(())
//! ```
//!
//! A call gives a value or an [`Error`], never a NaN. The default feature `cli` is only for the
//! `mljit` command, so a library can turn it off.
#![warn(missing_docs)]
// Dumps and derivatives of an entry are reached only from the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod ad;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod codegen;
mod diagnostic;
mod entry;
mod ir;
mod lower;
mod optimise;
#[cfg(test)]
mod oracle;
mod pipeline;
mod prelude;
mod primitive;
mod source;
mod specialise;
mod syntax;
mod typed;
mod types;
mod undefined;

pub use api::{Builder, Error, ErrorKind, Jit, Value, Warning};
pub use undefined::{Kinks, UndefinedKind};

/// The body of the `mljit` command, which is no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_line;
