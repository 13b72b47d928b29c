//! The settings that hints name.
//!
//! A hint is written for an embedder, and the command swaps each method in it for its flag.

use std::fmt;

/// One way to change what mljit does. It displays as its method.
#[derive(Clone, Copy)]
pub struct Control {
    method: &'static str,
    flag: &'static str,
}

pub const ENTRY: Control = Control { method: "`Builder::entry`", flag: "--entry NAME" };
pub const MAX_MEMORY: Control = Control { method: "`Builder::max_memory`", flag: "--max-memory" };
pub const TIMEOUT: Control = Control { method: "`Builder::timeout`", flag: "--timeout" };
pub const ALLOW_KINKS: Control =
    Control { method: "`Builder::kinks(Kinks::Allow)`", flag: "`--kinks allow`" };
pub const REPORT_KINKS: Control =
    Control { method: "`Builder::kinks(Kinks::Report)`", flag: "`--kinks report`" };

const ALL: [Control; 5] = [ENTRY, MAX_MEMORY, TIMEOUT, ALLOW_KINKS, REPORT_KINKS];

/// The same hint, for a user of the command.
pub fn with_flags(hint: &str) -> String {
    ALL.iter().fold(hint.to_owned(), |hint, control| hint.replace(control.method, control.flag))
}

impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.method)
    }
}
