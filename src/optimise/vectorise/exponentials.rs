//! Takes the exponentials out of a sum, so that a kernel can do them and the rest be vectorised.
//!
//! The kernel may round differently from `exp`, so this is done only where the result goes to
//! nothing but sums that may be added in any order, and to residuals.
//!
//! ```text
//! for i { s += exp (f i) }    =>    for each chunk { for i { t[i] = f i }; exp t; for i { s += t[i] } }
//! ```

use super::super::induction::innermost_body;
use super::{Range, offset};
use crate::ir::core::build::Builder;
use crate::ir::core::{
    Atom, Atoms, Block, Direction, Fill, Heap, HeapId, Kernel, Op, Place, Stmt, Ty, Write,
};
use crate::primitive::Primitive;
use cranelift_entity::PrimaryMap;

/// Short enough to stay in the first-level cache.
const CHUNK: i64 = 512;
/// Fewer trips than this are not worth a buffer.
const WORTHWHILE: i64 = 8;

pub fn split(builder: &mut Builder, stmt: &Stmt, heaps: &PrimaryMap<HeapId, Heap>) -> Option<Atoms> {
    let (range, body) =
        (Range::of(stmt).filter(|range| range.direction == Direction::Up)?, innermost_body(stmt)?);
    let position = body.stmts.iter().position(|stmt| stmt.op == Op::Primitive(Primitive::Exp))?;
    let heap = heaps.iter().find(|(_, heap)| **heap == Heap::Array(vec![Ty::Real]))?.0;
    if !is_separable(body, position) {
        return None;
    }
    let (types, initial) = (builder.types_of(&stmt.outs), &stmt.args[2..]);
    let in_chunks = |builder: &mut Builder| {
        let buffer = builder.value(Ty::Pointer(heap), Op::NewArray(heap, Fill::Unset), &[Atom::Int(CHUNK)]);
        let carried = [&[Ty::Int], &types[..]].concat();
        let turn = builder.block(&carried, |builder, params| {
            let chunk =
                Chunk { body, position, place: Place { heap, case: 0, field: 0 }, buffer, first: params[0] };
            let left = builder.primitive(Primitive::IntSubtract, &[range.high, chunk.first]);
            let is_last = builder.primitive(Primitive::InRange, &[left, Atom::Int(CHUNK)]);
            let one = |atom| Atoms::from_elem(atom, 1);
            let span = builder.branch(&[Ty::Int], is_last, |_| one(left), |_| one(Atom::Int(CHUNK - 1)))[0];
            let state = chunk.write(builder, span, &params[1..], &types);
            [builder.not(is_last), offset(builder, chunk.first, CHUNK)].into_iter().chain(state).collect()
        });
        builder.nest(&carried, Op::Loop, &[&[range.low], initial].concat(), vec![turn])[1..].into()
    };
    let is_long = super::has_trips(builder, range, WORTHWHILE);
    let as_it_was =
        |builder: &mut Builder| builder.nest(&types, stmt.op.clone(), &stmt.args, stmt.blocks.clone());
    Some(builder.branch(&types, is_long, in_chunks, as_it_was))
}

/// Whether the exponent can be computed ahead of the rest, and its exponential is only summed.
fn is_separable(body: &Block, position: usize) -> bool {
    let is_plain = |stmt: &Stmt| matches!(stmt.op, Op::Primitive(_) | Op::Load(_) | Op::Push(..));
    let mentions = |stmt: &Stmt, atoms: &[Atom]| stmt.args.iter().any(|arg| atoms.contains(arg));
    let mut from_state: Vec<Atom> = body.params[1..].iter().map(|&param| param.into()).collect();
    let mut from_result = vec![Atom::from(body.stmts[position].outs[0])];
    for (index, stmt) in body.stmts.iter().enumerate() {
        let is_sum = stmt.op == Op::Primitive(Primitive::Accumulate) && from_state.contains(&stmt.args[0]);
        if !is_plain(stmt) || (mentions(stmt, &from_state) && (index == position || !is_sum)) {
            return false;
        }
        let outs = stmt.outs.iter().map(|&out| Atom::from(out));
        if is_sum {
            from_state.extend(outs);
        } else if mentions(stmt, &from_result) {
            // Otherwise a rounding could decide a comparison or an index.
            if stmt.outs.len() == 1
                && !matches!(stmt.op, Op::Primitive(primitive) if primitive.row().slopes.is_some())
            {
                return false;
            }
            from_result.extend(outs);
        }
    }
    body.yields.iter().all(|next| from_state.contains(next))
}

struct Chunk<'a> {
    body: &'a Block,
    /// That of the exponential in the body.
    position: usize,
    place: Place,
    buffer: Atom,
    first: Atom,
}

impl Chunk<'_> {
    /// The trips from `first` to `first + span`.
    fn write(&self, builder: &mut Builder, span: Atom, state: &[Atom], types: &[Ty]) -> Atoms {
        let (before, [exponential, after @ ..]) = self.body.stmts.split_at(self.position) else {
            unreachable!("the exponential is in the body")
        };
        let pure = before.iter().filter(|stmt| !stmt.outs.is_empty()).cloned().collect();
        let exponent =
            Block { params: self.body.params.clone(), stmts: pure, yields: exponential.args.clone() };
        let fill = builder.block(&[Ty::Int], |builder, slot| {
            let index = builder.primitive(Primitive::IntAdd, &[slot[0], self.first]);
            let exponent = builder.inline(&exponent, &self.body.params, &[&[index], state].concat());
            builder.effect(Op::Store(self.place, Write::Overwrite), &[self.buffer, slot[0], exponent[0]]);
            Atoms::new()
        });
        builder.nest(&[], Op::For(Direction::Up), &[Atom::Int(0), span], vec![fill]);
        let count = offset(builder, span, 1);
        builder.effect(Op::Kernel(Kernel::Exp), &[count, self.buffer, Atom::Int(0)]);

        let rest = Block { stmts: [before, after].concat(), ..self.body.clone() };
        let consume = builder.block(&[&[Ty::Int], types].concat(), |builder, params| {
            let index = builder.primitive(Primitive::IntAdd, &[params[0], self.first]);
            let result = builder.value(Ty::Real, Op::Load(self.place), &[self.buffer, params[0]]);
            let vars = [&exponential.outs[..], &self.body.params].concat();
            builder.inline(&rest, &vars, &[&[result, index], &params[1..]].concat())
        });
        builder.nest(types, Op::For(Direction::Up), &[&[Atom::Int(0), span], state].concat(), vec![consume])
    }
}
