//! Turns handlers into ordinary switches and loops.
//!
//! A failed check ends the whole call, and no pass ever catches one. Instead each function that may
//! fail under a handler gets a *variant* that returns its failure, and the handler switches on that.
//! Code under no handler is left as it is, and differentiation and reference counting see nothing new.
//!
//! ```text
//! f x = check c; y = g x; yield y        f' x = switch c { 0 -> yield 1, _ | _ -> call g' x }
//! ```
//!
//! `unwind` does this for any sort of failure, and runs twice. Exceptions go first, so that activity
//! analysis follows the reals in them. `attempt` waits until the guard has made every check explicit.

mod attempts;
mod exceptions;
mod exits;
mod report;
mod unwind;

pub use attempts::catch_undefined;
pub use exceptions::catch_exceptions;
pub use report::report_exceptions;
