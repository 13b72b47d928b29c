//! The settings that hints name, each as the method that an embedder would call.
//!
//! A front end may swap these words in a hint for its own.

pub const ENTRY: &str = "`Builder::entry`";
pub const MAX_MEMORY: &str = "`Builder::max_memory`";
pub const TIMEOUT: &str = "`Builder::timeout`";
pub const ALLOW_KINKS: &str = "`Builder::kinks(Kinks::Allow)`";
pub const REPORT_KINKS: &str = "`Builder::kinks(Kinks::Report)`";
