//! Tells the state of a loop that is only ever added to.

use super::{Ad, Atom, Block, Linear, Op, Stmt};
use crate::primitive::Primitive;
use rustc_hash::FxHashSet;

impl Stmt {
    /// Whether this part of a loop's state is a sum that may be added in any order, and whose
    /// running total nothing looks at. A sum of `vect`s is one.
    pub fn only_adds_to(&self, position: usize) -> bool {
        let (body, from_end) = (&self.blocks[0], self.outs.len() - position);
        let mut totals = FxHashSet::from_iter([Atom::from(body.params[body.params.len() - from_end])]);
        let after = body.yields.len() - from_end;
        only_adds(body, &mut totals)
            && (0..body.yields.len()).all(|at| totals.contains(&body.yields[at]) == (at == after))
    }
}

/// Follows a running total through a block, and says whether it is used for nothing else.
fn only_adds(block: &Block, totals: &mut FxHashSet<Atom>) -> bool {
    block.stmts.iter().all(|stmt| {
        let used: Vec<usize> = (0..stmt.args.len()).filter(|&at| totals.contains(&stmt.args[at])).collect();
        let result = match (&stmt.op, &used[..]) {
            (Op::Ad(Ad::Linear(Linear::Add)) | Op::Primitive(Primitive::Accumulate), [_])
            | (Op::Ad(Ad::Linear(Linear::Subtract)), [0]) => 0,
            (Op::For(_) | Op::Loop, &[at]) => {
                let position = stmt.outs.len() - (stmt.args.len() - at);
                let mut sees_outer = false;
                stmt.blocks[0].uses(&mut |var| sees_outer |= totals.contains(&var.into()));
                if sees_outer || !stmt.only_adds_to(position) {
                    return false;
                }
                position
            }
            (_, []) => {
                if !stmt.blocks.iter().all(|block| only_adds(block, totals)) {
                    return false;
                }
                // A switch may pass it on, if every arm that ends does so in one place.
                let arms = || stmt.blocks.iter().filter(|arm| !arm.always_fails());
                let passed = |arm: &Block| {
                    (0..arm.yields.len()).filter(|&at| totals.contains(&arm.yields[at])).collect()
                };
                let places: Vec<Vec<usize>> = arms().map(passed).collect();
                match places.first().map_or(&[][..], Vec::as_slice) {
                    _ if places.iter().any(|other| *other != places[0]) => return false,
                    [] => return true,
                    &[at] if matches!(stmt.op, Op::Switch(_)) => at,
                    _ => return false,
                }
            }
            _ => return false,
        };
        totals.insert(stmt.outs[result].into());
        true
    })
}
