//! Builds new objects in the blocks of those that have just died.
//!
//! An unpacking that is certain to be followed by an allocation of the same size gives that its
//! block: the object's own if it died, and a fresh one if it was shared. So, unlike the reuse tokens
//! of Reinking et al., "Perceus", the block is never null and needs no second test.
//!
//! ```text
//! unpack l, t; x = new y, t     =>     b = unpack l, t; x = renew y, t, b
//! ```

use crate::ir::core::Ty;
use crate::ir::low::layout::Layouts;
use crate::ir::low::{Block, Function, Inst, Op, Transfer};
use mljit_runtime::object::SizeClass;

/// How many blocks may wait for their objects at once, each in a register.
const MOST_WAITING: usize = 4;

/// Runs once the reference counts are in place.
pub fn reuse_blocks(function: &mut Function, layouts: &Layouts) {
    let doomed = function.doomed();
    for id in function.blocks.keys() {
        let mut block = std::mem::take(&mut function.blocks[id]);
        pair_up(function, &mut block, layouts);
        // One that ends the block can wait for the arm that allocates.
        let last = block.insts.iter().rposition(|inst| !only_reads(&inst.op));
        if let (Some(last), Transfer::Switch(_) | Transfer::Match(..)) = (last, &block.exit.transfer)
            && let Some(class) = freed(function, &block.insts[last], layouts)
            && let arms = block.exit.targets.iter().filter(|&&arm| !doomed.contains(arm))
            && arms.clone().count() <= MOST_WAITING
            && arms
                .clone()
                .flat_map(|&arm| &function.blocks[arm].insts)
                .any(|inst| allocated(inst, layouts) == Some(class))
        {
            let unpack = block.insts.remove(last);
            arms.for_each(|&arm| function.blocks[arm].insts.insert(0, unpack.clone()));
        }
        function.blocks[id] = block;
    }
}

fn pair_up(function: &mut Function, block: &mut Block, layouts: &Layouts) {
    let mut waiting: Vec<(usize, SizeClass)> = Vec::new();
    for index in 0..block.insts.len() {
        let inst = &block.insts[index];
        if let Some(class) = freed(function, inst, layouts) {
            waiting.drain(..waiting.len().saturating_sub(MOST_WAITING - 1));
            waiting.push((index, class));
        } else if let Op::New(heap, case) = inst.op
            && let Some(found) =
                waiting.iter().rposition(|&(_, class)| Some(class) == allocated(inst, layouts))
        {
            let (unpack, spare) = (&mut block.insts[waiting.remove(found).0], function.vars.push(Ty::Int));
            if let Op::Unpack { reuse, .. } = &mut unpack.op {
                *reuse = Some((heap, case));
            }
            unpack.outs.push(spare);
            block.insts[index].op = Op::Renew(heap, case);
            block.insts[index].args.push(spare.into());
        }
    }
}

/// The size of the block that an instruction may free, unless that has a use already.
fn freed(function: &Function, inst: &Inst, layouts: &Layouts) -> Option<SizeClass> {
    let Op::Unpack { case, reuse: None, .. } = inst.op else { return None };
    Some(layouts.size_class(function.vars[inst.args[0].var()?].heap()?, case))
}

fn allocated(inst: &Inst, layouts: &Layouts) -> Option<SizeClass> {
    if let Op::New(heap, case) = inst.op { Some(layouts.size_class(heap, case)) } else { None }
}

fn only_reads(op: &Op) -> bool {
    matches!(op, Op::Check(_)) || (op.is_removable() && !matches!(op, Op::New(..)))
}
