//! Hands a long loop to the runtime's kernels, if it is nothing but dot products and axpys.

use super::legality::{Part, Survey};
use super::offset;
use super::pairs::add_totals;
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Direction, Kernel, Op, Stmt, Substitution, Ty};
use crate::primitive::Primitive;

/// From this many trips on, wider vectors repay the call.
const WORTHWHILE: i64 = 32;

/// The statements whose addresses give a kernel's spans, and the factor of an axpy.
pub struct Call<'a> {
    spans: [&'a Stmt; 2],
    factor: Option<Atom>,
    /// Whether the products are subtracted.
    is_negated: bool,
}

/// One call for each sum, in order, and then one for each store.
pub fn recognise<'a>(survey: &Survey<'a>) -> Option<Vec<Call<'a>>> {
    let defined = |atom: Atom, wanted: &[Primitive]| {
        let stmt = *survey.definitions.get(&atom.var()?)?;
        wanted.iter().any(|&primitive| stmt.op == Op::Primitive(primitive)).then_some(stmt)
    };
    let unsigned =
        |atom| defined(atom, &[Primitive::Negate]).map_or((atom, false), |negation| (negation.args[0], true));
    let product = |atom| {
        let (atom, is_negated) = unsigned(atom);
        let factors = &defined(atom, &[Primitive::Multiply])?.args;
        let [left, right] = [factors[0], factors[1]].map(unsigned);
        Some(([left.0, right.0], is_negated ^ left.1 ^ right.1))
    };
    let part_of =
        |atom: Atom| survey.each().find(|(stmt, _)| atom.var().is_some_and(|var| stmt.outs.contains(&var)));
    let element =
        |atom| part_of(atom).filter(|(_, part)| matches!(part, Part::Element(_))).map(|(load, _)| load);
    let is_fixed = |atom| part_of(atom).is_none_or(|(_, part)| part == Part::Fixed);
    let either_way = |[a, b]: [Atom; 2]| [[a, b], [b, a]].into_iter();

    let mut calls = Vec::new();
    for sum in &survey.sums {
        let [term] = sum.terms[..] else { return None };
        let ([left, right], is_negated) = product(term)?;
        calls.push(Call { spans: [element(left)?, element(right)?], factor: None, is_negated });
    }
    for (store, part) in survey.each().filter(|&(stmt, part)| stmt.outs.is_empty() || part == Part::Tape) {
        if part == Part::CellStore {
            continue;
        }
        let stored = *store.args.get(2).filter(|_| part != Part::Tape)?;
        let sum = defined(stored, &[Primitive::Add, Primitive::Accumulate, Primitive::Subtract])?;
        let subtracts = sum.op == Op::Primitive(Primitive::Subtract);
        let mut orders = either_way([sum.args[0], sum.args[1]]).take(if subtracts { 1 } else { 2 });
        calls.push(orders.find_map(|[old, term]| {
            element(old).filter(|load| load.args[..] == store.args[..2])?;
            let (factors, is_negated) = product(term)?;
            let [factor, source] = either_way(factors).find(|&[factor, _]| is_fixed(factor))?;
            Some(Call {
                spans: [store, element(source)?],
                factor: Some(factor),
                is_negated: is_negated ^ subtracts,
            })
        })?);
    }
    let is_self_update = |arrays: &[Atom; 2]| arrays[0] == arrays[1];
    (!must_differ(&calls).iter().any(is_self_update)).then_some(calls)
}

/// The kernels run one after another, so none may read or write what another writes.
fn must_differ(calls: &[Call]) -> Vec<[Atom; 2]> {
    let spans: Vec<&Stmt> = calls.iter().flat_map(|call| call.spans).collect();
    let stores = (0..spans.len()).filter(|&store| spans[store].outs.is_empty());
    let both = stores.flat_map(|store| {
        (0..spans.len()).filter(move |&other| other != store).map(move |other| [store, other])
    });
    both.map(|both| both.map(|span| spans[span].args[0])).collect()
}

/// Whether the calls may replace the loop.
pub fn applies(builder: &mut Builder, survey: &Survey, calls: &[Call]) -> Atom {
    let is_long = super::has_trips(builder, survey.range, WORTHWHILE);
    super::and_distinct(builder, is_long, &must_differ(calls))
}

/// Runs every trip. Gives one past the last, and the state.
pub fn write(builder: &mut Builder, stmt: &Stmt, survey: &Survey, calls: &[Call]) -> Atoms {
    let range = survey.range;
    let mut values: Substitution = survey.indices_at(builder, range.low);
    survey.load_fixed(builder, &mut values);
    let span = builder.primitive(Primitive::IntSubtract, &[range.high, range.low]);
    let count = offset(builder, span, 1);
    let mut totals = Atoms::new();
    for call in calls {
        let spans = call.spans.iter().flat_map(|span| &span.args[..2]).copied();
        let mut args: Atoms = [count].into_iter().chain(spans.map(|arg| values.get(arg))).collect();
        let signed = |builder: &mut Builder, real| {
            if call.is_negated { builder.primitive(Primitive::Negate, &[real]) } else { real }
        };
        if let Some(factor) = call.factor {
            args.push(signed(builder, values.get(factor)));
            builder.effect(Op::Kernel(Kernel::Axpy), &args);
        } else {
            let total = builder.value(Ty::Real, Op::Kernel(Kernel::Dot), &args);
            totals.push(signed(builder, total));
        }
    }
    let next = offset(builder, stmt.args[1], if range.direction == Direction::Up { 1 } else { -1 });
    [next].into_iter().chain(add_totals(builder, stmt, survey, &totals)).collect()
}
