//! The calls that led to a failure.
//!
//! Note [Traces]
//! A statement that can fail has a *trace*: the user's calls that are under way when it runs, as far
//! out as the function that it is now in. A call starts with its own position, and inlining adds
//! the trace of the call to all that replaces it.
//!
//! ```text
//! let f x = log x   let g x = 1.0 + f x   let h x = g x * g x
//! g:  check [f x]                             once f is inlined
//! h:  call g [g x];  call g [g x]
//! ```
//!
//! No code reads a trace until a check has failed. Then each caller that passes the bottom tag on
//! names the trace of its call, and those add up to the same chain whatever was inlined.

use super::graph::CallGraph;
use super::{Block, Effects, FuncId, Op, Program};
use crate::support::source::Span;
use std::sync::Arc;

/// See Note [Traces].
#[derive(Clone, Debug, Default)]
pub struct Trace(Option<Arc<Calls>>);

/// A tree, so that inlining copies nothing.
#[derive(Debug)]
enum Calls {
    One(Span),
    Nested { inner: Trace, outer: Trace },
}

impl Trace {
    /// That of a call, which is empty unless the user wrote it.
    pub fn of_call(position: Option<Span>) -> Self {
        Self(position.map(|span| Arc::new(Calls::One(span))))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// What it becomes in the place of a call whose trace is `outer`.
    pub fn within(&self, outer: &Trace) -> Self {
        match (&self.0, &outer.0) {
            (None, only) | (only, None) => Self(only.clone()),
            (Some(_), Some(_)) => {
                Self(Some(Arc::new(Calls::Nested { inner: self.clone(), outer: outer.clone() })))
            }
        }
    }

    /// Innermost first.
    pub fn positions(&self) -> Vec<Span> {
        let (mut positions, mut pending) = (Vec::new(), vec![self]);
        while let Some(trace) = pending.pop() {
            match trace.0.as_deref() {
                None => {}
                Some(Calls::One(span)) => positions.push(*span),
                Some(Calls::Nested { inner, outer }) => pending.extend([outer, inner]),
            }
        }
        positions
    }
}

impl Op {
    /// The trace of this operation, where `trace` is that of a statement that can fail.
    pub fn traced(&self, trace: &Trace) -> Trace {
        let can_fail = self.effects().intersects(Effects::FAILS | Effects::CALLS);
        if can_fail { trace.clone() } else { Trace::default() }
    }
}

impl Program {
    /// Leaves out of all chains the entry's own call, which no one wrote, and the tail calls of a
    /// recursion. Those leave no frame, and should not appear just because they are inlined or
    /// reversed.
    pub fn untrace(&mut self, entry_call: Span) {
        let calls = CallGraph::new(self, &[self.entry]);
        for id in calls.functions() {
            let body = &mut self.functions[id].body;
            body.untrace_tail_calls(&|callee| calls.group_of[callee] == calls.group_of[id]);
            body.walk_mut(&mut |stmt| {
                stmt.trace.0.take_if(|calls| matches!(**calls, Calls::One(span) if span == entry_call));
            });
        }
    }
}

impl Block {
    fn untrace_tail_calls(&mut self, recurs: &dyn Fn(FuncId) -> bool) {
        let has_tail = self.tail().is_some();
        let Some(last) = self.stmts.last_mut().filter(|_| has_tail) else { return };
        if matches!(last.op, Op::Call(callee) if recurs(callee)) {
            last.trace = Trace::default();
        } else if let Op::Switch(_) = last.op {
            last.blocks.iter_mut().for_each(|arm| arm.untrace_tail_calls(recurs));
        }
    }
}
