//! Decides which statements of a loop may run for several iterations at once, and under which tests.

use super::WIDTH;
use super::divergence::Divergence;
use super::tapes::Traffic;
use crate::analysis::affine::Stride;
use crate::analysis::dependence::{Conflict, Dependences, Obstacle, Reference, Separation, Surroundings};
use crate::analysis::reductions::is_reduction;
use crate::ir::core::{AccessKind, Block, Channel, Effects, FieldAccess, Heap, HeapId, Op, Stmt, Ty, Var};
use crate::passes::Note;
use cranelift_entity::{EntitySet, PrimaryMap};

/// A loop is written three times: widened, for the iterations left over, and to find a failure.
const LARGEST_BODY: usize = 120;
const MOST_SEPARATIONS: usize = 24;

pub const UNCOUNTED: &str = "its number of iterations is not known before it starts";

/// What a loop may do and still be widened.
const ALLOWED: Effects = Effects::LOOKS.union(Effects::WRITES).union(Effects::FAILS).union(Effects::TAPE);

/// All that is known around a loop.
#[derive(Clone, Copy)]
pub struct Context<'a, 'b> {
    pub around: Surroundings<'a>,
    pub traffic: &'a Traffic,
    pub vars: &'b PrimaryMap<Var, Ty>,
    pub heaps: &'b PrimaryMap<HeapId, Heap>,
}

/// What becomes of one statement of the body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// A load that gives the same in every iteration, and is made once before the loop.
    Before,
    Parallel,
    /// An addition to one cell, whose amounts are summed as a reduction's are and added after the loop.
    Total,
    Serial,
}

/// A loop that may be widened.
pub struct Plan<'a> {
    pub dependences: Dependences<'a>,
    /// One for each statement.
    pub parts: Vec<Part>,
    /// For each part of the state, whether it is a reduction, which each lane then sums on its own.
    pub is_reduction: Vec<bool>,
    pub divergence: Divergence,
    pub separations: Vec<Separation>,
    /// See [`Traffic::private_to`].
    pub private: EntitySet<Channel>,
    /// One of the parallel part's checks.
    pub check: Option<&'a Stmt>,
    /// The first reason that anything is serial.
    pub obstacle: Option<Obstacle>,
}

impl<'a> Plan<'a> {
    pub fn new(stmt: &'a Stmt, context: Context<'a, '_>) -> Result<Self, Note> {
        let (range, each) = stmt.as_for().ok_or(UNCOUNTED)?;
        if range.is_shorter_than(WIDTH as i64) {
            return Err("it is too short".into());
        } else if each.body.size() > LARGEST_BODY {
            return Err("its body is too large".into());
        }
        let mut forbidden = None;
        each.body.walk_unless_failing(&mut |stmt| {
            let effects = stmt.op.effects() - ALLOWED;
            let is_wide = matches!(stmt.op, Op::Pair(_) | Op::Kernel(_) | Op::Runtime(_));
            forbidden = forbidden
                .or((is_wide || !effects.is_empty()).then_some(Obstacle::Effect(stmt.origin, effects)));
        });
        forbidden.map_or(Ok(()), Err)?;
        let is_reduction = |at: usize| context.vars[each.state[at]] == Ty::Real && is_reduction(&each, at);
        let mut plan = Plan {
            dependences: Dependences::of(stmt, context.around).ok_or(UNCOUNTED)?,
            parts: vec![Part::Parallel; each.body.stmts.len()],
            is_reduction: (0..each.state.len()).map(is_reduction).collect(),
            divergence: Divergence::default(),
            separations: Vec::new(),
            private: context.traffic.private_to(each.body),
            check: None,
            obstacle: None,
        };
        let conflicts: Vec<_> = plan.dependences.conflicts().collect();
        let effects: Vec<Effects> =
            each.body.stmts.iter().map(|stmt| context.around.summaries.of_stmt(stmt).effects).collect();
        plan.find_serial(&conflicts, &effects)?;
        plan.find_separations(&conflicts)?;
        plan.find_loop_invariants(&conflicts, &effects);
        plan.can_run_again(&conflicts, &effects)?;
        plan.divergence = Divergence::of(&plan);
        plan.in_parallel().try_for_each(|stmt| plan.keeps_together(stmt, true))?;
        Ok(plan)
    }

    pub fn body(&self) -> &'a Block {
        self.dependences.each.body
    }

    pub fn each(&self) -> impl Iterator<Item = (&'a Stmt, Part)> + '_ {
        self.body().stmts.iter().zip(self.parts.iter().copied())
    }

    pub fn stmts(&self, wanted: Part) -> impl Iterator<Item = &'a Stmt> + '_ {
        self.each().filter(move |&(_, part)| part == wanted).map(|(stmt, _)| stmt)
    }

    pub fn in_parallel(&self) -> impl Iterator<Item = &'a Stmt> + '_ {
        self.stmts(Part::Parallel)
    }

    /// Whether a statement pushes or pops what another loop, or another iteration, pops or pushes.
    pub fn shares_tape(&self, stmt: &Stmt) -> bool {
        matches!(stmt.op, Op::Push(_, channel) | Op::Pop(_, channel) if !self.private.contains(channel))
    }

    /// The serial part runs after all of the parallel part, so it takes whatever must follow any of it.
    fn find_serial(
        &mut self,
        conflicts: &[(Reference, Reference, Conflict)],
        effects: &[Effects],
    ) -> Result<(), Note> {
        let (each, stmts) = (self.dependences.each, &self.body().stmts);
        let mut waiting: EntitySet<Var> = EntitySet::new();
        for position in (0..each.state.len()).filter(|&position| !self.is_reduction[position]) {
            waiting.insert(each.state[position]);
            self.obstacle.get_or_insert(Obstacle::State(self.dependences.origin_of_state(position)));
        }
        for (write, other, _) in conflicts.iter().filter(|(_, _, conflict)| *conflict == Conflict::Carried) {
            (self.parts[write.position], self.parts[other.position]) = (Part::Serial, Part::Serial);
            self.obstacle.get_or_insert(Obstacle::Write(write.origin));
        }
        // One push or pop can move the residuals of every lane, in the order of their iterations.
        let sharing: Vec<usize> =
            (0..stmts.len()).filter(|&at| stmts[at].any(&|stmt| self.shares_tape(stmt))).collect();
        if !matches!(sharing[..], [only] if stmts[only].blocks.is_empty()) {
            sharing.iter().for_each(|&position| self.parts[position] = Part::Serial);
        }
        let mut may_have_failed = false;
        for (position, stmt) in stmts.iter().enumerate() {
            let is_behind = |a: &Reference, b: &Reference| {
                a.position == position && b.position < position && self.parts[b.position] == Part::Serial
            };
            let mut waits = self.parts[position] == Part::Serial
                || (may_have_failed && !effects[position].is_empty())
                || conflicts.iter().any(|(a, b, it)| {
                    *it == Conflict::WithinIteration && (is_behind(a, b) || is_behind(b, a))
                });
            stmt.uses(&mut |var| waits |= waiting.contains(var));
            if !waits {
                continue;
            }
            self.parts[position] = Part::Serial;
            waiting.extend(stmt.outs.iter().copied());
            may_have_failed |= effects[position].contains(Effects::FAILS);
            let is_private =
                |stmt: &Stmt| stmt.op.effects().intersects(Effects::TAPE) && !self.shares_tape(stmt);
            if super::holds_loop(stmt) || stmt.any(&is_private) {
                return Err(self.obstacle.unwrap_or(Obstacle::Effect(stmt.origin, Effects::TAPE)).into());
            }
        }
        Ok(())
    }

    fn find_separations(&mut self, conflicts: &[(Reference, Reference, Conflict)]) -> Result<(), Note> {
        for (write, other, conflict) in conflicts {
            let keeps_order = [write, other].iter().all(|it| self.parts[it.position] == Part::Serial);
            if let (Conflict::Unless(separation), false) = (conflict, keeps_order) {
                separation.add_to(&mut self.separations);
            }
        }
        if self.separations.len() > MOST_SEPARATIONS {
            Err("too many of its arrays may overlap".into())
        } else {
            Ok(())
        }
    }

    /// The loads and the additions whose address never changes, and that no check guards.
    fn find_loop_invariants(&mut self, conflicts: &[(Reference, Reference, Conflict)], effects: &[Effects]) {
        let (strides, mut is_guarded) = (&self.dependences.strides, false);
        for (position, stmt) in self.dependences.each.body.stmts.iter().enumerate() {
            let is_fixed = |access: FieldAccess| strides.are_outside(&access.address.operands());
            let is_alone = !conflicts.iter().any(|(a, b, conflict)| {
                [a, b].iter().any(|it| it.position == position) && !matches!(conflict, Conflict::Unless(_))
            });
            if self.parts[position] == Part::Parallel && is_alone {
                if stmt.as_load().is_some_and(is_fixed) && !is_guarded {
                    self.parts[position] = Part::Before;
                } else if stmt.as_add_to().is_some_and(is_fixed) {
                    self.parts[position] = Part::Total;
                }
            }
            is_guarded |= effects[position].contains(Effects::FAILS);
        }
    }

    /// If a check in the parallel part fails, those iterations are run again one by one, to find the
    /// failure that comes first. So nothing that they read may have changed by then.
    fn can_run_again(
        &mut self,
        conflicts: &[(Reference, Reference, Conflict)],
        effects: &[Effects],
    ) -> Result<(), Note> {
        let is_early = |position: usize| self.parts[position] == Part::Parallel;
        let Some(last) = (0..effects.len()).rfind(|&at| is_early(at) && effects[at].contains(Effects::FAILS))
        else {
            return Ok(());
        };
        let is_done =
            |write: &Reference| write.access.writes() && write.position <= last && is_early(write.position);
        let is_read_again = conflicts.iter().any(|(write, other, conflict)| {
            *conflict == Conflict::WithinIteration && is_done(write) && other.access.kind == AccessKind::Read
        });
        let Dependences { references, failing_reads, each, .. } = &self.dependences;
        let is_read_in_failing = references.iter().filter(|write| is_done(write)).any(|write| {
            failing_reads.iter().any(|read| read.access.location.overlaps(write.access.location))
        });
        let pops = |stmt: &Stmt| matches!(stmt.op, Op::Pop(..)) && self.shares_tape(stmt);
        if is_read_again || is_read_in_failing || each.body.any(&pops) {
            return Err("it may fail after changing what it reads".into());
        }
        each.body.stmts[last].walk(&mut |stmt| self.check = stmt.as_check().map(|_| stmt).or(self.check));
        if self.check.is_none() { Err("it may fail inside a call".into()) } else { Ok(()) }
    }

    /// `together` is whether every lane comes to this statement, or none.
    fn keeps_together(&self, stmt: &Stmt, together: bool) -> Result<(), Note> {
        let varies = |atom| self.divergence.varies(atom);
        if let Some((range, _)) = stmt.as_for().filter(|_| together) {
            if varies(range.first) || varies(range.last) {
                return Err("the count of an inner loop differs between its iterations".into());
            }
        } else if !together && (stmt.is_loop() || stmt.op.effects().intersects(Effects::TAPE)) {
            return Err(
                "a branch that differs between its iterations holds a loop or keeps a residual".into()
            );
        }
        let together = together && !stmt.as_switch().is_some_and(|switch| varies(switch.scrutinee));
        let blocks = stmt.blocks.iter().filter(|block| !block.always_fails());
        blocks.flat_map(|block| &block.stmts).try_for_each(|stmt| self.keeps_together(stmt, together))
    }

    /// Whether the lanes of an access are neighbours in memory, in ascending order.
    pub fn is_consecutive(&self, access: FieldAccess, heaps: &PrimaryMap<HeapId, Heap>) -> bool {
        matches!(&heaps[access.place.heap], Heap::Array(fields) if fields[..] == [Ty::Real])
            && !self.divergence.varies(access.address.pointer)
            && access.address.index.is_some_and(|index| self.divergence.stride(index) == Stride::Constant(1))
    }
}
