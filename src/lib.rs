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
//! [`Jit::func`] picks any definition by name. A [`Func`] has handles for its derivatives, takes any
//! type that serde can convert, and becomes a [`TypedFunc`] for inner loops.
//!
//! ```
//! let jit = mljit::Jit::compile("let energy k v = 0.5 * k * Array.dot v v")?;
//! let force = jit.func("energy")?.grad(&["v"])?.typed::<(f64, &[f64]), (f64, Vec<f64>)>()?;
//! assert_eq!(force.call((2.0, &[3.0, 4.0]))?, (25.0, vec![6.0, 8.0]));
//! # Ok::<(), mljit::Error>(())
//! ```
//!
//! A [`Builder`] sets limits, loads files, and adds the embedding program's own [`HostFunc`]s.
//!
//! A call gives a value or an [`Error`], never a NaN. The default feature `cli` is only for the
//! `mljit` command, so a library can turn it off.
#![warn(missing_docs)]
// Dumps and counters are reached only from the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod ad;
mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod codegen;
mod entry;
mod exec;
mod handlers;
mod infer;
mod ir;
mod lower;
mod optimise;
#[cfg(test)]
mod oracle;
mod passes;
mod pipeline;
mod prelude;
mod primitive;
mod specialise;
mod support;
mod syntax;
#[cfg(feature = "cli")]
mod tools;

pub use api::{
    Builder, CallSite, Cancellation, Error, ErrorKind, Func, HostFunc, Jit, Params, Results, Signature,
    TypedFunc, Value, Warning,
};
pub use support::undefined::{Kinks, UndefinedKind};

/// The body of the `mljit` command, which is no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{main as command_line, out_of_memory};

/// The pages of the manual whose Rust is tested. `tests/suite/manual.rs` tests all else in them.
#[cfg(doctest)]
#[allow(rustdoc::invalid_codeblock_attributes)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/embedding.md")]
    struct Embedding;
}

#[cfg(feature = "_fuzzing")]
#[doc(hidden)]
pub use tools::fuzzing;
