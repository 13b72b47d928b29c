//! An allocator for a process that would rather report running out of memory than abort.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, which calls this function when a request fails. That must not allocate.
pub struct OnExhaustion(pub fn() -> !);

impl OnExhaustion {
    fn granted(&self, block: *mut u8) -> *mut u8 {
        if block.is_null() { self.0() } else { block }
    }
}

// SAFETY: each request goes to the system's allocator as it is, and each block comes back from there.
unsafe impl GlobalAlloc for OnExhaustion {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        self.granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        self.granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        self.granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Writes to a file descriptor and ends the process. It takes no memory and waits for no lock.
pub fn last_words(descriptor: i32, words: &str, status: i32) -> ! {
    // SAFETY: the pointer is to this many bytes, and neither call has any other precondition.
    unsafe {
        libc::write(descriptor, words.as_ptr().cast(), words.len());
        libc::_exit(status)
    }
}
