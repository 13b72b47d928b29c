//! Decides whether a loop's trips may run in lockstep, and which values then differ between them.

use super::super::legality::Survey;
use super::super::{Range, WIDTH, kernels};
use super::Traffic;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{Atom, Block, Channel, Direction, Heap, HeapId, Op, Place, Stmt, Ty, Var, Write};
use crate::primitive::Primitive;
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

/// The loop is written three times: for turns, for the trips left over, and to find a failure.
const LARGEST_BODY: usize = 120;
const MOST_ALIAS_TESTS: usize = 16;
/// The processor overlaps shorter recurrences by itself.
const SHORTEST_RECURRENCE: i64 = 8;
/// How far back to look for the statement that made an array.
const REACH: usize = 32;

/// A loop that may run in lockstep, cut into its head and its tail.
pub struct Plan<'a> {
    pub range: Range,
    pub params: &'a [Var],
    pub head: Block,
    pub tail: Block,
    /// For each part of the state, whether it is a free sum, which each trip adds to on its own.
    pub is_sum: Vec<bool>,
    pub varying: EntitySet<Var>,
    /// The residuals that vary, by their channels and positions.
    pub varying_residuals: FxHashSet<(Channel, usize)>,
    /// For the sum that `cell = load …; sum = accumulate cell, amount; store …, sum` stores, its amount.
    pub amounts: FxHashMap<Var, Atom>,
    /// The cells and the sums of those.
    pub accumulating: EntitySet<Var>,
    /// The fields that are all there is to an array's element.
    pub dense: FxHashSet<Place>,
    pub must_differ: Vec<[Atom; 2]>,
    /// One of the head's checks.
    pub check: Option<&'a Stmt>,
}

impl<'a> Plan<'a> {
    /// The builder holds the statements before the loop.
    pub fn new(
        stmt: &'a Stmt,
        builder: &Builder,
        heaps: &PrimaryMap<HeapId, Heap>,
        traffic: &Traffic,
    ) -> Option<Self> {
        let (range, body) =
            (Range::of(stmt).filter(|range| range.direction == Direction::Up)?, &stmt.blocks[0]);
        let last =
            body.stmts.iter().rposition(|stmt| stmt.holds(|op| matches!(op, Op::For(_) | Op::Pop(..))))?;
        if range.is_shorter_than(WIDTH) || body.size() > LARGEST_BODY {
            return None;
        }
        let mut plan = Plan {
            range,
            params: &body.params,
            head: Block::default(),
            tail: Block { yields: body.yields.clone(), ..Block::default() },
            is_sum: (0..stmt.outs.len())
                .map(|at| builder.vars[stmt.outs[at]] == Ty::Real && stmt.only_adds_to(at))
                .collect(),
            varying: EntitySet::new(),
            varying_residuals: FxHashSet::default(),
            amounts: FxHashMap::default(),
            accumulating: EntitySet::new(),
            dense: FxHashSet::default(),
            must_differ: Vec::new(),
            check: None,
        };
        plan.cut(&body.stmts, last)?;
        plan.find_accumulations(body);
        plan.find_varying();
        let mut tail_is_plain = true;
        plan.tail.walk_unless_failing(&mut |stmt| {
            tail_is_plain &=
                only_reads(&stmt.op) || matches!(stmt.op, Op::Switch(_) | Op::Store(..) | Op::Push(..));
        });
        let suits = tail_is_plain
            && plan.is_worthwhile(&builder.vars, heaps)
            && plan.suits(&plan.head, true)
            && plan.keeps_its_residuals(traffic)
            && plan.separate_accesses(stmt, &builder.stmts);
        body.stmts[..=last].iter().for_each(|stmt| {
            stmt.walk(&mut |stmt| match stmt.op {
                Op::Check(_) => plan.check = Some(stmt),
                Op::Load(place) if heaps[place.heap] == Heap::Array(vec![Ty::Real]) => {
                    _ = plan.dense.insert(place)
                }
                _ => {}
            })
        });
        suits.then_some(plan)
    }

    /// Arithmetic on state that is not a free sum waits for the tail.
    fn cut(&mut self, stmts: &[Stmt], last: usize) -> Option<()> {
        let state = self.params[1..].iter().zip(&self.is_sum);
        let mut serial: EntitySet<Var> = EntitySet::new();
        serial.extend(state.filter(|&(_, &is_sum)| !is_sum).map(|(&var, _)| var));
        for stmt in &stmts[..=last] {
            let mut waits = false;
            stmt.uses(&mut |var| waits |= serial.contains(var));
            if waits {
                serial.insert(*stmt.outs.first().filter(|_| matches!(stmt.op, Op::Primitive(_)))?);
            }
            if waits { &mut self.tail } else { &mut self.head }.stmts.push(stmt.clone());
        }
        self.tail.stmts.extend_from_slice(&stmts[last + 1..]);
        Some(())
    }

    fn find_accumulations(&mut self, body: &Block) {
        let mut uses = SecondaryMap::<Var, u32>::new();
        body.uses(&mut |var| uses[var] += 1);
        let mut blocks = vec![&self.head, &self.tail];
        while let Some(block) = blocks.pop() {
            blocks.extend(block.stmts.iter().flat_map(|stmt| &stmt.blocks));
            for [cell, sum, store] in block.stmts.array_windows() {
                if let (&Op::Store(place, Write::Overwrite), Op::Primitive(Primitive::Accumulate)) =
                    (&store.op, &sum.op)
                    && cell.op == Op::Load(place)
                    && sum.args[0] == cell.outs[0].into()
                    && store.args[..] == [&cell.args[..], &atoms(&sum.outs)].concat()
                    && [cell, sum].iter().all(|stmt| uses[stmt.outs[0]] == 1)
                {
                    self.amounts.insert(sum.outs[0], sum.args[1]);
                    self.accumulating.extend([cell.outs[0], sum.outs[0]]);
                }
            }
        }
    }

    /// Whether a statement is one of the three that add to a cell.
    pub fn accumulates(&self, stmt: &Stmt) -> bool {
        let stored = stmt.args.last().and_then(|arg| arg.var()).filter(|_| matches!(stmt.op, Op::Store(..)));
        stmt.outs.first().copied().or(stored).is_some_and(|var| self.accumulating.contains(var))
    }

    pub fn varies(&self, atom: Atom) -> bool {
        atom.var().is_some_and(|var| self.varying.contains(var))
    }

    fn find_varying(&mut self) {
        self.varying.extend(self.params.iter().copied());
        let head = std::mem::take(&mut self.head);
        let mut grew = true;
        while std::mem::take(&mut grew) {
            head.walk(&mut |stmt| grew |= self.spread(stmt));
        }
        self.head = head;
    }

    /// Says whether anything new varies.
    fn spread(&mut self, stmt: &Stmt) -> bool {
        let mut found = Vec::new();
        match stmt.op {
            Op::Push(_, channel) => {
                let slots: Vec<_> = (0..stmt.args.len()).filter(|&at| self.varies(stmt.args[at])).collect();
                return slots
                    .into_iter()
                    .fold(false, |grew, at| self.varying_residuals.insert((channel, at)) | grew);
            }
            Op::Pop(_, channel) => found.extend(
                (0..stmt.outs.len())
                    .filter(|&at| self.varying_residuals.contains(&(channel, at)))
                    .map(|at| stmt.outs[at]),
            ),
            Op::For(_) => {
                for (at, &out) in stmt.outs.iter().enumerate() {
                    if self.varies(stmt.args[2 + at]) || self.varies(stmt.blocks[0].yields[at]) {
                        found.extend([out, stmt.blocks[0].params[1 + at]]);
                    }
                }
            }
            _ if stmt.args.iter().any(|&arg| self.varies(arg)) => found.extend(&stmt.outs),
            _ => {
                let varies = |&at: &usize| stmt.blocks.iter().any(|arm| self.varies(arm.yields[at]));
                found.extend((0..stmt.outs.len()).filter(varies).map(|at| stmt.outs[at]));
            }
        }
        found.into_iter().fold(false, |grew, var| self.varying.insert(var) | grew)
    }

    /// Whether some inner loop would wait on its own results, and none would call a kernel.
    fn is_worthwhile(&self, vars: &PrimaryMap<Var, Ty>, heaps: &PrimaryMap<HeapId, Heap>) -> bool {
        let (mut recurs, mut has_kernel) = (false, false);
        self.head.walk_unless_failing(&mut |stmt| {
            let Some(range) = Range::of(stmt) else { return };
            match Survey::new(stmt, vars, heaps) {
                Some(survey) => has_kernel |= kernels::recognise(&survey).is_some(),
                None => {
                    recurs |= !range.is_shorter_than(SHORTEST_RECURRENCE)
                        && stmt.outs.iter().any(|&out| vars[out] == Ty::Real && self.varying.contains(out))
                }
            }
        });
        recurs && !has_kernel
    }

    /// `together` is whether every trip of a turn comes to this block, or none.
    fn suits(&self, block: &Block, together: bool) -> bool {
        block.always_fails()
            || block.stmts.iter().all(|stmt| match stmt.op {
                Op::Switch(_) => {
                    stmt.blocks.iter().all(|arm| self.suits(arm, together && !self.varies(stmt.args[0])))
                }
                Op::For(_) => {
                    together
                        && !stmt.args[..2].iter().any(|&bound| self.varies(bound))
                        && self.suits(&stmt.blocks[0], true)
                }
                Op::Push(..) | Op::Pop(..) => together,
                Op::Store(..) => self.accumulates(stmt),
                _ => only_reads(&stmt.op),
            })
    }

    /// Whether the head pops just what it has pushed, so that it may lay that out as it likes.
    fn keeps_its_residuals(&self, traffic: &Traffic) -> bool {
        let (mut own, mut pushed, mut keeps) = (Traffic(SecondaryMap::new()), EntitySet::new(), true);
        own.add(&self.head);
        self.head.walk(&mut |stmt| {
            if let Op::Push(_, channel) | Op::Pop(_, channel) = stmt.op {
                pushed.extend(stmt.outs.is_empty().then_some(channel));
                keeps &= pushed.contains(channel) && own.0[channel] == traffic.0[channel];
            }
        });
        keeps
    }

    /// Finds the arrays that must differ for the head and the stores not to see each other.
    fn separate_accesses(&mut self, the_loop: &Stmt, before: &[Stmt]) -> bool {
        let mut accesses = Vec::new();
        for (part, is_head) in [(&self.head, true), (&self.tail, false)] {
            part.walk_unless_failing(&mut |stmt| {
                if let Op::Load(place) | Op::Store(place, _) = stmt.op {
                    accesses.push((stmt, place, is_head));
                }
            });
        }
        let (local, mut must_differ) = (the_loop.blocks[0].bound(), Vec::new());
        for &(store, place, is_head) in accesses.iter().filter(|access| access.0.outs.is_empty()) {
            for &(other, _, _) in accesses.iter().filter(|other| other.1 == place && (is_head || other.2)) {
                let arrays @ [a, b] = [store.args[0], other.args[0]];
                let commute = self.accumulates(store) && self.accumulates(other);
                if commute || (a != b && arrays.iter().any(|&array| is_private(array, before, the_loop))) {
                    continue;
                }
                if a == b || local.contains(&a) || local.contains(&b) {
                    return false;
                }
                if !must_differ.contains(&[a, b]) && !must_differ.contains(&[b, a]) {
                    must_differ.push(arrays);
                }
            }
        }
        self.must_differ = must_differ;
        self.must_differ.len() <= MOST_ALIAS_TESTS
    }
}

fn only_reads(op: &Op) -> bool {
    matches!(
        op,
        Op::Primitive(_)
            | Op::Check(_)
            | Op::Load(_)
            | Op::Length
            | Op::CaseOf(_)
            | Op::IsNull
            | Op::Alias
            | Op::Global(_)
    )
}

/// Whether an array has just been made, and no other variable can have come to point at it.
fn is_private(array: Atom, before: &[Stmt], the_loop: &Stmt) -> bool {
    let recent = &before[before.len().saturating_sub(REACH)..];
    let makes = |stmt: &Stmt| matches!(stmt.op, Op::NewArray(..)) && atoms(&stmt.outs)[..] == [array];
    let Some(made) = recent.iter().position(makes) else { return false };
    let mut escapes = false;
    for stmt in recent[made..].iter().chain([the_loop]) {
        stmt.walk(&mut |stmt| {
            let addressed = usize::from(matches!(stmt.op, Op::Load(_) | Op::Store(..) | Op::Length));
            escapes |= stmt.args[addressed..].contains(&array)
                || stmt.blocks.iter().any(|block| block.yields.contains(&array));
        });
    }
    !escapes
}
