//! Takes invariant loads, and the bounds checks of affine indices, out of innermost loops.
//!
//! A check at the top level of a body runs in every iteration, so it can be made beforehand, at both
//! ends of the range. If that fails the loop is certain to fail, though perhaps at another check
//! first, so a copy with little but its checks is run, out of line, to find out which.
//!
//! ```text
//! for i = a to b { check i < n; … }    =>    if not (a < n && b < n) then find_failure(a, b, n)
//!                                            for i = a to b { … }
//! ```

use super::failure::find_failure;
use super::{Analyses, Knowledge};
use crate::analysis::affine::Strides;
use crate::analysis::dependence::{Conflict, Dependences, Surroundings};
use crate::analysis::uses::Dependents;
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Block, Effects, Function, Loop, Program, Range, Stmt, Substitution, Var};
use crate::primitive::Primitive;
use crate::support::wording::counted;
use rustc_hash::FxHashMap;

/// The largest body that is worth a second copy.
const LARGEST_BODY: usize = 200;

/// Says whether any loop changed.
pub fn hoist(program: &mut Program, function: &mut Function, knowledge: &Knowledge) -> bool {
    let (analyses, mut changed) = (Analyses::of(program, function, knowledge), false);
    function.expand_unless_failing(&mut |builder, stmt| {
        let plan = Plan::new(stmt, analyses.around(knowledge))?;
        let checks =
            plan.early.iter().filter(|early| matches!(early, Early::Test(_) | Early::Range { .. })).count();
        if checks > 0 {
            knowledge.driver.remark(stmt.origin, || {
                format!("hoisted: {} made once, before it", counted(checks, "check"))
            });
        }
        changed = true;
        Some(plan.write(program, builder))
    });
    changed
}

/// What is done before the loop, in the body's order.
#[derive(Clone, Copy)]
enum Early<'a> {
    Invariant(&'a Stmt),
    /// An index, computed at both ends of the range.
    Moving(&'a Stmt),
    Test(Atom),
    Range {
        index: Atom,
        length: Atom,
        stride: i64,
    },
}

struct Plan<'a> {
    original: &'a Stmt,
    dependences: Dependences<'a>,
    around: Surroundings<'a>,
    early: Vec<Early<'a>>,
    /// One of the checks that were taken out.
    check: Option<&'a Stmt>,
    remaining: Vec<Stmt>,
}

impl<'a> Plan<'a> {
    fn new(original: &'a Stmt, around: Surroundings<'a>) -> Option<Self> {
        let (range, each) =
            original.as_innermost_for().filter(|(_, each)| each.body.size() <= LARGEST_BODY)?;
        let dependences = Dependences::of(original, around)?;
        let mut plan =
            Plan { original, dependences, around, early: Vec::new(), check: None, remaining: Vec::new() };
        // The copy that finds the failure may not touch a tape.
        let pops = around.summaries.of_block(each.body).effects.contains(Effects::POPS);
        let (mut strides, mut ranges) =
            (Strides::along(range.index, each.state), FxHashMap::<Var, Early>::default());
        // After a check that stays, a pointer may be known good in ways not seen here.
        let (mut may_read, mut gains) = (true, false);
        for stmt in &each.body.stmts {
            if strides.are_outside(&stmt.args)
                && (stmt.op.is_pure() || (may_read && plan.is_unchanging(stmt)))
            {
                plan.early.push(Early::Invariant(stmt));
                stmt.outs.iter().for_each(|&out| plan.dependences.strides.make_invariant(out));
                gains = true;
                continue;
            }
            if let Some(check) = stmt.as_check().filter(|_| !pops) {
                let range = check.condition.var().and_then(|condition| ranges.get(&condition).copied());
                if let Some(early) =
                    range.or(strides.is_outside(check.condition).then_some(Early::Test(check.condition)))
                {
                    plan.early.push(early);
                    (plan.check, gains) = (Some(stmt), true);
                    continue;
                }
            }
            if strides.note(stmt).moving().is_some() {
                plan.early.push(Early::Moving(stmt));
            } else if let Some([index, length]) = stmt.as_binary(Primitive::InRange)
                && let Some(stride) = strides.of(index).moving().filter(|_| strides.is_outside(length))
            {
                ranges.insert(stmt.result(), Early::Range { index, length, stride });
            }
            may_read &= !plan.may_guard(stmt, pops);
            plan.remaining.push(stmt.clone());
        }
        gains.then_some(plan)
    }

    /// Whether a statement that stays might be what makes a later invariant load safe. A check of
    /// something that changes is not, unless it stays only for the sake of the tape.
    fn may_guard(&self, stmt: &Stmt, pops: bool) -> bool {
        (pops || stmt.as_check().is_none())
            && self.around.summaries.of_stmt(stmt).effects.contains(Effects::FAILS)
    }

    /// Whether it only reads, and what none of the loop's writes can reach.
    fn is_unchanging(&self, stmt: &Stmt) -> bool {
        let writes = || self.dependences.references.iter().filter(|reference| reference.access.writes());
        stmt.blocks.is_empty()
            && stmt.op.effects().are_within(Effects::LOOKS)
            && (stmt.accesses().into_iter()).all(|read| {
                writes().all(|write| self.dependences.conflict(write.access, read) == Conflict::Never)
            })
    }

    fn write(&self, program: &mut Program, builder: &mut Builder) -> Atoms {
        let Dependences { range, each, .. } = self.dependences;
        let failure = self
            .check
            .map_or(Vec::new(), |check| find_failure(program, builder, self.only_checks(each), check));
        let runs = builder.primitive(Primitive::IntLessEqual, &[range.low(), range.high()]);
        let run = |builder: &mut Builder| {
            self.write_early(builder, range, &failure);
            let body = Block {
                stmts: self.remaining.clone(),
                params: each.body.params.clone(),
                yields: each.body.yields.clone(),
            };
            builder.counted(range, each.initial, body)
        };
        builder.branch(&builder.types_of(each.results), runs, run, |_| each.initial.into())
    }

    fn write_early(&self, builder: &mut Builder, range: Range, failure: &[Stmt]) {
        let mut at_ends = [range.low(), range.high()].map(|end| {
            let mut values = Substitution::default();
            values.bind(&[range.index], &[end]);
            values
        });
        let mut conditions = Vec::new();
        let require = |builder: &mut Builder, conditions: &mut Vec<Atom>| {
            if let Some(all) = conditions.drain(..).reduce(|all, next| builder.and(all, next)) {
                let fail = |builder: &mut Builder| {
                    builder.stmts.extend_from_slice(failure);
                    Atoms::new()
                };
                builder.branch(&[], all, |_| Atoms::new(), fail);
            }
        };
        for early in &self.early {
            match *early {
                Early::Invariant(stmt) => {
                    // A load may depend on the tests so far.
                    if !stmt.op.is_pure() {
                        require(builder, &mut conditions);
                    }
                    builder.stmts.push(stmt.clone());
                }
                Early::Moving(stmt) => {
                    at_ends.iter_mut().for_each(|values| _ = builder.copy_one(stmt, values))
                }
                Early::Test(condition) => conditions.push(condition),
                Early::Range { index, length, stride } => {
                    let [mut low, mut high] = at_ends.each_ref().map(|values| values.get(index));
                    if stride < 0 {
                        (low, high) = (high, low);
                    }
                    conditions.push(builder.primitive(Primitive::InRange, &[high, length]));
                    if low != Atom::Int(0) {
                        // 0 <= low <= high, which for a unit stride shows that nothing wraps in between.
                        let past = builder.offset(high, 1);
                        conditions.push(builder.primitive(Primitive::InRange, &[low, past]));
                    }
                    if stride.abs() > 1 {
                        let span = builder.primitive(Primitive::IntSubtract, &[range.high(), range.low()]);
                        conditions.push(builder.primitive(Primitive::InRange, &[span, length]));
                    }
                }
            }
        }
        require(builder, &mut conditions);
    }

    /// The loop without what cannot bear on how it fails. What feeds only that is left for dead.
    fn only_checks(&self, each: Loop) -> Stmt {
        let summaries = self.around.summaries;
        let sees_stores =
            |stmt: &Stmt| stmt.op.effects().contains(Effects::READS) && !self.is_unchanging(stmt);
        let tainted = Dependents::of(each.body, each.state, &sees_stores);
        let shows = Effects::OBSERVABLE | Effects::ALLOCATES;
        let is_observed = each.body.any(&|stmt| {
            let effects = summaries.of_stmt(stmt).effects;
            effects.intersects(shows)
                && (tainted.any_of(&stmt.args)
                    || sees_stores(stmt)
                    || stmt.op.effects().contains(Effects::CALLS))
        });
        let mut stripped = self.original.clone();
        strip(
            stripped.body_mut(),
            if is_observed { Effects::PUSHES } else { Effects::PUSHES | Effects::WRITES },
        );
        stripped
    }
}

/// Drops the statements that are there only for some effects, except on the way to a failure.
fn strip(block: &mut Block, unwanted: Effects) {
    let is_unwanted =
        |effects: Effects| effects.intersects(unwanted) && effects.are_within(unwanted | Effects::LOOKS);
    if !block.always_fails() {
        block.stmts.retain(|stmt| !(stmt.outs.is_empty() && is_unwanted(stmt.op.effects())));
        block.stmts.iter_mut().flat_map(|stmt| &mut stmt.blocks).for_each(|arm| strip(arm, unwanted));
    }
}
