//! Takes invariant loads, and the bounds checks of unit strides, out of innermost loops.
//!
//! A check at the top level of a body runs on every trip, so it can be made beforehand, at both
//! ends of the range. If that fails the loop is certain to fail, though perhaps at another check
//! first, so a copy with little but its checks is run, out of line, to find out which.
//!
//! ```text
//! for i = a to b { check i < n; … }    =>    if not (a < n && b < n) then find_failure(a, b, n)
//!                                            for i = a to b { … }
//! ```

use super::dependence::Sums;
use super::failure::find_failure;
use super::induction::{Motion, Motions, innermost_body};
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{Atom, Atoms, Block, Function, Op, Pair, Place, Program, Stmt, Substitution, Var};
use crate::primitive::Primitive;
use rustc_hash::{FxHashMap, FxHashSet};

/// The largest body that is worth a second copy.
const LARGEST_BODY: usize = 200;

/// Says whether any loop changed.
pub fn hoist(program: &mut Program, function: &mut Function) -> bool {
    let (sums, mut changed) = (Sums::of(function), false);
    function.expand(&mut |builder, stmt| {
        let plan = Plan::new(stmt, &sums)?;
        changed = true;
        Some(plan.write(program, builder))
    });
    changed
}

/// What is done before the loop, in the body's order.
enum Early<'a> {
    Invariant(&'a Stmt),
    /// An index, computed at both ends of the range.
    Moving(&'a Stmt),
    Test(Atom),
    Range {
        index: Atom,
        length: Atom,
        motion: Motion,
    },
}

struct Plan<'a> {
    original: &'a Stmt,
    stored: FxHashSet<Place>,
    early: Vec<Early<'a>>,
    /// One of the checks that were taken out.
    check: Option<&'a Stmt>,
    remaining: Vec<Stmt>,
}

fn has_check(stmt: &Stmt) -> bool {
    !stmt.blocks.is_empty() && stmt.holds(|op| matches!(op, Op::Check(_)))
}

/// Whether a load is of an element that none of a loop's stores to its field can reach.
fn is_spared(each: &Stmt, load: &Stmt, place: Place, sums: &Sums) -> bool {
    let [_, fixed] = load.args[..] else { return false };
    let mut is_spared = true;
    each.blocks[0].walk(&mut |stmt| match stmt.op {
        Op::Store(stored, _) if stored == place => is_spared &= sums.never_meet(each, stmt.args[1], fixed),
        _ => is_spared &= stmt.op.overwritten().all(|other| other != place),
    });
    is_spared
}

impl<'a> Plan<'a> {
    fn new(original: &'a Stmt, sums: &Sums) -> Option<Self> {
        let body = innermost_body(original).filter(|body| body.size() <= LARGEST_BODY)?;
        let mut plan = Plan {
            original,
            stored: FxHashSet::default(),
            early: Vec::new(),
            check: None,
            remaining: Vec::new(),
        };
        // The copy that finds the failure may not touch a tape.
        let mut pops = false;
        body.walk(&mut |stmt| {
            pops |= matches!(stmt.op, Op::Pop(..));
            plan.stored.extend(stmt.op.overwritten());
            if let Op::Store(place, _) = stmt.op {
                plan.stored.insert(place);
            }
        });
        let (mut motions, mut ranges) = (Motions::new(body), FxHashMap::<Var, &Stmt>::default());
        // After a switch with a failing arm, a pointer may be known good in ways not seen here.
        let (mut may_read, mut gains) = (true, false);
        for stmt in &body.stmts {
            let is_movable = || match stmt.op {
                Op::Primitive(_) | Op::IsNull | Op::Global(_) => true,
                Op::Load(place) => {
                    may_read && (!plan.stored.contains(&place) || is_spared(original, stmt, place, sums))
                }
                _ => may_read && matches!(stmt.op, Op::Length | Op::CaseOf(_)),
            };
            if motions.are_invariant(&stmt.args) && is_movable() {
                plan.early.push(Early::Invariant(stmt));
                gains = true;
                continue;
            }
            if matches!(stmt.op, Op::Check(_)) && pops {
                may_read = false;
            } else if let Op::Check(_) = stmt.op {
                let range = stmt.args[0].var().and_then(|condition| ranges.get(&condition));
                let range = range.map(|test| Early::Range {
                    index: test.args[0],
                    length: test.args[1],
                    motion: motions.of(test.args[0]),
                });
                if let Some(early) =
                    range.or(motions.are_invariant(&stmt.args[..1]).then_some(Early::Test(stmt.args[0])))
                {
                    plan.early.push(early);
                    (plan.check, gains) = (Some(stmt), true);
                    continue;
                }
            }
            if motions.note(stmt) != Motion::Other {
                plan.early.push(Early::Moving(stmt));
            } else if stmt.op == Op::Primitive(Primitive::InRange)
                && matches!(motions.of(stmt.args[0]), Motion::Along | Motion::Against)
                && motions.are_invariant(&stmt.args[1..])
            {
                ranges.insert(stmt.outs[0], stmt);
            }
            may_read &= !has_check(stmt);
            plan.remaining.push(stmt.clone());
        }
        gains.then_some(plan)
    }

    fn write(&self, program: &mut Program, builder: &mut Builder) -> Atoms {
        let (types, initial) = (builder.types_of(&self.original.outs), &self.original.args[2..]);
        let ends: [Atom; 2] = self.original.range().expect("only a `for` loop has a plan").into();
        let failure =
            self.check.map_or(Vec::new(), |check| find_failure(program, builder, self.only_checks(), check));
        let runs = builder.primitive(Primitive::IntLessEqual, &ends);
        let run = |builder: &mut Builder| {
            self.write_early(builder, ends, &failure);
            let body = Block { stmts: self.remaining.clone(), ..self.original.blocks[0].clone() };
            builder.nest(&types, self.original.op.clone(), &self.original.args, vec![body])
        };
        builder.branch(&types, runs, run, |_| initial.into())
    }

    fn write_early(&self, builder: &mut Builder, ends: [Atom; 2], failure: &[Stmt]) {
        let mut at_ends = ends.map(|end| {
            let mut values = Substitution::default();
            values.bind(&self.original.blocks[0].params[..1], &[end]);
            values
        });
        let mut conditions = Vec::new();
        let require = |builder: &mut Builder, conditions: &mut Vec<Atom>| {
            if let Some(all) =
                conditions.drain(..).reduce(|all, next| builder.primitive(Primitive::And, &[all, next]))
            {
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
                    if matches!(stmt.op, Op::Load(_) | Op::Length | Op::CaseOf(_)) {
                        require(builder, &mut conditions);
                    }
                    builder.stmts.push(stmt.clone());
                }
                Early::Moving(stmt) => {
                    at_ends.iter_mut().for_each(|values| builder.copy(std::slice::from_ref(stmt), values));
                }
                Early::Test(condition) => conditions.push(condition),
                Early::Range { index, length, motion } => {
                    let [mut low, mut high] = at_ends.each_ref().map(|values| values.get(index));
                    if motion == Motion::Against {
                        (low, high) = (high, low);
                    }
                    conditions.push(builder.primitive(Primitive::InRange, &[high, length]));
                    if low != Atom::Int(0) {
                        // 0 <= low <= high, which also shows that nothing wraps in between.
                        let past = builder.primitive(Primitive::IntAdd, &[high, Atom::Int(1)]);
                        conditions.push(builder.primitive(Primitive::InRange, &[low, past]));
                    }
                }
            }
        }
        require(builder, &mut conditions);
    }

    /// The loop without what cannot bear on how it fails. What feeds only that is left for dead.
    fn only_checks(&self) -> Stmt {
        let mut stripped = self.original.clone();
        // The variables that may depend on a store.
        let mut tainted: FxHashSet<Atom> = atoms(&stripped.blocks[0].params[1..]).into_iter().collect();
        let mut is_observed = false;
        stripped.blocks[0].walk(&mut |stmt| {
            let depends = stmt.args.iter().any(|arg| tainted.contains(arg));
            if depends
                || !stmt.blocks.is_empty()
                || matches!(stmt.op, Op::Load(place) | Op::Pair(Pair::Load(place)) if self.stored.contains(&place))
            {
                tainted.extend(atoms(&stmt.outs));
            }
            is_observed |= matches!(stmt.op, Op::Runtime(_))
                || (depends && (matches!(stmt.op, Op::Check(_) | Op::NewArray(..)) || has_check(stmt)));
        });
        let is_store = |op: &Op| matches!(op, Op::Store(..) | Op::Pair(Pair::Store(_)));
        stripped.blocks[0]
            .remove(&|stmt| matches!(stmt.op, Op::Push(..)) || (is_store(&stmt.op) && !is_observed));
        stripped
    }
}
