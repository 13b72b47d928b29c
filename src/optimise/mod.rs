//! The optimiser: Core to Core, callees before callers.
//!
//! It changes neither a result, beyond the order of sums that the language leaves free, nor which
//! failure a call meets first. It runs before each level of differentiation and after the last.
//!
//! Note [No speculation under a derivative]
//! Until the last derivative is expanded, real arithmetic is never moved to where it might not have
//! run. Its value would be harmless, but its slope may be infinite, and would then meet a zero
//! adjoint: `for _ = 1 to 0 do s := !s + sqrt (-. x) done` must keep its gradient.

mod base_case;
mod deforest;
mod dependence;
mod failure;
mod fuse;
mod hoist;
mod induction;
mod loops;
mod outline;
mod peel;
mod promote;
mod residuals;
mod simplify;
mod tail;
mod unswitch;
mod vectorise;

use crate::ir::core::dead;
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{Ad, FuncId, Function, Op, Place, Program};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;
use simplify::Pass;

/// How many lists that are each made from the last can be folded away.
const LONGEST_PIPELINE: usize = 4;

/// What the passes know about the program beyond the function at hand.
struct Knowledge {
    /// Whether any derivative is yet to be expanded.
    stage: Stage,
    /// The fields that some statement overwrites.
    overwritten: FxHashSet<Place>,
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    BeforeDerivatives,
    Final,
}

/// Runs every pass once. Those that would hinder a derivative wait until none is left.
pub fn optimise(program: &mut Program) {
    let calls = CallGraph::new(program, &[program.entry]);
    let mut knowledge = Knowledge::new(program, &calls);
    for group in &calls.groups {
        // The most called comes last, and so gets the others inlined into it. A list's producer
        // comes first too, so that the others can fold it away, as in `List.sum (List.map size children)`.
        let mut order = group.clone();
        order.sort_by_key(|&function| knowledge.call_counts[function]);
        let is_early =
            |&id: &FuncId| group.len() > 1 && deforest::is_producer(program, &program.functions[id], id);
        let early: Vec<FuncId> = order.iter().copied().filter(is_early).collect();
        for id in early.into_iter().chain(order) {
            let pass = if knowledge.settled.contains(id) { Pass::Again } else { Pass::First };
            let mut function = absorb_callees(program, &knowledge, &calls, id, pass);
            function = fold_lists_away(program, &mut knowledge, &calls, id, function);
            if group.len() == 1 && !knowledge.pinned.contains(id) {
                knowledge.kept_params[id] = dead::remove_dead_params(&mut function, id);
            }
            knowledge.settle(program, id, function);
        }
    }
    // The rest make code larger, so they wait until nothing is left to inline.
    let calls = CallGraph::new(program, &[program.entry]);
    for id in calls.functions() {
        program.functions[id] = tighten_loops(program, &knowledge, &calls, id);
    }
    program.prune();
    residuals::remove_unread(program);
    // Last, since no other pass, and no derivative, sees through pairs on a tape.
    if knowledge.stage == Stage::Final {
        let traffic = vectorise::Traffic::of(program);
        for id in program.functions.keys() {
            let mut function = std::mem::take(&mut program.functions[id]);
            if vectorise::vectorise(program, &mut function, &traffic) {
                knowledge.overwritten.extend(overwritten_in(&function));
                function = tidy(program, &knowledge, &function, Pass::Later);
            }
            outline::cut_long_blocks(program, &mut function);
            program.functions[id] = function;
        }
    }
}

fn tidy(program: &Program, knowledge: &Knowledge, function: &Function, pass: Pass) -> Function {
    let mut function = simplify::simplify(program, knowledge, function, pass);
    dead::remove_dead_code(&mut function);
    function
}

fn overwritten_in(function: &Function) -> Vec<Place> {
    let mut places = Vec::new();
    function.body.walk(&mut |stmt| places.extend(stmt.op.overwritten()));
    places
}

fn absorb_callees(
    program: &Program,
    knowledge: &Knowledge,
    calls: &CallGraph,
    id: FuncId,
    pass: Pass,
) -> Function {
    let again = |function: &Function| tidy(program, knowledge, function, Pass::Later);
    let mut function = tidy(program, knowledge, &program.functions[id], pass);
    // Inlining is what makes most tail calls self calls, and most refs local.
    if !deforest::is_producer(program, &function, id) {
        tail::loop_self_calls(&mut function, id, calls);
    }
    promote::promote_cells(&mut function, &program.heaps);
    // This joins a loop's test to its exit, which is the shape that rotation looks for.
    function = again(&function);
    if loops::rotate(&mut function) {
        function = again(&function);
    }
    // By now the lengths of arrays made here are known, so equal ranges look equal.
    if fuse::fuse(&mut function, &knowledge.overwritten) {
        function = again(&function);
    }
    function
}

fn fold_lists_away(
    program: &mut Program,
    knowledge: &mut Knowledge,
    calls: &CallGraph,
    id: FuncId,
    mut function: Function,
) -> Function {
    for _ in 0..LONGEST_PIPELINE {
        let added = deforest::deforest(program, &mut function, |callee| {
            callee != id && knowledge.settled.contains(callee)
        });
        if added.is_empty() {
            break;
        }
        for id in added {
            knowledge.call_counts[id] = 1;
            let function = absorb_callees(program, knowledge, calls, id, Pass::Again);
            knowledge.settle(program, id, function);
        }
        program.functions[id] = function;
        function = absorb_callees(program, knowledge, calls, id, Pass::Again);
    }
    function
}

fn tighten_loops(program: &mut Program, knowledge: &Knowledge, calls: &CallGraph, id: FuncId) -> Function {
    let mut function = std::mem::take(&mut program.functions[id]);
    if deforest::is_producer(program, &function, id) && tail::loop_self_calls(&mut function, id, calls) {
        function = tidy(program, knowledge, &function, Pass::Later);
    }
    // These leave loads and checks at the top level of the body, where they can be hoisted.
    let unswitched = knowledge.stage == Stage::Final && unswitch::unswitch(&mut function);
    if peel::peel(&mut function) || unswitched {
        function = tidy(program, knowledge, &function, Pass::Later);
    }
    let hoisted = hoist::hoist(program, &mut function);
    if (knowledge.stage == Stage::Final && base_case::inline_base_cases(&mut function, id)) || hoisted {
        function = tidy(program, knowledge, &function, Pass::Later);
    }
    function
}

impl Knowledge {
    /// Puts an optimised function in its place, from where its callers may inline it.
    fn settle(&mut self, program: &mut Program, id: FuncId, function: Function) {
        let mut is_recursive = false;
        function.body.walk(&mut |stmt| is_recursive |= stmt.op.callees().contains(&id));
        self.inlinable[id] = (!is_recursive).then(|| function.body.size());
        self.settled.insert(id);
        program.functions[id] = function;
    }

    fn new(program: &Program, calls: &CallGraph) -> Self {
        let mut knowledge = Knowledge {
            stage: Stage::Final,
            overwritten: FxHashSet::default(),
            call_counts: SecondaryMap::new(),
            pinned: EntitySet::new(),
            settled: EntitySet::new(),
            inlinable: SecondaryMap::new(),
            kept_params: SecondaryMap::new(),
        };
        knowledge.pinned.insert(program.entry);
        for function in calls.functions() {
            knowledge.overwritten.extend(overwritten_in(&program.functions[function]));
            program.functions[function].body.walk(&mut |stmt| {
                for callee in stmt.op.callees() {
                    knowledge.call_counts[callee] += 1;
                    if stmt.op != Op::Call(callee) {
                        knowledge.pinned.insert(callee);
                    }
                }
                if let Op::Ad(Ad::Derive { .. }) = stmt.op {
                    knowledge.stage = Stage::BeforeDerivatives;
                }
            });
        }
        knowledge
    }
}
