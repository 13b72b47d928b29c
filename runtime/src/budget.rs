//! What a call may use, and how the calls of a process share its memory.

use crate::cgroup;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// The most memory that a thread keeps for its next call.
pub const RETAINED: usize = 512 << 20;

/// What a call takes from the default limit at a time, and may use before it takes any.
const DRAW: usize = 4 << 20;

/// The terms on which a call runs.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// For the heap, the native stack and the tapes together. All the calls that have none share
    /// [`default_memory_limit`].
    pub memory: Option<usize>,
    pub time: Option<Duration>,
    /// The call stops if this is set.
    pub cancelled: Option<Arc<AtomicBool>>,
    /// Whether the process may be ended at any moment, so that no output may wait in the machine.
    pub is_unbuffered: bool,
}

impl Limits {
    #[inline]
    pub fn memory_limit(&self) -> usize {
        self.memory.unwrap_or_else(default_memory_limit)
    }

    /// Whether the code must poll its signal.
    #[inline]
    pub fn can_interrupt(&self) -> bool {
        self.time.is_some() || self.cancelled.is_some()
    }
}

/// One holder's part of a number of bytes that the whole process shares.
pub struct Share {
    total: &'static AtomicUsize,
    held: usize,
}

impl Share {
    #[inline]
    pub fn of(total: &'static AtomicUsize) -> Self {
        Self { total, held: 0 }
    }

    /// Holds as much as is wanted of what the others leave of `capacity`, and says how much that is.
    #[inline]
    pub fn resize(&mut self, wanted: usize, capacity: usize) -> usize {
        let before = self.held;
        if wanted != before {
            _ = self.total.fetch_update(Relaxed, Relaxed, |total| {
                self.held = wanted.min(capacity.saturating_sub(total - before));
                Some(total - before + self.held)
            });
        }
        self.held
    }
}

impl Drop for Share {
    #[inline]
    fn drop(&mut self) {
        self.resize(0, 0);
    }
}

/// The bytes that a call has claimed, and may claim.
#[derive(Default)]
pub struct Budget {
    pub limit: usize,
    pub used: usize,
    /// Whether the system has refused memory that the limit allowed.
    pub was_denied: bool,
    /// Only a call under the default limit has one.
    share: Option<Share>,
}

impl Budget {
    #[inline]
    pub fn new(limits: &Limits) -> Self {
        static DRAWN: AtomicUsize = AtomicUsize::new(0);
        let share = limits.memory.is_none().then(|| Share::of(&DRAWN));
        Self { limit: limits.memory_limit(), used: 0, was_denied: false, share }
    }

    pub fn available(&self) -> usize {
        self.limit - self.used
    }

    pub fn charge(&mut self, bytes: usize) -> Option<()> {
        let used = (bytes <= self.available()).then(|| self.used + bytes)?;
        if let Some(share) = &mut self.share
            && used > share.held + DRAW
            && let before = share.held
            && used > share.resize(used, self.limit) + DRAW
        {
            share.resize(before, usize::MAX);
            return None;
        }
        self.used = used;
        Some(())
    }

    pub fn refund(&mut self, bytes: usize) {
        self.used -= bytes;
    }

    /// Passes on the system's answer to a request for memory.
    pub fn note<T>(&mut self, granted: Option<T>) -> Option<T> {
        self.was_denied |= granted.is_none();
        granted
    }
}

/// Half the memory of the machine, or of the container or the address space if that is less.
#[inline]
pub fn default_memory_limit() -> usize {
    static LIMIT: OnceLock<usize> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        physical_memory().min(cgroup::memory_limit().unwrap_or(usize::MAX)).min(address_space()) / 2
    })
}

/// What `ulimit -v` allows the whole process.
pub fn address_space() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a live `rlimit`, which a failure leaves as it is.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    limit.rlim_cur as usize
}

/// The most memory that the process has had in use at once.
pub fn peak_resident_bytes() -> usize {
    // On Linux, `getrusage` would count what the parent had when it started this process.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    if let Some(kilobytes) = peak.and_then(|peak| peak.trim().parse::<usize>().ok()) {
        return kilobytes << 10;
    }
    // SAFETY: zero is valid for every field of an `rusage`, and the pointer is to a live one.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    (usage.ru_maxrss as usize) << if cfg!(target_vendor = "apple") { 0 } else { 10 }
}

fn physical_memory() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let (pages, size) = unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    match (usize::try_from(pages), usize::try_from(size)) {
        (Ok(pages), Ok(size)) => pages.saturating_mul(size),
        _ => 4 << 30,
    }
}

/// How long the process has spent on a processor.
pub fn processor_time() -> std::time::Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it writes only to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &raw mut time) };
    std::time::Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
