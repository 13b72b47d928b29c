//! The copies of forward halves that checkpoints run again, which print nothing.

use crate::ir::graph::CallGraph;
use crate::ir::{Block, FuncId, Function, Host, Op, Program};
use cranelift_entity::SecondaryMap;

/// Writes each reserved replay, given with the forward half that it copies.
pub fn write_replays(program: &mut Program, replays: &[(FuncId, FuncId)]) {
    let calls = CallGraph::new(program, &replays.iter().map(|&(_, forward)| forward).collect::<Vec<_>>());
    let prints = calls.reaches(|function| {
        let mut prints = false;
        program.functions[function].body.walk(&mut |stmt| prints |= is_output(&stmt.op));
        prints
    });
    let mut copies = replays.to_vec();
    let mut silent = SecondaryMap::<FuncId, Option<FuncId>>::new();
    for function in calls.functions().filter(|&function| prints[function]) {
        let copy = program.functions.push(Function::default());
        silent[function] = Some(copy);
        copies.push((copy, function));
    }
    for (copy, original) in copies {
        let mut function = program.functions[original].clone();
        silence(&mut function.body, &silent);
        program.functions[copy] = function;
    }
}

fn is_output(op: &Op) -> bool {
    matches!(op, Op::Host(Host::Print | Host::Flush))
}

fn silence(block: &mut Block, silent: &SecondaryMap<FuncId, Option<FuncId>>) {
    block.stmts.retain(|stmt| !is_output(&stmt.op));
    for stmt in &mut block.stmts {
        stmt.op.callees_mut().into_iter().for_each(|callee| *callee = silent[*callee].unwrap_or(*callee));
        stmt.blocks.iter_mut().for_each(|block| silence(block, silent));
    }
}
