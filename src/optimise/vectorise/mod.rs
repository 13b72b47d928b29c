//! Runs four iterations of a loop side by side, with the reals that differ between them in pairs.
//!
//! One transformation serves innermost loops (`vectorise`) and outer ones (`unroll_and_jam`), which differ
//! only in when it pays. The body is cut into a *parallel* part, which carries nothing but reductions and is
//! widened, and a *serial* part, which then runs for each iteration in turn. So a user's own sum keeps
//! its order. The original loop stays, for the iterations left over and for arrays that turn out to overlap.
//!
//! ```text
//! for i = a to b { y = f i; s += y }
//!     =>    if it is long and its arrays are apart then
//!             if it is very long and a dot product or an axpy then kernel
//!             else loop { y0‥y3 = f i‥i+3; s += y0; …; s += y3 }
//!           for i = the first iteration not yet run to b { y = f i; s += y }
//! ```

mod cost;
mod divergence;
mod exponentials;
mod guards;
mod kernels;
mod legality;
mod tapes;
mod widen;

pub use exponentials::split_exponentials;
pub use tapes::Traffic;

use super::failure::find_failure;
use crate::analysis::dependence::{Dependences, Surroundings};
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Effects, Function, Op, Program, Range, Stmt, Ty};
use crate::passes::{Driver, Note, Pass};
use legality::{Context, Plan};

/// How many iterations run side by side.
const WIDTH: usize = 4;
const PAIRS: usize = WIDTH / 2;

/// Widens the innermost loops. Says whether any changed.
pub fn vectorise(
    program: &mut Program,
    function: &mut Function,
    around: Surroundings,
    traffic: &Traffic,
    driver: &Driver,
) -> bool {
    let mut changed = false;
    function.expand_unless_failing(&mut |builder, stmt| {
        let holds_loop = stmt.as_loop()?.body.stmts.iter().any(holds_loop);
        // What is already widened is a loop of this pass's own.
        if holds_loop || stmt.any(&|stmt| matches!(stmt.op, Op::Pair(_))) {
            return None;
        }
        let context = Context { around, traffic, vars: &builder.vars, heaps: &program.heaps };
        let plan = Plan::new(stmt, context).and_then(|plan| {
            if driver.passes.is_eager {
                Ok(plan)
            } else {
                cost::gains_innermost(&plan, context).map(|()| plan)
            }
        });
        let plan =
            plan.map_err(|reason| driver.remark(stmt.origin, || reason.explaining("not vectorised"))).ok()?;
        let calls = driver.choose(Pass::Kernels, || kernels::recognise(&plan, context));
        driver.remark(stmt.origin, || describe(&plan, "vectorised"));
        calls.iter().for_each(|calls| driver.remark(stmt.origin, || kernels::describe(calls)));
        changed = true;
        Some(write(program, builder, stmt, &plan, calls.as_deref()))
    });
    changed
}

/// Widens the outer loops whose inner ones are recurrences. Says whether any changed.
pub fn unroll_and_jam(
    program: &mut Program,
    function: &mut Function,
    around: Surroundings,
    traffic: &Traffic,
    driver: &Driver,
) -> bool {
    let mut changed = false;
    function.expand_unless_failing(&mut |builder, stmt| {
        stmt.as_loop().filter(|each| each.body.stmts.iter().any(holds_loop))?;
        let context = Context { around, traffic, vars: &builder.vars, heaps: &program.heaps };
        let plan = (if driver.passes.is_eager { Ok(()) } else { cost::holds_recurrence(stmt, context) })
            .and_then(|()| Plan::new(stmt, context))
            .and_then(|plan| {
                if driver.passes.is_eager {
                    Ok(plan)
                } else {
                    cost::gains_outer(&plan, context).map(|()| plan)
                }
            });
        if driver.is_explaining() {
            driver.remark(stmt.origin, || independence(stmt, around));
        }
        let plan = plan
            .map_err(|reason| driver.remark(stmt.origin, || reason.explaining("not unrolled and jammed")))
            .ok()?;
        driver.remark(stmt.origin, || describe(&plan, "unrolled and jammed"));
        changed = true;
        Some(write(program, builder, stmt, &plan, None))
    });
    changed
}

fn holds_loop(stmt: &Stmt) -> bool {
    stmt.is_loop() || stmt.blocks.iter().any(|arm| !arm.always_fails() && arm.stmts.iter().any(holds_loop))
}

fn describe(plan: &Plan, verdict: &str) -> Note {
    let text = format!("{verdict}: {WIDTH} iterations run side by side");
    match plan.obstacle {
        None if plan.separations.is_empty() => text.into(),
        None => format!("{text}, if its arrays do not overlap").into(),
        Some(obstacle) => Note { text: format!("{text}, except that "), ..obstacle.into() },
    }
}

fn independence(stmt: &Stmt, around: Surroundings) -> Note {
    let Some(dependences) = Dependences::of(stmt, around) else {
        return Note::from(legality::UNCOUNTED).explaining("not independent");
    };
    match dependences.independence(Effects::TAPE) {
        Ok(separations) if separations.is_empty() => "independent: no iteration sees another".into(),
        Ok(_) => "independent: no iteration sees another, if its arrays do not overlap".into(),
        Err(obstacle) => Note::from(obstacle).explaining("not independent"),
    }
}

fn write(
    program: &mut Program,
    builder: &mut Builder,
    stmt: &Stmt,
    plan: &Plan,
    calls: Option<&[kernels::Call]>,
) -> Atoms {
    let Dependences { range, each, .. } = plan.dependences;
    let is_long = guards::has_iterations(builder, range, WIDTH as i64);
    let applies = guards::separate(builder, is_long, &plan.dependences, &plan.separations);
    let applies = guards::stays_in_range(builder, applies, &plan.dependences);
    // The first iteration that is left, and the state before it.
    let progress = [&[Ty::Int], &builder.types_of(each.state)[..]].concat();
    let mut side_by_side = |builder: &mut Builder| {
        let mut failure =
            |program: &mut Program, builder: &Builder, first: Atom, last: Atom, state: &[Atom]| {
                let again = Stmt { args: [&[first, last], state].concat().into(), ..stmt.clone() };
                plan.check.map_or(Vec::new(), |check| find_failure(program, builder, again, check))
            };
        widen::write(program, builder, plan, &mut failure)
    };
    let vector = |builder: &mut Builder| {
        let Some(calls) = calls else { return side_by_side(builder) };
        let applies = kernels::applies(builder, plan, calls);
        builder.branch(&progress, applies, |builder| kernels::write(builder, plan, calls), side_by_side)
    };
    let untouched = |_: &mut Builder| [&[range.first], each.initial].concat().into();
    let left = builder.branch(&progress, applies, vector, untouched);
    builder.counted(Range { first: left[0], ..range }, &left[1..], each.body.clone())
}
