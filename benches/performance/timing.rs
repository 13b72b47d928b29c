//! How often a function is run. Its time is the least of those runs.

use std::hint::black_box;
use std::time::Instant;

/// At least this many runs, and for at least this long.
#[derive(Clone, Copy)]
pub struct Runs {
    pub count: usize,
    pub seconds: f64,
}

pub const ONCE: Runs = Runs { count: 1, seconds: 0.0 };
pub const TIMED: Runs = Runs { count: 5, seconds: 0.4 };

/// How often rivals are timed in turn, so that a slow spell of the machine does not decide between them.
pub const TURNS: usize = 3;

pub fn milliseconds<T>(work: impl Fn() -> T) -> f64 {
    let (mut count, mut total, mut least) = (0, 0.0, f64::INFINITY);
    while count < TIMED.count || total < TIMED.seconds {
        let start = Instant::now();
        black_box(black_box(&work)());
        let seconds = start.elapsed().as_secs_f64();
        (count, total, least) = (count + 1, total + seconds, least.min(seconds));
    }
    least * 1e3
}
