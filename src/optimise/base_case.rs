//! Does a recursive function's base case at the call, since about half of all calls are to one.
//!
//! ```text
//! fib (n - 1)    =>    if n - 1 < 2 then n - 1 else fib (n - 1)
//! ```

use crate::ir::build::atoms;
use crate::ir::{Block, FuncId, Function, Op, Stmt};

/// The largest test, and the largest base case, that each call may have a copy of.
const LARGEST_PART: usize = 6;
const MOST_CALLS: usize = 8;

/// Says whether any call changed.
pub fn inline_base_cases(function: &mut Function, id: FuncId) -> bool {
    let mut calls = Vec::new();
    function.body.walk(&mut |stmt| calls.extend((stmt.op == Op::Call(id)).then_some(stmt)));
    // One call is a chain, with a single base case at its end, unless a loop repeats it.
    let is_repeated = calls.len() > 1 || is_in_loop(&function.body, id, false);
    let Some(shortcut) = shortcut(function, id).filter(|_| is_repeated && calls.len() <= MOST_CALLS) else {
        return false;
    };
    function.expand(&mut |builder, stmt| {
        (stmt.op == Op::Call(id)).then(|| builder.inline(&shortcut, &shortcut.params, &stmt.args))
    });
    true
}

fn is_in_loop(block: &Block, id: FuncId, inside: bool) -> bool {
    block.stmts.iter().any(|stmt| {
        let is_loop = matches!(stmt.op, Op::For(_) | Op::Loop);
        (inside && stmt.op == Op::Call(id))
            || stmt.blocks.iter().any(|block| is_in_loop(block, id, inside || is_loop))
    })
}

/// The body with a call to the function itself in place of each arm that is not a base case.
fn shortcut(function: &Function, id: FuncId) -> Option<Block> {
    let switch =
        function.body.tail().filter(|last| matches!(last.op, Op::Switch(_)) && last.blocks.len() <= 4)?;
    let test = &function.body.stmts[..function.body.stmts.len() - 1];
    // The call makes the test again.
    let is_repeatable = |stmt: &Stmt| {
        matches!(
            stmt.op,
            Op::Primitive(_) | Op::CaseOf(_) | Op::Length | Op::Load(_) | Op::Global(_) | Op::Check(_)
        )
    };
    let is_base = |arm: &Block| {
        arm.stmts.len() <= LARGEST_PART
            && arm.stmts.iter().all(|stmt| stmt.blocks.is_empty() && stmt.op.callees().is_empty())
    };
    if test.len() > LARGEST_PART
        || !test.iter().all(is_repeatable)
        || !switch.blocks.iter().any(|arm| is_base(arm) && !arm.always_fails())
    {
        return None;
    }
    let mut shortcut = function.body.clone();
    let call = Stmt::new(&switch.outs, Op::Call(id), &atoms(&function.body.params));
    for arm in shortcut.stmts.last_mut()?.blocks.iter_mut().filter(|arm| !is_base(arm)) {
        *arm = Block { stmts: vec![call.clone()], yields: atoms(&switch.outs), ..Block::default() };
    }
    Some(shortcut)
}
