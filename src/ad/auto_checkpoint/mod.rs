//! Puts checkpoints in a long loop that steps arrays or lists forward.
//!
//! Reverse mode would keep every temporary of every step, and then wait for memory. Computing them again
//! a chunk at a time is about as quick, since a chunk stays in the cache. The first chunk needs no
//! checkpoint, so a short loop does no extra work. Each chunk is one iteration longer than the last, so n
//! steps take memory in proportion to √n, whether or not n is known beforehand.
//!
//! ```text
//! y = loop { y = step y }    =>    y = chunk y; loop { y = checkpoint chunk y }
//! ```
//!
//! A checkpoint may write only to what it makes. So a loop that steps arrays in place is given copies of
//! them, which are written back after each chunk.

mod in_place;

use crate::analysis::dependence::Obstacle;
use crate::analysis::effects::Summaries;
use crate::analysis::flow::{Aliases, Flow};
use crate::analysis::reductions::Updates;
use crate::analysis::uses::{Dependents, Uses, free_variables};
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{
    Atom, Atoms, Block, Control, Direction, Effects, FuncId, Heap, Loop, Op, Program, Range, Stmt,
    Substitution, Ty, Var, Vars,
};
use crate::passes::{Driver, Note};
use crate::primitive::Primitive;
use cranelift_entity::PrimaryMap;
use in_place::InPlace;

/// The length of the first chunk, and the least of any.
const CHUNK: i64 = 128;
/// Steps that call the maths library cost more to repeat, so more of them are kept before any is.
const FIRST_COSTLY_CHUNK: i64 = 1024;

/// What a step may do and still be run twice. Printing is muted the second time.
const REPEATABLE: Effects = Effects::all().difference(Effects::TAPE).difference(Effects::EXTERNAL);

/// In all that the roots reach. Says whether any loop changed.
pub fn checkpoint_steppers(program: &mut Program, roots: &[FuncId], driver: &Driver) -> bool {
    let calls = CallGraph::new(program, roots);
    let may_step = |&id: &FuncId| {
        program.functions[id].body.any(&|stmt| stmt.as_loop().is_some_and(|each| is_long(&each, driver)))
    };
    let functions: Vec<FuncId> = calls.functions().filter(may_step).collect();
    if functions.is_empty() {
        return false;
    }
    let (summaries, flow, mut changed) =
        (Summaries::new(program, &calls), Flow::for_aliases(program, roots), false);
    for id in functions {
        let original = &program.functions[id];
        let (around, mut function) =
            (Aliases::of(&flow, program, &original.vars, &original.body), original.clone());
        let mut steppers = Vec::new();
        let judge = Judge {
            program,
            vars: &original.vars,
            summaries: &summaries,
            flow: &flow,
            around: &around,
            driver,
        };
        original.body.walk_unless_failing(&mut |stmt| {
            let each = stmt.as_loop().filter(|each| is_long(each, driver));
            steppers.extend(
                each.and_then(|each| Some((each.body.params.first().copied(), judge.stepper(stmt, each)?))),
            );
        });
        if steppers.is_empty() {
            continue;
        }
        function.expand(&mut |builder, stmt| {
            let first = stmt.as_loop()?.body.params.first()?;
            let (_, stepper) = steppers.iter().find(|(param, _)| param.as_ref() == Some(first))?;
            changed = true;
            Some(stepper.write(program, builder, stmt))
        });
        program.functions[id] = function;
    }
    changed
}

/// Whether a loop may outlast its first chunk, and does more than a fixed amount of work in each step.
fn is_long(each: &Loop, driver: &Driver) -> bool {
    let is_short =
        each.range().is_some_and(|range| range.is_shorter_than(CHUNK + 1)) && !driver.passes.is_eager;
    let is_bulky = |stmt: &Stmt| stmt.is_loop() || matches!(stmt.op, Op::NewArray(..) | Op::Call(_));
    let mut has_bulk = false;
    each.body.walk_unless_failing(&mut |stmt| has_bulk |= is_bulky(stmt));
    !is_short && has_bulk
}

struct Judge<'a> {
    program: &'a Program,
    vars: &'a PrimaryMap<Var, Ty>,
    summaries: &'a Summaries,
    flow: &'a Flow,
    /// In the whole function.
    around: &'a Aliases,
    driver: &'a Driver<'a>,
}

/// How one loop is cut into chunks.
struct Stepper {
    first_chunk: i64,
    least_chunk: i64,
    /// The arrays from outside that it steps in place.
    in_place: Vars,
}

impl Judge<'_> {
    fn stepper(&self, stmt: &Stmt, each: Loop) -> Option<Stepper> {
        let heaps = &self.flow.heaps;
        let carried = || {
            each.state.iter().zip(each.next).filter_map(|(&var, &next)| Some((self.vars[var].heap()?, next)))
        };
        // A cursor into data that exists already, or a list that only grows, has nothing to drop.
        let is_remade = |next: Atom| {
            let makes = |stmt: &Stmt| {
                stmt.outs.iter().any(|&out| next == out.into())
                    && !matches!(stmt.op, Op::Load(_) | Op::New(..))
            };
            each.body.stmts.iter().any(makes)
        };
        let in_place = self.stepped_in_place(each);
        if in_place.is_empty() && !carried().any(|(heap, next)| heaps.holds_reals[heap] && is_remade(next)) {
            return None;
        }
        let refuse = |reason: Note| {
            self.driver.remark(stmt.origin, || reason.explaining("not checkpointed"));
            None
        };
        let summary = self.summaries.of_block(each.body);
        if !summary.effects.are_within(REPEATABLE) {
            return refuse(Obstacle::Effect(stmt.origin, summary.effects - REPEATABLE).into());
        } else if !carried().all(|(heap, _)| heaps.linear[heap] || !heaps.holds_reals[heap]) {
            return refuse("its state is a tree, whose parts may be shared".into());
        }
        let inside = Aliases::of(self.flow, self.program, self.vars, each.body);
        let writes_unseen =
            |&callee: &FuncId| self.summaries.of_function(callee).effects.intersects(Effects::WRITES);
        if inside.writes_foreign(&atoms(&in_place))
            || inside.opaque.iter().any(writes_unseen)
            || !self.are_apart(&in_place, each)
        {
            return refuse("it writes to an array or a ref that was made before it".into());
        }
        let (first_chunk, least_chunk) = match (self.driver.passes.is_eager, summary.is_costly) {
            (true, _) => (1, 1),
            (false, true) => (FIRST_COSTLY_CHUNK, CHUNK),
            (false, false) => (CHUNK, CHUNK),
        };
        self.driver.remark(stmt.origin, || format!("checkpointed: the reverse sweep computes all but its first {first_chunk} iterations again, a chunk at a time"));
        Some(Stepper { first_chunk, least_chunk, in_place })
    }

    /// The arrays of reals from outside that each iteration sweeps in the same way, if it also computes from
    /// one. They are free variables, or state that only changes places, as double buffers do.
    fn stepped_in_place(&self, each: Loop) -> Vars {
        let is_flat = |&var: &Var| {
            self.vars[var].heap().is_some_and(|heap| self.program.heaps[heap] == Heap::Array(vec![Ty::Real]))
        };
        if !self.summaries.of_block(each.body).effects.contains(Effects::OVERWRITES) {
            return Vars::new();
        }
        let inside = Aliases::of(self.flow, self.program, self.vars, each.body);
        let is_written = |&array: &Var| inside.is_written(array.into());
        let free = free_variables(each.body).into_iter().filter(|var| is_flat(var) && is_written(var));
        let mut arrays: Vars = free.collect();
        let (buffers, successors): (Vars, Atoms) = each
            .state
            .iter()
            .zip(each.next)
            .filter(|(var, _)| is_flat(var))
            .map(|(&var, &next)| (var, next))
            .unzip();
        if buffers.iter().any(is_written) && buffers.iter().all(|&buffer| successors.contains(&buffer.into()))
        {
            arrays.extend(buffers);
        }
        let changing: Vars =
            each.body.params.iter().copied().filter(|param| !arrays.contains(param)).collect();
        let (moving, uses) = (Dependents::of(each.body, &changing, &|_| false), Uses::of(each.body));
        let (mut wanders, mut reads) = (false, arrays.iter().any(|&array| uses.escapes(array)));
        let mut blocks = vec![each.body];
        while let Some(block) = blocks.pop() {
            let (mut updates, mut loaded) = (Updates::default(), Vec::new());
            for stmt in &block.stmts {
                blocks.extend(stmt.blocks.iter().filter(|block| !block.always_fails()));
                // A running sum needs none of its old values.
                let summed = updates.next(stmt, self.summaries).map(|update| update.old);
                loaded.retain(|&value| Some(value) != summed || uses.count(value) > 1);
                let access = stmt
                    .as_field_access()
                    .filter(|it| it.address.pointer.var().is_some_and(|it| arrays.contains(&it)));
                match (access, &stmt.op) {
                    (Some(_), Op::Load(_)) => loaded.push(stmt.result()),
                    (Some(write), _) => wanders |= moving.any_of(write.address.index.as_slice()),
                    (None, _) => {}
                }
            }
            reads |= !loaded.is_empty();
        }
        if reads && !wanders { arrays } else { Vars::new() }
    }

    /// Whether a loop can reach some arrays only by their own names.
    fn are_apart(&self, arrays: &[Var], each: Loop) -> bool {
        let pointers = free_variables(each.body).into_iter().chain(each.state.iter().copied());
        let others: Vec<Var> = pointers.filter(|&var| self.vars[var].heap().is_some()).collect();
        let is_apart = |&array: &Var| {
            !self.around.is_foreign(array.into())
                && others.iter().all(|&other| {
                    arrays.contains(&other) || !self.around.may_reach(other.into(), array.into())
                })
        };
        arrays.iter().all(is_apart)
    }
}

impl Stepper {
    /// A loop over the chunks. It carries the number of the chunk, a counted loop's next index, and the state.
    fn write(&self, program: &mut Program, builder: &mut Builder, stmt: &Stmt) -> Atoms {
        let Some(each) = stmt.as_loop() else { unreachable!("only a loop is cut into chunks") };
        let first = each.range().map_or(Atom::Int(0), |range| range.first);
        let types = builder.types_of(each.state);
        let (carried, initial) =
            ([&[Ty::Int; 2], &types[..]].concat(), [&[Atom::Int(0), first], each.initial].concat());
        builder.repeat(&carried, &initial, |builder, carried| {
            let (&[number, first], state) =
                carried.split_first_chunk().expect("two ints come before the state");
            let mut current = Substitution::default();
            current.bind(each.state, state);
            let in_place = InPlace {
                arrays: self.in_place.iter().filter_map(|&array| current.get(array.into()).var()).collect(),
                buffers: (0..state.len())
                    .filter(|&at| self.in_place.contains(&each.state[at]))
                    .map(|at| 1 + at)
                    .collect(),
            };
            let later = builder.offset(number, self.least_chunk);
            let length = builder.select(number, later, Atom::Int(self.first_chunk));
            let length = in_place.lengthen(builder, length);
            let (chunk, next) = match each.control {
                Control::Counted(range) => {
                    counted_chunk(builder, each, Range { first, ..range }, length, state)
                }
                Control::While(_) => (uncounted_chunk(builder, each, length, state), first),
            };
            let types = [&[Ty::Int], &types[..]].concat();
            let (function, free) = builder.outline_block("chunk", chunk, types.clone());
            let (chunk, args) = (program.functions.push(function), atoms(&free));
            let is_checkpointed = in_place.and_distinct(builder, number);
            let results = builder.branch(
                &types,
                is_checkpointed,
                |builder| in_place.checkpoint(program, builder, chunk, &args),
                |builder| builder.values(&types, Op::Call(chunk), &args),
            );
            (
                results[0],
                [builder.offset(number, 1), next].into_iter().chain(results[1..].iter().copied()).collect(),
            )
        });
        // The results keep their names, by which a later loop may step them in place.
        builder
            .stmts
            .last_mut()
            .into_iter()
            .for_each(|written| written.outs[2..].copy_from_slice(each.results));
        atoms(each.results)
    }
}

/// A block that runs up to `length` iterations, and yields whether more are left and then the state.
/// Also gives the index of the next iteration.
fn counted_chunk(
    builder: &mut Builder,
    each: Loop,
    range: Range,
    length: Atom,
    state: &[Atom],
) -> (Block, Atom) {
    let left = builder.primitive(Primitive::IntSubtract, &[range.high(), range.low()]);
    let (runs, is_last) = (
        builder.primitive(Primitive::IntLessEqual, &[range.low(), range.high()]),
        builder.primitive(Primitive::InRange, &[left, length]),
    );
    let has_more = builder.not(is_last);
    let has_more = builder.and(runs, has_more);
    let onward = if range.direction == Direction::Up { Primitive::IntAdd } else { Primitive::IntSubtract };
    let next = builder.primitive(onward, &[range.first, length]);
    let before_next = builder.offset(next, -range.step());
    let last = builder.select(has_more, before_next, range.last);
    let chunk = builder.block(&[], |builder, _| {
        [has_more]
            .into_iter()
            .chain(builder.counted(Range { last, ..range }, state, each.body.clone()))
            .collect()
    });
    (chunk, next)
}

/// The same for a loop that decides for itself when to stop.
fn uncounted_chunk(builder: &mut Builder, each: Loop, length: Atom, state: &[Atom]) -> Block {
    let types = [&[Ty::Int; 2], &builder.types_of(each.state)[..]].concat();
    builder.block(&[], |builder, _| {
        let results =
            builder.repeat(&types, &[&[length, Atom::Int(1)], state].concat(), |builder, carried| {
                let (&[room, _], state) =
                    carried.split_first_chunk().expect("two ints come before the state");
                let mut body = each.body.clone();
                let mut renaming = Substitution::default();
                renaming.bind(each.state, state);
                body.substitute(&renaming);
                builder.stmts.extend(body.stmts);
                let room = builder.offset(room, -1);
                let [has_room, goes_on] = [room, body.yields[0]]
                    .map(|it| builder.primitive(Primitive::IntNotEqual, &[it, Atom::Int(0)]));
                (builder.and(has_room, goes_on), [room].into_iter().chain(body.yields).collect())
            });
        results[1..].into()
    })
}
