//! Blocks that may be left early, and how they become blocks that run to their end.
//!
//! A *failure* is a few words, of which the first is not 0. A sealed block yields those words before
//! its own: zeros if it ran to its end, and otherwise the failure with placeholders after it.
//!
//! ```text
//! a; leave with 1 unless c; b; yield x        a; switch c { 0 -> yield 1, _ | _ -> b; yield 0, x }
//! ```

use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{Atom, Atoms, Block, Op, Runtime, Stmt, Ty, Vars};

/// When an exit is taken.
#[derive(Clone, Copy)]
pub enum Test {
    If(Atom),
    Unless(Atom),
}

/// A way out of a block.
pub struct Exit {
    /// How many statements come before it.
    pub position: usize,
    pub test: Test,
    /// Yields the failure.
    pub path: Block,
}

/// A block with its exits, in order.
pub struct OpenBlock {
    pub block: Block,
    pub exits: Vec<Exit>,
}

pub fn zeros(types: &[Ty]) -> Atoms {
    types.iter().map(|&ty| Atom::zero(ty)).collect()
}

impl OpenBlock {
    /// `types` are those of the block's own yields.
    pub fn seal(mut self, builder: &mut Builder, failure: &[Ty], types: &[Ty]) -> Block {
        self.close_brackets();
        let forwarded = self.exits.pop_if(|exit| exit.forwards(&self.block));
        let OpenBlock { block: Block { params, mut stmts, yields }, exits } = self;
        let mut rest = Block {
            yields: forwarded.map_or_else(|| zeros(failure), |exit| exit.path.yields),
            ..Block::default()
        };
        rest.yields.extend(yields);
        for Exit { position, test, mut path } in exits.into_iter().rev() {
            rest.stmts.splice(0..0, stmts.split_off(position));
            path.yields.extend(zeros(types));
            let (condition, blocks) = match test {
                Test::Unless(Atom::Int(0)) => {
                    rest = path;
                    continue;
                }
                Test::Unless(condition) => (condition, vec![path, rest]),
                Test::If(condition) => (condition, vec![rest, path]),
            };
            let outs = builder.fresh(&[failure, types].concat());
            let switch = Stmt { blocks, ..Stmt::new(&outs, Op::Switch([0].into()), &[condition]) };
            rest = Block { params: Vars::new(), stmts: vec![switch], yields: atoms(&outs) };
        }
        stmts.append(&mut rest.stmts);
        Block { params, stmts, yields: rest.yields }
    }

    /// A region, or a stretch of muted output, holds one operation and ends in the block where it
    /// began. It must end however that operation does, so an exit inside it waits.
    fn close_brackets(&mut self) {
        let (mut regions, mut is_muted) = (0, false);
        let mut exits = self.exits.iter_mut().peekable();
        for (done, stmt) in (1..).zip(&self.block.stmts) {
            let was_open = regions > 0 || is_muted;
            regions += i32::from(stmt.op == Op::EnterRegion) - i32::from(stmt.op == Op::LeaveRegion);
            is_muted ^= stmt.op == Op::Runtime(Runtime::Mute);
            if was_open && (regions > 0 || is_muted) {
                continue;
            }
            while let Some(exit) = exits.next_if(|exit| exit.position < done) {
                exit.position = if was_open { done } else { exit.position };
            }
        }
    }
}

impl Exit {
    /// Whether the block can just yield the results of its last statement, failure and all. That
    /// keeps a tail call in its place.
    fn forwards(&self, block: &Block) -> bool {
        let yields = || self.path.yields.iter().chain(&block.yields).copied();
        self.position == block.stmts.len()
            && matches!(self.test, Test::If(flag) if flag == self.path.yields[0])
            && block.stmts.last().is_some_and(|last| atoms(&last.outs).into_iter().eq(yields()))
    }
}
