//! The low IR to native code, through Cranelift.
//!
//! Note [Conventions]
//! The pinned register holds the address of the call's [`mljit_runtime::Machine`]. Functions use
//! the tail calling convention, and return a *bottom tag* before their results. When it is not
//! zero the call has no value: the results mean nothing, and each caller returns at once, freeing
//! nothing. Nothing traps or unwinds. Results that find no register, parameters past the first few
//! hundred, and the words that pass to and from the host go through the machine's *exchange* slots.
//!
//! Note [Polls]
//! Code that must be open to interruption looks at the machine's signal at the head of each loop,
//! before a function's first call, and after each kernel. So the time between two looks is bounded
//! by the size of the code. Other code has no polls.

mod arithmetic;
mod arrays;
mod branches;
mod calls;
mod counts;
mod function;
mod helpers;
mod memory;
mod schedule;
#[cfg(test)]
mod tests;
mod unit;
mod vectors;

use crate::exec::Executable;
use crate::ir::low;
use crate::support::diagnostic::{Diagnostic, Kind};
use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::function::FunctionParameters;
use cranelift_codegen::isa::TargetIsa;
use std::{fmt, io};
use unit::Unit;

/// How to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Runs Cranelift's own optimiser.
    pub optimise: bool,
    /// See `schedule.rs`.
    pub schedule: bool,
    /// Runs Cranelift's verifier.
    pub verify: bool,
    /// Makes code that counts its allocations, poisons what it frees, checks each header that it
    /// counts in, and looks for leaks.
    pub audit: bool,
    /// Makes code that can be interrupted. See Note [Polls].
    pub polls: bool,
}

/// A form of the generated code that people can read.
#[derive(Clone, Copy)]
pub enum Listing {
    Clif,
    Assembly(Disassembler),
    /// No text: the code is only generated, for this target triple.
    #[cfg(all(test, feature = "_aarch64"))]
    Foreign(&'static str),
}

/// The system's refusal to make memory executable.
#[derive(Debug)]
struct ExecutionDenied(io::Error);

impl fmt::Display for ExecutionDenied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the system does not let this process make memory executable: {}", self.0)
    }
}

impl std::error::Error for ExecutionDenied {}

/// An error of [`compile`] or [`list`], as the user is to see it.
pub fn diagnose(error: anyhow::Error) -> Diagnostic {
    if !error.is::<ExecutionDenied>() {
        return Diagnostic::new(Kind::TooLarge, None, format!("cannot generate native code: {error:#}"));
    }
    Diagnostic::new(Kind::Memory, None, error.to_string()).with_hint(
        "mljit runs the code that it generates; look for systemd's `MemoryDenyWriteExecute`, \
         SELinux's `execmem`, or the hardened runtime of macOS",
    )
}

/// Writes out one function's machine code. The caller brings it, since it needs a C library.
pub type Disassembler = fn(&dyn TargetIsa, &CompiledCode, &FunctionParameters) -> anyhow::Result<String>;

/// Compiles a program for this machine.
pub fn compile(program: &low::Program, options: Options) -> anyhow::Result<Executable> {
    Unit::new(program, options, None)?.compile()
}

/// The code that [`compile`] would make, as text.
pub fn list(program: &low::Program, options: Options, listing: Listing) -> anyhow::Result<String> {
    Unit::new(program, options, Some(listing))?.list()
}
