//! What a call asks of the program that runs it: printing, and that program's own functions.

use super::{Machine, Stop};
use crate::service::Process;
use crate::watch::Signal;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What compiled code asks of the program that runs it.
pub trait Host {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    fn flush(&mut self) -> io::Result<()>;

    fn process(&self) -> &dyn Process;

    /// The text of the value with these words, in at most `room` bytes, or `None` to stop the call.
    fn show(&mut self, request: usize, words: &[usize], room: usize, signal: &Signal) -> Option<Vec<u8>>;

    /// Replaces the operands of one of the host's functions by its results, or stops the call.
    fn call(&mut self, request: usize, words: &mut [usize]) -> Option<()>;

    /// Hears of each place that a failure passes on its way out.
    fn retrace(&mut self, trace: usize);
}

impl Machine {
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

    /// A call that has reached a limit is not retraced, since it may be very deep.
    pub(crate) fn retrace(&mut self, trace: usize) {
        if self.stop.is_none() {
            self.ask_host(|host, _| host.retrace(trace));
        }
    }

    pub(crate) fn print(&mut self, bytes: &[u8]) {
        if self.muted > 0 {
            return;
        }
        if self.output.len() + bytes.len() > self.buffered {
            self.hand_over_output();
        }
        if bytes.len() > self.buffered {
            self.send(|host, _| host.write(bytes));
        } else {
            self.output.extend_from_slice(bytes);
        }
    }

    /// Standard output goes first, so that the two streams keep their order on a terminal.
    pub(crate) fn print_error(&mut self, bytes: &[u8]) {
        if self.muted == 0 {
            self.flush();
            self.ask_host(|host, _| host.process().print_error(bytes));
        }
    }

    /// Any prompt is shown before the wait.
    pub(crate) fn read_input(&mut self, offset: usize) -> Vec<u8> {
        self.flush();
        let read = self.ask_host(|host, _| host.process().read_input(offset));
        read.transpose().map_err(|error| self.halt(Stop::Input(error))).ok().flatten().unwrap_or_default()
    }

    pub(crate) fn flush(&mut self) {
        self.hand_over_output();
        self.send(|host, _| host.flush());
    }

    #[inline]
    pub(super) fn hand_over_output(&mut self) {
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
