//! The optimiser: Core to Core, callees before callers. `passes/list.rs` gives the reasons for the order.
//!
//! It changes neither a result, beyond the order of sums that the language leaves free, nor which
//! failure a call meets first. It runs before each level of differentiation and after the last.
//!
//! Note [No speculation under a derivative]
//! Until the last derivative is expanded, real arithmetic is never moved to where it might not have
//! run. Its value would be harmless, but its slope may be infinite, and would then meet a zero
//! adjoint: `for _ = 1 to 0 do s := !s + sqrt (-. x) done` must keep its gradient.

mod base_case;
mod canonical_loops;
mod deforest;
mod failure;
mod fuse;
mod hoist;
mod outline;
mod peel;
mod promote;
mod residuals;
mod simplify;
mod tail;
mod unswitch;
mod vectorise;

use crate::analysis::affine::Ints;
use crate::analysis::dependence::Surroundings;
use crate::analysis::effects::{Summaries, hot_functions};
use crate::analysis::flow::{Aliases, Flow};
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{Effects, FuncId, Function, Location, Op, Program, Stage, Stmt, dead};
use crate::passes::{Driver, Pass};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;
use simplify::Round;

/// How many lists that are each made from the last can be folded away.
const LONGEST_PIPELINE: usize = 4;

/// What the passes know about the program beyond the function at hand.
struct Knowledge<'a> {
    driver: &'a Driver<'a>,
    summaries: Summaries,
    /// It summarises no function, since each is about to change.
    flow: Flow,
    /// All that some statement overwrites.
    overwritten: FxHashSet<Location>,
    call_counts: SecondaryMap<FuncId, u32>,
    /// The functions that something other than a call refers to, whose parameters must stay.
    pinned: EntitySet<FuncId>,
    /// The functions that have been optimised.
    settled: EntitySet<FuncId>,
    /// The sizes of the optimised functions that do not call themselves.
    inlinable: SecondaryMap<FuncId, Option<usize>>,
    /// Which of its old parameters a function still has, if it lost some.
    kept_params: SecondaryMap<FuncId, Option<Vec<bool>>>,
}

/// The analyses of one function that the loop passes share.
struct Analyses {
    aliases: Aliases,
    ints: Ints,
}

/// One function, while the passes work on it.
struct Unit<'a> {
    program: &'a mut Program,
    knowledge: &'a Knowledge<'a>,
    id: FuncId,
    function: Function,
}

/// Runs every pass once. Those that would hinder a derivative wait until none is left.
pub fn optimise(program: &mut Program, driver: &Driver) {
    let calls = CallGraph::new(program, &[program.entry]);
    let mut knowledge = Knowledge::new(program, &calls, driver);
    for group in &calls.groups {
        absorb_group(program, &mut knowledge, &calls, group);
    }
    let calls = CallGraph::new(program, &[program.entry]);
    for id in calls.functions() {
        Unit::take(program, &knowledge, id).tighten_loops(&calls).put_back();
    }
    program.prune();
    if driver.decide(Pass::UnreadResiduals, || residuals::remove_unread(program)) {
        driver.inspect(Pass::UnreadResiduals, program);
    }
    if program.stage == Stage::Differentiated {
        finish(program, driver);
    }
}

fn absorb_group(program: &mut Program, knowledge: &mut Knowledge, calls: &CallGraph, group: &[FuncId]) {
    group
        .iter()
        .for_each(|&id| knowledge.drop_dead_arguments(&mut program.functions[id], &calls.callees[id]));
    // The most called comes last, and so gets the others inlined into it. A list's producer
    // comes first too, so that the others can fold it away, as in `List.sum (List.map size children)`.
    let mut order = group.to_vec();
    order.sort_by_key(|&function| knowledge.call_counts[function]);
    let is_early =
        |&id: &FuncId| group.len() > 1 && deforest::is_producer(program, &program.functions[id], id);
    let early: Vec<FuncId> = order.iter().copied().filter(is_early).collect();
    for id in early.into_iter().chain(order) {
        Unit::take(program, knowledge, id).absorb_callees(calls).put_back();
        fold_lists_away(program, knowledge, calls, id);
        if group.len() == 1 && !knowledge.pinned.contains(id) {
            let (mut unit, mut kept) = (Unit::take(program, knowledge, id), None);
            unit.run(Pass::DeadCode, |_, function| {
                kept = dead::remove_dead_params(function, id);
                kept.is_some()
            });
            unit.put_back();
            knowledge.kept_params[id] = kept;
        }
        knowledge.settle(program, id);
    }
}

fn fold_lists_away(program: &mut Program, knowledge: &mut Knowledge, calls: &CallGraph, id: FuncId) {
    for _ in 0..LONGEST_PIPELINE {
        let (mut unit, mut added) = (Unit::take(program, knowledge, id), Vec::new());
        unit.run(Pass::Deforest, |program, function| {
            added = deforest::deforest(program, function, id, knowledge);
            !added.is_empty()
        });
        unit.put_back();
        if added.is_empty() {
            break;
        }
        for id in added {
            knowledge.call_counts[id] = 1;
            knowledge.summaries.add(id, &program.functions[id]);
            Unit::take(program, knowledge, id).absorb_callees(calls).put_back();
            knowledge.settle(program, id);
        }
        Unit::take(program, knowledge, id).absorb_callees(calls).put_back();
    }
}

/// The passes that only the final program gets. Pruning has renumbered its functions.
fn finish(program: &mut Program, driver: &Driver) {
    let mut knowledge = Knowledge::new(program, &CallGraph::new(program, &[program.entry]), driver);
    let (traffic, hot) = (vectorise::Traffic::of(program), hot_functions(program));
    for id in program.functions.keys() {
        let mut unit = Unit::take(program, &knowledge, id);
        unit.remark_on_residuals();
        let widened = hot.contains(id) && unit.widen_loops(&traffic);
        unit.put_back();
        if widened {
            knowledge.note_overwrites(&program.functions[id]);
        }
        let mut unit = Unit::take(program, &knowledge, id);
        if widened || unit.function.body.any(&|stmt| matches!(stmt.op, Op::AddTo(_))) {
            unit.tidy(Round::Last);
        }
        unit.run(Pass::Outline, outline::cut_long_blocks);
        unit.put_back();
    }
}

impl<'a> Unit<'a> {
    /// The function stays callable, but has no body in the program until it is put back.
    fn take(program: &'a mut Program, knowledge: &'a Knowledge<'a>, id: FuncId) -> Self {
        let signature = program.functions[id].signature();
        let function = std::mem::replace(&mut program.functions[id], signature);
        Unit { program, knowledge, id, function }
    }

    fn put_back(self) {
        self.program.functions[self.id] = self.function;
    }

    fn run(&mut self, pass: Pass, work: impl FnOnce(&mut Program, &mut Function) -> bool) -> bool {
        self.knowledge.driver.function(pass, self.program, (self.id, &mut self.function), work)
    }

    fn tidy(&mut self, round: Round) {
        let (knowledge, id) = (self.knowledge, self.id);
        self.run(Pass::Simplify, |program, function| {
            *function = simplify::simplify(program, knowledge, (id, function), round);
            true
        });
        self.run(Pass::DeadCode, |_, function| dead::remove_dead_code(function));
    }

    fn absorb_callees(mut self, calls: &CallGraph) -> Self {
        let (knowledge, id) = (self.knowledge, self.id);
        self.tidy(Round::Inlining);
        let looped = !deforest::is_producer(self.program, &self.function, id) && self.loop_self_calls(calls);
        let promoted =
            self.run(Pass::Promote, |program, function| promote::promote_cells(function, &program.heaps));
        if looped || promoted || self.function.body.any(&|stmt| !stmt.blocks.is_empty()) {
            self.tidy(Round::Plain);
        }
        // A loop that has just become counted may have more state that only counts.
        for _ in 0..2 {
            if !self.run(Pass::CanonicalLoops, |_, function| {
                canonical_loops::canonicalise(function, knowledge.driver)
            }) {
                break;
            }
            self.tidy(Round::Plain);
        }
        if self.run(Pass::Fuse, |_, function| fuse::fuse(function, knowledge)) {
            self.tidy(Round::Plain);
        }
        self
    }

    fn loop_self_calls(&mut self, calls: &CallGraph) -> bool {
        let id = self.id;
        self.run(Pass::TailCalls, |_, function| tail::loop_self_calls(function, id, calls))
    }

    fn tighten_loops(mut self, calls: &CallGraph) -> Self {
        let (knowledge, id, driver) = (self.knowledge, self.id, self.knowledge.driver);
        let is_final = self.program.stage == Stage::Differentiated;
        if deforest::is_producer(self.program, &self.function, id) && self.loop_self_calls(calls) {
            self.tidy(Round::Plain);
        }
        let mut changed = false;
        if self.has_counted_loop() {
            let unswitched =
                is_final && self.run(Pass::Unswitch, |_, function| unswitch::unswitch(function, driver));
            if self.run(Pass::Peel, |_, function| peel::peel(function, driver)) || unswitched {
                self.tidy(Round::Plain);
            }
            changed = self.run(Pass::Hoist, |program, function| hoist::hoist(program, function, knowledge));
        }
        changed |=
            is_final && self.run(Pass::BaseCases, |_, function| base_case::inline_base_cases(function, id));
        if changed {
            self.tidy(Round::Plain);
        }
        self
    }

    fn has_counted_loop(&self) -> bool {
        self.function.body.any(&|stmt| matches!(stmt.op, Op::For(_)))
    }

    /// Says whether any loop changed.
    fn widen_loops(&mut self, traffic: &vectorise::Traffic) -> bool {
        let knowledge = self.knowledge;
        if !self.has_counted_loop() && !knowledge.driver.is_explaining() {
            return false;
        }
        let mut analyses = Analyses::of(self.program, &self.function, knowledge);
        let jammed = self.run(Pass::UnrollAndJam, |program, function| {
            vectorise::unroll_and_jam(
                program,
                function,
                analyses.around(knowledge),
                traffic,
                knowledge.driver,
            )
        });
        let split = self.run(Pass::Exponentials, |program, function| {
            vectorise::split_exponentials(program, function, analyses.around(knowledge), knowledge.driver)
        });
        if jammed || split {
            self.run(Pass::DeadCode, |_, function| dead::remove_dead_code(function));
            analyses = Analyses::of(self.program, &self.function, knowledge);
        }
        let vectorised = self.run(Pass::Vectorise, |program, function| {
            vectorise::vectorise(program, function, analyses.around(knowledge), traffic, knowledge.driver)
        });
        jammed || split || vectorised
    }

    fn remark_on_residuals(&self) {
        if self.knowledge.driver.is_explaining() {
            let Knowledge { summaries, driver, .. } = self.knowledge;
            driver.speaking_for(Pass::Transpose, || residuals::remark(&self.function, summaries, driver));
        }
    }
}

impl Analyses {
    fn of(program: &Program, function: &Function, knowledge: &Knowledge) -> Self {
        // Aliases matter only where a loop both writes and reads.
        let writes = |stmt: &Stmt| stmt.op.effects().intersects(Effects::WRITES);
        let aliases = (function.body.any(&|stmt| stmt.is_loop() && stmt.any(&writes)))
            .then(|| Aliases::of(&knowledge.flow, program, &function.vars, &function.body));
        Analyses { aliases: aliases.unwrap_or_default(), ints: Ints::of(&function.body) }
    }

    fn around<'a>(&'a self, knowledge: &'a Knowledge) -> Surroundings<'a> {
        Surroundings { summaries: &knowledge.summaries, aliases: &self.aliases, ints: &self.ints }
    }
}

impl<'a> Knowledge<'a> {
    fn new(program: &Program, calls: &CallGraph, driver: &'a Driver<'a>) -> Self {
        let mut knowledge = Knowledge {
            driver,
            summaries: Summaries::new(program, calls),
            flow: Flow::for_aliases(program, &[]),
            overwritten: FxHashSet::default(),
            call_counts: SecondaryMap::new(),
            pinned: EntitySet::new(),
            settled: EntitySet::new(),
            inlinable: SecondaryMap::new(),
            kept_params: SecondaryMap::new(),
        };
        knowledge.pinned.insert(program.entry);
        for id in calls.functions() {
            knowledge.note_overwrites(&program.functions[id]);
            program.functions[id].body.walk(&mut |stmt| {
                for callee in stmt.op.callees() {
                    knowledge.call_counts[callee] += 1;
                    knowledge.pinned.extend((stmt.op != Op::Call(callee)).then_some(callee));
                }
            });
        }
        knowledge
    }

    fn note_overwrites(&mut self, function: &Function) {
        function.body.walk(&mut |stmt| {
            let overwrites = stmt.accesses().into_iter().filter(|access| access.overwrites());
            self.overwritten.extend(overwrites.map(|access| access.location));
        });
    }

    /// Marks a function as optimised, so that its callers may inline it.
    fn settle(&mut self, program: &Program, id: FuncId) {
        let body = &program.functions[id].body;
        self.inlinable[id] = (!body.any(&|stmt| stmt.op.callees().contains(&id))).then(|| body.size());
        self.settled.insert(id);
    }

    /// Brings a function's calls into line with the parameters that its callees have left.
    fn drop_dead_arguments(&self, function: &mut Function, callees: &[FuncId]) {
        if callees.iter().any(|&callee| self.kept_params[callee].is_some()) {
            function.body.walk_mut(&mut |stmt| {
                if let Op::Call(callee) = stmt.op {
                    self.kept_params[callee].iter().for_each(|kept| dead::keep(&mut stmt.args, kept));
                }
            });
        }
    }
}
