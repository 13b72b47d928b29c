//! What every stage needs: sources, diagnostics, internal errors, stacks and timing.

pub mod control;
pub mod diagnostic;
pub mod internal;
pub mod source;
pub mod stack;
pub mod stopwatch;
pub mod undefined;
pub mod wording;
