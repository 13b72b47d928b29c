//! The state of one call. Compiled code holds its address in a register.

use crate::budget::{Budget, RETAINED};
use crate::heap::{Heap, loses_last_reference};
use crate::object::{
    BARE_LIMIT, BORN_OFFSET, ELEMENTS_OFFSET, IMMORTAL, LENGTH_OFFSET, REFERENCE, Shape, SizeClass, WORD,
    word,
};
use crate::stack::{FIRST_GRANT, Stack, next_grant};
use crate::tape::{Cursor, Tape};
use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::NonNull;

/// Printing is handed to the host in pieces of about this size.
const OUTPUT_BUFFER: usize = 32 << 10;

/// What the runtime needs to know about a compiled program.
#[derive(Clone, Debug, Default)]
pub struct Image {
    pub shapes: Vec<Shape>,
    /// How many words follow the machine. The tapes' cursors come first, two words each, and
    /// the rest are the program's own.
    pub slots: usize,
    pub tapes: usize,
    /// How many of the first slots start out as zero.
    pub zeroed_slots: usize,
    /// How far the stack may grow between two comparisons with its limit.
    pub unchecked_stack: usize,
    /// Whether to poison freed blocks and to measure tapes exactly, at some cost in speed.
    pub audited: bool,
}

/// Compiled code, which gives 0 unless it stopped early.
pub type Entry = unsafe extern "C" fn(*mut Machine) -> usize;

/// What compiled code asks of the program that runs it.
pub trait Host {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    fn flush(&mut self) -> io::Result<()>;

    /// The text of the value with these words, or `None` to stop the call.
    fn show(&mut self, request: usize, words: &[usize]) -> Option<Vec<u8>>;

    /// Replaces the operands of one of the host's functions by its results, or stops the call.
    fn call(&mut self, request: usize, words: &mut [usize]) -> Option<()>;
}

/// Why a call ended without a value.
#[derive(Debug)]
pub enum Stop {
    /// Compiled code stopped by itself, or the host had it stop.
    Failed {
        /// What compiled code last stored at [`offsets::REPORT`].
        report: usize,
    },
    /// The heap or a tape reached the memory limit.
    Memory,
    /// Recursion reached the memory limit.
    Stack,
    /// The host could not take what was printed.
    Output(io::Error),
}

/// What a call has used so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// Those of compiled code count only if it adds them up at [`offsets::ALLOCATIONS`].
    pub allocations: usize,
    pub peak_heap_bytes: usize,
    /// Rounded up, unless the image is audited.
    pub peak_tape_bytes: usize,
}

/// Where compiled code finds things, in bytes from the machine's address.
pub mod offsets {
    use super::{Cursor, Machine, SizeClass, WORD};
    use std::mem::offset_of;

    /// Not zero once a helper has failed.
    pub const STOPPED: usize = offset_of!(Machine, stopped);
    pub const STACK_LIMIT: usize = offset_of!(Machine, stack_limit);
    /// When the current region began, which is what cells and arrays record as their birth.
    pub const REGION: usize = offset_of!(Machine, region);
    pub const CLOCK: usize = offset_of!(Machine, clock);
    pub const ALLOCATIONS: usize = offset_of!(Machine, allocations);
    pub const REPORT: usize = offset_of!(Machine, report);
    /// The first free block of each size class, a word each.
    pub const FREE_LISTS: usize = offset_of!(Machine, heap.free);
    /// The size class of a short array, a byte for each number of words of elements.
    pub const SHORT_CLASSES: usize = offset_of!(Machine, heap.short_classes);

    pub const fn free_list(class: SizeClass) -> usize {
        FREE_LISTS + class.index() * WORD
    }

    pub const fn slot(index: usize) -> usize {
        size_of::<Machine>() + index * WORD
    }

    pub const fn tape_top(tape: usize) -> usize {
        slot(0) + tape * size_of::<Cursor>() + offset_of!(Cursor, top)
    }

    pub const fn tape_limit(tape: usize) -> usize {
        slot(0) + tape * size_of::<Cursor>() + offset_of!(Cursor, limit)
    }
}

#[repr(C)]
pub struct Machine {
    stopped: usize,
    stack_limit: usize,
    region: usize,
    clock: usize,
    allocations: usize,
    report: usize,
    heap: Heap,
    budget: Budget,
    stack: Option<Stack>,
    tapes: Vec<Tape>,
    output: Vec<u8>,
    /// Nothing is printed while this is above zero.
    pub(crate) muted: isize,
    slots: *mut usize,
    /// Valid from `begin` to `end`, which is whenever anything else can reach the machine.
    image: NonNull<Image>,
    /// Set while compiled code runs.
    host: Option<NonNull<dyn Host>>,
    stop: Option<Stop>,
    panic: Option<Box<dyn Any + Send>>,
}

impl Machine {
    pub(crate) fn new(slots: *mut usize) -> Self {
        Self {
            stopped: 0,
            stack_limit: 0,
            region: 0,
            clock: 0,
            allocations: 0,
            report: 0,
            heap: Heap::new(),
            budget: Budget::default(),
            stack: None,
            tapes: Vec::new(),
            output: Vec::new(),
            muted: 0,
            slots,
            image: NonNull::dangling(),
            host: None,
            stop: None,
            panic: None,
        }
    }

    /// # Safety
    /// The machine is followed by the image's slots, and the image lives until [`Self::end`].
    #[inline]
    pub(crate) unsafe fn begin(&mut self, image: &Image, limit: usize) -> Result<(), Stop> {
        self.stack.take_if(|stack| !stack.suits(limit, image.unchecked_stack));
        let stack = match &self.stack {
            Some(stack) => stack,
            None => self.stack.insert(Stack::new(limit, image.unchecked_stack).ok_or(Stop::Memory)?),
        };
        self.stack_limit = stack.base() - FIRST_GRANT;
        (self.stopped, self.region, self.clock, self.allocations) = (0, 0, 0, 0);
        self.muted = 0;
        self.image = image.into();
        self.budget = Budget { limit, used: 0 };
        self.heap.poison_freed_blocks(image.audited);
        self.slots_mut()[..image.zeroed_slots].fill(0);
        self.tapes.resize_with(self.tapes.len().max(image.tapes), Tape::default);
        for tape in 0..image.tapes {
            *self.cursor(tape) = self.tapes[tape].cursor(0);
        }
        Ok(())
    }

    /// Empties the heap and the tapes, and gives back what is too much to keep.
    #[inline]
    pub(crate) fn end(&mut self) {
        let mut room = RETAINED;
        let mut fits = |bytes: usize| room.checked_sub(bytes).map(|rest| room = rest).is_some();
        self.stack.take_if(|stack| !fits(stack.touched));
        for tape in &mut self.tapes {
            tape.granted = 0;
            if !fits(tape.capacity()) {
                *tape = Tape::default();
            }
        }
        self.heap.clear();
        self.heap.trim(room);
        self.stop = None;
    }

    /// Runs compiled code on the machine's own stack, and hands the host all that it printed. A
    /// panic in the host resumes from here.
    ///
    /// # Safety
    /// `entry` was compiled for this call's image, and the slots hold what it expects.
    #[inline]
    pub unsafe fn execute(&mut self, entry: Entry, host: &mut dyn Host) -> Result<(), Stop> {
        let bounds = self.stack.as_ref().ok_or(Stop::Memory)?.bounds();
        // SAFETY: only the lifetime changes, and the pointer is taken back before this returns.
        self.host = Some(unsafe { std::mem::transmute::<&mut dyn Host, NonNull<dyn Host>>(host) });
        // The slots lie beyond the machine, so the address must not be tied to this borrow.
        let machine = word(std::ptr::from_mut(self).expose_provenance()).cast();
        // SAFETY: the caller vouches for the code, and the stack lives as long as the machine.
        let failed = corosensei::on_stack(bounds, || unsafe { entry(machine) }) != 0;
        self.hand_over_output();
        self.host = None;
        if let Some(panic) = self.panic.take() {
            resume_unwind(panic);
        }
        match self.stop.take() {
            Some(stop) => Err(stop),
            None if failed => Err(Stop::Failed { report: self.report }),
            None => Ok(()),
        }
    }

    fn image<'a>(&self) -> &'a Image {
        // SAFETY: see the field. No caller keeps the reference beyond its own return.
        unsafe { self.image.as_ref() }
    }

    pub fn slots(&self) -> &[usize] {
        // SAFETY: `begin` was promised this many slots.
        unsafe { std::slice::from_raw_parts(self.slots, self.image().slots) }
    }

    pub fn slots_mut(&mut self) -> &mut [usize] {
        // SAFETY: `begin` was promised this many slots, and they are part of the machine.
        unsafe { std::slice::from_raw_parts_mut(self.slots, self.image().slots) }
    }

    fn cursor(&mut self, tape: usize) -> &mut Cursor {
        let words = &mut self.slots_mut()[2 * tape..2 * tape + 2];
        // SAFETY: a cursor is two words.
        unsafe { &mut *words.as_mut_ptr().cast() }
    }

    pub fn usage(&self) -> Usage {
        let peak_tape_bytes = self.tapes.iter().map(|tape| tape.granted).sum();
        Usage { allocations: self.allocations, peak_heap_bytes: self.heap.peak_bytes, peak_tape_bytes }
    }

    /// How many objects have not been freed, or `None` if one was freed twice.
    pub fn live_objects(&self) -> Option<usize> {
        self.heap.live_blocks()
    }

    /// Has the call stop, for the first reason given.
    pub(crate) fn halt(&mut self, stop: Stop) {
        self.stopped = 1;
        self.stop.get_or_insert(stop);
    }

    /// Has the call stop as if compiled code had failed.
    pub(crate) fn refuse(&mut self) {
        self.stopped = 1;
    }

    pub(crate) fn available_memory(&self) -> usize {
        self.budget.available()
    }

    /// An object of a record's shape with one reference, whose fields are yet to be written.
    pub fn new_record(&mut self, shape: usize) -> Option<usize> {
        let Shape::Record { class, .. } = self.image().shapes[shape] else { return None };
        self.new_object(shape, class)
    }

    /// An object of an array's shape with one reference. Elements with pointers are zeroed, and
    /// others hold anything.
    #[inline]
    pub fn new_array(&mut self, shape: usize, length: usize) -> Option<usize> {
        let Shape::Array { stride, pointers } = self.image().shapes[shape] else { return None };
        let bytes = length.checked_mul(stride as usize).filter(|&bytes| bytes < SizeClass::LARGEST / 2)?;
        let array = self.new_object(shape, SizeClass::of(ELEMENTS_OFFSET + bytes))?;
        // SAFETY: the block has room for these words and the elements.
        unsafe {
            *word(array + LENGTH_OFFSET) = length;
            *word(array + BORN_OFFSET) = self.region;
            if pointers > 0 {
                word(array + ELEMENTS_OFFSET).write_bytes(0, bytes / WORD);
            }
        }
        Some(array)
    }

    /// An object of an array's shape with one reference, and zero in every element.
    pub fn new_zeroed_array(&mut self, shape: usize, length: usize) -> Option<usize> {
        let array = self.new_array(shape, length)?;
        if let Shape::Array { stride, pointers: 0 } = self.image().shapes[shape] {
            // SAFETY: the array has this many bytes of elements.
            unsafe { word(array + ELEMENTS_OFFSET).cast::<u8>().write_bytes(0, length * stride as usize) };
        }
        Some(array)
    }

    /// A string, or an array without pointers, with these pieces as its contents.
    pub fn new_filled_array(&mut self, shape: usize, pieces: &[&[u8]]) -> Option<usize> {
        let Shape::Array { stride, pointers: 0 } = self.image().shapes[shape] else { return None };
        let bytes: usize = pieces.iter().map(|piece| piece.len()).sum();
        let array =
            self.new_array(shape, bytes.checked_next_multiple_of(stride as usize)? / stride as usize)?;
        let mut next = array + ELEMENTS_OFFSET;
        for piece in pieces {
            // SAFETY: the array is fresh, and as long as the pieces together.
            unsafe { word(next).cast::<u8>().copy_from_nonoverlapping(piece.as_ptr(), piece.len()) };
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

    pub(crate) fn refill(&mut self, class: SizeClass) -> Option<()> {
        self.heap.refill(class, &mut self.budget)
    }

    /// Drops a reference.
    ///
    /// # Safety
    /// `pointer` is bare, or a counted reference to an object of this call.
    pub unsafe fn release(&mut self, pointer: usize) {
        // SAFETY: the caller gives up the reference.
        unsafe {
            if loses_last_reference(pointer) {
                self.free(pointer);
            }
        }
    }

    /// # Safety
    /// `object` is an object of this call that has lost its last reference.
    #[inline]
    pub(crate) unsafe fn free(&mut self, object: usize) {
        // SAFETY: the objects of this call have the image's shapes.
        unsafe { self.heap.free(object, &self.image().shapes) };
    }

    /// Lowers the stack limit to below this stack pointer.
    pub(crate) fn grow_stack(&mut self, pointer: usize) -> Option<()> {
        let stack = self.stack.as_mut()?;
        let (granted, needed) = (stack.base() - self.stack_limit, stack.base() - pointer);
        let grant = next_grant(granted, needed, self.budget.available()).min(stack.capacity());
        if grant < needed {
            return None;
        }
        self.heap.charge(grant - granted, &mut self.budget)?;
        stack.touched = stack.touched.max(grant);
        self.stack_limit = stack.base() - grant;
        Some(())
    }

    /// Moves a tape's top up to an address beyond its limit, or to where that is once it has grown.
    pub(crate) fn grow_tape(&mut self, index: usize, top: usize) -> Option<()> {
        let (used, granted) = (top - self.tapes[index].start(), self.tapes[index].granted);
        let slack = if self.image().audited { 0 } else { self.budget.available() };
        let grant = next_grant(granted, used, slack);
        self.heap.charge(grant - granted, &mut self.budget)?;
        self.tapes[index].grant(grant)?;
        *self.cursor(index) = self.tapes[index].cursor(used);
        Some(())
    }

    /// Pushes a copy of all that is on a tape.
    ///
    /// # Safety
    /// If it is `counted`, each word on the tape is bare or a live object.
    pub(crate) unsafe fn repeat_tape(&mut self, index: usize, counted: bool) -> Option<()> {
        let Cursor { top, limit } = *self.cursor(index);
        let used = top - self.tapes[index].start();
        if top + used > limit {
            self.grow_tape(index, top + used)?;
        } else {
            self.cursor(index).top += used;
        }
        let start = self.tapes[index].start();
        for offset in (0..used).step_by(WORD) {
            // SAFETY: the tape now has room for twice what it held. The caller vouches for the rest.
            unsafe {
                let value = *word(start + offset);
                *word(start + used + offset) = value;
                if counted && value >= BARE_LIMIT && *word(value) < IMMORTAL {
                    *word(value) += REFERENCE;
                }
            }
        }
        Some(())
    }

    /// Calls the host. If it panics, the call stops and the panic waits until compiled code has
    /// returned.
    pub(crate) fn ask_host<T>(&mut self, ask: impl FnOnce(&mut dyn Host, &Self) -> T) -> Option<T> {
        // SAFETY: `execute` has the host to itself for as long as the pointer is set.
        let host = unsafe { self.host?.as_mut() };
        let answer = catch_unwind(AssertUnwindSafe(|| ask(host, self)));
        answer.map_err(|panic| (self.stopped, self.host, self.panic) = (1, None, Some(panic))).ok()
    }

    /// Calls one of the host's functions on the slots from `first` on.
    pub(crate) fn call_host(&mut self, request: usize, first: usize) -> Option<()> {
        // SAFETY: `begin` was promised this many slots. They lie beyond the machine's own fields,
        // and nothing else reads them while the host runs.
        let slots = unsafe { std::slice::from_raw_parts_mut(self.slots, self.image().slots) };
        self.ask_host(|host, _| host.call(request, &mut slots[first..])).flatten()
    }

    pub(crate) fn print(&mut self, bytes: &[u8]) {
        if self.muted > 0 {
            return;
        }
        if self.output.len() + bytes.len() > OUTPUT_BUFFER {
            self.hand_over_output();
        }
        if bytes.len() > OUTPUT_BUFFER {
            self.send(|host, _| host.write(bytes));
        } else {
            self.output.extend_from_slice(bytes);
        }
    }

    pub(crate) fn flush(&mut self) {
        self.hand_over_output();
        self.send(|host, _| host.flush());
    }

    #[inline]
    fn hand_over_output(&mut self) {
        if !self.output.is_empty() {
            self.send(|host, machine| host.write(&machine.output));
            self.output.clear();
        }
    }

    fn send(&mut self, send: impl FnOnce(&mut dyn Host, &Self) -> io::Result<()>) {
        if let Some(Err(error)) = self.ask_host(send) {
            self.halt(Stop::Output(error));
        }
    }
}
