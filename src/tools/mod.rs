//! What the commands do with compiled programs. Nothing here parses flags or writes to a terminal.

pub mod dual_source;
pub mod session;
