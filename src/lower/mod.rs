//! Core to the low IR: layouts, flow graphs and reference counts.
//!
//! It takes any Core without abstract operations, optimised or not. Each function is flattened to
//! a flow graph, and then each recursive group gets its reference counts, callees first.

mod calls;
pub mod cfg;
mod counts;
mod flatten;
mod holes;
mod liveness;
mod loop_owners;
mod overwrites;
mod ownership;
mod prune;
mod reuse;
mod statements;

use crate::ir::core::graph::CallGraph;
use crate::ir::core::{self, Fault};
use crate::ir::low::layout::Layouts;
use crate::ir::low::{Function, Op, Program};
use crate::passes::{Driver, Pass};
use crate::support::undefined::UndefinedKind;
use cranelift_entity::{EntitySet, SecondaryMap};
use overwrites::Overwrites;

/// Lowers a program that has no abstract operation and no tangent left.
pub fn lower(core: &core::Program, driver: &Driver) -> Program {
    let graph = CallGraph::new(core, &[core.entry]);
    let mut faults = core.faults.clone();
    let message = "cannot print a NaN: an earlier result was out of range".to_owned();
    let printed_nan = faults.push(Fault { kind: UndefinedKind::Overflow, message });

    let mut functions = SecondaryMap::new();
    let (mut dated, mut tapes) = (EntitySet::new(), 0);
    for id in graph.functions() {
        let mut function = flatten::flatten(core, &core.functions[id], printed_nan, driver);
        prune::prune(&mut function);
        for inst in function.insts() {
            if let Op::TapeTop(tape) | Op::Runtime(core::Runtime::RepeatTape(tape, _)) = inst.op {
                tapes = tapes.max(tape.0 as usize + 1);
            } else if inst.op == Op::InRegion {
                dated.extend(inst.args[0].var().and_then(|var| function.vars[var].heap()));
            }
        }
        functions[id] = function;
    }
    let mut program = Program {
        order: graph.functions().collect(),
        functions,
        entry: core.entry,
        layouts: Layouts::new(&core.heaps, |heap| dated.contains(heap)),
        globals: core.globals.clone(),
        constants: core.constants.clone(),
        faults,
        sites: core.sites.clone(),
        tapes,
    };

    let growing = core::cycles::growing(core, &graph);
    for id in graph.functions().filter(|&id| graph.is_recursive(id)) {
        let in_group = |callee| graph.group_of[callee] == graph.group_of[id];
        let function = &mut program.functions[id];
        driver.decide(Pass::Holes, || {
            grows(function, |function| holes::loop_through_holes(function, id, &program.layouts, in_group))
        });
        calls::mark_recursion(function, in_group);
        driver.decide(Pass::LoopOwners, || {
            grows(function, |function| loop_owners::add_keepers(function, &growing, in_group))
        });
    }

    let overwrites = Overwrites::new(&program, &graph);
    for group in &graph.groups {
        let lives = ownership::infer(&mut program, group, &overwrites, &growing);
        for (&id, liveness) in group.iter().zip(&lives) {
            counts::insert(&mut program, id, liveness, &overwrites);
            driver.decide(Pass::Reuse, || {
                grows(&mut program.functions[id], |function| reuse::reuse_blocks(function, &program.layouts))
            });
        }
    }
    program
}

/// Runs a rewrite that makes a variable whenever it does anything, and says whether it did.
fn grows(function: &mut Function, rewrite: impl FnOnce(&mut Function)) -> bool {
    let before = function.vars.len();
    rewrite(function);
    function.vars.len() > before
}
