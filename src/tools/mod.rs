//! What the commands do with compiled programs. Nothing here parses flags or writes to a terminal.

pub mod argument;
pub mod batch;
pub mod data;
pub mod dual_source;
pub mod evaluation;
pub mod explain;
pub mod figure;
#[cfg(feature = "_fuzzing")]
pub mod fuzzing;
pub mod gradcheck;
mod json;
mod literal;
pub mod minimize;
pub mod numerals;
pub mod output;
pub mod parts;
pub mod plot;
pub mod point;
pub mod session;
pub mod task;
