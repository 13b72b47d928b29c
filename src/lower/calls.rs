//! Recursion: tail calls, and checks on the depth of the stack.
//!
//! Only a call within a recursive group that is not a tail call can make the stack grow without
//! bound, so only that has a check before it, once on each path. The runtime leaves room below the
//! limit for one frame of every function.

use super::{Exit, Function, Inst, Op, Transfer};
use crate::ir::FuncId;
use crate::ir::build::atoms;
use cranelift_entity::EntitySet;

/// `in_group` tells the functions that are in a recursive group with this one.
pub fn mark_recursion(function: &mut Function, in_group: impl Fn(FuncId) -> bool) {
    let recurses =
        |inst: &Inst| if let Op::Call(callee) = inst.op { in_group(callee).then_some(callee) } else { None };
    let mut reached_unchecked = EntitySet::new();
    reached_unchecked.extend(function.blocks.keys().next());
    for (id, block) in &mut function.blocks {
        if block.exit.transfer == Transfer::Return
            && let Some(call) = block.insts.last()
            && let Some(callee) = recurses(call)
            && atoms(&call.outs) == block.exit.args
        {
            block.exit = Exit::new(Transfer::TailCall(callee), &call.args, &[]);
            block.insts.pop();
        }
        if reached_unchecked.contains(id) {
            match block.insts.iter().position(|inst| recurses(inst).is_some()) {
                Some(first) => block.insts.insert(first, Inst::new(&[], Op::CheckStack, &[])),
                None => reached_unchecked.extend(block.exit.targets.iter().copied()),
            }
        }
    }
}
