//! Makes objects, for helpers and for the arguments of a call.

use super::Machine;
use crate::object::{BORN_OFFSET, ELEMENTS_OFFSET, LENGTH_OFFSET, ObjectFormat, REFERENCE, SizeClass, word};

/// No array has this many elements or bytes. The optimiser relies on that, even if they are empty.
const BEYOND_ARRAYS: usize = SizeClass::LARGEST / 2;

impl Machine {
    /// An object of a record's shape with one reference, whose fields are yet to be written.
    pub fn new_record(&mut self, shape: usize) -> Option<usize> {
        let ObjectFormat::Record { class, .. } = self.image().shapes[shape] else { return None };
        self.new_object(shape, class)
    }

    /// An object of an array's shape with one reference. Elements with pointers are zeroed, and
    /// others hold anything.
    #[inline]
    pub fn new_array(&mut self, shape: usize, length: usize) -> Option<usize> {
        let ObjectFormat::Array { stride, pointers } = self.image().shapes[shape] else { return None };
        let bytes = length.checked_mul(stride as usize).filter(|&bytes| bytes.max(length) < BEYOND_ARRAYS)?;
        let array = self.new_object(shape, SizeClass::of(ELEMENTS_OFFSET + bytes))?;
        // SAFETY: the block has room for these words and the elements.
        unsafe {
            *word(array + LENGTH_OFFSET) = length;
            *word(array + BORN_OFFSET) = self.region;
            if pointers > 0 {
                self.zero_elements(array, bytes)?;
            }
        }
        Some(array)
    }

    /// An object of an array's shape with one reference, and zero in every element.
    pub fn new_zeroed_array(&mut self, shape: usize, length: usize) -> Option<usize> {
        let array = self.new_array(shape, length)?;
        if let ObjectFormat::Array { stride, pointers: 0 } = self.image().shapes[shape] {
            // SAFETY: the array has this many bytes of elements.
            unsafe { self.zero_elements(array, length * stride as usize)? };
        }
        Some(array)
    }

    /// # Safety
    /// The array has this many bytes of elements.
    #[inline]
    unsafe fn zero_elements(&self, array: usize, bytes: usize) -> Option<()> {
        // SAFETY: each piece is among the elements.
        self.in_pieces(bytes, |start, size| unsafe {
            word(array + ELEMENTS_OFFSET + start).cast::<u8>().write_bytes(0, size)
        })
    }

    /// A string, or an array without pointers, with these pieces as its contents.
    pub fn new_filled_array(&mut self, shape: usize, pieces: &[&[u8]]) -> Option<usize> {
        let ObjectFormat::Array { stride, pointers: 0 } = self.image().shapes[shape] else { return None };
        let bytes: usize = pieces.iter().map(|piece| piece.len()).sum();
        let array =
            self.new_array(shape, bytes.checked_next_multiple_of(stride as usize)? / stride as usize)?;
        let mut next = array + ELEMENTS_OFFSET;
        for piece in pieces {
            // SAFETY: the array is fresh, and as long as the pieces together.
            self.in_pieces(piece.len(), |start, size| unsafe {
                word(next + start).cast::<u8>().copy_from_nonoverlapping(piece[start..].as_ptr(), size);
            })?;
            next += piece.len();
        }
        Some(array)
    }

    #[inline]
    fn new_object(&mut self, shape: usize, class: SizeClass) -> Option<usize> {
        let object = self.heap.allocate(class, &mut self.budget)?;
        self.allocations += 1;
        // SAFETY: every block has room for a header.
        unsafe { *word(object) = REFERENCE + shape };
        Some(object)
    }
}
