//! Effect summaries: what a statement, a block or a function may do, at any depth and through calls.
//!
//! A block that always fails ends the call, so nothing sees what it writes, allocates or pushes. Its
//! summary has only the failure and what it reads.

use crate::ir::core::graph::CallGraph;
use crate::ir::core::{Ad, Atom, Block, Effects, FuncId, Function, Location, Op, Program, Stmt, Var};
use crate::primitive::Code;
use cranelift_entity::{EntitySet, SecondaryMap};
use smallvec::SmallVec;

/// A set with more locations than this becomes [`Location::Anywhere`], which keeps unions cheap.
const MOST_LOCATIONS: usize = 24;

#[derive(Clone, Default)]
pub struct Locations(SmallVec<[Location; 2]>);

impl Locations {
    fn insert(&mut self, location: Location) {
        if self.0.contains(&location) || self.0[..] == [Location::Anywhere] {
            return;
        }
        if self.0.len() == MOST_LOCATIONS || location == Location::Anywhere {
            self.0 = [Location::Anywhere][..].into();
        } else {
            self.0.push(location);
        }
    }

    fn extend(&mut self, other: &Locations) {
        other.iter().for_each(|location| self.insert(location));
    }

    pub fn iter(&self) -> impl Iterator<Item = Location> + '_ {
        self.0.iter().copied()
    }

    pub fn overlaps(&self, location: Location) -> bool {
        self.iter().any(|own| own.overlaps(location))
    }

    fn meets(&self, other: &Locations) -> bool {
        other.iter().any(|location| self.overlaps(location))
    }
}

/// All that some code may do.
#[derive(Clone, Default)]
pub struct Summary {
    pub effects: Effects,
    pub reads: Locations,
    pub overwrites: Locations,
    pub initialises: Locations,
    /// Whether it has a primitive that is a call to the maths library, such as `exp`.
    pub is_costly: bool,
}

impl Summary {
    /// Whether running the two in the other order, or in turns, could be noticed.
    ///
    /// First values do not count. Only the code that makes an array can reach elements that have none.
    pub fn conflicts_with(&self, other: &Summary) -> bool {
        let both = |effects| self.effects.intersects(effects) && other.effects.intersects(effects);
        let disturbs = |a: &Summary, b: &Summary| {
            a.overwrites.meets(&b.reads)
                || a.overwrites.meets(&b.overwrites)
                || (a.effects.contains(Effects::MACHINE_STATE)
                    && b.effects.intersects(Effects::MACHINE_STATE | Effects::ALLOCATES))
        };
        both(Effects::OBSERVABLE) || both(Effects::TAPE) || disturbs(self, other) || disturbs(other, self)
    }

    fn include(&mut self, other: &Summary) {
        self.effects |= other.effects;
        self.is_costly |= other.is_costly;
        self.reads.extend(&other.reads);
        self.overwrites.extend(&other.overwrites);
        self.initialises.extend(&other.initialises);
    }
}

/// The summary of each function, as its callers see it: without what it does to objects that it makes.
///
/// Optimising a function never adds to its effects, so these stay true while it is rewritten.
pub struct Summaries(SecondaryMap<FuncId, Summary>);

impl Summaries {
    /// Any other function may do anything, until it is [added](Summaries::add).
    pub fn new(program: &Program, calls: &CallGraph) -> Self {
        let anywhere = || Locations([Location::Anywhere][..].into());
        let (reads, overwrites, initialises) = (anywhere(), anywhere(), anywhere());
        let unknown = Summary { effects: Effects::all(), reads, overwrites, initialises, is_costly: true };
        let mut summaries = Summaries(SecondaryMap::with_default(unknown));
        for group in &calls.groups {
            group.iter().for_each(|&id| summaries.0[id] = Summary::default());
            let mut summary = Summary::default();
            group.iter().for_each(|&id| summary.include(&summaries.of_body(&program.functions[id])));
            if group.iter().any(|&id| calls.is_recursive(id)) {
                summary.effects |= Effects::DIVERGES;
            }
            group.iter().for_each(|&id| summaries.0[id] = summary.clone());
        }
        summaries
    }

    /// Summarises a new function, which calls only itself and those that are known.
    pub fn add(&mut self, id: FuncId, function: &Function) {
        self.0[id] = Summary::default();
        self.0[id] = self.of_body(function);
        if function.body.any(&|stmt| stmt.op == Op::Call(id)) {
            self.0[id].effects |= Effects::DIVERGES;
        }
    }

    pub fn of_function(&self, id: FuncId) -> &Summary {
        &self.0[id]
    }

    fn of_body(&self, function: &Function) -> Summary {
        let mut collector = Collector { own: Some(EntitySet::new()), ..self.collector() };
        // Unlike an arm, it may be what its caller is there to run.
        function.body.stmts.iter().for_each(|stmt| collector.stmt(stmt));
        collector.summary
    }

    pub fn of_stmt(&self, stmt: &Stmt) -> Summary {
        self.of_stmts([stmt], &[])
    }

    pub fn of_block(&self, block: &Block) -> Summary {
        let mut collector = self.collector();
        collector.block(block);
        collector.summary
    }

    /// Leaves out the accesses through some pointers.
    pub fn of_stmts<'a>(&self, stmts: impl IntoIterator<Item = &'a Stmt>, ignored: &[Atom]) -> Summary {
        let mut collector = Collector { ignored, ..self.collector() };
        stmts.into_iter().for_each(|stmt| collector.stmt(stmt));
        collector.summary
    }

    fn collector(&self) -> Collector<'_> {
        Collector { summaries: self, summary: Summary::default(), own: None, ignored: &[] }
    }
}

struct Collector<'a> {
    summaries: &'a Summaries,
    summary: Summary,
    /// The objects made so far, if accesses to those are left out.
    own: Option<EntitySet<Var>>,
    ignored: &'a [Atom],
}

impl Collector<'_> {
    fn block(&mut self, block: &Block) {
        if !block.always_fails() {
            return block.stmts.iter().for_each(|stmt| self.stmt(stmt));
        }
        let before = std::mem::take(&mut self.summary);
        block.stmts.iter().for_each(|stmt| self.stmt(stmt));
        let failing = std::mem::replace(&mut self.summary, before);
        self.summary.effects |= failing.effects & (Effects::FAILS | Effects::LOOKS);
        self.summary.reads.extend(&failing.reads);
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let effects = stmt.op.effects();
        self.summary.effects |= effects - (Effects::READS | Effects::WRITES);
        if let Op::Primitive(primitive) = stmt.op {
            self.summary.is_costly |= !matches!(primitive.row().code, Code::Inline(_));
        } else if let (Op::New(..) | Op::NewArray(..) | Op::Constant(..), Some(own)) =
            (&stmt.op, &mut self.own)
        {
            own.insert(stmt.result());
        }
        for access in stmt.accesses() {
            let is_own = |pointer: Atom| {
                self.own.as_ref().zip(pointer.var()).is_some_and(|(own, var)| own.contains(var))
            };
            if access.pointer.is_some_and(|pointer| is_own(pointer) || self.ignored.contains(&pointer)) {
                continue;
            }
            let (effect, locations) = match (access.writes(), access.overwrites()) {
                (false, _) => (Effects::READS, &mut self.summary.reads),
                (true, false) => (Effects::INITIALISES, &mut self.summary.initialises),
                (true, true) => (Effects::OVERWRITES, &mut self.summary.overwrites),
            };
            locations.insert(access.location);
            self.summary.effects |= effect;
        }
        for callee in stmt.op.callees() {
            let callee = self.summaries.of_function(callee);
            // Code that changes its region may be forcing a lazy value, which is written from any depth.
            let may_leave_region = callee.effects.contains(Effects::MACHINE_STATE);
            if may_leave_region || matches!(stmt.op, Op::Call(_) | Op::Ad(Ad::Checkpoint(_))) {
                self.summary.include(callee);
            } else {
                // These may not write to anything that exists outside them.
                self.summary.effects |= callee.effects - Effects::WRITES;
                self.summary.is_costly |= callee.is_costly;
                self.summary.reads.extend(&callee.reads);
            }
        }
        stmt.blocks.iter().for_each(|block| self.block(block));
    }
}

/// The functions that a call which succeeds may run.
pub fn hot_functions(program: &Program) -> EntitySet<FuncId> {
    let (mut hot, mut pending) = (EntitySet::new(), vec![program.entry]);
    while let Some(id) = pending.pop() {
        if hot.insert(id) {
            for stmt in &program.functions[id].body.stmts {
                pending.extend(stmt.op.callees());
                let arms = stmt.blocks.iter();
                arms.for_each(|block| {
                    block.walk_unless_failing(&mut |stmt| pending.extend(stmt.op.callees()))
                });
            }
        }
    }
    hot
}
