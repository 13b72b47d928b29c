//! Finds the counter of a loop, and works out beforehand how often the loop runs.
//!
//! Note [Endless counts]
//! A counter may step over its bound by wrapping, as in `while i <= max_int`, or start beyond one
//! that it must equal. Such a loop runs more than 2⁵⁰ times, so it ends by failing, by a limit, or
//! not at all. It is given the largest count there is, which no one can tell from its own.

use super::TestFirst;
use crate::analysis::affine::{Ints, Stride, Strides};
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Control, Direction, Effects, Loop, Op, Stmt, Substitution, Ty, Var};
use crate::primitive::{Code, Comparison, Instruction, Primitive};
use smallvec::smallvec;
use std::cmp::Ordering;

/// A counter with a longer step could come round too soon. See Note [Endless counts].
const LONGEST_STEP: u64 = 1 << 10;

/// Where the loop stops.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    AtOrPast,
    Past,
    At,
}

/// The part of a loop's state that decides when it ends.
pub struct Counter {
    position: usize,
    step: i64,
    /// What is compared: the counter plus an invariant.
    tested: Atom,
    /// It is the same in every iteration, although the test may compute it.
    bound: Atom,
    stop: Stop,
    /// The statements that compute those two.
    predictable: Vec<Stmt>,
}

/// What each iteration adds to a state variable, if that is a constant.
fn step_of(state: Var, next: Atom, ints: &Ints) -> Option<i64> {
    next.var()?;
    ints.difference(next, state.into()).filter(|&step| step != 0)
}

/// The operands of the statement that compares two ints to give `condition`, and how it does.
fn comparison_giving(stmts: &[Stmt], condition: Atom) -> Option<([Atom; 2], Comparison)> {
    stmts.iter().find_map(|stmt| {
        let Op::Primitive(primitive) = stmt.op else { return None };
        let Code::Inline(Instruction::CompareInts(comparison)) = primitive.row().code else { return None };
        (condition == stmt.result().into()).then_some((stmt.as_binary(primitive)?, comparison))
    })
}

/// What a loop does before it decides whether to go on.
struct Decision<'a> {
    state: &'a [Var],
    next: &'a [Atom],
    before: &'a [Stmt],
    /// The ints that it compares, and whether it goes on when they are in some order.
    sides: [Atom; 2],
    goes_on: &'a dyn Fn(Ordering) -> bool,
}

impl Counter {
    pub(super) fn of(shape: &TestFirst, ints: &Ints) -> Option<Self> {
        let comparison = comparison_giving(shape.test, shape.scrutinee).filter(|_| shape.case == 0);
        let sides = comparison.map_or([shape.scrutinee, Atom::Int(shape.case)], |(sides, _)| sides);
        let goes_on = &|order: Ordering| match comparison {
            Some((_, comparison)) => comparison.accepts(order) != shape.goes_on_if_equal,
            None => order.is_eq() == shape.goes_on_if_equal,
        };
        Self::find(
            Decision { state: shape.state, next: &shape.body.yields, before: shape.test, sides, goes_on },
            ints,
        )
    }

    fn find(Decision { state, next, before, sides, goes_on }: Decision, ints: &Ints) -> Option<Self> {
        (0..state.len()).find_map(|position| {
            let step = step_of(state[position], next[position], ints)?;
            let (strides, predictable) = predict(state, position, before);
            let is_counter = |sides: [Atom; 2]| {
                sides.map(|side| strides.of(side)) == [Stride::Constant(1), Stride::INVARIANT]
            };
            let ([tested, bound], is_swapped) = [(sides, false), ([sides[1], sides[0]], true)]
                .into_iter()
                .find(|&(sides, _)| is_counter(sides))?;
            let before = if (step > 0) != is_swapped { Ordering::Less } else { Ordering::Greater };
            let stop = match [before, Ordering::Equal, before.reverse()].map(goes_on) {
                [true, false, false] => Stop::AtOrPast,
                [true, true, false] => Stop::Past,
                [true, false, true] if step.unsigned_abs() == 1 => Stop::At,
                _ => return None,
            };
            (step.unsigned_abs() <= LONGEST_STEP).then_some(Counter {
                position,
                step,
                tested,
                bound,
                stop,
                predictable,
            })
        })
    }

    /// The two sides of the first comparison, computed before the loop.
    fn first_sides(&self, builder: &mut Builder, state: &[Var], initial: &[Atom]) -> (Atom, Atom) {
        let mut values = Substitution::default();
        values.bind(state, initial);
        builder.copy(&self.predictable, &mut values);
        (values.get(self.tested), values.get(self.bound))
    }

    /// A loop of `count` iterations, each of which is given the counter and the state.
    fn repeat(
        &self,
        builder: &mut Builder,
        count: Atom,
        (types, initial): (&[Ty], &[Atom]),
        iteration: impl FnOnce(&mut Builder, Atom, &[Atom]) -> Atoms,
    ) -> Atoms {
        let end = advance(builder, initial[self.position], count, self.step);
        // The index moves as the counter does, so that arrays are swept in the loop's direction.
        let (base, bounds) = match self.step > 0 {
            true => (initial[self.position], (Direction::Up, Atom::Int(0), builder.offset(count, -1))),
            false => (end, (Direction::Down, count, Atom::Int(1))),
        };
        let mut state = builder.for_each(bounds, types, initial, |builder, index, state| {
            let counter = advance(builder, base, index, self.step.abs());
            iteration(builder, counter, state)
        });
        state[self.position] = end;
        state
    }

    /// Writes the counted loop and the exit, and gives the final state.
    pub(super) fn write(&self, builder: &mut Builder, shape: &TestFirst, ints: &Ints) -> Atoms {
        let (types, (start, bound)) =
            (builder.types_of(shape.state), self.first_sides(builder, shape.state, shape.initial));
        let direction = if self.step > 0 { Direction::Up } else { Direction::Down };
        let iteration = |builder: &mut Builder, counter: Atom, state: &[Atom]| {
            let mut state = Atoms::from(state);
            state[self.position] = counter;
            let mut values = shape.write_test(builder, &state);
            builder.copy(&shape.body.stmts, &mut values);
            values.all(&shape.body.yields)
        };
        let own_index = self.step.abs() == 1 && self.tested == shape.state[self.position].into();
        let state = if let Some(last) =
            own_index.then(|| self.last_index(builder, ints, start, bound)).flatten()
        {
            let mut state = builder.for_each((direction, start, last), &types, shape.initial, iteration);
            let (runs, end) = (self.runs(builder, start, bound), builder.offset(last, self.step));
            state[self.position] = builder.select(runs, end, start);
            state
        } else if own_index && self.stop == Stop::AtOrPast {
            let runs = self.runs(builder, start, bound);
            let run = |builder: &mut Builder| {
                let last = builder.offset(bound, -self.step);
                let mut state = builder.for_each((direction, start, last), &types, shape.initial, iteration);
                state[self.position] = bound;
                state
            };
            builder.branch(&types, runs, run, |_| shape.initial.into())
        } else {
            let count = self.count(builder, start, bound);
            self.repeat(builder, count, (&types, shape.initial), iteration)
        };
        let mut values = shape.write_test(builder, &state);
        builder.copy(&shape.exit.stmts, &mut values);
        values.all(&shape.exit.yields)
    }

    /// The last value of a counter that steps by one, where it is known that nothing wraps.
    fn last_index(&self, builder: &mut Builder, ints: &Ints, start: Atom, bound: Atom) -> Option<Atom> {
        let is_before = |low: Atom, high: Atom| matches!(low, Atom::Int(low) if low.unsigned_abs() < 1 << 16 && ints.is_at_least(high, low));
        let arrives = if self.step > 0 { is_before(start, self.bound) } else { is_before(bound, start) };
        match self.stop {
            _ if !ints.is_modest(self.bound) => None,
            Stop::Past => Some(bound),
            Stop::At if !arrives => None,
            Stop::At | Stop::AtOrPast => Some(builder.offset(bound, -self.step)),
        }
    }

    /// Whether there is a first iteration.
    fn runs(&self, builder: &mut Builder, start: Atom, bound: Atom) -> Atom {
        let test = match self.stop {
            Stop::AtOrPast => Primitive::IntLess,
            Stop::Past => Primitive::IntLessEqual,
            Stop::At => Primitive::IntNotEqual,
        };
        builder.primitive(test, &if self.step > 0 { [start, bound] } else { [bound, start] })
    }

    /// The number of iterations. See Note [Endless counts].
    fn count(&self, builder: &mut Builder, start: Atom, bound: Atom) -> Atom {
        let runs = self.runs(builder, start, bound);
        let finite = |builder: &mut Builder| {
            let distance = builder.primitive(
                Primitive::IntSubtract,
                &if self.step > 0 { [bound, start] } else { [start, bound] },
            );
            // The distance to the furthest value at which the loop still goes on.
            let reach = builder.offset(distance, if self.stop == Stop::Past { 0 } else { -1 });
            let later = builder.primitive(Primitive::IntDivide, &[reach, Atom::Int(self.step.abs())]);
            let count = builder.offset(later, 1);
            let mut ends = builder.primitive(Primitive::InRange, &[reach, Atom::Int(i64::MAX)]);
            if self.stop == Stop::Past || self.step.abs() > 1 {
                let end = advance(builder, start, count, self.step);
                let goes_on = self.runs(builder, end, bound);
                let stops = builder.not(goes_on);
                ends = builder.and(ends, stops);
            }
            smallvec![builder.select(ends, count, Atom::Int(i64::MAX))]
        };
        builder.branch(&[Ty::Int], runs, finite, |_| smallvec![Atom::Int(0)])[0]
    }
}

/// How the variables of some statements move with one part of the state, and those of the statements that
/// can be run before the loop.
fn predict(state: &[Var], position: usize, stmts: &[Stmt]) -> (Strides, Vec<Stmt>) {
    let (mut strides, mut predictable, mut is_guarded) =
        (Strides::along(state[position], state), Vec::new(), false);
    for stmt in stmts {
        // Lengths and cases never change.
        let is_plain = stmt.blocks.is_empty() && stmt.op.effects().are_within(Effects::DEREFERENCES);
        let is_invariant =
            strides.are_outside(&stmt.args) && (stmt.op.is_pure() || (is_plain && !is_guarded));
        if is_invariant || strides.note(stmt) != Stride::Unknown {
            predictable.push(stmt.clone());
        }
        is_guarded |= !is_plain;
    }
    (strides, predictable)
}

/// The counted form of a loop that tests last, such as one that was rotated before its step was known.
pub fn test_last(builder: &mut Builder, stmt: &Stmt, ints: &Ints) -> Option<Atoms> {
    let each @ Loop { control: Control::While(again), state, next, body, .. } = stmt.as_loop()? else {
        return None;
    };
    let (sides, comparison) = comparison_giving(&body.stmts, again)?;
    let goes_on = &|order| comparison.accepts(order);
    let counter = Counter::find(Decision { state, next, before: &body.stmts, sides, goes_on }, ints)?;
    let (start, bound) = counter.first_sides(builder, state, each.initial);
    let later = counter.count(builder, start, bound);
    let is_finite = builder.primitive(Primitive::IntNotEqual, &[later, Atom::Int(i64::MAX)]);
    let count = builder.primitive(Primitive::IntAdd, &[later, is_finite]);
    Some(counter.repeat(
        builder,
        count,
        (&builder.types_of(state), each.initial),
        |builder, value, current| {
            let mut current = Atoms::from(current);
            current[counter.position] = value;
            builder.inline(body, state, &current)[1..].into()
        },
    ))
}

/// `from + times × step`
fn advance(builder: &mut Builder, from: Atom, times: Atom, step: i64) -> Atom {
    let distance = builder.primitive(Primitive::IntMultiply, &[times, Atom::Int(step)]);
    builder.primitive(Primitive::IntAdd, &[from, distance])
}

/// A counted loop that computes from its index the state that only grows by a constant. That state is
/// left for dead.
pub fn without_inductions(builder: &mut Builder, stmt: &Stmt, ints: &Ints) -> Option<Atoms> {
    let (range, each) = stmt.as_for()?;
    let step = |position: usize| Some((position, step_of(each.state[position], each.next[position], ints)?));
    let inductions: Vec<(usize, i64)> = (0..each.state.len()).filter_map(step).collect();
    if inductions.is_empty() {
        return None;
    }
    let types = builder.types_of(each.state);
    // The value after this many steps of the index, which is negative in a loop that counts down.
    let after = |builder: &mut Builder, steps: Atom, state: &mut Atoms| {
        for &(position, step) in &inductions {
            state[position] =
                advance(builder, each.initial[position], steps, step.wrapping_mul(range.step()));
        }
    };
    let bounds = (range.direction, range.first, range.last);
    let mut results = builder.for_each(bounds, &types, each.initial, |builder, index, state| {
        let (steps, mut state) =
            (builder.primitive(Primitive::IntSubtract, &[index, range.first]), Atoms::from(state));
        after(builder, steps, &mut state);
        let mut values = Substitution::default();
        values.bind(&each.body.params, &[&[index], &state[..]].concat());
        builder.copy(&each.body.stmts, &mut values);
        values.all(each.next)
    });
    let runs = builder.primitive(Primitive::IntLessEqual, &[range.low(), range.high()]);
    let span = builder.primitive(Primitive::IntSubtract, &[range.last, range.first]);
    let steps = builder.offset(span, range.step());
    let steps = builder.select(runs, steps, Atom::Int(0));
    after(builder, steps, &mut results);
    Some(results)
}
