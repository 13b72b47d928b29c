//! Which residuals a loop keeps to itself, and so may lay out as it likes.

use crate::ir::core::{Block, Channel, Op, Program};
use cranelift_entity::{EntitySet, SecondaryMap};

/// How many pushes and pops some code has on each channel.
#[derive(Default)]
pub struct Traffic(SecondaryMap<Channel, u32>);

impl Traffic {
    pub fn of(program: &Program) -> Self {
        let mut traffic = Traffic::default();
        program.functions.values().for_each(|function| traffic.add(&function.body));
        traffic
    }

    fn add(&mut self, block: &Block) {
        block.walk(&mut |stmt| {
            if let Op::Push(_, channel) | Op::Pop(_, channel) = stmt.op {
                self.0[channel] += 1;
            }
        });
    }

    /// The channels on which each iteration pops just what it has pushed, given the whole program's traffic.
    pub fn private_to(&self, body: &Block) -> EntitySet<Channel> {
        let (mut own, mut pushed, mut private) = (Traffic::default(), EntitySet::new(), EntitySet::new());
        own.add(body);
        body.walk(&mut |stmt| match stmt.op {
            Op::Push(_, channel) => _ = pushed.insert(channel),
            Op::Pop(_, channel) if pushed.contains(channel) && own.0[channel] == self.0[channel] => {
                private.insert(channel);
            }
            _ => {}
        });
        private
    }
}
