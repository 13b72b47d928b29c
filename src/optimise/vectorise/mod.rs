//! Runs straight-line loops over real arrays several trips at a time.
//!
//! The original loop stays, for the trips left over and for arrays that turn out to overlap. Only a
//! chain of `Accumulate` is reordered, so a user's own sum keeps its order.
//!
//! ```text
//! for i = a to b { … }    =>    if the arrays are distinct then
//!                                 if it is long and a dot or an axpy then kernel
//!                                 else loop { trips i to i + 3, as two pairs }
//!                               for i = the first trip not yet run to b { … }
//! ```

mod exponentials;
mod kernels;
mod legality;
mod pairs;
mod unroll_and_jam;

use crate::ir::core::build::Builder;
use crate::ir::core::dead::remove_dead_code;
use crate::ir::core::{Atom, Atoms, Direction, Function, Op, Program, Stmt, Ty};
use crate::primitive::Primitive;
use legality::Survey;
pub use unroll_and_jam::Traffic;

/// How many trips one turn of the vector loop makes.
const WIDTH: i64 = 4;
const PAIRS: usize = WIDTH as usize / 2;

/// Says whether any loop changed. Tapes no longer have one shape per channel afterwards.
pub fn vectorise(program: &mut Program, function: &mut Function, traffic: &Traffic) -> bool {
    let mut changed = unroll_and_jam::run_in_lockstep(program, function, traffic);
    let heaps = &program.heaps;
    function
        .expand(&mut |builder, stmt| exponentials::split(builder, stmt, heaps).inspect(|_| changed = true));
    if changed {
        remove_dead_code(function);
    }
    function.expand(&mut |builder, stmt| {
        let survey = Survey::new(stmt, &builder.vars, heaps)?;
        changed = true;
        Some(write(builder, stmt, &survey))
    });
    changed
}

/// The bounds of a `for` loop.
#[derive(Clone, Copy)]
struct Range {
    direction: Direction,
    low: Atom,
    high: Atom,
}

impl Range {
    fn of(stmt: &Stmt) -> Option<Self> {
        let Op::For(direction) = stmt.op else { return None };
        stmt.range().map(|(low, high)| Range { direction, low, high })
    }

    /// Whether it is known to have fewer trips than this.
    fn is_shorter_than(self, count: i64) -> bool {
        matches!((self.low, self.high), (Atom::Int(low), Atom::Int(high)) if high.saturating_sub(low) < count - 1)
    }
}

fn offset(builder: &mut Builder, from: Atom, by: i64) -> Atom {
    builder.primitive(Primitive::IntAdd, &[from, Atom::Int(by)])
}

/// Whether a range has at least this many trips. It indexes an array, so its span does not wrap.
fn has_trips(builder: &mut Builder, range: Range, count: i64) -> Atom {
    let span = builder.primitive(Primitive::IntSubtract, &[range.high, range.low]);
    let is_long = builder.primitive(Primitive::IntGreaterEqual, &[span, Atom::Int(count - 1)]);
    let runs = builder.primitive(Primitive::IntLessEqual, &[range.low, range.high]);
    builder.primitive(Primitive::And, &[runs, is_long])
}

fn and_distinct(builder: &mut Builder, condition: Atom, arrays: &[[Atom; 2]]) -> Atom {
    arrays.iter().fold(condition, |condition, arrays| {
        let same = builder.value(Ty::Int, Op::Alias, arrays);
        let differ = builder.not(same);
        builder.primitive(Primitive::And, &[condition, differ])
    })
}

fn write(builder: &mut Builder, stmt: &Stmt, survey: &Survey) -> Atoms {
    let types = builder.types_of(&stmt.outs);
    let is_long = has_trips(builder, survey.range, WIDTH);
    let applies = and_distinct(builder, is_long, &survey.must_differ);
    // The first trip that is left, and the state before it.
    let (progress, start) = ([&[Ty::Int], &types[..]].concat(), [&stmt.args[..1], &stmt.args[2..]].concat());
    let vector = |builder: &mut Builder| {
        let in_pairs = |builder: &mut Builder| pairs::write(builder, stmt, survey);
        let Some(calls) = kernels::recognise(survey) else { return in_pairs(builder) };
        let applies = kernels::applies(builder, survey, &calls);
        builder.branch(&progress, applies, |builder| kernels::write(builder, stmt, survey, &calls), in_pairs)
    };
    let mut args = builder.branch(&progress, applies, vector, |_| start.into());
    args.insert(1, stmt.args[1]);
    builder.nest(&types, stmt.op.clone(), &args, stmt.blocks.clone())
}
