//! Simplifies switches and loops.

use super::{Frame, Nesting, Simplifier};
use crate::analysis::affine::Definition;
use crate::ir::core::build::atoms;
use crate::ir::core::{Atom, Atoms, Block, Loop, Op, Stmt, Switch, Ty, Var, Vars};

/// An arm this small may be copied to each place that jumps to it.
const COPYABLE_ARM: usize = 4;

/// A switch on a constant that the switch before it yields, or on the same condition. It is moved to the
/// end of each of that one's arms, where it folds away; they then yield the results of both.
///
/// ```text
/// t, x = switch c { 0 -> yield 0, a | _ -> yield 1, b }        t, x, y = switch c {
/// y = switch t { 0 -> f x | _ -> g x }                   =>        0 -> f a | _ -> g b }
/// ```
pub struct Sequel<'a> {
    first_outs: &'a [Var],
    second: &'a Stmt,
}

/// Visits the block that yields at the end of each way through an arm.
fn leaves(arm: &Block, visit: &mut impl FnMut(&Block)) {
    match arm.tail().and_then(Stmt::as_switch) {
        _ if arm.always_fails() => {}
        Some(inner) => inner.arms.iter().for_each(|arm| leaves(arm, visit)),
        None => visit(arm),
    }
}

impl Simplifier<'_> {
    /// Writes two switches as one, if that copies no code of any size.
    pub(super) fn thread(&mut self, frame: &mut Frame, first: &Stmt, second: Option<&Stmt>) -> bool {
        let Some((second, Switch { scrutinee, cases, .. })) = second.zip(second.and_then(Stmt::as_switch))
        else {
            return false;
        };
        let (mut entries, mut all_known) = (vec![0; second.blocks.len()], true);
        if let Some(position) = first.outs.iter().position(|&out| scrutinee == out.into()) {
            first.blocks.iter().for_each(|arm| {
                leaves(arm, &mut |leaf| match leaf.yields[position] {
                    Atom::Int(value) => entries[Op::arm_for(cases, value)] += 1,
                    Atom::Var(_) | Atom::Real(_) | Atom::Immediate(_) => all_known = false,
                })
            });
        } else if first.op == second.op
            && first.operand() == scrutinee
            && cases == [0]
            && self.is_bool(frame.get(scrutinee))
        {
            first.blocks.iter().zip(&mut entries).for_each(|(arm, count)| leaves(arm, &mut |_| *count += 1));
        } else {
            return false;
        }
        if !all_known
            || entries.iter().zip(&second.blocks).any(|(&count, arm)| count > 1 && arm.size() > COPYABLE_ARM)
        {
            return false;
        }
        let outs = [&first.outs[..], &second.outs].concat();
        let sequel = Sequel { first_outs: &first.outs, second };
        let results = self.switch(frame, first, &frame.function.types_of(&outs), Some(&sequel));
        frame.bind(&outs, &results);
        true
    }

    pub(super) fn follow(&mut self, frame: &mut Frame, yields: &[Atom], sequel: &Sequel) -> Atoms {
        frame.bind(sequel.first_outs, yields);
        let results = self.switch(frame, sequel.second, &frame.function.types_of(&sequel.second.outs), None);
        yields.iter().copied().chain(results).collect()
    }

    pub(super) fn switch(
        &mut self,
        frame: &mut Frame,
        stmt: &Stmt,
        types: &[Ty],
        sequel: Option<&Sequel>,
    ) -> Atoms {
        let Some(Switch { scrutinee, cases, arms }) = stmt.as_switch() else {
            unreachable!("{:?} is not a switch", stmt.op)
        };
        let scrutinee = match self.tested(frame.get(scrutinee)) {
            Atom::Var(var) if !cases.is_empty() => var,
            Atom::Int(value) => {
                return self.contents(frame, &arms[Op::arm_for(cases, value)], types, sequel);
            }
            Atom::Var(_) | Atom::Real(_) | Atom::Immediate(_) => {
                return self.contents(frame, &arms[0], types, sequel);
            }
        };
        let default = (cases[..] == [0] && self.is_bool(scrutinee.into())).then_some(1);
        let value_in = |index: usize| cases.get(index).copied().or(default);
        // If only one arm goes on, the others are checks and it follows them.
        let mut going_on = (0..stmt.blocks.len()).filter(|&index| !stmt.blocks[index].always_fails());
        let survivor = going_on.next().filter(|_| going_on.next().is_none());
        let mut arms = Vec::with_capacity(stmt.blocks.len());
        for (index, arm) in stmt.blocks.iter().enumerate() {
            let stores = arm.always_fails().then(|| self.last_store.clone());
            self.open(Nesting::Arm);
            value_in(index).into_iter().for_each(|value| self.assume(scrutinee, value));
            let yields = match survivor {
                None => self.contents(frame, arm, types, sequel),
                Some(survivor) if survivor == index => Atoms::new(),
                Some(_) => self.contents(frame, arm, &[], None),
            };
            // Nothing after the switch sees what such an arm writes.
            stores.into_iter().for_each(|stores| self.last_store = stores);
            arms.push(self.close(Vars::new(), yields));
        }
        self.origin = stmt.origin.or(frame.origin);
        let Some(survivor) = survivor else { return self.join(stmt.op.clone(), scrutinee, arms, types) };
        self.emit(&[], stmt.op.clone(), atoms(&[scrutinee]), arms);
        value_in(survivor).into_iter().for_each(|value| self.assume(scrutinee, value));
        self.contents(frame, &stmt.blocks[survivor], types, sequel)
    }

    /// Writes a switch. A result that is known whichever arm runs is left for dead.
    fn join(&mut self, op: Op, scrutinee: Var, arms: Vec<Block>, types: &[Ty]) -> Atoms {
        let is_if = op == Op::Switch([0].into()) && self.is_bool(scrutinee.into());
        let known: Vec<Option<Atom>> = (0..types.len())
            .map(|position| {
                let first = arms[0].yields[position];
                if arms.iter().all(|arm| arm.yields[position] == first) {
                    return Some(first);
                }
                (is_if && first == Atom::Int(0) && arms[1].yields[position] == Atom::Int(1))
                    .then_some(scrutinee.into())
            })
            .collect();
        let outs = self.emit(types, op, atoms(&[scrutinee]), arms);
        known.into_iter().zip(outs).map(|(known, out)| known.unwrap_or(out)).collect()
    }

    pub(super) fn repeat(&mut self, frame: &mut Frame, stmt: &Stmt, args: &[Atom]) -> Atoms {
        let Some(each @ Loop { body, .. }) = stmt.as_loop() else {
            unreachable!("{:?} is not a loop", stmt.op)
        };
        let (bounds, initial) = args.split_at(args.len() - stmt.outs.len());
        let (index, state) = body.params.split_at(body.params.len() - initial.len());
        let flags = body.yields.len() - state.len();
        let range = each.range().map(|range| (frame.get(range.low()), frame.get(range.high())));
        let types: Vec<Ty> =
            body.yields[..flags].iter().map(|_| Ty::Int).chain(frame.function.types_of(state)).collect();
        frame.bind(state, initial);
        let nesting = match range {
            Some((Atom::Int(low), Atom::Int(high))) if low > high => return initial.into(),
            Some((low, high)) if low == high => {
                frame.bind(index, &[low]);
                return self.contents(frame, body, &types, None);
            }
            None | Some((Atom::Int(_), Atom::Int(_))) => Nesting::CertainLoop,
            Some(_) => Nesting::MaybeLoop,
        };

        let keeps = |position: usize| {
            each.next[position] == state[position].into() || each.next[position] == each.initial[position]
        };
        let changing: Vec<usize> = (0..state.len()).filter(|&position| !keeps(position)).collect();
        self.forget_stores_in(body);
        self.open(nesting);
        let old: Vars =
            index.iter().copied().chain(changing.iter().map(|&position| state[position])).collect();
        let params = self.bind_fresh(frame, &old);
        if let Some((low, high)) = range {
            self.ints.define(params[0], Definition::Index(low, high));
        }
        let all = self.contents(frame, body, &types, None);
        let yields = all[..flags]
            .iter()
            .copied()
            .chain(changing.iter().map(|&position| all[flags + position]))
            .collect();
        let body = self.close(params, yields);

        self.origin = stmt.origin.or(frame.origin);
        let args = bounds.iter().copied().chain(changing.iter().map(|&position| initial[position])).collect();
        let outs =
            self.emit(&frame.function.types_of(&old[index.len()..]), stmt.op.clone(), args, vec![body]);
        let mut results = Atoms::from(initial);
        changing.iter().zip(outs).for_each(|(&position, out)| results[position] = out);
        results
    }
}
