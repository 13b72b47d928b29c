//! Whether widening a loop pays. Costs count the instructions of one iteration.

use super::legality::{Context, Part, Plan};
use super::{holds_loop, kernels};
use crate::analysis::affine::Stride;
use crate::analysis::reductions::is_reduction;
use crate::ir::core::{Atom, Effects, Op, Stmt, Ty, Var};
use crate::passes::{Mention, Note};
use crate::primitive::{Code, Instruction, Primitive, RealInstruction};
use rustc_hash::FxHashSet;

/// Past this many statements, two pairs of everything no longer fit the registers.
const LARGEST_BODY: usize = 48;
/// The most statements that may be written once for each lane.
const MOST_REPLICATED: usize = 8;
/// The processor overlaps shorter recurrences by itself.
const SHORTEST_RECURRENCE: i64 = 8;

const LOOP_OVERHEAD: f64 = 2.0;
/// A scalar sum waits for each addition.
const REDUCTION_LATENCY: f64 = 2.0;
/// Moving a real into or out of a pair.
const CROSSING: f64 = 0.5;
/// The share of the scalar loop's cost that must be saved.
const LEAST_GAIN: f64 = 0.25;
/// A serial chain hides any less than this.
const LEAST_GAIN_BESIDE_SERIAL: f64 = 4.0;

/// The instruction that does a statement for two reals at once.
pub fn paired_instruction(stmt: &Stmt) -> Option<RealInstruction> {
    let Op::Primitive(primitive) = stmt.op else { return None };
    if let Code::Inline(Instruction::Real(instruction)) = primitive.row().code {
        Some(instruction)
    } else {
        None
    }
}

fn calls_library(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::Primitive(primitive) if !matches!(primitive.row().code, Code::Inline(_)))
}

fn weight(stmt: &Stmt) -> f64 {
    match stmt.op {
        Op::Primitive(
            Primitive::Divide
            | Primitive::NestedDivide
            | Primitive::Sqrt
            | Primitive::IntDivide
            | Primitive::IntRemainder,
        ) => 8.0,
        _ if calls_library(stmt) => 40.0,
        _ => 1.0,
    }
}

/// For a loop that holds no other.
pub fn gains_innermost(plan: &Plan, context: Context) -> Result<(), Note> {
    let is_real = |atom: &Atom| atom.var().is_some_and(|var| context.vars[var] == Ty::Real);
    let is_paired = |stmt: &Stmt| match stmt.as_field_access() {
        Some(access) => plan.is_consecutive(access, context.heaps),
        None if stmt.op.effects().intersects(Effects::TAPE) => stmt.args.len() + stmt.outs.len() == 1,
        None => paired_instruction(stmt).is_some(),
    };
    let (mut scalar, mut saved, mut replicated) = (LOOP_OVERHEAD, 0.0, 0);
    // The reals that are made or wanted in pairs, and those that are made or wanted one by one.
    let (mut in_pairs, mut singly) = (FxHashSet::<Var>::default(), FxHashSet::<Var>::default());
    let mut library_call = None;
    for (stmt, part) in plan.each().filter(|&(_, part)| part != Part::Before) {
        let mut size = 0;
        let mut count = |inner: &Stmt| {
            library_call = library_call.or(calls_library(inner).then_some(inner.origin));
            (size, scalar) = (size + 1, scalar + weight(inner));
        };
        let is_affine =
            |&out: &Var| part == Part::Parallel && plan.divergence.stride(out.into()) != Stride::Unknown;
        if !stmt.outs.is_empty() && stmt.outs.iter().all(is_affine) {
            continue;
        }
        count(stmt);
        stmt.blocks.iter().for_each(|arm| arm.walk_unless_failing(&mut count));
        let pairs = part == Part::Total || (part == Part::Parallel && is_paired(stmt));
        let side = if pairs { &mut in_pairs } else { &mut singly };
        side.extend(stmt.outs.iter().copied());
        stmt.uses(&mut |var| _ = side.insert(var));
        if pairs {
            saved += weight(stmt) / 2.0;
        } else if !plan.shares_tape(stmt) {
            replicated += size;
        }
    }
    let crosses = |&&var: &&Var| is_real(&var.into()) && plan.divergence.varies(var.into());
    let (vectorises, crossings) = (saved > 0.0, in_pairs.intersection(&singly).filter(crosses).count());
    saved -= CROSSING * crossings as f64;
    if let Some(obstacle) = plan.obstacle {
        if saved < LEAST_GAIN_BESIDE_SERIAL {
            return Err(obstacle.into());
        }
    } else {
        let sums = plan.is_reduction.len() + plan.stmts(Part::Total).count();
        saved += 0.75 * LOOP_OVERHEAD + if sums > 0 { REDUCTION_LATENCY } else { 0.0 };
    }
    let gains = vectorises && saved >= LEAST_GAIN * scalar && replicated <= MOST_REPLICATED;
    match library_call {
        _ if plan.body().stmts.len() > LARGEST_BODY => Err("its values would not fit the registers".into()),
        _ if gains => Ok(()),
        Some(origin) => Err(Note::mentioning(
            "",
            Mention::Does(origin, "calls the maths library, which takes most of its time"),
        )),
        None => Err("too little of its work is arithmetic on neighbouring reals".into()),
    }
}

/// Whether some inner loop of a loop waits on its own results.
pub fn holds_recurrence(stmt: &Stmt, context: Context) -> Result<(), Note> {
    let waits =
        stmt.blocks.iter().any(|body| body.any(&|inner| recurrences(inner, context).next().is_some()));
    if waits { Ok(()) } else { Err(NO_RECURRENCE.into()) }
}

const NO_RECURRENCE: &str = "no inner loop waits on its own results";

/// The reals that a loop of some length carries, unless it only sums them and has no inner loop.
fn recurrences<'a>(stmt: &'a Stmt, context: Context<'a, 'a>) -> impl Iterator<Item = Var> + 'a {
    let each = stmt.as_for().filter(|(range, _)| !range.is_shorter_than(SHORTEST_RECURRENCE));
    each.into_iter().flat_map(move |(_, each)| {
        let is_flat = !each.body.stmts.iter().any(holds_loop);
        let waits = move |&at: &usize| {
            context.vars[each.state[at]] == Ty::Real && !(is_flat && is_reduction(&each, at))
        };
        (0..each.state.len()).filter(waits).map(move |at| each.results[at])
    })
}

/// Whether widening an outer loop overlaps such waits, and takes no inner loop from a kernel.
pub fn gains_outer(plan: &Plan, context: Context) -> Result<(), Note> {
    let (mut overlaps, mut has_kernel) = (false, false);
    let mut visit = |inner: &Stmt| {
        overlaps |= recurrences(inner, context).any(|result| plan.divergence.varies(result.into()));
        has_kernel |= inner.as_innermost_for().is_some()
            && Plan::new(inner, context).is_ok_and(|plan| kernels::recognise(&plan, context).is_some());
    };
    for stmt in plan.in_parallel() {
        visit(stmt);
        stmt.blocks.iter().for_each(|block| block.walk_unless_failing(&mut visit));
    }
    match (overlaps, has_kernel) {
        (_, true) => Err("an inner loop is faster in a kernel".into()),
        (false, _) => Err(NO_RECURRENCE.into()),
        (true, false) => Ok(()),
    }
}
