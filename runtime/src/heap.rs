//! The allocator: a free list for each size class, fed from mappings that outlive the call.
//!
//! Compiled code pops and pushes the free lists inline. An empty list is refilled with a run of
//! fresh blocks, so that allocating has one fast path and one branch, whether it reuses a block or
//! takes a new one.

use crate::budget::{Budget, RETAINED};
use crate::mapping::Mapping;
use crate::object::{
    self, BARE_LIMIT, ELEMENTS_OFFSET, IMMORTAL, ObjectFormat, POISON, REFERENCE, SHORT_ARRAY, SizeClass,
    WORD, shape_of, word,
};
use crate::tidy::Tidier;
use std::collections::BTreeMap;

/// Larger blocks have a mapping each, so that they can be given back.
const LARGEST_CARVED: usize = 256 << 10;
const CHUNK_BYTES: (usize, usize) = (1 << 20, 32 << 20);
const RUN_BYTES: (usize, usize) = (256, 16 << 10);

/// Blocks beyond the exact classes start this far into a cache line, so that elements start one.
const CACHE_LINE: usize = 64;
const SKEW: usize = CACHE_LINE - ELEMENTS_OFFSET;

/// The objects of one call, and the mappings that earlier calls left.
#[repr(C)]
pub struct Heap {
    /// The first free block of each class, or 0.
    pub(crate) free: [usize; SizeClass::COUNT],
    pub(crate) tidier: Tidier,
    /// The class of a short array, by the words of its elements.
    pub(crate) short_classes: [SizeClass; SHORT_ARRAY + 1],
    /// Whether freed blocks are overwritten.
    poisons: bool,
    /// The part of the last chunk that is not yet carved.
    uncarved: std::ops::Range<usize>,
    chunks: Vec<Mapping>,
    /// The large blocks of this call, live or free, by address.
    large: BTreeMap<usize, Mapping>,
    /// What earlier calls left, by size.
    spare: BTreeMap<usize, Vec<Mapping>>,
    pub spare_bytes: usize,
    /// The blocks made in this call, live or free, and their size.
    blocks: usize,
    bytes: usize,
    pub peak_bytes: usize,
}

impl Heap {
    pub fn new() -> Self {
        Self {
            free: [0; SizeClass::COUNT],
            tidier: Tidier::NEW,
            short_classes: std::array::from_fn(|words| SizeClass::of(ELEMENTS_OFFSET + words * WORD)),
            poisons: false,
            uncarved: 0..0,
            chunks: Vec::new(),
            large: BTreeMap::new(),
            spare: BTreeMap::new(),
            spare_bytes: 0,
            blocks: 0,
            bytes: 0,
            peak_bytes: 0,
        }
    }

    pub fn poison_freed_blocks(&mut self, poisons: bool) {
        self.poisons = poisons;
    }

    /// A block of this class, with any contents.
    #[inline]
    pub fn allocate(&mut self, class: SizeClass, budget: &mut Budget) -> Option<usize> {
        if self.free[class.index()] == 0 {
            self.refill(class, budget)?;
        }
        let block = self.free[class.index()];
        // SAFETY: a free block starts with the link to the next.
        self.free[class.index()] = unsafe { *word(block) };
        Some(block)
    }

    /// See [`Tidier::tidy`].
    pub fn tidy(&mut self, goes_on: impl Fn() -> bool) -> Option<()> {
        let lists = &mut self.free[..=SizeClass::of(SizeClass::EXACT).index()];
        // SAFETY: blocks this small are all carved from chunks.
        unsafe { self.tidier.tidy(lists, &self.chunks, goes_on) }
    }

    /// Puts at least one block on the class's free list, if it is empty.
    #[cold]
    pub fn refill(&mut self, class: SizeClass, budget: &mut Budget) -> Option<()> {
        if self.free[class.index()] != 0 {
            return Some(());
        }
        let size = class.bytes();
        // Short runs keep a small call cheap, and long ones make refills rare in a large one.
        let run = (self.bytes / 8).clamp(RUN_BYTES.0, RUN_BYTES.1).min(budget.available());
        let count = (run / size).max(1);
        if size > LARGEST_CARVED && self.bytes + size > RETAINED {
            self.unmap_free_blocks(budget);
        }
        self.charge(count * size, budget)?;
        let first = if size > LARGEST_CARVED {
            let mapping = self.map(size + SKEW, budget)?;
            let block = mapping.start() + SKEW;
            self.large.insert(block, mapping);
            block
        } else {
            self.carve(count * size, size > SizeClass::EXACT, budget)?
        };
        let last = first + (count - 1) * size;
        for block in (first..=last).step_by(size) {
            // SAFETY: the run was just taken from one of our mappings.
            unsafe { *word(block) = if block == last { 0 } else { block + size } };
        }
        self.free[class.index()] = first;
        self.blocks += count;
        self.bytes += count * size;
        self.peak_bytes = self.peak_bytes.max(self.bytes);
        Some(())
    }

    /// Charges the budget, giving back free large blocks if that is what it takes.
    pub fn charge(&mut self, bytes: usize, budget: &mut Budget) -> Option<()> {
        budget.charge(bytes).or_else(|| {
            self.unmap_free_blocks(budget);
            budget.charge(bytes)
        })
    }

    fn carve(&mut self, bytes: usize, skewed: bool, budget: &mut Budget) -> Option<usize> {
        if self.uncarved.len() < bytes + 2 * CACHE_LINE {
            let size = self.chunks.last().map_or(CHUNK_BYTES.0, |last| (2 * last.size()).min(CHUNK_BYTES.1));
            let chunk = self.map(size, budget)?;
            self.uncarved = chunk.start()..chunk.start() + size;
            self.chunks.push(chunk);
        }
        let next = self.uncarved.start;
        let start = if skewed { next + SKEW.wrapping_sub(next) % CACHE_LINE } else { next };
        self.uncarved.start = start + bytes;
        Some(start)
    }

    fn map(&mut self, size: usize, budget: &mut Budget) -> Option<Mapping> {
        if let Some(mapping) = self.spare.get_mut(&size).and_then(Vec::pop) {
            self.spare_bytes -= size;
            return Some(mapping);
        }
        self.trim(budget.limit.min(RETAINED).saturating_sub(budget.used));
        let mapping = Mapping::new(size).or_else(|| {
            self.trim(0);
            budget.note(Mapping::new(size))
        })?;
        mapping.prefer_huge_pages(size);
        Some(mapping)
    }

    fn unmap_free_blocks(&mut self, budget: &mut Budget) {
        for class in SizeClass::of(LARGEST_CARVED + 1).index()..SizeClass::COUNT {
            let size = SizeClass(class as u8).bytes();
            while let Some(mapping) = self.large.remove(&self.free[class]) {
                // SAFETY: a free block starts with the link to the next, and is still mapped.
                self.free[class] = unsafe { *word(mapping.start() + SKEW) };
                self.blocks -= 1;
                self.bytes -= size;
                budget.refund(size);
            }
        }
    }

    /// Gives back spare mappings, the largest first, until at most this many bytes are left.
    pub fn trim(&mut self, bytes: usize) {
        while self.spare_bytes > bytes
            && let Some(mut largest) = self.spare.last_entry()
        {
            match largest.get_mut().pop() {
                Some(mapping) => self.spare_bytes -= mapping.size(),
                None => drop(largest.remove()),
            }
        }
    }

    /// Frees every object at once.
    #[inline]
    pub fn clear(&mut self) {
        if self.peak_bytes == 0 {
            return;
        }
        for mapping in self.chunks.drain(..).chain(std::mem::take(&mut self.large).into_values()) {
            self.spare_bytes += mapping.size();
            self.spare.entry(mapping.size()).or_default().push(mapping);
        }
        self.free.fill(0);
        self.tidier = Tidier::NEW;
        (self.uncarved, self.blocks, self.bytes, self.peak_bytes) = (0..0, 0, 0, 0);
    }

    /// How many blocks are not free, or `None` if one was freed twice.
    pub fn live_blocks(&self) -> Option<usize> {
        let mut live = self.blocks;
        for mut block in self.free {
            while block != 0 {
                live = live.checked_sub(1)?;
                // SAFETY: a free block starts with the link to the next.
                block = unsafe { *word(block) };
            }
        }
        Some(live)
    }

    /// Frees an object that has lost its last reference, and whatever only it kept alive.
    ///
    /// It takes no memory at any depth: an object with pointers still to visit waits on a list
    /// that runs through its first pointer, which is visited at once.
    ///
    /// # Safety
    /// `object` and all that it reaches are live objects of this heap, described by `shapes`.
    pub unsafe fn free(&mut self, object: usize, shapes: &[ObjectFormat]) {
        let mut waiting = 0;
        // SAFETY: each object is visited once, after its last reference went and before its block
        // is recycled, and only at the offsets that its shape gives.
        unsafe {
            self.free_chain(object, shapes, &mut waiting);
            while waiting != 0 {
                let object = waiting;
                let contents = Contents::of(object, shapes);
                waiting = std::mem::take(&mut *word(contents.start));
                for element in 0..contents.elements {
                    for field in usize::from(element == 0)..contents.pointers {
                        let child = *word(contents.start + element * contents.stride + field * WORD);
                        if loses_last_reference(child) {
                            self.free_chain(child, shapes, &mut waiting);
                        }
                    }
                }
                self.recycle(object, contents.class);
            }
        }
    }

    /// Follows first pointers for as long as their objects die.
    #[inline(always)]
    unsafe fn free_chain(&mut self, mut object: usize, shapes: &[ObjectFormat], waiting: &mut usize) {
        loop {
            // SAFETY: as for `free`.
            unsafe {
                let contents = Contents::of(object, shapes);
                let pointers = contents.elements * contents.pointers;
                let child = if pointers == 0 { 0 } else { *word(contents.start) };
                if pointers > 1 {
                    *word(contents.start) = std::mem::replace(waiting, object);
                } else {
                    self.recycle(object, contents.class);
                }
                if !loses_last_reference(child) {
                    return;
                }
                object = child;
            }
        }
    }

    #[inline(always)]
    unsafe fn recycle(&mut self, block: usize, class: SizeClass) {
        // SAFETY: the block is ours, has this class, and nothing refers to it.
        unsafe {
            if self.poisons {
                std::slice::from_raw_parts_mut(word(block), class.bytes() / WORD).fill(POISON);
            }
            *word(block) = std::mem::replace(&mut self.free[class.index()], block);
        }
    }
}

/// Drops a reference to a bare or live pointer, unless it is the last.
#[inline(always)]
pub unsafe fn loses_last_reference(pointer: usize) -> bool {
    if pointer < BARE_LIMIT {
        return false;
    }
    // SAFETY: it is not bare, so it has a header, which is written only if it is not immortal.
    unsafe {
        let header = *word(pointer);
        if header < 2 * REFERENCE {
            return true;
        }
        if header != IMMORTAL {
            *word(pointer) = header - REFERENCE;
        }
    }
    false
}

/// Where an object's pointers are. A record counts as one element.
struct Contents {
    class: SizeClass,
    start: usize,
    elements: usize,
    stride: usize,
    pointers: usize,
}

impl Contents {
    #[inline(always)]
    unsafe fn of(object: usize, shapes: &[ObjectFormat]) -> Self {
        // SAFETY: the object is live.
        match shapes[unsafe { shape_of(object) }] {
            ObjectFormat::Record { class, pointers } => {
                Self { class, start: object + WORD, elements: 1, stride: 0, pointers: pointers as usize }
            }
            ObjectFormat::Array { stride, pointers } => {
                // SAFETY: its shape says that it is an array.
                let (elements, stride) = (unsafe { object::length(object) }, stride as usize);
                let class = SizeClass::of(ELEMENTS_OFFSET + elements * stride);
                Self { class, start: object + ELEMENTS_OFFSET, elements, stride, pointers: pointers as usize }
            }
        }
    }
}
