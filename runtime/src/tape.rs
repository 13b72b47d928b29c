//! The stacks of residuals that reverse mode pushes to.

use crate::mapping::{HUGE_PAGE, Mapping};

/// Where growing copies nothing, a tape leaves little address space idle.
const GROWTH_DIVISOR: usize = if cfg!(target_os = "linux") { 4 } else { 1 };

/// The two words of a tape that compiled code uses. A push that would take `top` beyond `limit`
/// asks for more first.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Cursor {
    pub top: usize,
    pub limit: usize,
}

/// A contiguous stack, which may move when it grows.
#[derive(Default)]
pub struct Tape {
    mapping: Option<Mapping>,
    /// The bytes that this call has been charged for.
    pub granted: usize,
}

impl Tape {
    pub fn start(&self) -> usize {
        self.mapping.as_ref().map_or(0, Mapping::start)
    }

    pub fn capacity(&self) -> usize {
        self.mapping.as_ref().map_or(0, Mapping::size)
    }

    pub fn cursor(&self, used: usize) -> Cursor {
        Cursor { top: self.start() + used, limit: self.start() + self.granted }
    }

    pub fn grant(&mut self, bytes: usize) -> Option<()> {
        if bytes > self.capacity() {
            let size = (bytes + bytes / GROWTH_DIVISOR).next_multiple_of(HUGE_PAGE);
            match &mut self.mapping {
                Some(mapping) => mapping.grow(size)?,
                None => self.mapping = Some(Mapping::new(size)?),
            }
            self.mapping.as_ref()?.prefer_huge_pages(size);
        }
        self.granted = bytes;
        Some(())
    }
}
