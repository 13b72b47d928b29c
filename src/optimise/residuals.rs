//! Stops pushing the residuals that simplification has left unread, and says what is left.

use crate::analysis::effects::Summaries;
use crate::analysis::uses::Uses;
use crate::ir::core::dead::{keep, remove_dead_code};
use crate::ir::core::{Block, Channel, Effects, Function, Op, Program, Stmt};
use crate::passes::Driver;
use crate::support::wording::counted;
use cranelift_entity::SecondaryMap;

/// Narrows each channel to the words that some pop's function uses. Says whether any was narrowed.
pub fn remove_unread(program: &mut Program) -> bool {
    if program.channels.is_empty() {
        return false;
    }
    let mut read = SecondaryMap::<Channel, Vec<bool>>::new();
    for function in program.functions.values() {
        let uses = Uses::of(&function.body);
        function.body.walk(&mut |stmt| {
            if let Op::Pop(_, channel) = stmt.op {
                read[channel].resize(stmt.outs.len(), false);
                read[channel]
                    .iter_mut()
                    .zip(&stmt.outs)
                    .for_each(|(read, &out)| *read |= uses.count(out) > 0);
            }
        });
    }
    for (channel, read) in read.iter().filter(|(_, read)| !read.is_empty()) {
        let mut read = read.iter();
        program.channels[channel].retain(|_| read.next() == Some(&true));
    }
    let mut changed = false;
    for function in program.functions.values_mut() {
        if narrow(&mut function.body, &read) {
            remove_dead_code(function);
            changed = true;
        }
    }
    changed
}

/// Says whether anything changed.
fn narrow(block: &mut Block, read: &SecondaryMap<Channel, Vec<bool>>) -> bool {
    let mut changed = false;
    block.stmts.retain_mut(|stmt| {
        stmt.blocks.iter_mut().for_each(|block| changed |= narrow(block, read));
        let (Op::Push(_, channel) | Op::Pop(_, channel)) = stmt.op else { return true };
        if let Op::Pop(..) = stmt.op {
            keep(&mut stmt.outs, &read[channel])
        } else {
            keep(&mut stmt.args, &read[channel])
        }
        changed |= read[channel].contains(&false);
        stmt.args.len() + stmt.outs.len() > 0
    });
    changed
}

/// Says how much each iteration of each loop pushes, apart from the loops inside it.
pub fn remark(function: &Function, summaries: &Summaries, driver: &Driver) {
    function.body.walk(&mut |stmt| {
        let Some(each) = stmt.as_loop() else { return };
        let (least, most) = words_pushed(each.body);
        if most > 0 {
            let bound = if least < most { "up to " } else { "" };
            driver.remark(stmt.origin, || {
                format!("keeps {bound}{} on the tape in each iteration", counted(most, "word"))
            });
        }
        let calls = |stmt: &Stmt| stmt.op.effects().contains(Effects::CALLS);
        if each
            .body
            .any(&|stmt| calls(stmt) && summaries.of_stmt(stmt).effects & Effects::TAPE == Effects::PUSHES)
        {
            driver.remark(stmt.origin, || "calls a function that keeps values on the tape");
        }
    });
}

/// The least and the most that one run of a block pushes outside its loops.
fn words_pushed(block: &Block) -> (usize, usize) {
    let of_stmt = |stmt: &Stmt| match (&stmt.op, stmt.as_switch()) {
        (Op::Push(..), _) => (stmt.args.len(), stmt.args.len()),
        (_, Some(switch)) => {
            let arms = switch.arms.iter().filter(|arm| !arm.always_fails()).map(words_pushed);
            arms.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
        }
        _ => (0, 0),
    };
    block.stmts.iter().map(of_stmt).fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1))
}
