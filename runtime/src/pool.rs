//! Keeps each thread's machines between calls, so that a repeated call touches no fresh page.

use crate::budget::Limits;
use crate::machine::{Image, Machine, offsets};
use crate::mapping::{Mapping, PAGE};
use crate::object::{WORD, word};
use crate::watch::Watch;
use std::cell::Cell;

thread_local! {
    /// More than one only after a call was made from inside another.
    static IDLE: Cell<Option<Box<Housing>>> = const { Cell::new(None) };
}

/// A mapping that holds a machine, followed by its signal and its slots.
struct Housing {
    mapping: Mapping,
    next_idle: Option<Box<Housing>>,
}

impl Housing {
    #[cold]
    fn new(slots: usize) -> Option<Box<Self>> {
        let mapping = Mapping::new(offsets::slot(slots).next_multiple_of(PAGE))?;
        // SAFETY: the mapping is aligned, and large enough for a machine.
        unsafe { word(mapping.start()).cast::<Machine>().write(Machine::new(mapping.start())) };
        Some(Box::new(Self { mapping, next_idle: None }))
    }

    #[inline]
    fn slots(&self) -> usize {
        (self.mapping.size() - offsets::slot(0)) / WORD
    }

    #[inline]
    fn machine(&mut self) -> &mut Machine {
        // SAFETY: `new` wrote one there, and only this housing leads to it.
        unsafe { &mut *word(self.mapping.start()).cast() }
    }
}

impl Drop for Housing {
    fn drop(&mut self) {
        // SAFETY: the machine is not used again.
        unsafe { std::ptr::drop_in_place(self.machine()) };
    }
}

/// Runs `call` on a machine with an empty heap, set up for `image`. It may be re-entered. It
/// gives `None` if the system has no memory for one.
///
/// # Safety
/// `call` must not move the machine, which its slots follow in memory.
#[inline(always)]
pub unsafe fn with_machine<T>(
    image: &Image,
    limits: &Limits,
    call: impl FnOnce(&mut Machine) -> T,
) -> Option<T> {
    // A thread that is exiting has no pool, and makes do with a machine of its own.
    let idle = IDLE
        .try_with(|idle| {
            idle.take().map(|mut first| {
                idle.set(first.next_idle.take());
                first
            })
        })
        .ok()
        .flatten();
    let mut housing =
        idle.filter(|housing| housing.slots() >= image.slots).or_else(|| Housing::new(image.slots))?;
    let machine = housing.machine();
    // SAFETY: the housing has room for the slots, and `image` outlives the call.
    unsafe { machine.begin(image, limits)? };
    let mut watch = None;
    if limits.can_interrupt() {
        // SAFETY: the watch is dropped before the housing, even by a panic.
        let started = unsafe { Watch::new(machine.signal(), limits.time, limits.cancelled.clone()) };
        watch = Some(started?);
    }
    let result = call(machine);
    drop(watch);
    machine.end();
    let _ = IDLE.try_with(|idle| {
        housing.next_idle = idle.take();
        idle.set(Some(housing));
    });
    Some(result)
}
