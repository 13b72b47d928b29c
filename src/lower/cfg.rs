//! Questions about a function's flow graph. They rely on the order of its blocks.

use crate::ir::low::{BlockId, Function, Op, Transfer};
use cranelift_entity::{EntitySet, SecondaryMap};
use smallvec::SmallVec;

/// For each block, those that lead to it, in order.
pub type Predecessors = SecondaryMap<BlockId, SmallVec<[BlockId; 2]>>;

impl Function {
    pub fn predecessors(&self) -> Predecessors {
        let mut predecessors = Predecessors::with_capacity(self.blocks.len());
        for (id, block) in &self.blocks {
            block.exit.targets.iter().for_each(|&target| predecessors[target].push(id));
        }
        predecessors
    }

    /// For each block but the entry, the nearest one that every path to it goes through.
    pub fn dominators(&self, predecessors: &Predecessors) -> SecondaryMap<BlockId, BlockId> {
        let mut dominators = SecondaryMap::with_default(BlockId::ENTRY);
        for id in self.blocks.keys() {
            let common = |mut a: BlockId, mut b: BlockId| {
                while a != b {
                    (a, b) = (a.min(b), dominators[a.max(b)]);
                }
                a
            };
            let forward = predecessors[id].iter().copied().filter(|&from| from < id);
            dominators[id] = forward.reduce(common).unwrap_or(BlockId::ENTRY);
        }
        dominators
    }

    /// For each block, the header of the innermost loop that it is in and does not itself head.
    pub fn enclosing_loops(&self, predecessors: &Predecessors) -> SecondaryMap<BlockId, Option<BlockId>> {
        let mut headers = SecondaryMap::new();
        for header in self.blocks.keys() {
            let mut pending: Vec<_> =
                predecessors[header].iter().copied().filter(|&from| from >= header).collect();
            while let Some(block) = pending.pop() {
                if block != header && Option::replace(&mut headers[block], header) != Some(header) {
                    pending.extend(&predecessors[block]);
                }
            }
        }
        headers
    }

    /// How many loops each block is in.
    pub fn loop_depths(&self, predecessors: &Predecessors) -> SecondaryMap<BlockId, u32> {
        let (headers, mut depths) = (self.enclosing_loops(predecessors), SecondaryMap::new());
        for id in self.blocks.keys() {
            depths[id] =
                headers[id].map_or(0, |header| depths[header]) + u32::from(is_header(predecessors, id));
        }
        depths
    }

    /// The headers of loops, and on each path the first block that calls, unless a header is before it.
    pub fn blocks_that_poll(&self, predecessors: &Predecessors) -> EntitySet<BlockId> {
        let (mut polling, mut reached_unpolled) = (EntitySet::new(), EntitySet::new());
        reached_unpolled.insert(BlockId::ENTRY);
        for (id, block) in &self.blocks {
            let calls = matches!(block.exit.transfer, Transfer::TailCall(_))
                || block.insts.iter().any(|inst| matches!(inst.op, Op::Call(_)));
            if is_header(predecessors, id) || (calls && reached_unpolled.contains(id)) {
                polling.insert(id);
            } else if reached_unpolled.contains(id) {
                reached_unpolled.extend(block.exit.targets.iter().copied());
            }
        }
        polling
    }

    /// The blocks from which every path soon fails.
    pub fn doomed(&self) -> EntitySet<BlockId> {
        let mut doomed = EntitySet::new();
        for (id, block) in self.blocks.iter().rev() {
            let returns = matches!(block.exit.transfer, Transfer::Return | Transfer::TailCall(_));
            if !returns && block.exit.targets.iter().all(|&target| doomed.contains(target)) {
                doomed.insert(id);
            }
        }
        doomed
    }
}

/// Whether an edge that closes a loop leads to this block.
pub fn is_header(predecessors: &Predecessors, block: BlockId) -> bool {
    predecessors[block].last().is_some_and(|&from| from >= block)
}
