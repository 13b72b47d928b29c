//! Runs native code, and moves values in and out of its heap.

pub mod executable;
mod words;

pub use executable::{Arguments, Counters, Environment, Executable, Failure, Scalars, Text, Unreadable};
pub use words::{Heap, Object, OutOfMemory, Word, Words};
