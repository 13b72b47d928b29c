//! Grows the stack and the tapes, within the call's budget.

use super::Machine;
use crate::object::{BARE_LIMIT, IMMORTAL, REFERENCE, WORD, word};
use crate::stack::next_grant;
use crate::tape::Cursor;

impl Machine {
    /// Lowers the stack limit to below this stack pointer.
    pub(crate) fn grow_stack(&mut self, pointer: usize) -> Option<()> {
        let stack = self.stack.as_mut()?;
        let (granted, needed) = (stack.base() - self.stack_limit, stack.base() - pointer);
        let grant = next_grant(granted, needed, self.budget.available()).min(stack.capacity().max(needed));
        self.heap.charge(grant - granted, &mut self.budget)?;
        self.budget.note((grant <= stack.capacity()).then_some(()))?;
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
        self.budget.note(self.tapes[index].grant(grant))?;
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
}
