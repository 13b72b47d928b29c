//! Which pointers are still to be used at the start of each block.
//!
//! It takes two passes, as in Brandner et al., "Computing Liveness Sets for SSA-Form Programs": one
//! backwards that ignores the edges that close loops, and one that spreads what is live at a loop's
//! header over the loop.

use super::cfg::Predecessors;
use crate::ir::core::Var;
use crate::ir::low::set::Set;
use crate::ir::low::{Block, BlockId, Function};
use cranelift_entity::SecondaryMap;

/// The live pointers of one function.
pub struct Liveness {
    pub predecessors: Predecessors,
    /// Without the block's own parameters.
    live_in: SecondaryMap<BlockId, Set>,
}

impl Liveness {
    pub fn new(function: &Function) -> Self {
        let predecessors = function.predecessors();
        let live_in = SecondaryMap::with_default(Set::new(function.vars.len()));
        let mut liveness = Self { predecessors, live_in };
        for (id, block) in function.blocks.iter().rev() {
            let mut live = liveness.live_out(function, block);
            block.used(function).for_each(|(_, var)| _ = live.insert(var));
            block.defined().for_each(|var| _ = live.remove(var));
            liveness.live_in[id] = live;
        }
        for (id, header) in function.enclosing_loops(&liveness.predecessors).iter() {
            if let Some(header) = *header {
                let mut live = liveness.live_in[header].clone();
                live.unite(&liveness.live_in[id]);
                liveness.live_in[id] = live;
            }
        }
        liveness
    }

    pub fn live_in(&self, block: BlockId) -> &Set {
        &self.live_in[block]
    }

    /// What outlives the block's exit.
    pub fn live_out(&self, function: &Function, block: &Block) -> Set {
        let mut live = Set::new(function.vars.len());
        block.exit.targets.iter().for_each(|&target| live.unite(&self.live_in[target]));
        live
    }

    /// Sets, for each pointer that the block defines or uses, the index of the last instruction
    /// that it is live at. The exit counts as one more, and whatever outlives it gets [`BEYOND`].
    pub fn last_uses(&self, function: &Function, block: &Block, last: &mut SecondaryMap<Var, Option<usize>>) {
        let live_out = self.live_out(function, block);
        block.defined().for_each(|var| last[var] = live_out.contains(var).then_some(BEYOND));
        for (index, var) in block.used(function) {
            last[var] = Some(if live_out.contains(var) { BEYOND } else { index });
        }
    }
}

/// The last use of a pointer that outlives its block.
pub const BEYOND: usize = usize::MAX;

impl Block {
    pub(super) fn defined(&self) -> impl Iterator<Item = Var> {
        self.params.iter().chain(self.insts.iter().flat_map(|inst| &inst.outs)).copied()
    }

    /// Each use of a pointer, with the index of its instruction.
    pub(super) fn used<'a>(&'a self, function: &'a Function) -> impl Iterator<Item = (usize, Var)> {
        let operands = self.insts.iter().map(|inst| &inst.args).chain([&self.exit.args]).enumerate();
        operands.flat_map(|(index, args)| function.pointers(args).map(move |(_, var)| (index, var)))
    }
}
