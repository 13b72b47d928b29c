//! Takes the exponentials out of a sum, so that a kernel can do them and the rest be vectorised.
//!
//! The kernel may round differently from `exp`, so this is done only where the result goes to
//! nothing but sums that may be added in any order, and to residuals.
//!
//! ```text
//! for i { s += exp (f i) }    =>    for each chunk { for i { t[i] = f i }; exp t; for i { s += t[i] } }
//! ```

use super::guards::has_iterations;
use crate::analysis::dependence::{Dependences, Surroundings};
use crate::analysis::uses::Dependents;
use crate::ir::core::build::Builder;
use crate::ir::core::{
    Address, Atom, Atoms, Block, Direction, Effects, Fill, Function, Heap, Kernel, Loop, Op, Place, Program,
    Range, Slice, Slices, Stmt, Ty, Write,
};
use crate::passes::Driver;
use crate::primitive::Primitive;
use smallvec::smallvec;

/// Short enough to stay in the first-level cache.
const CHUNK: i64 = 512;
/// Fewer iterations than this are not worth a buffer.
const WORTHWHILE: i64 = 8;

/// Says whether any loop changed.
pub fn split_exponentials(
    program: &Program,
    function: &mut Function,
    around: Surroundings,
    driver: &Driver,
) -> bool {
    let is_exp = |stmt: &Stmt| stmt.op == Op::Primitive(Primitive::Exp);
    if !function.body.any(&is_exp) {
        return false;
    }
    let mut changed = false;
    function.expand_unless_failing(&mut |builder, stmt| {
        let (range, each) = stmt.as_for()?;
        let position = each
            .body
            .stmts
            .iter()
            .position(is_exp)
            .filter(|&position| is_separable(stmt, position, around))?;
        let (heap, _) = program.heaps.iter().find(|(_, heap)| **heap == Heap::Array(vec![Ty::Real]))?;
        driver
            .remark(stmt.origin, || format!("its exponentials are computed by a kernel, {CHUNK} at a time"));
        changed = true;
        let split = Split { range, each, position, place: Place { heap, case: 0, field: 0 } };
        let is_long = has_iterations(builder, range, WORTHWHILE);
        let as_it_was = |builder: &mut Builder| builder.counted(range, each.initial, each.body.clone());
        Some(builder.branch(
            &builder.types_of(each.state),
            is_long,
            |builder| split.write(builder),
            as_it_was,
        ))
    });
    changed
}

/// Whether the exponent can be computed ahead of the rest, and its exponential is only summed.
fn is_separable(stmt: &Stmt, position: usize, around: Surroundings) -> bool {
    let Some(dependences) = Dependences::of(stmt, around) else { return false };
    let body = dependences.each.body;
    let is_plain = |stmt: &Stmt| {
        stmt.blocks.is_empty() && stmt.op.effects().are_within(Effects::LOOKS | Effects::PUSHES)
    };
    if !body.stmts.iter().all(is_plain) || dependences.independence(Effects::PUSHES).is_err() {
        return false;
    }
    // Otherwise a rounding could decide a comparison or an index.
    let rounded = Dependents::of(body, &body.stmts[position].outs, &|_| false);
    let is_smooth =
        |stmt: &Stmt| matches!(stmt.op, Op::Primitive(primitive) if primitive.row().slopes.is_some());
    body.stmts.iter().all(|stmt| stmt.outs.is_empty() || is_smooth(stmt) || !rounded.any_of(&stmt.args))
}

struct Split<'a> {
    range: Range,
    each: Loop<'a>,
    /// That of the exponential in the body.
    position: usize,
    /// The element of the buffer.
    place: Place,
}

impl Split<'_> {
    fn write(&self, builder: &mut Builder) -> Atoms {
        let (range, heap) = (self.range, self.place.heap);
        let buffer = builder.value(Ty::Pointer(heap), Op::NewArray(heap, Fill::Unset), &[Atom::Int(CHUNK)]);
        let carried = [&[Ty::Int], &builder.types_of(self.each.state)[..]].concat();
        let results =
            builder.repeat(&carried, &[&[range.first], self.each.initial].concat(), |builder, carried| {
                let rest = Range { first: carried[0], ..range };
                let left = builder.primitive(Primitive::IntSubtract, &[rest.high(), rest.low()]);
                let is_last = builder.primitive(Primitive::InRange, &[left, Atom::Int(CHUNK)]);
                let span = builder.select(is_last, left, Atom::Int(CHUNK - 1));
                let state = self.chunk(builder, buffer, rest.first, span, &carried[1..]);
                (
                    builder.not(is_last),
                    [builder.offset(rest.first, CHUNK * range.step())].into_iter().chain(state).collect(),
                )
            });
        results[1..].into()
    }

    /// The iteration at `first`, and `span` more.
    fn chunk(&self, builder: &mut Builder, buffer: Atom, first: Atom, span: Atom, state: &[Atom]) -> Atoms {
        let (body, slots) = (self.each.body, (Direction::Up, Atom::Int(0), span));
        let (before, [exponential, after @ ..]) = body.stmts.split_at(self.position) else {
            unreachable!("the exponential is in the body")
        };
        let index = |builder: &mut Builder, slot| match self.range.direction {
            Direction::Up => builder.primitive(Primitive::IntAdd, &[slot, first]),
            Direction::Down => builder.primitive(Primitive::IntSubtract, &[first, slot]),
        };
        let looks = before.iter().filter(|stmt| stmt.op.effects().are_within(Effects::LOOKS));
        let exponent =
            Block { stmts: looks.cloned().collect(), yields: exponential.args.clone(), ..Block::default() };
        builder.for_each(slots, &[], &[], |builder, slot, _| {
            let values = [&[index(builder, slot)], state].concat();
            let exponent = builder.inline(&exponent, &body.params, &values)[0];
            builder.store(self.place, Write::Overwrite, Address::element(buffer, slot), exponent);
            Atoms::new()
        });
        let (count, slices) =
            (builder.offset(span, 1), smallvec![Slice { array: buffer, start: Atom::Int(0) }]);
        builder.effect(Op::Kernel(Kernel::Exp), &Slices { count, slices, factor: None }.args());

        let rest = Block { stmts: [before, after].concat(), ..body.clone() };
        builder.for_each(slots, &builder.types_of(self.each.state), state, |builder, slot, state| {
            let result = builder.load(Ty::Real, self.place, Address::element(buffer, slot));
            let values = [&[result, index(builder, slot)], state].concat();
            builder.inline(&rest, &[&exponential.outs[..], &body.params].concat(), &values)
        })
    }
}
