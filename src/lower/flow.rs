//! Questions about a function's flow graph. They rely on the order of its blocks.

use super::{BlockId, Function};
use cranelift_entity::SecondaryMap;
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

    /// How many loops each block is in.
    pub fn loop_depths(&self) -> SecondaryMap<BlockId, u32> {
        let predecessors = self.predecessors();
        let mut depths = SecondaryMap::new();
        let mut last_header = SecondaryMap::<BlockId, Option<BlockId>>::new();
        for header in self.blocks.keys() {
            let mut pending: Vec<_> =
                predecessors[header].iter().copied().filter(|&from| from >= header).collect();
            while let Some(block) = pending.pop() {
                if last_header[block].replace(header) != Some(header) {
                    depths[block] += 1;
                    pending.extend(predecessors[block].iter().filter(|_| block != header));
                }
            }
        }
        depths
    }
}
