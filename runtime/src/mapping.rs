//! Address space from the operating system.

use std::io;
use std::ptr::null_mut;

/// No mapping starts below this address, which leaves those words to the cases without fields.
pub const LOWEST_ADDRESS: usize = 1 << 24;

/// The size from which the kernel can back memory with huge pages.
pub const HUGE_PAGE: usize = 2 << 20;

/// A multiple of the page size on every supported system.
pub const PAGE: usize = 64 << 10;

#[cfg(target_os = "linux")]
const FLAGS: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;
#[cfg(not(target_os = "linux"))]
const FLAGS: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANON;

/// Asks whether memory that has been writable may be made executable.
pub fn probe_executable_memory() -> io::Result<()> {
    let page = Mapping::new(PAGE).ok_or(io::ErrorKind::OutOfMemory)?;
    // SAFETY: the range is ours, and nothing refers to it.
    let status = unsafe { libc::mprotect(page.start.cast(), PAGE, libc::PROT_READ | libc::PROT_EXEC) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Zeroed pages that take no memory until they are touched.
pub struct Mapping {
    start: *mut u8,
    size: usize,
}

impl Mapping {
    pub fn new(size: usize) -> Option<Self> {
        // SAFETY: an anonymous mapping at an address of the kernel's choice disturbs no other.
        let start = unsafe { libc::mmap(null_mut(), size, libc::PROT_READ | libc::PROT_WRITE, FLAGS, -1, 0) };
        let mapping = (start != libc::MAP_FAILED).then(|| Self { start: start.cast(), size })?;
        (mapping.start() >= LOWEST_ADDRESS).then_some(mapping)
    }

    pub fn start(&self) -> usize {
        self.start.expose_provenance()
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Asks for huge pages in the first `size` bytes, which makes touching them much cheaper.
    pub fn prefer_huge_pages(&self, size: usize) {
        #[cfg(target_os = "linux")]
        if size >= HUGE_PAGE {
            // SAFETY: the range is ours, and the advice does not change its contents.
            unsafe { libc::madvise(self.start.cast(), size.min(self.size), libc::MADV_HUGEPAGE) };
        }
    }

    /// Makes the lowest page inaccessible.
    pub fn guard(&mut self) -> Option<()> {
        // SAFETY: the range is ours, and nothing refers to it while it is borrowed mutably.
        let status = unsafe { libc::mprotect(self.start.cast(), PAGE.min(self.size), libc::PROT_NONE) };
        (status == 0).then_some(())
    }

    /// Grows the mapping, keeping its contents. It may move.
    #[cfg(target_os = "linux")]
    pub fn grow(&mut self, size: usize) -> Option<()> {
        // SAFETY: the range is ours, and nothing refers to it while it is borrowed mutably.
        let start = unsafe { libc::mremap(self.start.cast(), self.size, size, libc::MREMAP_MAYMOVE) };
        (start != libc::MAP_FAILED).then(|| (self.start, self.size) = (start.cast(), size))
    }

    /// Grows the mapping, keeping its contents. It may move.
    #[cfg(not(target_os = "linux"))]
    pub fn grow(&mut self, size: usize) -> Option<()> {
        let larger = Self::new(size)?;
        // SAFETY: the mappings are distinct, and both have at least this many bytes.
        unsafe { larger.start.copy_from_nonoverlapping(self.start, self.size.min(size)) };
        *self = larger;
        Some(())
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is ours, and its owner is done with it.
        unsafe { libc::munmap(self.start.cast(), self.size) };
    }
}
