//! What the commands do with compiled programs. Nothing here parses flags or writes to a terminal.

pub mod argument;
pub mod batch;
pub mod data;
pub mod dual_source;
pub mod evaluation;
#[cfg(feature = "_fuzzing")]
pub mod fuzzing;
mod json;
mod literal;
pub mod output;
pub mod session;
pub mod task;
