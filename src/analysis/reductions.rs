//! Finds the running totals that are only ever added to, in a loop's state and on the heap.

use super::effects::Summaries;
use crate::ir::core::{Ad, Atom, Block, FieldAccess, Linear, Location, Loop, Op, Stmt, Var, Write};
use crate::primitive::Primitive;
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether this part of a loop's state is a sum that may be added in any order, and whose running
/// total nothing looks at. A sum of `vect`s is one.
pub fn is_reduction(each: &Loop, position: usize) -> bool {
    let mut totals = FxHashSet::from_iter([Atom::from(each.state[position])]);
    let own = each.body.yields.len() - each.next.len() + position;
    only_adds(each.body, &mut totals)
        && each.body.yields.iter().enumerate().all(|(at, next)| totals.contains(next) == (at == own))
}

/// Follows a running total through a block, and says whether it is used for nothing else.
fn only_adds(block: &Block, totals: &mut FxHashSet<Atom>) -> bool {
    block.stmts.iter().all(|stmt| {
        let used: Vec<usize> = (0..stmt.args.len()).filter(|&at| totals.contains(&stmt.args[at])).collect();
        let result = match (&stmt.op, &used[..], stmt.as_loop()) {
            (Op::Ad(Ad::Linear(Linear::Add)) | Op::Primitive(Primitive::Accumulate), [_], _)
            | (Op::Ad(Ad::Linear(Linear::Subtract)), [0], _) => 0,
            (_, [_], Some(inner)) => {
                let mut sees_outer = false;
                inner.body.uses(&mut |var| sees_outer |= totals.contains(&var.into()));
                let position = inner.initial.iter().position(|start| totals.contains(start));
                match position.filter(|&position| !sees_outer && is_reduction(&inner, position)) {
                    Some(position) => position,
                    None => return false,
                }
            }
            (_, [], _) => {
                if !stmt.blocks.iter().all(|block| only_adds(block, totals)) {
                    return false;
                }
                // A switch may pass it on, if every arm that ends does so in one place.
                let arms = || stmt.blocks.iter().filter(|arm| !arm.always_fails());
                let passed = |arm: &Block| {
                    (0..arm.yields.len()).filter(|&at| totals.contains(&arm.yields[at])).collect()
                };
                let places: Vec<Vec<usize>> = arms().map(passed).collect();
                match places.first().map_or(&[][..], Vec::as_slice) {
                    _ if places.iter().any(|other| *other != places[0]) => return false,
                    [] => return true,
                    &[at] if matches!(stmt.op, Op::Switch(_)) => at,
                    _ => return false,
                }
            }
            _ => return false,
        };
        totals.insert(stmt.outs[result].into());
        true
    })
}

/// The one term that each iteration adds to a reduction, if it does so at the top of its body.
pub fn sole_term(each: &Loop, position: usize) -> Option<Atom> {
    let step = each
        .body
        .stmts
        .iter()
        .find(|stmt| each.next[position].var().is_some_and(|next| stmt.outs.contains(&next)))?;
    let [a, b] = step.as_binary(Primitive::Accumulate)?;
    [[a, b], [b, a]]
        .into_iter()
        .find(|&[total, _]| total == each.state[position].into())
        .map(|[_, term]| term)
}

/// A store of a real plus or minus something, to the field that the real is still in.
#[derive(Clone, Copy)]
pub struct Update {
    /// The result of the load.
    pub old: Var,
    pub amount: Atom,
    pub subtracts: bool,
}

/// Finds the updates among the statements of one block, as they are shown to it in order.
///
/// ```text
/// old = load a, i; …; new = old + x; …; store a, i, new
/// ```
#[derive(Default)]
pub struct Updates {
    /// The loads whose fields are unchanged since.
    loads: FxHashMap<Location, FxHashMap<Var, FieldAccess>>,
    sums: FxHashMap<Var, ([Atom; 2], Primitive)>,
}

impl Updates {
    /// Reads the next statement, and says whether it is an update.
    pub fn next(&mut self, stmt: &Stmt, summaries: &Summaries) -> Option<Update> {
        if let Some(load) = stmt.as_load() {
            self.loads.entry(Location::Field(load.place)).or_default().insert(stmt.result(), load);
        } else if let Op::Primitive(op @ (Primitive::Add | Primitive::Accumulate | Primitive::Subtract)) =
            stmt.op
        {
            self.sums.extend(stmt.as_binary(op).map(|operands| (stmt.result(), (operands, op))));
        } else if !stmt.op.is_pure() && !self.loads.is_empty() {
            let update = self.update(stmt);
            let written = summaries.of_stmt(stmt).overwrites;
            written.iter().for_each(|written| self.loads.retain(|location, _| !location.overlaps(written)));
            return update;
        }
        None
    }

    fn update(&self, stmt: &Stmt) -> Option<Update> {
        let (store, Write::Overwrite) = stmt.as_store()? else { return None };
        let (&([a, b], op), loads) =
            self.sums.get(&store.value.var()?).zip(self.loads.get(&Location::Field(store.place)))?;
        let subtracts = op == Primitive::Subtract;
        [[a, b], [b, a]].into_iter().take(if subtracts { 1 } else { 2 }).find_map(|[old, amount]| {
            let old =
                old.var().filter(|old| loads.get(old).is_some_and(|load| load.address == store.address))?;
            Some(Update { old, amount, subtracts })
        })
    }
}
