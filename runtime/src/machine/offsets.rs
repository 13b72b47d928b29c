//! Where compiled code finds things, in bytes from the machine's address.

use super::Machine;
use crate::object::{SizeClass, WORD};
use crate::tape::Cursor;
use std::mem::offset_of;

/// Not zero once a helper has failed.
pub const STOPPED: usize = offset_of!(Machine, stopped);
pub const STACK_LIMIT: usize = offset_of!(Machine, stack_limit);
/// When the current region began, which is what cells and arrays record as their birth.
pub const REGION: usize = offset_of!(Machine, region);
pub const CLOCK: usize = offset_of!(Machine, clock);
pub const ALLOCATIONS: usize = offset_of!(Machine, allocations);
pub const REPORT: usize = offset_of!(Machine, report);
/// Another thread writes it, so it lies beyond the machine's own fields.
pub const SIGNAL: usize = size_of::<Machine>();
/// The first free block of each size class, a word each.
pub const FREE_LISTS: usize = offset_of!(Machine, heap.free);
/// How many more linked records may be made before a refill must be asked for.
pub const UNTIL_TIDY: usize = offset_of!(Machine, heap.tidier.countdown);
/// The size class of a short array, a byte for each number of words of elements.
pub const SHORT_CLASSES: usize = offset_of!(Machine, heap.short_classes);

pub const fn free_list(class: SizeClass) -> usize {
    FREE_LISTS + class.index() * WORD
}

pub const fn slot(index: usize) -> usize {
    SIGNAL + (1 + index) * WORD
}

pub const fn tape_top(tape: usize) -> usize {
    slot(0) + tape * size_of::<Cursor>() + offset_of!(Cursor, top)
}

pub const fn tape_limit(tape: usize) -> usize {
    slot(0) + tape * size_of::<Cursor>() + offset_of!(Cursor, limit)
}
