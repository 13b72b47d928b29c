//! Hands a long loop to the runtime's kernels, if it is nothing but dot products, axpys and copies.

use super::guards::{self, compute};
use super::legality::{Context, Part, Plan};
use super::widen::conclude;
use crate::analysis::dependence::Separation;
use crate::analysis::reductions::sole_term;
use crate::ir::core::build::Builder;
use crate::ir::core::{Address, Atom, Atoms, Effects, Kernel, Op, Slice, Slices, Stmt, Substitution, Ty};
use crate::primitive::Primitive;

/// From this many iterations on, wider vectors repay the call.
const WORTHWHILE: i64 = 32;

pub struct Call {
    kernel: Kernel,
    /// The elements that one iteration touches.
    slices: [Address; 2],
    factor: Option<Atom>,
    /// Whether the products are subtracted.
    is_negated: bool,
    /// What keeps the slice that it writes from all that the other calls touch.
    separations: Vec<Separation>,
}

struct Matcher<'a, 'b> {
    plan: &'a Plan<'a>,
    context: Context<'a, 'b>,
}

/// One call for each reduction and then each cell, in order, and then one for each write.
pub fn recognise(plan: &Plan, context: Context) -> Option<Vec<Call>> {
    let is_plain = |(stmt, part): (&Stmt, Part)| {
        part != Part::Serial
            && stmt.blocks.is_empty()
            && stmt.op.effects().are_within(Effects::LOOKS | Effects::WRITES)
    };
    if plan.obstacle.is_some() || !plan.each().all(is_plain) {
        return None;
    }
    let (matcher, each) = (Matcher { plan, context }, &plan.dependences.each);
    let terms = (0..each.state.len()).map(|position| sole_term(each, position));
    let amounts = plan.stmts(Part::Total).map(|stmt| Some(stmt.as_add_to()?.value));
    let dots = terms.chain(amounts).map(|term| matcher.dot(term?));
    let writes = plan.in_parallel().filter(|stmt| stmt.op.effects().intersects(Effects::WRITES));
    let mut calls: Vec<Call> = dots.chain(writes.map(|stmt| matcher.write(stmt))).collect::<Option<_>>()?;
    // A copy alone is not worth the code.
    calls.iter().find(|call| call.kernel != Kernel::Copy)?;
    matcher.separate(&mut calls)?;
    Some(calls)
}

impl Call {
    fn new(kernel: Kernel, slices: [Address; 2]) -> Self {
        Call { kernel, slices, factor: None, is_negated: false, separations: Vec::new() }
    }
}

fn either_way([a, b]: [Atom; 2]) -> impl Iterator<Item = [Atom; 2]> {
    [[a, b], [b, a]].into_iter()
}

impl Matcher<'_, '_> {
    fn definition(&self, atom: Atom) -> Option<(&Stmt, Part)> {
        self.plan.each().find(|(stmt, _)| atom.var().is_some_and(|var| stmt.outs.contains(&var)))
    }

    /// The value without its sign, and whether that is a minus.
    fn unsigned(&self, atom: Atom) -> (Atom, bool) {
        let negation = self.definition(atom).filter(|(stmt, _)| stmt.op == Op::Primitive(Primitive::Negate));
        negation.map_or((atom, false), |(negation, _)| (negation.operand(), true))
    }

    fn product(&self, atom: Atom) -> Option<([Atom; 2], bool)> {
        let (atom, is_negated) = self.unsigned(atom);
        let [left, right] =
            self.definition(atom)?.0.as_binary(Primitive::Multiply)?.map(|factor| self.unsigned(factor));
        Some(([left.0, right.0], is_negated ^ left.1 ^ right.1))
    }

    /// The address of an access to the next element of an array that the whole loop sweeps.
    fn swept(&self, stmt: &Stmt) -> Option<Address> {
        let access =
            stmt.as_field_access().filter(|&access| self.plan.is_consecutive(access, self.context.heaps))?;
        let strides = &self.plan.dependences.strides;
        (strides.is_outside(access.address.pointer) && strides.of(access.address.index?).moving() == Some(1))
            .then_some(access.address)
    }

    fn element(&self, atom: Atom) -> Option<Address> {
        self.swept(self.definition(atom)?.0)
    }

    fn dot(&self, term: Atom) -> Option<Call> {
        let ([left, right], is_negated) = self.product(term)?;
        Some(Call { is_negated, ..Call::new(Kernel::Dot, [self.element(left)?, self.element(right)?]) })
    }

    fn axpy(&self, target: Address, term: Atom, subtracts: bool) -> Option<Call> {
        let (factors, is_negated) = self.product(term)?;
        let is_fixed = |atom| self.definition(atom).is_none_or(|(_, part)| part == Part::Before);
        let [factor, source] = either_way(factors).find(|&[factor, _]| is_fixed(factor))?;
        let call = Call::new(Kernel::Axpy, [target, self.element(source)?]);
        Some(Call { factor: Some(factor), is_negated: is_negated ^ subtracts, ..call })
    }

    fn write(&self, stmt: &Stmt) -> Option<Call> {
        let (target, value) = (self.swept(stmt)?, stmt.as_field_access()?.value);
        if let Op::AddTo(_) = stmt.op {
            return self.axpy(target, value, false);
        } else if let Some(source) = self.element(value) {
            return Some(Call::new(Kernel::Copy, [target, source]));
        }
        let (sum, _) = self.definition(value)?;
        let subtracts = sum.op == Op::Primitive(Primitive::Subtract);
        let operands = [Primitive::Add, Primitive::Accumulate, Primitive::Subtract]
            .into_iter()
            .find_map(|op| sum.as_binary(op))?;
        let mut orders = either_way(operands).take(if subtracts { 1 } else { 2 });
        orders.find_map(|[old, term]| {
            self.axpy(self.element(old).filter(|&old| old == target)?, term, subtracts)
        })
    }

    /// The kernels run one after another, so none may read or write what another writes.
    fn separate(&self, calls: &mut [Call]) -> Option<()> {
        let all: Vec<Address> = calls.iter().flat_map(|call| call.slices).collect();
        for (position, call) in calls.iter_mut().enumerate().filter(|(_, call)| call.kernel != Kernel::Dot) {
            let target = call.slices[0];
            for (_, other) in all.iter().enumerate().filter(|&(at, _)| at != 2 * position) {
                let pointers = [target.pointer, other.pointer];
                if target.pointer == other.pointer {
                    let [a, b] = [target.index?, other.index?];
                    (a != b).then(|| Separation::Ranges([a, b]).add_to(&mut call.separations))?;
                } else if self.context.around.aliases.may_alias(target.pointer, other.pointer) {
                    Separation::Objects(pointers).add_to(&mut call.separations);
                }
            }
        }
        Some(())
    }
}

pub fn describe(calls: &[Call]) -> String {
    let name = |call: &Call| format!("{:?}", call.kernel).to_lowercase();
    let names: Vec<String> = calls.iter().map(name).collect();
    format!("from {WORTHWHILE} iterations on, it is done by a kernel: {}", names.join(", "))
}

/// Whether the calls may replace the loop.
pub fn applies(builder: &mut Builder, plan: &Plan, calls: &[Call]) -> Atom {
    let is_long = guards::has_iterations(builder, plan.dependences.range, WORTHWHILE);
    calls.iter().fold(is_long, |applies, call| {
        guards::separate(builder, applies, &plan.dependences, &call.separations)
    })
}

/// Runs every iteration. Gives the index after the last, and the state.
pub fn write(builder: &mut Builder, plan: &Plan, calls: &[Call]) -> Atoms {
    let (range, mut values) = (plan.dependences.range, Substitution::default());
    values.bind(&[range.index], &[range.low()]);
    let span = builder.primitive(Primitive::IntSubtract, &[range.high(), range.low()]);
    let (count, mut totals) = (builder.offset(span, 1), Atoms::new());
    for call in calls {
        let mut at_start = |builder: &mut Builder, atom| compute(builder, plan.body(), atom, &mut values);
        let slices = call
            .slices
            .iter()
            .flat_map(|it| Some(Slice { array: it.pointer, start: at_start(builder, it.index?) }))
            .collect();
        let signed = |builder: &mut Builder, real| {
            if call.is_negated { builder.primitive(Primitive::Negate, &[real]) } else { real }
        };
        let factor =
            call.factor.map(|factor| at_start(builder, factor)).map(|factor| signed(builder, factor));
        let (op, args) = (Op::Kernel(call.kernel), Slices { count, slices, factor }.args());
        if call.kernel == Kernel::Dot {
            let total = builder.value(Ty::Real, op, &args);
            totals.push(signed(builder, total));
        } else {
            builder.effect(op, &args);
        }
    }
    [builder.offset(range.last, range.step())].into_iter().chain(conclude(builder, plan, &totals)).collect()
}
