//! What objects look like in memory. Compiled code and the runtime both rely on this.
//!
//! ```text
//! record   header | pointers… | other words…
//! array    header | length | born | elements…     each element is pointers…, other words…
//! header   references << 24 | shape
//! ```
//!
//! A string is an array of bytes. A pointer below [`BARE_LIMIT`] is a case without fields, and
//! points at nothing. The header of a free block links it to the next one of its size class.

use std::ptr::with_exposed_provenance_mut;

pub const WORD: usize = 8;

/// The pointers below this are not addresses.
pub const BARE_LIMIT: usize = crate::mapping::LOWEST_ADDRESS;

/// What one reference adds to a header, and so the number of shapes there can be. That leaves 39
/// bits for the count, which takes four terabytes of pointers to overflow.
pub const REFERENCE: usize = 1 << 24;

/// The header of a string in the program's text. Every call shares it, so it is never written.
pub const IMMORTAL: usize = isize::MIN.cast_unsigned();

pub const LENGTH_OFFSET: usize = WORD;
pub const BORN_OFFSET: usize = 2 * WORD;
pub const ELEMENTS_OFFSET: usize = 3 * WORD;

/// The most words of elements that an array has if compiled code makes and frees it by itself.
pub const SHORT_ARRAY: usize = 255;

/// What an audited call writes over freed blocks. It is neither an address nor a bare case.
pub const POISON: usize = 0xdead_dead_dead_dea8;

/// What the runtime needs to know to free an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectFormat {
    Record {
        class: SizeClass,
        pointers: u32,
    },
    /// `stride` is in bytes, and `pointers` counts those of one element.
    Array {
        stride: u32,
        pointers: u32,
    },
}

/// A set of interchangeable blocks: one for each number of words up to 32, then four for each
/// doubling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct SizeClass(pub(crate) u8);

impl SizeClass {
    /// The largest block whose class has no slack.
    pub const EXACT: usize = 32 * WORD;
    /// The largest block there is a class for.
    pub const LARGEST: usize = 1 << 48;
    pub(crate) const COUNT: usize = Self::of(Self::LARGEST).index() + 1;

    /// The smallest class that holds this many bytes, at most [`Self::LARGEST`].
    pub const fn of(bytes: usize) -> Self {
        if bytes <= Self::EXACT {
            return Self(bytes.div_ceil(WORD) as u8);
        }
        let step = (bytes - 1).ilog2() as usize - 2;
        Self((4 * step + 5 + ((bytes - 1) >> step)) as u8)
    }

    pub const fn bytes(self) -> usize {
        match self.index().checked_sub(Self::EXACT / WORD + 1) {
            None => self.index() * WORD,
            Some(rank) => (5 + rank % 4) << (6 + rank / 4),
        }
    }

    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The word at an address.
pub fn word(address: usize) -> *mut usize {
    with_exposed_provenance_mut(address)
}

/// The index of an object's shape.
///
/// # Safety
/// `object` is live.
pub unsafe fn shape_of(object: usize) -> usize {
    // SAFETY: a live object starts with its header.
    unsafe { *word(object) % REFERENCE }
}

/// The number of elements of an array, or of bytes of a string.
///
/// # Safety
/// `array` is a live array.
pub unsafe fn length(array: usize) -> usize {
    // SAFETY: every array has this word.
    unsafe { *word(array + LENGTH_OFFSET) }
}

/// The contents of a string.
///
/// # Safety
/// `string` is a string that stays live for `'a`.
pub unsafe fn bytes<'a>(string: usize) -> &'a [u8] {
    // SAFETY: a string has as many bytes as its length says, and never changes.
    unsafe { std::slice::from_raw_parts(word(string + ELEMENTS_OFFSET).cast(), length(string)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_size_gets_the_smallest_class_that_holds_it() {
        let near_powers = (12..48).flat_map(|power| [(1 << power) - 1, 1 << power, (1 << power) + 1]);
        for bytes in (1..5000).chain(near_powers) {
            let class = SizeClass::of(bytes);
            assert!(class.index() < SizeClass::COUNT);
            assert!(class.bytes() >= bytes, "{bytes} bytes");
            assert!(SizeClass(class.0 - 1).bytes() < bytes, "{bytes} bytes");
        }
    }
}
