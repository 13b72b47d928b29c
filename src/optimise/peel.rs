//! Runs the first or the last trip of an innermost loop on its own, where the body asks whether it
//! is that trip. The loop that is left has no branch, so its checks can go and it can be vectorised.
//!
//! ```text
//! for i = 0 to n { if i = 0 then f () else g i }    =>    f (); for i = 1 to n { g i }
//! ```

use super::induction::innermost_body;
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Block, Direction, Function, Op, Stmt, Substitution, Var};
use crate::primitive::{Code, Instruction, Primitive};
use std::cmp::Ordering;

const LARGEST_BODY: usize = 60;

/// Says whether any loop changed.
pub fn peel(function: &mut Function) -> bool {
    let mut changed = false;
    function.expand(&mut |builder, stmt| {
        let body = innermost_body(stmt)
            .filter(|body| stmt.op == Op::For(Direction::Up) && body.size() <= LARGEST_BODY)?;
        let (first, last) = (stmt.args[0], stmt.args[1]);
        let mut middle = body.clone();
        let peeled = [(first, Ordering::Greater), (last, Ordering::Less)]
            .map(|(end, order)| settle(&mut middle, end, order));
        if peeled == [false; 2] || first == last {
            return None;
        }
        changed = true;
        Some(write(builder, stmt, &middle, peeled))
    });
    changed
}

/// Answers the comparisons of the index with one end, given that they are in this order. Says
/// whether there were any.
fn settle(body: &mut Block, end: Atom, order: Ordering) -> bool {
    let (index, mut answers, mut settled) = (Atom::from(body.params[0]), Substitution::default(), false);
    body.walk(&mut |stmt| {
        if let Op::Primitive(primitive) = stmt.op
            && let Code::Inline(Instruction::CompareInts(comparison)) = primitive.row().code
            && let Some(order) = [([index, end], order), ([end, index], order.reverse())]
                .into_iter()
                .find_map(|(operands, order)| (stmt.args[..] == operands).then_some(order))
        {
            answers.bind(&stmt.outs, &[Atom::Int(comparison.accepts(order).into())]);
            settled = true;
        }
    });
    body.substitute(&answers);
    settled
}

fn write(builder: &mut Builder, stmt: &Stmt, middle: &Block, [at_first, at_last]: [bool; 2]) -> Atoms {
    let (types, body) = (builder.types_of(&stmt.outs), &stmt.blocks[0]);
    let params: &[Var] = &body.params;
    let trip = |builder: &mut Builder, body, index, state: &[Atom]| {
        builder.inline(body, params, &[&[index], state].concat())
    };
    // Each step is made only where it cannot wrap.
    let provided = |builder: &mut Builder,
                    test,
                    ends: [Atom; 2],
                    state: &[Atom],
                    run: &dyn Fn(&mut Builder) -> Atoms| {
        let holds = builder.primitive(test, &ends);
        builder.branch(&types, holds, run, |_| state.into())
    };
    let step = |builder: &mut Builder, from, by| builder.primitive(Primitive::IntAdd, &[from, Atom::Int(by)]);
    let repeat = |builder: &mut Builder, ends: [Atom; 2], state: &[Atom]| {
        let body = builder.block(&builder.types_of(params), |builder, params| {
            trip(builder, middle, params[0], &params[1..])
        });
        builder.nest(&types, stmt.op.clone(), &[&ends, state].concat(), vec![body])
    };
    // The trips from `first` on, of which there is at least one.
    let rest = |builder: &mut Builder, [first, last]: [Atom; 2], state: &[Atom]| {
        if !at_last {
            return repeat(builder, [first, last], state);
        }
        let state = provided(builder, Primitive::IntLess, [first, last], state, &|builder| {
            let before_last = step(builder, last, -1);
            repeat(builder, [first, before_last], state)
        });
        trip(builder, body, last, &state)
    };
    let (ends, initial) = ([stmt.args[0], stmt.args[1]], &stmt.args[2..]);
    provided(builder, Primitive::IntLessEqual, ends, initial, &|builder| {
        if !at_first {
            return rest(builder, ends, initial);
        }
        let state = trip(builder, body, ends[0], initial);
        provided(builder, Primitive::IntLess, ends, &state, &|builder| {
            let second = step(builder, ends[0], 1);
            rest(builder, [second, ends[1]], &state)
        })
    })
}
