//! Lets a recursive function borrow what its loop only looks at, although some iterations start from an
//! object that the function owns.
//!
//! An interpreter is the usual case. Most of its tail calls go on to a part of its term, but one
//! goes to the body of a closure that is about to die. That edge alone would make the term owned,
//! and have every call count it. Instead the loop gets one more parameter, a *keeper*, that owns
//! the object which the walk last started from, and is bare while that is the caller's. Its
//! environment gets one too.
//!
//! ```text
//! block0(t lent):   jump block1(t, #0)
//! block1(u through k, k):
//!   …               jump block1(part of u, k)
//!   …               keep k; jump block1(body, body)
//!   …               keep k; return
//! ```

use super::calls::shared_with_calls;
use super::cfg::is_header;
use super::liveness::Liveness;
use crate::ir::core::{Atom, FuncId, HeapId, Var};
use crate::ir::low::{BlockId, Function, Inst, Op, Transfer};
use cranelift_entity::{EntitySet, SecondaryMap};

/// `in_group` tells the functions that are in a recursive group with this one.
pub fn add_keepers(function: &mut Function, growing: &EntitySet<HeapId>, in_group: impl Fn(FuncId) -> bool) {
    let recurses = |inst: &Inst| matches!(inst.op, Op::Call(callee) if in_group(callee));
    if !function.insts().any(recurses) {
        return;
    }
    let predecessors = function.predecessors();
    let Some(header) = function.blocks.keys().find(|&id| is_header(&predecessors, id)) else { return };

    // The variable that each is loaded from, at any depth.
    let mut sources = SecondaryMap::<Var, Option<Var>>::new();
    let (mut walked, mut stored, mut built) = (EntitySet::new(), EntitySet::new(), EntitySet::new());
    for inst in function.insts() {
        let pointers = function.pointers(&inst.args).map(|(_, var)| var);
        if let (Op::Load(_), Some(parent)) = (&inst.op, inst.args.first().and_then(|arg| arg.var())) {
            sources[inst.outs[0]] = sources[parent].or(Some(parent));
        } else if recurses(inst) {
            walked.extend(pointers.filter_map(|var| sources[var]));
        } else if let Op::New(heap, _) = inst.op {
            built.insert(heap);
            stored.extend(pointers);
        }
    }
    let shared = shared_with_calls(function, &Liveness::new(function), growing, &in_group);
    let source = |arg: Atom| arg.var().map(|var| sources[var].unwrap_or(var));
    let outer = function.params().to_vec();
    let is_callers = |arg: Atom| source(arg).is_none_or(|source| outer.contains(&source));

    for (index, param) in function.blocks[header].params.clone().into_iter().enumerate() {
        let edges = predecessors[header].iter().map(|&from| (from, function.blocks[from].exit.args[index]));
        let edges: Vec<(BlockId, Atom)> = edges.collect();
        let is_foreign = |arg: Atom| !is_callers(arg) && source(arg) != Some(param);
        let only_looks = !stored.contains(param)
            && function.vars[param]
                .heap()
                .is_some_and(|heap| !built.contains(heap) && !growing.contains(heap));
        // The edges are in order, so the first that is foreign must be one that closes the loop.
        let first_foreign = edges.iter().find(|&&(_, arg)| is_foreign(arg));
        let is_lent_on = (only_looks && walked.contains(param)) || shared.contains(param);
        if !(is_lent_on && first_foreign.is_some_and(|&(from, _)| from >= header)) {
            continue;
        }
        let keeper = function.vars.push(function.vars[param]);
        function.keepers[param] = Some(function.blocks[header].params.len());
        function.blocks[header].params.push(keeper);
        let keep = Inst::new(&[], Op::Keep, &[keeper.into()]);
        for (from, arg) in edges {
            let block = &mut function.blocks[from];
            block.insts.extend(is_foreign(arg).then(|| keep.clone()));
            let unchanged = if from < header { Atom::Immediate(0) } else { keeper.into() };
            block.exit.args.push(if is_foreign(arg) { arg } else { unchanged });
        }
        let (dominators, mut after_header) = (function.dominators(&predecessors), EntitySet::new());
        for (id, block) in &mut function.blocks {
            if id == header || after_header.contains(dominators[id]) {
                after_header.insert(id);
                block.insts.extend((block.exit.transfer == Transfer::Return).then(|| keep.clone()));
            }
        }
    }
}
