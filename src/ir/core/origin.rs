//! Where in the user's files each statement comes from, for `mljit explain`. No pass decides anything by it.

use super::graph::CallGraph;
use super::{FuncId, Program};
use crate::support::source::Span;
use rustc_hash::FxHashMap;

/// An expression of the user's, and the sweep that a statement made from it belongs to.
///
/// A statement of the prelude's has none until it is inlined, and then takes that of the call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin(u32);

/// The bit for the reverse sweep. Those above it count from 1 into [`Program::origins`].
const REVERSE: u32 = 1;

impl Origin {
    /// Adds a span to a program's list.
    pub fn new(origins: &mut Vec<Span>, span: Span) -> Self {
        if origins.last() != Some(&span) {
            origins.push(span);
        }
        Origin((origins.len() as u32) << 1)
    }

    pub fn is_known(self) -> bool {
        self.0 > REVERSE
    }

    /// Itself if it is known, and otherwise that of the call or the loop that it stands in for.
    pub fn or(self, outer: Origin) -> Self {
        if self.is_known() { self } else { Origin(outer.0 | self.0) }
    }

    pub fn in_reverse(self) -> Self {
        Origin(self.0 | REVERSE)
    }

    pub fn is_in_reverse(self) -> bool {
        self.0 & REVERSE != 0
    }

    pub fn span(self, origins: &[Span]) -> Option<Span> {
        (self.0 as usize >> 1).checked_sub(1).map(|index| origins[index])
    }
}

impl Program {
    /// Gives each function of the prelude's that is run from only one place the origin of that place, in
    /// case it is never inlined. Lists the origins of the loops.
    pub fn attribute_origins(&mut self) -> Vec<Origin> {
        let (mut callers, mut loops) = (FxHashMap::<FuncId, Origin>::default(), Vec::new());
        let calls = CallGraph::new(self, &[self.entry]);
        for id in calls.functions().rev() {
            let outer = callers.get(&id).copied().unwrap_or_default();
            self.functions[id].body.walk_mut(&mut |stmt| {
                stmt.origin = stmt.origin.or(outer);
                loops.extend(stmt.is_loop().then_some(stmt.origin));
                for callee in stmt.op.callees() {
                    let known = callers.entry(callee).or_insert(stmt.origin);
                    if known.span(&self.origins) != stmt.origin.span(&self.origins) {
                        *known = Origin::default();
                    }
                }
            });
        }
        loops
    }
}
