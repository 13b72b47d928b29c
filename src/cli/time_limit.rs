//! `--timeout`, which ends the whole process.

use super::console::Console;
use crate::api::{Error, ErrorKind};
use std::sync::OnceLock;
use std::time::Duration;

/// What to do first at the time limit, for a command that has something to show for its time.
pub static AT_TIME_LIMIT: OnceLock<Box<dyn Fn(Error) + Send + Sync>> = OnceLock::new();

/// Ends the process after `limit`, whatever it is doing.
pub fn watch(limit: Duration, console: Console) {
    std::thread::spawn(move || {
        super::signals::leave_to_others();
        std::thread::sleep(limit);
        let message = format!("stopped at the time limit of {} s, set by --timeout", limit.as_secs_f64());
        let error = Error::new(ErrorKind::Time, message);
        if let Some(conclude) = AT_TIME_LIMIT.get() {
            conclude(error.clone());
        }
        console.interrupt(error)
    });
}
