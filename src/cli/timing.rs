//! What `--time` and `--time-passes` report.

use crate::api::limits::size;
use crate::passes::{Pass, Profile};
use crate::support::stopwatch::Stopwatch;
use std::fmt;
use std::time::{Duration, Instant};

/// It displays as the figures since it started.
#[derive(Clone)]
pub struct Timing {
    start: Instant,
    /// For the compiler's settings. All other time counts as running.
    pub compiling: Stopwatch,
}

impl Timing {
    pub fn start() -> Self {
        Self { start: Instant::now(), compiling: Stopwatch::default() }
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let compiling = self.compiling.total();
        let running = self.start.elapsed().saturating_sub(compiling);
        let memory = size(mljit_runtime::peak_resident_bytes());
        write!(f, "compile {}, run {}, peak memory {memory}", duration(compiling), duration(running))
    }
}

/// It displays as a table of the passes that have run.
pub struct PassTimes<'a>(pub &'a Profile);

impl fmt::Display for PassTimes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:<18}{:>8}{:>9}{:>12}", "pass", "runs", "changes", "time")?;
        for (pass, tally) in
            Pass::ALL.iter().map(|&pass| (pass, self.0.of(pass))).filter(|(_, tally)| tally.runs > 0)
        {
            let time = format!("{:.2} ms", 1e3 * tally.time.as_secs_f64());
            write!(f, "\n{:<18}{:>8}{:>9}{time:>12}", pass.name(), tally.runs, tally.changes)?;
        }
        Ok(())
    }
}

fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds < 1.0 => format!("{:.1} ms", 1e3 * seconds),
        seconds => format!("{seconds:.2} s"),
    }
}
