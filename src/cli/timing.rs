//! What `--time` reports.

use crate::api::limits::size;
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

fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds < 1.0 => format!("{:.1} ms", 1e3 * seconds),
        seconds => format!("{seconds:.2} s"),
    }
}
