//! Which values of a widened loop differ between its lanes, and by how much.

use super::legality::Plan;
use crate::analysis::affine::{Stride, Strides};
use crate::ir::core::{Atom, Channel, Op, Stmt, Var};
use cranelift_entity::EntitySet;
use rustc_hash::FxHashSet;

/// A value that does not vary is *uniform*: it is the same in every lane, although an inner loop may change it.
#[derive(Default)]
pub struct Divergence {
    varying: EntitySet<Var>,
    /// The residuals that vary, by their channels and positions.
    varying_residuals: FxHashSet<(Channel, usize)>,
    strides: Option<Strides>,
}

impl Divergence {
    /// For the parallel part of a plan.
    pub fn of(plan: &Plan) -> Self {
        let (range, each) = (plan.dependences.range, plan.dependences.each);
        let mut divergence = Divergence::default();
        divergence.varying.extend(each.body.params.iter().copied());
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for stmt in plan.in_parallel() {
                stmt.walk(&mut |stmt| grew |= divergence.spread(stmt, plan.shares_tape(stmt)));
            }
        }
        let mut strides = Strides::along(range.index, each.state);
        for stmt in plan.in_parallel() {
            stmt.walk(&mut |stmt| {
                strides.note(stmt);
                let bound = stmt.outs.iter().chain(stmt.blocks.iter().flat_map(|block| &block.params));
                bound
                    .filter(|&&var| !divergence.varying.contains(var))
                    .for_each(|&var| strides.make_invariant(var));
            });
        }
        Divergence { strides: Some(strides), ..divergence }
    }

    pub fn varies(&self, atom: Atom) -> bool {
        atom.var().is_some_and(|var| self.varying.contains(var))
    }

    pub fn residual_varies(&self, channel: Channel, position: usize) -> bool {
        self.varying_residuals.contains(&(channel, position))
    }

    /// What each lane adds to the value of the lane before.
    pub fn stride(&self, atom: Atom) -> Stride {
        match &self.strides {
            Some(strides) if self.varies(atom) => strides.of(atom),
            _ => Stride::INVARIANT,
        }
    }

    /// Says whether anything new varies.
    fn spread(&mut self, stmt: &Stmt, shares_tape: bool) -> bool {
        let mut found = Vec::new();
        if let Op::Push(_, channel) = stmt.op {
            let slots: Vec<_> = (0..stmt.args.len()).filter(|&at| self.varies(stmt.args[at])).collect();
            return slots
                .into_iter()
                .fold(false, |grew, at| self.varying_residuals.insert((channel, at)) | grew);
        } else if let Op::Pop(_, channel) = stmt.op {
            let varies = |&(at, _): &(usize, &Var)| shares_tape || self.residual_varies(channel, at);
            found.extend(stmt.outs.iter().enumerate().filter(varies).map(|(_, &out)| out));
        } else if let Some(inner) = stmt.as_loop() {
            for at in (0..inner.state.len())
                .filter(|&at| self.varies(inner.initial[at]) || self.varies(inner.next[at]))
            {
                found.extend([inner.state[at], inner.results[at]]);
            }
        } else if stmt.args.iter().any(|&arg| self.varies(arg)) {
            found.extend(&stmt.outs);
        } else {
            let varies = |&at: &usize| stmt.blocks.iter().any(|arm| self.varies(arm.yields[at]));
            found.extend((0..stmt.outs.len()).filter(varies).map(|at| stmt.outs[at]));
        }
        found.into_iter().fold(false, |grew, var| self.varying.insert(var) | grew)
    }
}
