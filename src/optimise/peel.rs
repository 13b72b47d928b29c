//! Runs the first or the last iteration of an innermost loop on its own, where the body asks whether
//! it is that one. The loop that is left has no branch, so its checks can go and it can be vectorised.
//!
//! ```text
//! for i = 0 to n { if i = 0 then f () else g i }    =>    f (); for i = 1 to n { g i }
//! ```

use crate::analysis::affine::Ints;
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Block, Direction, Function, Loop, Op, Range, Substitution};
use crate::passes::Driver;
use crate::primitive::{Code, Comparison, Instruction, Primitive};
use std::cmp::Ordering;

const LARGEST_BODY: usize = 60;

/// Says whether any loop changed.
pub fn peel(function: &mut Function, driver: &Driver) -> bool {
    let (ints, mut changed) = (Ints::of(&function.body), false);
    function.expand_unless_failing(&mut |builder, stmt| {
        let (range, each) = stmt.as_innermost_for().filter(|(_, each)| each.body.size() <= LARGEST_BODY)?;
        let mut answers = Substitution::default();
        let peeled = [(range.first, range.step()), (range.last, -range.step())]
            .map(|(end, inward)| settle(each.body, range, (end, inward), &ints, &mut answers));
        if peeled == [false; 2] || range.first == range.last {
            return None;
        }
        driver.remark(stmt.origin, || "peeled: the iteration at an end that it tests for is run apart");
        changed = true;
        let mut middle = each.body.clone();
        middle.substitute(&answers);
        Some(write(builder, range, each, &middle, peeled))
    });
    changed
}

/// Answers the comparisons that come out the same everywhere but at one end, from which the other
/// indices lie in the direction `inward`. Says whether there were any.
fn settle(
    body: &Block,
    range: Range,
    (end, inward): (Atom, i64),
    ints: &Ints,
    answers: &mut Substitution,
) -> bool {
    let mut settled = false;
    body.walk(&mut |stmt| {
        if let Op::Primitive(primitive) = stmt.op
            && let Code::Inline(Instruction::CompareInts(comparison)) = primitive.row().code
            && let Some([a, b]) = stmt.as_binary(primitive)
            && let Some(answer) = [(a, b, 1), (b, a, -1)].into_iter().find_map(|(moving, fixed, sign)| {
                answer_inside(comparison, range, (moving, fixed, sign), (end, inward), ints)
            })
        {
            answers.bind(&stmt.outs, &[Atom::Int(answer.into())]);
            settled = true;
        }
    });
    settled
}

/// `sign` is -1 if `moving` is the comparison's second operand.
fn answer_inside(
    comparison: Comparison,
    range: Range,
    (moving, fixed, sign): (Atom, Atom, i64),
    (end, inward): (Atom, i64),
    ints: &Ints,
) -> Option<bool> {
    let offset = ints.difference(moving, range.index.into())?;
    let gap = offset.checked_sub(ints.difference(fixed, end)?)?;
    let cannot_wrap = ints.is_modest(moving) && ints.is_modest(fixed);
    if (offset != 0 || gap != 0) && !cannot_wrap {
        return None;
    }
    let answer = |gap: i64| comparison.accepts((sign * gap).cmp(&0));
    // Beside the end the two may still be equal, as in `i < 1`, but never beyond that.
    let inside = answer(inward);
    match gap.checked_mul(inward)?.cmp(&-1) {
        Ordering::Less => None,
        Ordering::Equal => (answer(0) == inside).then_some(inside),
        Ordering::Greater => (gap == 0).then_some(inside),
    }
}

fn write(
    builder: &mut Builder,
    range: Range,
    each: Loop,
    middle: &Block,
    [at_first, at_last]: [bool; 2],
) -> Atoms {
    let types = builder.types_of(each.state);
    let (before, not_after) = match range.direction {
        Direction::Up => (Primitive::IntLess, Primitive::IntLessEqual),
        Direction::Down => (Primitive::IntGreater, Primitive::IntGreaterEqual),
    };
    let iteration = |builder: &mut Builder, body: &Block, index, state: &[Atom]| {
        builder.inline(body, &body.params, &[&[index], state].concat())
    };
    // Each step is made only where it cannot wrap.
    let provided =
        |builder: &mut Builder, test, first: Atom, state: &[Atom], run: &dyn Fn(&mut Builder) -> Atoms| {
            let holds = builder.primitive(test, &[first, range.last]);
            builder.branch(&types, holds, run, |_| state.into())
        };
    let repeat = |builder: &mut Builder, first, last, state: &[Atom]| {
        builder.for_each((range.direction, first, last), &types, state, |builder, index, state| {
            iteration(builder, middle, index, state)
        })
    };
    // The iterations from `first` on, of which there is at least one.
    let rest = |builder: &mut Builder, first: Atom, state: &[Atom]| {
        if !at_last {
            return repeat(builder, first, range.last, state);
        }
        let state = provided(builder, before, first, state, &|builder| {
            let before_last = builder.offset(range.last, -range.step());
            repeat(builder, first, before_last, state)
        });
        iteration(builder, each.body, range.last, &state)
    };
    provided(builder, not_after, range.first, each.initial, &|builder| {
        if !at_first {
            return rest(builder, range.first, each.initial);
        }
        let state = iteration(builder, each.body, range.first, each.initial);
        provided(builder, before, range.first, &state, &|builder| {
            let second = builder.offset(range.first, range.step());
            rest(builder, second, &state)
        })
    })
}
