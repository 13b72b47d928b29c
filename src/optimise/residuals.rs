//! Stops pushing the residuals that simplification has left unread.

use crate::ir::core::dead::{keep, remove_dead_code};
use crate::ir::core::{Block, Channel, Op, Program};
use cranelift_entity::{EntitySet, SecondaryMap};

/// Narrows each channel to the words that some pop's function uses.
pub fn remove_unread(program: &mut Program) {
    let mut read = SecondaryMap::<Channel, Vec<bool>>::new();
    for function in program.functions.values() {
        let mut used = EntitySet::new();
        function.body.uses(&mut |var| _ = used.insert(var));
        function.body.walk(&mut |stmt| {
            if let Op::Pop(_, channel) = stmt.op {
                read[channel].resize(stmt.outs.len(), false);
                read[channel].iter_mut().zip(&stmt.outs).for_each(|(read, &out)| *read |= used.contains(out));
            }
        });
    }
    for function in program.functions.values_mut() {
        if narrow(&mut function.body, &read) {
            remove_dead_code(function);
        }
    }
}

/// Says whether anything changed.
fn narrow(block: &mut Block, read: &SecondaryMap<Channel, Vec<bool>>) -> bool {
    let mut changed = false;
    block.stmts.retain_mut(|stmt| {
        stmt.blocks.iter_mut().for_each(|block| changed |= narrow(block, read));
        let (Op::Push(_, channel) | Op::Pop(_, channel)) = stmt.op else { return true };
        if stmt.args.is_empty() {
            keep(&mut stmt.outs, &read[channel])
        } else {
            keep(&mut stmt.args, &read[channel])
        }
        changed |= read[channel].contains(&false);
        stmt.args.len() + stmt.outs.len() > 0
    });
    changed
}
