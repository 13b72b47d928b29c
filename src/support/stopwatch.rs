//! Adds up the time that some work takes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Its clones are the same watch, which any thread may read while it runs.
#[derive(Clone, Debug, Default)]
pub struct Stopwatch(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    earlier: Duration,
    running_since: Option<Instant>,
}

impl Stopwatch {
    /// Runs while `work` does.
    pub fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = *self.state().running_since.insert(Instant::now());
        let result = work();
        let mut state = self.state();
        *state = State { earlier: state.earlier + start.elapsed(), running_since: None };
        result
    }

    pub fn total(&self) -> Duration {
        let state = self.state();
        state.earlier + state.running_since.map_or(Duration::ZERO, |start| start.elapsed())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
