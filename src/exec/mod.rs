//! Runs native code, and moves values in and out of its heap.

pub mod executable;
mod read;
mod surroundings;
mod words;
mod write;

pub use executable::{Arguments, Counters, Environment, Executable, Failure, Scalars, Text, Unreadable};
pub use read::{Copier, Datum, Step, copy};
pub use surroundings::{Input, Surroundings};
pub use words::{Heap, Object, OutOfMemory, Word, Words};
pub use write::{Opened, Source};
