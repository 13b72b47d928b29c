//! Computes the elements of an array in the one loop that reads them, so that it is never made.
//!
//! ```text
//! a = new n; for i < n { a[i] = f i }; for i < n { g a[i] }    =>    for i < n { g (f i) }
//! ```
//!
//! The producer moves down to the consumer and their iterations interleave, so their effects must
//! not conflict. The consumer may count from anywhere, and backwards if the producer's order cannot show.

use super::Knowledge;
use crate::analysis::affine::{Ints, Strides};
use crate::analysis::uses::Uses;
use crate::ir::core::build::Builder;
use crate::ir::core::{Address, Atom, Block, Effects, Function, Loop, Op, Range, Stmt, Substitution, Write};
use crate::passes::{Mention, Note};
use crate::primitive::Primitive;

/// How many statements may lie between the two loops.
const REACH: usize = 24;

/// Says whether any loops were joined. Simplifying then forwards the stores, and the array dies.
pub fn fuse(function: &mut Function, knowledge: &Knowledge) -> bool {
    if !function.body.any(&|stmt| matches!(stmt.op, Op::Store(_, Write::Initialise))) {
        return false;
    }
    let (uses, ints) = (Uses::of(&function.body), Ints::of(&function.body));
    let mut fuser =
        Fuser { knowledge, uses, ints, builder: Builder::with_vars(std::mem::take(&mut function.vars)) };
    let changed = fuser.block(&mut function.body);
    function.vars = fuser.builder.vars;
    changed
}

struct Fuser<'a> {
    knowledge: &'a Knowledge<'a>,
    uses: Uses,
    ints: Ints,
    builder: Builder,
}

/// How a consumer reads a producer's arrays.
struct Reading {
    arrays: Vec<Atom>,
    /// Whether it starts at the producer's last element.
    is_backwards: bool,
}

impl Fuser<'_> {
    fn block(&mut self, block: &mut Block) -> bool {
        let nested = block.stmts.iter_mut().flat_map(|stmt| &mut stmt.blocks);
        let mut changed = nested.fold(false, |changed, nested| self.block(nested) | changed);
        let mut done: Vec<Stmt> = Vec::with_capacity(block.stmts.len());
        for mut stmt in std::mem::take(&mut block.stmts) {
            while let Some((position, reading)) = (done.len().saturating_sub(REACH)..done.len())
                .rev()
                .take_while(|_| matches!(stmt.op, Op::For(_)))
                .find_map(|position| {
                    Some((position, self.reading(&done[position], &done[position + 1..], &stmt)?))
                })
            {
                self.join(done.remove(position), &mut stmt, &reading);
                changed = true;
            }
            done.push(stmt);
        }
        block.stmts = done;
        changed
    }

    fn reading(&self, producer: &Stmt, between: &[Stmt], consumer: &Stmt) -> Option<Reading> {
        let ((made_over, made), (range, each)) = (producer.as_for()?, consumer.as_for()?);
        let arrays = made.state.is_empty().then(|| initialised(made.body))?;
        let (writes, reads) = (accesses(made.body, &arrays), accesses(each.body, &arrays));
        let index = reads.first()?.index?;
        let strides = Strides::of_loop(range, each.state, each.body);
        let stride = strides.of(index).moving().filter(|stride| stride.abs() == 1)?;
        let is_backwards = stride * range.step() != made_over.step();
        let ends = if is_backwards { made_over.reversed() } else { made_over };
        let meets = |end, made_end| self.ints.difference_at(index, range.index, end, made_end) == Some(0);
        // Equal ends modulo 2⁶⁴ make equal ranges only if neither has wrapped.
        let cannot_wrap = index == range.index.into()
            || [range.first, range.last].iter().all(|&end| self.ints.is_modest(end));
        // Nothing mentions the arrays but the accesses to the one element that an iteration makes.
        let is_private = |array: &Atom| {
            let count = writes.iter().chain(&reads).filter(|address| address.pointer == *array).count();
            array.var().is_some_and(|var| self.uses.count(var) as usize == count)
        };
        let suits = meets(range.first, ends.first)
            && meets(range.last, ends.last)
            && cannot_wrap
            && writes.iter().all(|address| address.index == Some(made_over.index.into()))
            && reads.iter().all(|address| {
                address.index.is_some_and(|other| self.ints.difference(other, index) == Some(0))
            })
            && arrays.iter().all(is_private);
        if !suits {
            return None;
        }
        let summaries = &self.knowledge.summaries;
        let first = summaries.of_stmts([producer], &arrays);
        let second = summaries.of_stmts(between.iter().chain([consumer]), &arrays);
        let shows_order = Effects::OBSERVABLE | Effects::OVERWRITES | Effects::TAPE | Effects::MACHINE_STATE;
        let is_noticed =
            first.conflicts_with(&second) || (is_backwards && first.effects.intersects(shows_order));
        (!is_noticed).then_some(Reading { arrays, is_backwards })
    }

    fn join(&mut self, producer: Stmt, consumer: &mut Stmt, reading: &Reading) {
        let Some(((made_over, Loop { body: made, .. }), (range, _))) =
            producer.as_for().zip(consumer.as_for())
        else {
            unreachable!("only counted loops are fused")
        };
        let into = Mention::Loop(consumer.origin);
        self.knowledge.driver.remark(producer.origin, || {
            Note::mentioning("fused: its array is never made, since each element is computed in ", into)
        });
        let (outer, index) = (self.builder.open(), self.element(made_over, range, reading));
        let (mut made, mut renaming) = (made.clone(), Substitution::default());
        renaming.bind(&made.params, &[index]);
        made.substitute(&renaming);
        // With the same index, each load is seen to be of what has just been stored.
        consumer.body_mut().walk_mut(&mut |stmt| {
            if let Some(load) = stmt.as_load().filter(|load| reading.arrays.contains(&load.address.pointer)) {
                stmt.args = Address::element(load.address.pointer, index).operands();
            }
        });
        let prologue = std::mem::replace(&mut self.builder.stmts, outer);
        consumer.body_mut().stmts.splice(..0, prologue.into_iter().chain(made.stmts));
    }

    /// The producer's index in one iteration of the consumer.
    fn element(&mut self, made_over: Range, range: Range, reading: &Reading) -> Atom {
        let made_over = if reading.is_backwards { made_over.reversed() } else { made_over };
        let is_same_way = made_over.direction == range.direction;
        if is_same_way && self.ints.difference(made_over.first, range.first) == Some(0) {
            return range.index.into();
        }
        let steps = self.builder.primitive(Primitive::IntSubtract, &[range.index.into(), range.first]);
        let onward = if is_same_way { Primitive::IntAdd } else { Primitive::IntSubtract };
        self.builder.primitive(onward, &[made_over.first, steps])
    }
}

/// The arrays from outside a body that it gives first values to.
fn initialised(body: &Block) -> Vec<Atom> {
    let mut arrays = Vec::new();
    body.walk(&mut |stmt| {
        if let Some((store, Write::Initialise)) = stmt.as_store() {
            arrays.push(store.address.pointer);
        }
    });
    if !arrays.is_empty() {
        let local = body.bound();
        arrays.retain(|array| !local.contains(array));
    }
    arrays
}

/// The loads from some arrays in a body, and the stores that initialise them.
fn accesses(body: &Block, arrays: &[Atom]) -> Vec<Address> {
    let mut found = Vec::new();
    body.walk(&mut |stmt| {
        let access = stmt.as_field_access().filter(|_| !stmt.op.effects().contains(Effects::OVERWRITES));
        found.extend(access.map(|access| access.address).filter(|address| arrays.contains(&address.pointer)));
    });
    found
}
