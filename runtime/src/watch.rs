//! Tells calls that their time is up, or that they have been cancelled.
//!
//! One thread looks at every watched call a hundred times a second, and raises the signal that the
//! call's code polls. It is started when it is first needed, and ends once it has been idle a while.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(10);
const IDLE_TICKS: usize = 100;
const THREAD_STACK: usize = 256 << 10;

/// Why a call was stopped from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interruption {
    Time = 1,
    Cancelled,
}

/// A word that is 0 until its call must stop.
#[derive(Default)]
#[repr(transparent)]
pub struct Signal(AtomicUsize);

impl Signal {
    #[inline]
    pub fn raised(&self) -> Option<Interruption> {
        let word = self.0.load(Relaxed);
        [Interruption::Time, Interruption::Cancelled].into_iter().find(|&reason| reason as usize == word)
    }

    #[inline]
    pub(crate) fn lower(&self) {
        self.0.store(0, Relaxed);
    }
}

struct Call {
    signal: &'static Signal,
    deadline: Option<Instant>,
    cancelled: Option<Arc<AtomicBool>>,
}

impl Call {
    fn check(&self, now: Instant) {
        if self.cancelled.as_ref().is_some_and(|cancelled| cancelled.load(Relaxed)) {
            self.signal.0.store(Interruption::Cancelled as usize, Relaxed);
        } else if self.deadline.is_some_and(|deadline| deadline <= now) {
            self.signal.0.store(Interruption::Time as usize, Relaxed);
        }
    }
}

struct Watched {
    calls: Vec<Call>,
    /// How many more ticks the thread waits for a call. There is no thread while it is 0.
    patience: usize,
}

fn watched() -> MutexGuard<'static, Watched> {
    static WATCHED: Mutex<Watched> = Mutex::new(Watched { calls: Vec::new(), patience: 0 });
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A call is watched until this is dropped.
pub struct Watch(&'static Signal);

impl Watch {
    /// Gives `None` if the system has no thread to spare.
    ///
    /// # Safety
    /// The watch must be dropped before the signal is.
    pub unsafe fn new(
        signal: &Signal,
        time: Option<Duration>,
        cancelled: Option<Arc<AtomicBool>>,
    ) -> Option<Self> {
        // SAFETY: every copy of the reference goes when the watch does.
        let signal: &'static Signal = unsafe { &*std::ptr::from_ref(signal) };
        let now = Instant::now();
        let call = Call { signal, deadline: time.and_then(|time| now.checked_add(time)), cancelled };
        call.check(now);
        let mut watched = watched();
        if watched.patience == 0 {
            let builder = std::thread::Builder::new().name("mljit-watch".to_owned()).stack_size(THREAD_STACK);
            builder.spawn(keep_watch).ok()?;
        }
        watched.patience = IDLE_TICKS;
        watched.calls.push(call);
        Some(Self(signal))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        watched().calls.retain(|call| !std::ptr::eq(call.signal, self.0));
    }
}

fn keep_watch() {
    loop {
        std::thread::sleep(TICK);
        let (mut watched, now) = (watched(), Instant::now());
        watched.calls.iter().for_each(|call| call.check(now));
        watched.patience -= usize::from(watched.calls.is_empty());
        if watched.patience == 0 {
            return;
        }
    }
}
