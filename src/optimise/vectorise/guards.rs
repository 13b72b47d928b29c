//! The tests that are made before a loop, to see whether its widened form applies.

use super::WIDTH;
use crate::analysis::affine::Stride;
use crate::analysis::dependence::{Dependences, Separation};
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Block, Direction, Op, Range, Stmt, Substitution, Ty};
use crate::primitive::Primitive;

/// Over fewer iterations than this, an affine index cannot wrap and come back into its array.
const MOST_ITERATIONS: i64 = 1 << 48;

/// Whether a range has at least this many iterations, and fewer than 2⁶³.
pub fn has_iterations(builder: &mut Builder, range: Range, count: i64) -> Atom {
    let span = builder.primitive(Primitive::IntSubtract, &[range.high(), range.low()]);
    let is_long = builder.primitive(Primitive::IntGreaterEqual, &[span, Atom::Int(count - 1)]);
    let runs = builder.primitive(Primitive::IntLessEqual, &[range.low(), range.high()]);
    builder.and(runs, is_long)
}

/// `condition`, and that the index can step past its last value without wrapping.
pub fn stays_in_range(builder: &mut Builder, condition: Atom, dependences: &Dependences) -> Atom {
    let Dependences { range, each, .. } = dependences;
    let indexes =
        |stmt: &Stmt| stmt.as_field_access().is_some_and(|it| it.address.index == Some(range.index.into()));
    if each.body.stmts.iter().any(indexes) {
        return condition;
    }
    let stays = match range.direction {
        Direction::Up => builder.primitive(Primitive::IntLess, &[range.last, Atom::Int(i64::MAX)]),
        Direction::Down => {
            builder.primitive(Primitive::IntGreater, &[range.last, Atom::Int(i64::MIN + WIDTH as i64)])
        }
    };
    builder.and(condition, stays)
}

/// `condition`, and all of some separations.
pub fn separate(
    builder: &mut Builder,
    condition: Atom,
    dependences: &Dependences,
    separations: &[Separation],
) -> Atom {
    separations.iter().fold(condition, |condition, separation| {
        let holds = match *separation {
            Separation::Objects(pointers) => {
                let same = builder.value(Ty::Int, Op::Alias, &pointers);
                builder.not(same)
            }
            Separation::Ranges(indices) => {
                let range = dependences.range;
                let [[a_low, a_high], [b_low, b_high]] = indices.map(|index| {
                    let falls = matches!(dependences.strides.of(index), Stride::Constant(..0));
                    let ends = if falls { [range.high(), range.low()] } else { [range.low(), range.high()] };
                    ends.map(|end| value_at(builder, dependences, index, end))
                });
                let orders =
                    [[a_high, b_low], [b_high, a_low]].map(|it| builder.primitive(Primitive::IntLess, &it));
                let are_apart = builder.primitive(Primitive::Or, &orders);
                let span = builder.primitive(Primitive::IntSubtract, &[range.high(), range.low()]);
                let is_short = builder.primitive(Primitive::InRange, &[span, Atom::Int(MOST_ITERATIONS)]);
                builder.and(are_apart, is_short)
            }
        };
        builder.and(condition, holds)
    })
}

/// Computes, outside the loop, what an affine int or an invariant is in the iteration with this index.
pub fn value_at(builder: &mut Builder, dependences: &Dependences, atom: Atom, index: Atom) -> Atom {
    let mut values = Substitution::default();
    values.bind(&[dependences.range.index], &[index]);
    compute(builder, dependences.each.body, atom, &mut values)
}

/// Copies the statements of a body that a value needs and that `values` does not stand for.
pub fn compute(builder: &mut Builder, body: &Block, atom: Atom, values: &mut Substitution) -> Atom {
    let (Some(var), mut definition) = (atom.var().filter(|&var| !values.binds(var)), None) else {
        return values.get(atom);
    };
    body.walk(&mut |stmt| definition = definition.or(stmt.outs.contains(&var).then_some(stmt)));
    if let Some(stmt) = definition {
        stmt.args.iter().for_each(|&arg| _ = compute(builder, body, arg, values));
        builder.copy_one(stmt, values);
    }
    values.get(atom)
}
