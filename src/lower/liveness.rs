//! Which pointers are still to be used at the start of each block.

use super::flow::Predecessors;
use super::{Block, BlockId, Function};
use crate::ir::Var;
use cranelift_entity::SecondaryMap;

pub struct Liveness {
    pub predecessors: Predecessors,
    /// In order, and without the block's own parameters.
    live_in: SecondaryMap<BlockId, Vec<Var>>,
}

impl Liveness {
    /// Walks back from each use to the definition, so it takes time in proportion to its result.
    pub fn new(function: &Function) -> Self {
        let mut homes = SecondaryMap::with_default(BlockId::ENTRY);
        let mut uses = Vec::new();
        for (id, block) in &function.blocks {
            let defined = block.params.iter().chain(block.insts.iter().flat_map(|inst| &inst.outs));
            defined.for_each(|&var| homes[var] = id);
            let operands = block.insts.iter().map(|inst| &inst.args).chain([&block.exit.args]);
            uses.extend(operands.flat_map(|args| function.pointers(args)).map(|(_, var)| (var, id)));
        }
        uses.sort_unstable();
        let predecessors = function.predecessors();
        let mut live_in = SecondaryMap::<BlockId, Vec<Var>>::new();
        let mut pending = Vec::new();
        for (var, block) in uses {
            pending.push(block);
            while let Some(block) = pending.pop() {
                if block != homes[var] && live_in[block].last() != Some(&var) {
                    live_in[block].push(var);
                    pending.extend(&predecessors[block]);
                }
            }
        }
        Self { predecessors, live_in }
    }

    pub fn live_in(&self, block: BlockId) -> &[Var] {
        &self.live_in[block]
    }

    pub fn is_live_in(&self, block: BlockId, var: Var) -> bool {
        self.live_in[block].binary_search(&var).is_ok()
    }

    /// Sets, for each pointer that is live anywhere in the block, the index of the last instruction
    /// that it is live at. The exit counts as one more, and whatever outlives it gets [`BEYOND`].
    pub fn last_uses(&self, function: &Function, block: &Block, last: &mut SecondaryMap<Var, Option<usize>>) {
        let defined = block.params.iter().chain(block.insts.iter().flat_map(|inst| &inst.outs));
        defined.for_each(|&var| last[var] = None);
        for (index, args) in block.insts.iter().map(|inst| &inst.args).chain([&block.exit.args]).enumerate() {
            function.pointers(args).for_each(|(_, var)| last[var] = Some(index));
        }
        for &target in &block.exit.targets {
            self.live_in[target].iter().for_each(|&var| last[var] = Some(BEYOND));
        }
    }
}

pub const BEYOND: usize = usize::MAX;
