//! Runs the terms of a sum side by side, when each holds a recurrence that cannot be vectorised.
//!
//! The body is cut after its last inner loop. Its *head* runs for several trips in lockstep, with
//! the reals that differ between them in pairs. Its *tail* then runs for each trip in turn, so a
//! user's own sum keeps its order. If a check in the head fails, the trips of that turn are run
//! again one by one, to find the failure that comes first.
//!
//! ```text
//! for i { y = for j { y * t[i] + c[j] }; s += y }
//!     =>    for each turn { y0‥y3 = for j { y0‥y3 * t[i‥i+3] + c[j] }; s += y0; …; s += y3 }
//!           for the trips left over { … }
//! ```

mod plan;
mod turn;

use super::{WIDTH, and_distinct, has_trips, offset};
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Block, Channel, Direction, Function, Op, Program, Stmt, Ty};
use crate::optimise::failure::find_failure;
use crate::primitive::Primitive;
use cranelift_entity::SecondaryMap;
use plan::Plan;

/// How many pushes and pops the whole program has on each channel.
pub struct Traffic(SecondaryMap<Channel, u32>);

impl Traffic {
    pub fn of(program: &Program) -> Self {
        let mut traffic = Traffic(SecondaryMap::new());
        program.functions.values().for_each(|function| traffic.add(&function.body));
        traffic
    }

    fn add(&mut self, block: &Block) {
        block.walk(&mut |stmt| {
            if let Op::Push(_, channel) | Op::Pop(_, channel) = stmt.op {
                self.0[channel] += 1;
            }
        });
    }
}

/// Says whether any loop changed.
pub fn run_in_lockstep(program: &mut Program, function: &mut Function, traffic: &Traffic) -> bool {
    let mut changed = false;
    function.expand(&mut |builder, stmt| {
        let plan = Plan::new(stmt, builder, &program.heaps, traffic)?;
        changed = true;
        Some(write(program, builder, stmt, &plan))
    });
    changed
}

fn write(program: &mut Program, builder: &mut Builder, stmt: &Stmt, plan: &Plan) -> Atoms {
    let (types, low, high) = (builder.types_of(&stmt.outs), stmt.args[0], stmt.args[1]);
    let tests = [
        has_trips(builder, plan.range, WIDTH),
        builder.primitive(Primitive::IntLess, &[high, Atom::Int(i64::MAX)]),
    ];
    let is_long = builder.primitive(Primitive::And, &tests);
    let applies = and_distinct(builder, is_long, &plan.must_differ);
    let in_turns = |builder: &mut Builder| {
        let start_of = |builder: &mut Builder, turn: Atom| {
            let trips = builder.primitive(Primitive::IntMultiply, &[turn, Atom::Int(WIDTH)]);
            builder.primitive(Primitive::IntAdd, &[low, trips])
        };
        let span = builder.primitive(Primitive::IntSubtract, &[high, low]);
        let spare = offset(builder, span, 1 - WIDTH);
        let last = builder.primitive(Primitive::IntDivide, &[spare, Atom::Int(WIDTH)]);
        let body = builder.block(&[&[Ty::Int], &types[..]].concat(), |builder, params| {
            let first = start_of(builder, params[0]);
            let args = [&[first, offset(builder, first, WIDTH - 1)], &params[1..]].concat().into();
            let failure =
                plan.check.map(|check| find_failure(program, builder, Stmt { args, ..stmt.clone() }, check));
            turn::write(builder, plan, first, &params[1..], &failure.unwrap_or_default())
        });
        let args = [&[Atom::Int(0), last], &stmt.args[2..]].concat();
        let state = builder.nest(&types, Op::For(Direction::Up), &args, vec![body]);
        let turns = offset(builder, last, 1);
        [start_of(builder, turns)].into_iter().chain(state).collect()
    };
    let untouched = |_: &mut Builder| [&[low], &stmt.args[2..]].concat().into();
    let mut args = builder.branch(&[&[Ty::Int], &types[..]].concat(), applies, in_turns, untouched);
    args.insert(1, high);
    builder.nest(&types, stmt.op.clone(), &args, stmt.blocks.clone())
}
