//! Whether one iteration of a counted loop can see another, through its state or through the heap.
//!
//! A loop is *independent* if it carries nothing but reductions. Its iterations may then run in any
//! order or side by side, provided that the failure reported is that of the first one to fail.
//!
//! Two accesses are told apart by type, then by their points-to classes, then by their indices. What
//! is still in doubt may be settled by a test before the loop, a [`Separation`].

use super::affine::{Ints, Stride, Strides};
use super::effects::Summaries;
use super::flow::Aliases;
use super::reductions::is_reduction;
use crate::ir::core::{Access, AccessKind, Atom, Block, Effects, Loop, Op, Origin, Range, Stmt};

/// The analyses of one function that a question about one of its loops needs.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub summaries: &'a Summaries,
    pub aliases: &'a Aliases,
    pub ints: &'a Ints,
}

/// An access somewhere in a loop's body.
#[derive(Clone, Copy)]
pub struct Reference {
    pub access: Access,
    /// The index of the statement of the body that holds it.
    pub position: usize,
    pub origin: Origin,
}

/// A fact that can be tested before the loop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Separation {
    /// These pointers differ.
    Objects([Atom; 2]),
    /// These indices, whose strides are known, sweep ranges that do not overlap.
    Ranges([Atom; 2]),
}

/// Whether two accesses may touch one field, with at least one of them writing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conflict {
    Never,
    /// Only when both are made by the same iteration.
    WithinIteration,
    Unless(Separation),
    /// Perhaps from one iteration to another.
    Carried,
}

/// Why a loop is not independent.
#[derive(Clone, Copy)]
pub enum Obstacle {
    /// This statement computes state that is no reduction.
    State(Origin),
    /// This statement writes what another iteration may touch.
    Write(Origin),
    /// This statement has an effect whose order shows.
    Effect(Origin, Effects),
}

/// The effects that iterations may have in any order, but for which of them fails first.
const UNORDERED: Effects = Effects::LOOKS
    .union(Effects::WRITES)
    .union(Effects::ALLOCATES)
    .union(Effects::FAILS)
    .union(Effects::CALLS)
    .union(Effects::DIVERGES);

/// Indices that are closer than this overlap in any loop that is worth a test.
const NEAR: u64 = 16;

/// What one counted loop carries.
pub struct Dependences<'a> {
    around: Surroundings<'a>,
    pub range: Range,
    pub each: Loop<'a>,
    pub strides: Strides,
    /// Those of an iteration that succeeds.
    pub references: Vec<Reference>,
    /// The reads that are made on the way to a failure.
    pub failing_reads: Vec<Reference>,
}

impl<'a> Dependences<'a> {
    pub fn of(stmt: &'a Stmt, around: Surroundings<'a>) -> Option<Self> {
        let (range, each) = stmt.as_for()?;
        let strides = Strides::of_loop(range, each.state, each.body);
        let (references, failing_reads) = Default::default();
        let mut dependences = Dependences { around, range, each, strides, references, failing_reads };
        for (position, stmt) in each.body.stmts.iter().enumerate() {
            dependences.collect(stmt, position);
        }
        Some(dependences)
    }

    fn collect(&mut self, stmt: &Stmt, position: usize) {
        let reference = |access| Reference { access, position, origin: stmt.origin };
        let blind = |kind| move |location| reference(Access { kind, location, pointer: None, index: None });
        if stmt.op.effects().contains(Effects::CALLS) {
            let summary = self.around.summaries.of_stmt(stmt);
            self.references.extend(summary.reads.iter().map(blind(AccessKind::Read)));
            self.references.extend(summary.overwrites.iter().map(blind(AccessKind::Overwrite)));
            self.references.extend(summary.initialises.iter().map(blind(AccessKind::Initialise)));
        } else {
            self.references.extend(stmt.accesses().into_iter().map(reference));
        }
        for block in &stmt.blocks {
            if block.always_fails() {
                let reads = self.around.summaries.of_block(block).reads;
                self.failing_reads.extend(reads.iter().map(blind(AccessKind::Read)));
            } else {
                block.stmts.iter().for_each(|stmt| self.collect(stmt, position));
            }
        }
    }

    /// How two accesses of the body may meet. They may be the same one.
    pub fn conflict(&self, a: Access, b: Access) -> Conflict {
        let commute = a.kind == b.kind && a.kind != AccessKind::Overwrite;
        if commute || !(a.writes() || b.writes()) || !a.location.overlaps(b.location) {
            return Conflict::Never;
        }
        let (Some(p), Some(q)) = (a.pointer, b.pointer) else { return Conflict::Carried };
        let (aliases, are_fixed) = (self.around.aliases, self.strides.are_outside(&[p, q]));
        if p != q && !(if are_fixed { aliases.may_alias(p, q) } else { aliases.may_ever_alias(p, q) }) {
            return Conflict::Never;
        }
        if p == q && self.is_made_in_each_iteration(p) {
            return Conflict::WithinIteration;
        }
        let indices = a.index.zip(b.index);
        if let Some(conflict) = indices.and_then(|(i, j)| self.compare_indices(i, j)) {
            return conflict;
        }
        let is_affine = |index| self.strides.of(index) != Stride::Unknown;
        let are_near = |i, j| self.around.ints.difference(i, j).is_some_and(|gap| gap.unsigned_abs() < NEAR);
        match indices {
            _ if are_fixed && p != q => Conflict::Unless(Separation::Objects([p, q])),
            Some((i, j)) if is_affine(i) && is_affine(j) && !are_near(i, j) => {
                Conflict::Unless(Separation::Ranges([i, j]))
            }
            _ => Conflict::Carried,
        }
    }

    fn is_made_in_each_iteration(&self, pointer: Atom) -> bool {
        let makes = |stmt: &Stmt| {
            matches!(stmt.op, Op::New(..) | Op::NewArray(..)) && pointer == stmt.result().into()
        };
        !self.strides.is_outside(pointer) && self.each.body.any(&makes)
    }

    /// What two indices show, whichever arrays they are into.
    fn compare_indices(&self, i: Atom, j: Atom) -> Option<Conflict> {
        let ints = self.around.ints;
        let (Stride::Constant(s), Stride::Constant(t)) = (self.strides.of(i), self.strides.of(j)) else {
            return None;
        };
        let never = |holds: bool| holds.then_some(Conflict::Never);
        match (s, t) {
            (0, 0) => never(ints.difference(i, j)? != 0),
            (_, 0) => never(ints.never_meet(self.range, i, s, j)),
            (0, _) => never(ints.never_meet(self.range, j, t, i)),
            _ if s != t => None,
            _ => match i32::try_from(ints.difference(i, j)?).ok()? {
                0 => Some(Conflict::WithinIteration),
                distance => never(i64::from(distance) % s != 0),
            },
        }
    }

    /// Each pair of references that may conflict, once, with a write first.
    pub fn conflicts(&self) -> impl Iterator<Item = (Reference, Reference, Conflict)> + '_ {
        let all = || self.references.iter().copied().enumerate();
        let pairs = all().filter(|(_, write)| write.access.writes()).flat_map(move |(at, write)| {
            all()
                .filter(move |&(later, other)| later >= at || !other.access.writes())
                .map(move |(_, other)| (write, other))
        });
        pairs
            .map(|(write, other)| (write, other, self.conflict(write.access, other.access)))
            .filter(|&(_, _, conflict)| conflict != Conflict::Never)
    }

    /// The positions of the state that is no reduction.
    pub fn recurrences(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.each.state.len()).filter(|&position| !is_reduction(&self.each, position))
    }

    /// The statement that computes the next value of part of the state.
    pub fn origin_of_state(&self, position: usize) -> Origin {
        origin_of(self.each.body, self.each.next[position]).unwrap_or_default()
    }

    /// The tests under which the loop is independent, if its only other effects are `also`.
    pub fn independence(&self, also: Effects) -> Result<Vec<Separation>, Obstacle> {
        for stmt in &self.each.body.stmts {
            let ordered = self.around.summaries.of_stmt(stmt).effects - (UNORDERED | also);
            if !ordered.is_empty() {
                return Err(Obstacle::Effect(stmt.origin, ordered));
            }
        }
        if let Some(position) = self.recurrences().next() {
            return Err(Obstacle::State(self.origin_of_state(position)));
        }
        let mut separations = Vec::new();
        for (write, _, conflict) in self.conflicts() {
            match conflict {
                Conflict::Carried => return Err(Obstacle::Write(write.origin)),
                Conflict::Unless(separation) => separation.add_to(&mut separations),
                Conflict::Never | Conflict::WithinIteration => {}
            }
        }
        Ok(separations)
    }
}

/// Where a value is computed, looking inside the switch or the loop that gives it.
fn origin_of(block: &Block, value: Atom) -> Option<Origin> {
    let gives = |stmt: &Stmt| stmt.outs.iter().position(|&out| value == out.into());
    let (stmt, position) = block.stmts.iter().find_map(|stmt| Some((stmt, gives(stmt)?)))?;
    let inside =
        |block: &Block| origin_of(block, block.yields[block.yields.len() - stmt.outs.len() + position]);
    stmt.blocks.iter().find_map(inside).or(Some(stmt.origin))
}

impl Separation {
    /// Adds it to a list, unless that has it either way round.
    pub fn add_to(self, list: &mut Vec<Separation>) {
        let swapped = match self {
            Separation::Objects([a, b]) => Separation::Objects([b, a]),
            Separation::Ranges([a, b]) => Separation::Ranges([b, a]),
        };
        if !list.contains(&self) && !list.contains(&swapped) {
            list.push(self);
        }
    }
}
