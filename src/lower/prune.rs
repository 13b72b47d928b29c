//! Removes the instructions and block parameters that nothing uses.
//!
//! Flattening makes many: each way out of a loop has all of its state, for one. A dead pointer
//! would still be counted, and Cranelift would keep a register for any dead parameter.

use super::cfg::is_header;
use crate::ir::core::{Atom, Var};
use crate::ir::low::{BlockId, Function, Transfer};
use cranelift_entity::{EntitySet, SecondaryMap};

#[derive(Clone, Copy, Default)]
enum Origin {
    #[default]
    Other,
    Parameter(BlockId, usize),
    Removable(BlockId, usize),
}

/// The function's own parameters stay.
pub fn prune(function: &mut Function) {
    let used = used(function);
    for id in function.blocks.keys() {
        let mut exit = std::mem::take(&mut function.blocks[id].exit);
        if exit.transfer == Transfer::Jump {
            let mut params = function.blocks[exit.targets[0]].params.iter();
            exit.args.retain(|_| params.next().is_some_and(|&param| used.contains(param)));
        }
        function.blocks[id].exit = exit;
    }
    for (id, block) in &mut function.blocks {
        block.params.retain(|param| id == BlockId::ENTRY || used.contains(*param));
        block.insts.retain(|inst| !inst.op.is_removable() || used.contains(inst.outs[0]));
    }
}

fn used(function: &Function) -> EntitySet<Var> {
    let mut origins = SecondaryMap::<Var, Origin>::with_capacity(function.vars.len());
    let mut pending: Vec<Atom> = Vec::new();
    for (id, block) in &function.blocks {
        for (index, &param) in block.params.iter().enumerate() {
            origins[param] = Origin::Parameter(id, index);
        }
        for (index, inst) in block.insts.iter().enumerate() {
            if inst.op.is_removable() {
                origins[inst.outs[0]] = Origin::Removable(id, index);
            } else {
                pending.extend(&inst.args);
            }
        }
        if block.exit.transfer != Transfer::Jump {
            pending.extend(&block.exit.args);
        }
    }
    let predecessors = function.predecessors();
    // A loop with no way out keeps what it builds, since running out of memory is how it ends.
    let exits = function
        .blocks
        .iter()
        .filter(|(_, block)| matches!(block.exit.transfer, Transfer::Return | Transfer::TailCall(_)));
    let (mut may_return, mut reached) = (EntitySet::new(), exits.map(|(id, _)| id).collect::<Vec<_>>());
    while let Some(id) = reached.pop() {
        reached.extend(may_return.insert(id).then(|| &predecessors[id]).into_iter().flatten());
    }
    for (_, block) in
        function.blocks.iter().filter(|&(id, _)| !may_return.contains(id) && is_header(&predecessors, id))
    {
        pending.extend(
            block.params.iter().filter(|&&param| function.is_pointer(param)).map(|&param| Atom::from(param)),
        );
    }
    let mut used = EntitySet::with_capacity(function.vars.len());
    while let Some(atom) = pending.pop() {
        match atom.var().filter(|&var| used.insert(var)).map_or(Origin::Other, |var| origins[var]) {
            Origin::Other => {}
            Origin::Parameter(block, index) => {
                pending
                    .extend(predecessors[block].iter().map(|&from| function.blocks[from].exit.args[index]));
            }
            Origin::Removable(block, index) => pending.extend(&function.blocks[block].insts[index].args),
        }
    }
    used
}
