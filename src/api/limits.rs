//! Cancelling calls, and the errors of those that reach a limit.

use super::{Error, ErrorKind, Value};
use crate::exec::Unreadable;
use crate::support::control::{MAX_MEMORY, TIMEOUT};
use mljit_runtime::{Interruption, Limits, Shortage, default_memory_limit};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Stops calls from another thread. Its clones are the same switch.
///
/// ```
/// use mljit::{Cancellation, ErrorKind, Jit};
///
/// let stop = Cancellation::new();
/// let jit = Jit::builder().cancellation(&stop).compile("let main n = while n > 0 do () done")?;
/// let outcome = std::thread::scope(|scope| {
///     scope.spawn(|| stop.cancel());
///     jit.call(&[1.into()])
/// });
/// assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(pub(super) Arc<AtomicBool>);

impl Cancellation {
    /// One that is not yet cancelled.
    ///
    /// ```
    /// assert!(!mljit::Cancellation::new().is_cancelled());
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the calls that are running, and all that start before [`reset`](Self::reset).
    ///
    /// ```
    /// let stop = mljit::Cancellation::new();
    /// let jit = mljit::Jit::builder().cancellation(&stop).compile("let main = 1")?;
    /// stop.cancel();
    /// assert!(jit.call(&[]).is_err());
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Lets calls run again. One that has not yet stopped may go on, so wait for those first.
    ///
    /// ```
    /// let stop = mljit::Cancellation::new();
    /// stop.cancel();
    /// stop.reset();
    /// assert!(!stop.is_cancelled());
    /// ```
    pub fn reset(&self) {
        self.0.store(false, Relaxed);
    }

    /// Whether it has been cancelled, and not reset since.
    ///
    /// ```
    /// let stop = mljit::Cancellation::new();
    /// stop.clone().cancel();
    /// assert!(stop.is_cancelled());
    /// ```
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// The error of a call that needs more than `limit` bytes.
pub fn out_of_memory(shortage: Shortage, limit: usize) -> Error {
    let subject = match shortage {
        Shortage::Heap => "the call needs more than",
        Shortage::Stack => "the stack of a deep recursion needs more than",
        Shortage::Text => "the text of the value, in which a shared part is repeated, needs more than",
        Shortage::System => "the system ran out of memory or address space before the call reached",
    };
    Error::new(ErrorKind::Memory, format!("{subject} the memory limit of {}", size(limit)))
        .with_hint(format!("{MAX_MEMORY} sets the limit"))
}

/// The error of a call that was stopped from outside.
pub fn interrupted(reason: Interruption, limits: &Limits) -> Error {
    match reason {
        Interruption::Cancelled => Error::new(ErrorKind::Cancelled, "the call was cancelled"),
        Interruption::Time => {
            let seconds = limits.time.unwrap_or_default().as_secs_f64();
            Error::new(ErrorKind::Time, format!("the call stopped at the time limit of {seconds} s"))
                .with_hint(format!("{TIMEOUT} sets the limit"))
        }
    }
}

/// The error of a call whose result cannot be taken out of its heap.
pub fn unreadable(why: Unreadable) -> Error {
    match why {
        Unreadable::Undefined(fault) => Error::undefined(fault),
        Unreadable::TooLarge => {
            let message = format!("a copy of the result needs more than {}", size(default_memory_limit()));
            Error::new(ErrorKind::Memory, message)
        }
    }
}

/// Refuses a result that there is no memory to copy with each of its shared parts repeated.
pub fn check_as_tree(result: &Value) -> Result<(), Error> {
    // A real takes eight bytes in the copy, and at least two of text.
    if result.outgrows(default_memory_limit() / 4) { Err(unreadable(Unreadable::TooLarge)) } else { Ok(()) }
}

/// Such as `512 MiB` or `1.5 GiB`.
pub fn size(bytes: usize) -> String {
    const UNITS: [&str; 5] = ["bytes", "KiB", "MiB", "GiB", "TiB"];
    let power = (bytes.max(1).ilog(1024) as usize).min(UNITS.len() - 1);
    let count = bytes as f64 / (1_u64 << (10 * power)) as f64;
    format!("{} {}", (count * 10.0).round() / 10.0, UNITS[power])
}
