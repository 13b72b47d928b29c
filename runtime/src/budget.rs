//! The one limit that the heap, the native stack and the tapes share.

use std::sync::OnceLock;

/// How much memory a thread keeps for its next call.
pub const RETAINED: usize = 512 << 20;

/// The bytes that a call has claimed, and may claim.
#[derive(Default)]
pub struct Budget {
    pub limit: usize,
    pub used: usize,
}

impl Budget {
    pub fn available(&self) -> usize {
        self.limit - self.used
    }

    pub fn charge(&mut self, bytes: usize) -> Option<()> {
        (bytes <= self.available()).then(|| self.used += bytes)
    }

    pub fn refund(&mut self, bytes: usize) {
        self.used -= bytes;
    }
}

/// Half the memory of the machine, or of the container or the address space if that is less.
pub fn default_memory_limit() -> usize {
    static LIMIT: OnceLock<usize> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        physical_memory().min(container_memory().unwrap_or(usize::MAX)).min(address_space()) / 2
    })
}

/// What `ulimit -v` allows the whole process.
pub fn address_space() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a live `rlimit`, which a failure leaves as it is.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    limit.rlim_cur as usize
}

fn physical_memory() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let (pages, size) = unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    match (usize::try_from(pages), usize::try_from(size)) {
        (Ok(pages), Ok(size)) => pages.saturating_mul(size),
        _ => 4 << 30,
    }
}

/// The tightest limit on this process's control groups and those above them, in either version.
fn container_memory() -> Option<usize> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &std::path::Path| {
            std::fs::read_to_string(format!("{root}{}/{file}", group.display())).ok()?.trim().parse().ok()
        };
        std::path::Path::new(group).ancestors().filter_map(limit).min()
    });
    limits.min()
}
