//! Turns a panic, which means a bug in the compiler, into an error that says where it was.

use crate::support::diagnostic::{Diagnostic, Kind};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs the pass with this name. A pass only reads the checked program, or adds to it, so one that
/// is cut short spoils nothing that outlives it.
pub fn pass<T>(name: &str, work: impl FnOnce() -> T) -> Result<T, Diagnostic> {
    passes(|| name, work)
}

/// The same for several passes. `current` names the one that was running.
pub fn passes<'a, T>(current: impl FnOnce() -> &'a str, work: impl FnOnce() -> T) -> Result<T, Diagnostic> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let name = current();
        let said = panic_message(&*panic).unwrap_or("it gave no reason");
        Diagnostic::new(Kind::Internal, None, format!("internal error in the pass `{name}`: {said}"))
            .with_hint("this is a bug in mljit, not in the program")
    })
}

/// What was given to `panic!`, if that was text.
pub fn panic_message(panic: &(dyn Any + Send)) -> Option<&str> {
    panic.downcast_ref::<&str>().copied().or(panic.downcast_ref().map(String::as_str))
}
