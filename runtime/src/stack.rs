//! The native stack that compiled code runs on.
//!
//! It is reserved whole and granted in steps: compiled code compares its stack pointer with a
//! limit, and asks for a lower one when it gets there. So a call is charged for the depth it
//! reaches.

use crate::budget::{Share, address_space};
use crate::mapping::{HUGE_PAGE, Mapping, PAGE};
use corosensei::stack::StackPointer;
use std::sync::atomic::AtomicUsize;

/// Room below the lowest limit for helpers and the host's callbacks.
const HOST_FRAMES: usize = 8 << 20;

/// What every call has for nothing, so that a shallow one never asks.
pub const FIRST_GRANT: usize = PAGE;

/// The address space of one machine's stack, with a guard page at its low end.
pub struct Stack {
    mapping: Mapping,
    /// What it was reserved for, which the address space may not have allowed in full.
    requested: (usize, usize),
    /// The most that any call has been granted.
    pub touched: usize,
    _reserved: Share,
}

impl Stack {
    /// A stack that can grant `depth` bytes beyond the first grant if the address space allows, with room for
    /// `unchecked` more that compiled code may use without asking.
    pub fn new(depth: usize, unchecked: usize) -> Option<Self> {
        // Under `ulimit -v`, all stacks share a quarter, and each leaves as much as it takes.
        static RESERVED: AtomicUsize = AtomicUsize::new(0);
        let (mut reserved, unchecked) = (Share::of(&RESERVED), unchecked.next_multiple_of(HUGE_PAGE));
        let half = reserved.resize(2 * (depth.min(1 << 40) + FIRST_GRANT), address_space() / 4) / 2;
        let mut granted = reserved.resize(half, usize::MAX).max(FIRST_GRANT).next_multiple_of(HUGE_PAGE);
        let mut mapping = loop {
            match Mapping::new(granted + unchecked + HOST_FRAMES) {
                Some(mapping) => break mapping,
                None if granted > HUGE_PAGE => granted = (granted / 2).next_multiple_of(HUGE_PAGE),
                None => return None,
            }
        };
        // A shallow call should not pay for clearing a huge page.
        mapping.prefer_huge_pages(mapping.size() - HUGE_PAGE);
        mapping.guard()?;
        Some(Self { mapping, requested: (depth, unchecked), touched: 0, _reserved: reserved })
    }

    #[inline]
    pub fn suits(&self, depth: usize, unchecked: usize) -> bool {
        depth <= self.requested.0 && unchecked <= self.requested.1
    }

    #[inline]
    pub fn base(&self) -> usize {
        self.mapping.start() + self.mapping.size()
    }

    /// The most that can be granted.
    pub fn capacity(&self) -> usize {
        self.mapping.size() - self.requested.1 - HOST_FRAMES
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        Bounds { base: self.base(), limit: self.mapping.start() }
    }
}

/// The two ends of a [`Stack`], which must outlive this.
pub struct Bounds {
    base: usize,
    limit: usize,
}

// SAFETY: both ends are page-aligned, and the lowest page is a guard.
unsafe impl corosensei::stack::Stack for Bounds {
    #[inline]
    fn base(&self) -> StackPointer {
        StackPointer::new(self.base).unwrap_or(StackPointer::MIN)
    }

    #[inline]
    fn limit(&self) -> StackPointer {
        StackPointer::new(self.limit).unwrap_or(StackPointer::MIN)
    }
}

/// The size to grant a stack or a tape that needs `needed` bytes and has `granted`: some more than
/// that, if `available` allows, so that it seldom has to ask.
pub fn next_grant(granted: usize, needed: usize, available: usize) -> usize {
    (needed + (needed / 8).max(PAGE)).min(granted + available / 2).max(needed)
}
