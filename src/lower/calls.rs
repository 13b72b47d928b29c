//! Recursion: tail calls, and checks on the depth of the stack.
//!
//! Only a call within a recursive group that is not a tail call can make the stack grow without
//! bound, so only that has a check before it, once on each path. The runtime leaves room below the
//! limit for one frame of every function.

use super::liveness::Liveness;
use crate::ir::core::build::atoms;
use crate::ir::core::{FuncId, HeapId, Var};
use crate::ir::low::{Block, Exit, Function, Inst, Op, Transfer};
use cranelift_entity::{EntitySet, SecondaryMap};

impl Block {
    /// The function whose results the block returns as they are.
    pub(super) fn last_callee(&self) -> Option<FuncId> {
        let call = self.insts.last().filter(|_| self.exit.transfer == Transfer::Return)?;
        let Op::Call(callee) = call.op else { return None };
        (atoms(&call.outs) == self.exit.args).then_some(callee)
    }
}

/// `in_group` tells the functions that are in a recursive group with this one.
pub fn mark_recursion(function: &mut Function, in_group: impl Fn(FuncId) -> bool) {
    let recurses = |inst: &Inst| matches!(inst.op, Op::Call(callee) if in_group(callee));
    let mut reached_unchecked = EntitySet::new();
    reached_unchecked.extend(function.blocks.keys().next());
    for (id, block) in &mut function.blocks {
        if let Some(callee) = block.last_callee().filter(|&callee| in_group(callee))
            && let Some(call) = block.insts.pop()
        {
            block.exit = Exit::new(Transfer::TailCall(callee), &call.args, &[]);
        }
        if reached_unchecked.contains(id) {
            match block.insts.iter().position(recurses) {
                Some(first) => block.insts.insert(first, Inst::new(&[], Op::CheckStack, &[])),
                None => reached_unchecked.extend(block.exit.targets.iter().copied()),
            }
        }
    }
}

/// The pointers that a recursive call is given and that are used again after it, as an interpreter's
/// environment is. A callee that owned one could never free it, and each call would have to count it.
/// But what is `growing` is left out, since a caller that lent it would keep all that it grows into.
pub fn shared_with_calls(
    function: &Function,
    liveness: &Liveness,
    growing: &EntitySet<HeapId>,
    in_group: impl Fn(FuncId) -> bool,
) -> EntitySet<Var> {
    let (mut shared, mut last_uses) = (EntitySet::new(), SecondaryMap::new());
    for block in function.blocks.values() {
        let calls = block.insts.iter().enumerate();
        let mut calls =
            calls.filter(|(_, inst)| matches!(inst.op, Op::Call(callee) if in_group(callee))).peekable();
        if calls.peek().is_some() {
            liveness.last_uses(function, block, &mut last_uses);
        }
        for (index, call) in calls {
            let grows = |var: Var| function.vars[var].heap().is_some_and(|heap| growing.contains(heap));
            let outlives = |&var: &Var| last_uses[var] > Some(index) && !grows(var);
            shared.extend(function.pointers(&call.args).map(|(_, var)| var).filter(outlives));
        }
    }
    shared
}
