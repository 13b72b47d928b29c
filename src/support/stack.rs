//! The size of the stack that the compiler runs on, and how deep a recursion may go there.

use std::sync::LazyLock;

/// Only the pages that are touched take time or memory.
const FULL: usize = 1 << 30;

/// Room for any pass to recurse as deep as its limit. Frames are larger without optimisation.
const ENOUGH: usize = if cfg!(debug_assertions) { FULL } else { FULL / 4 };

/// Under `ulimit -v`, most of the address space is left to calls.
pub fn bytes() -> usize {
    static BYTES: LazyLock<usize> = LazyLock::new(|| FULL.min(mljit_runtime::address_space() / 8));
    *BYTES
}

/// A limit on depth, which shrinks with the stack where that is short.
pub fn deepest(limit: usize) -> usize {
    limit * bytes().min(ENOUGH) / ENOUGH
}
