//! The state of one call. Compiled code holds its address in a register.

mod growth;
mod host;
mod objects;
pub mod offsets;

pub use host::Host;

use crate::budget::{Budget, Limits, RETAINED, Share, default_memory_limit};
use crate::heap::{Heap, loses_last_reference};
use crate::object::{ObjectFormat, SizeClass, word};
use crate::stack::{Bounds, FIRST_GRANT, Stack};
use crate::tape::{Cursor, Tape};
use crate::watch::{Interruption, Signal};
use corosensei::{Coroutine, Yielder};
use std::any::Any;
use std::io;
use std::panic::resume_unwind;
use std::ptr::NonNull;
use std::sync::atomic::AtomicUsize;

/// How many elements a helper works on between two looks at the signal.
const PIECE: usize = 1 << 20;

/// The bytes that all threads keep between calls.
static KEPT: AtomicUsize = AtomicUsize::new(0);

/// Printing is handed to the host in pieces of about this size.
const OUTPUT_BUFFER: usize = 32 << 10;

/// What the runtime needs to know about a compiled program.
#[derive(Clone, Debug, Default)]
pub struct Image {
    pub shapes: Vec<ObjectFormat>,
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
    /// Whether the code polls its signal, and calls `abandon` once that is raised.
    pub polls: bool,
}

/// Compiled code, which gives 0 unless it stopped early.
pub type Entry = unsafe extern "C" fn(*mut Machine) -> usize;

/// Why a call ended without a value.
#[derive(Debug)]
pub enum Stop {
    /// Compiled code stopped by itself, or the host had it stop.
    Failed {
        /// What compiled code last stored at [`offsets::REPORT`].
        report: usize,
    },
    Memory(Shortage),
    Interrupted(Interruption),
    /// The host could not take what was printed.
    Output(io::Error),
    /// The host could not give the input.
    Input(io::Error),
    /// The program called `exit`.
    Exit(i64),
    /// An audit has found a bug in the compiler.
    Miscounted,
}

/// What there was no memory for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortage {
    /// Or a tape.
    Heap,
    Stack,
    /// That of a value that is to be printed.
    Text,
    /// Anything that the memory limit allowed and the system refused.
    System,
}

/// What a call has used so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// Those of compiled code count only if it adds them up at [`offsets::ALLOCATIONS`].
    pub allocations: usize,
    pub peak_heap_bytes: usize,
    /// Rounded up, unless the image is audited.
    pub peak_tape_bytes: usize,
    /// Free blocks that were put back in order.
    pub sorted_blocks: usize,
}

/// All that a call runs on. Compiled code reaches its fields at the [`offsets`].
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
    /// What is kept of the stack, the tapes and the heap between calls.
    kept: Share,
    /// Whether the call has reached a limit, after which nothing is kept.
    is_exhausted: bool,
    output: Vec<u8>,
    /// How much output may wait.
    buffered: usize,
    /// Nothing is printed while this is above zero.
    pub(crate) muted: isize,
    signal: *const Signal,
    slots: *mut usize,
    /// The way out, while code that polls runs.
    escape: *const Yielder<(), ()>,
    /// Valid from `begin` to `end`, which is whenever anything else can reach the machine.
    image: NonNull<Image>,
    /// Set while compiled code runs.
    host: Option<NonNull<dyn Host>>,
    stop: Option<Stop>,
    panic: Option<Box<dyn Any + Send>>,
}

impl Machine {
    /// A machine that is to be put at this address, in zeroed memory.
    pub(crate) fn new(address: usize) -> Self {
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
            kept: Share::of(&KEPT),
            is_exhausted: false,
            buffered: 0,
            muted: 0,
            signal: word(address + offsets::SIGNAL).cast(),
            slots: word(address + offsets::slot(0)),
            escape: std::ptr::null(),
            image: NonNull::dangling(),
            host: None,
            stop: None,
            panic: None,
        }
    }

    /// # Safety
    /// The machine is followed by a signal and the image's slots, and the image lives until [`Self::end`].
    #[inline(always)]
    pub(crate) unsafe fn begin(&mut self, image: &Image, limits: &Limits) -> Option<()> {
        self.budget = Budget::new(limits);
        let stack = match &self.stack {
            Some(stack) if stack.suits(self.budget.limit, image.unchecked_stack) => stack,
            _ => self.replace_stack(image)?,
        };
        self.stack_limit = stack.base() - FIRST_GRANT;
        (self.stopped, self.region, self.clock, self.allocations) = (0, 0, 0, 0);
        self.muted = 0;
        self.image = image.into();
        self.buffered = if limits.is_unbuffered { 0 } else { OUTPUT_BUFFER };
        self.signal().lower();
        self.heap.poison_freed_blocks(image.audited);
        if image.zeroed_slots > 0 {
            self.slots_mut()[..image.zeroed_slots].fill(0);
        }
        if image.tapes > 0 {
            self.rewind_tapes(image.tapes);
        }
        Some(())
    }

    #[cold]
    fn replace_stack(&mut self, image: &Image) -> Option<&Stack> {
        // Under `ulimit -v` there may be no room for both.
        self.stack = None;
        Some(self.stack.insert(Stack::new(self.budget.limit, image.unchecked_stack)?))
    }

    fn rewind_tapes(&mut self, count: usize) {
        if self.tapes.len() < count {
            self.tapes.resize_with(count, Tape::default);
        }
        for tape in 0..count {
            *self.cursor(tape) = self.tapes[tape].cursor(0);
        }
    }

    /// Empties the heap and the tapes, and gives back what is too much to keep.
    #[inline]
    pub(crate) fn end(&mut self) {
        if self.budget.used > 0 || self.heap.peak_bytes > 0 || self.is_exhausted {
            self.give_back();
        }
    }

    fn give_back(&mut self) {
        self.heap.clear();
        self.budget = Budget::default();
        let tapes: usize = self.tapes.iter().map(Tape::capacity).sum();
        let held = self.stack.as_ref().map_or(0, |stack| stack.touched) + tapes + self.heap.spare_bytes;
        let wanted = if std::mem::take(&mut self.is_exhausted) { 0 } else { held.min(RETAINED) };
        let mut room = self.kept.resize(wanted, default_memory_limit() / 8);
        let mut fits = |bytes: usize| room.checked_sub(bytes).map(|rest| room = rest).is_some();
        self.stack.take_if(|stack| !fits(stack.touched));
        for tape in &mut self.tapes {
            tape.granted = 0;
            if !fits(tape.capacity()) {
                *tape = Tape::default();
            }
        }
        self.heap.trim(room);
    }

    /// Runs compiled code on the machine's own stack, and hands the host all that it printed. A
    /// panic in the host resumes from here.
    ///
    /// # Safety
    /// `entry` was compiled for this call's image, and the slots hold what it expects.
    #[inline(always)]
    pub unsafe fn execute(&mut self, entry: Entry, host: &mut dyn Host) -> Result<(), Stop> {
        let bounds = self.stack.as_ref().ok_or(Stop::Memory(Shortage::System))?.bounds();
        if let Some(reason) = self.signal().raised() {
            return Err(Stop::Interrupted(reason));
        }
        // SAFETY: only the lifetime changes, and the pointer is taken back before this returns.
        self.host = Some(unsafe { std::mem::transmute::<&mut dyn Host, NonNull<dyn Host>>(host) });
        // The slots lie beyond the machine, so the address must not be tied to this borrow.
        let machine = word(std::ptr::from_mut(self).expose_provenance()).cast();
        // SAFETY: the caller vouches for the code, and the stack lives as long as the machine.
        let failed = unsafe {
            if self.image().polls {
                run_until_abandoned(machine, entry, bounds)
            } else {
                corosensei::on_stack(bounds, || entry(machine)) != 0
            }
        };
        self.hand_over_output();
        self.host = None;
        if !failed && self.stopped == 0 { Ok(()) } else { Err(self.why_stopped()) }
    }

    #[cold]
    fn why_stopped(&mut self) -> Stop {
        if let Some(panic) = self.panic.take() {
            resume_unwind(panic);
        }
        let stop = self.stop.take().unwrap_or(Stop::Failed { report: self.report });
        self.root_cause(stop)
    }

    /// Why the call must stop, given how that showed itself. A helper that is interrupted, or that
    /// the system refuses, fails as it does at the memory limit.
    #[cold]
    pub fn root_cause(&mut self, stop: Stop) -> Stop {
        let stop = match (self.signal().raised(), stop) {
            (Some(reason), _) => Stop::Interrupted(reason),
            (None, Stop::Memory(_)) if self.budget.was_denied => Stop::Memory(Shortage::System),
            (None, stop) => stop,
        };
        self.is_exhausted = matches!(stop, Stop::Memory(_) | Stop::Interrupted(_));
        stop
    }

    #[inline]
    pub(crate) fn signal(&self) -> &Signal {
        // SAFETY: it follows the machine in memory, and is only ever shared.
        unsafe { &*self.signal }
    }

    /// Works through this many elements, given the start and the size of each piece, unless the
    /// call is interrupted.
    #[inline(always)]
    pub(crate) fn in_pieces(&self, count: usize, mut work: impl FnMut(usize, usize)) -> Option<()> {
        let mut start = 0;
        loop {
            work(start, PIECE.min(count - start));
            start += PIECE;
            if start >= count {
                return Some(());
            }
            self.signal().raised().is_none().then_some(())?;
        }
    }

    /// Leaves compiled code for good, however deep it is.
    ///
    /// # Safety
    /// Only compiled code that polls is beneath this on the stack.
    pub(crate) unsafe fn abandon(machine: *mut Self) {
        // SAFETY: `run_until_abandoned` has set it, and lives until this suspends.
        unsafe { (*(*machine).escape).suspend(()) };
    }

    #[inline]
    fn image<'a>(&self) -> &'a Image {
        // SAFETY: see the field. No caller keeps the reference beyond its own return.
        unsafe { self.image.as_ref() }
    }

    #[inline]
    pub fn slots(&self) -> &[usize] {
        // SAFETY: `begin` was promised this many slots.
        unsafe { std::slice::from_raw_parts(self.slots, self.image().slots) }
    }

    #[inline]
    pub fn slots_mut(&mut self) -> &mut [usize] {
        // SAFETY: `begin` was promised this many slots, and they are part of the machine.
        unsafe { std::slice::from_raw_parts_mut(self.slots, self.image().slots) }
    }

    fn cursor(&mut self, tape: usize) -> &mut Cursor {
        let words = &mut self.slots_mut()[2 * tape..2 * tape + 2];
        // SAFETY: a cursor is two words.
        unsafe { &mut *words.as_mut_ptr().cast() }
    }

    #[inline]
    pub fn usage(&self) -> Usage {
        let peak_tape_bytes = self.tapes.iter().map(|tape| tape.granted).sum();
        Usage {
            allocations: self.allocations,
            peak_heap_bytes: self.heap.peak_bytes,
            peak_tape_bytes,
            sorted_blocks: self.heap.tidier.sorted_blocks,
        }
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

    pub(crate) fn refill(&mut self, class: SizeClass) -> Option<()> {
        // SAFETY: as in `signal`, which would borrow the heap too.
        let signal = unsafe { &*self.signal };
        self.heap.tidy(|| signal.raised().is_none())?;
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
}

/// Says whether the code failed. Returning from a deep recursion would take long, so code that is
/// interrupted leaves its frames behind.
///
/// # Safety
/// As for [`Machine::execute`].
unsafe fn run_until_abandoned(machine: *mut Machine, entry: Entry, stack: Bounds) -> bool {
    // SAFETY: the caller vouches for the code, and the machine outlives the coroutine.
    let mut run = Coroutine::with_stack(stack, move |escape: &Yielder<(), ()>, ()| unsafe {
        (*machine).escape = escape;
        entry(machine)
    });
    let tag = run.resume(()).as_return();
    // SAFETY: no frame of compiled code, or of `abandon`, owns anything.
    unsafe { run.force_reset() };
    tag != Some(0)
}
