//! The low IR to native code, through Cranelift.

mod executable;
mod words;

pub use executable::{Audit, Counters, Environment, Executable, Failure, Show};
pub use words::{Heap, Object, OutOfMemory, Word, Words};

use crate::lower;

/// How to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Runs Cranelift's verifier.
    pub verify: bool,
    /// Makes code that counts its allocations, poisons what it frees and looks for leaks.
    pub audit: bool,
}

/// A form of the generated code that people can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Assembly,
}

/// Compiles a program for this machine.
pub fn compile(_: &lower::Program, _: Options) -> anyhow::Result<Executable> {
    anyhow::bail!("code generation is not written yet")
}

/// The code that [`compile`] would make, as text.
pub fn list(_: &lower::Program, _: Options, _: Listing) -> anyhow::Result<String> {
    anyhow::bail!("code generation is not written yet")
}
