//! How often each pass ran and changed something, and how long it took.

use super::Pass;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Its clones are the same profile, which adds up every compilation that is given it.
#[derive(Clone, Debug)]
pub struct Profile(Arc<Mutex<Vec<Tally>>>);

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub runs: u64,
    pub changes: u64,
    /// Without the passes that it runs itself, and without checking.
    pub time: Duration,
}

impl Default for Profile {
    fn default() -> Self {
        Profile(Arc::new(Mutex::new(vec![Tally::default(); Pass::ALL.len()])))
    }
}

impl Profile {
    pub fn of(&self, pass: Pass) -> Tally {
        self.tallies()[pass as usize]
    }

    pub(super) fn add(&self, pass: Pass, more: Tally) {
        let tally = &mut self.tallies()[pass as usize];
        *tally = Tally {
            runs: tally.runs + more.runs,
            changes: tally.changes + more.changes,
            time: tally.time + more.time,
        };
    }

    fn tallies(&self) -> MutexGuard<'_, Vec<Tally>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
