//! Reverses each term of a sum as soon as it is computed.
//!
//! If the sum's cotangent can be had before the loop, as it can when the result is linear in the
//! sum, no term need wait for the others. Its residuals then never leave the cache, or the
//! registers, and the gradient takes the memory of one term. If the terms' adjoints all go to
//! variables rather than to shadows, any cotangent will do: 1 stands in, and they are scaled later.
//! Failing both, a term that is a cheap recurrence is computed again once its cotangent is known.
//!
//! ```text
//! for i { forward i }; …; for i backwards { reverse i }    =>    for i { forward i; reverse i }; …
//!                                                          or    for i { term i }; …; for i { forward i; reverse i }
//! ```

use super::Transposer;
use super::control::marked;
use super::residuals::Residuals;
use crate::analysis::reductions::is_reduction;
use crate::ir::core::build::atoms;
use crate::ir::core::{Ad, Atom, Atoms, Block, Effects, Linear, Loop, Op, Stmt, Substitution, Ty, Var, Vars};
use crate::primitive::Primitive;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most operations that are repeated to have one cotangent early.
const RECIPE_BUDGET: usize = 32;

/// How to compute adjoints in the forward half. Only a function that runs both halves has this.
#[derive(Default)]
pub struct EarlyCotangents {
    /// The position of each forward variable in the function's text. Cotangents come first.
    positions: SecondaryMap<Var, Option<usize>>,
    /// The pure statements that define variables, in either half.
    recipes: FxHashMap<Var, Stmt>,
    /// The forward variable that each name in the reverse half is for.
    pub originals: FxHashMap<Var, Var>,
}

impl EarlyCotangents {
    pub fn new(body: &Block, cotangents: &[Var]) -> Self {
        let mut early_cotangents = EarlyCotangents::default();
        cotangents.iter().for_each(|&var| early_cotangents.positions[var] = Some(0));
        early_cotangents.number(body, &mut 0);
        early_cotangents
    }

    fn number(&mut self, block: &Block, clock: &mut usize) {
        self.note(&block.stmts);
        block.params.iter().for_each(|&param| self.positions[param] = Some(*clock));
        for stmt in &block.stmts {
            *clock += 1;
            stmt.blocks.iter().for_each(|block| self.number(block, clock));
            *clock += 1;
            stmt.outs.iter().for_each(|&out| self.positions[out] = Some(*clock));
        }
    }

    pub fn note(&mut self, stmts: &[Stmt]) {
        for stmt in stmts.iter().filter(|stmt| matches!(stmt.op, Op::Primitive(_) | Op::Global(_))) {
            self.recipes.insert(stmt.result(), stmt.clone());
        }
    }

    /// Lists the statements that give an atom from what is bound before `position`.
    fn plan(&self, atom: Atom, position: usize, plan: &mut Vec<Stmt>, budget: &mut usize) -> Option<Atom> {
        let Some(var) = atom.var() else { return Some(atom) };
        let var = self.originals.get(&var).copied().unwrap_or(var);
        if self.positions[var].is_none_or(|bound| bound >= position)
            && plan.iter().all(|stmt| stmt.result() != var)
        {
            *budget = budget.checked_sub(1)?;
            let mut stmt = self.recipes.get(&var)?.clone();
            for arg in &mut stmt.args {
                *arg = self.plan(*arg, position, plan, budget)?;
            }
            plan.push(stmt);
        }
        Some(var.into())
    }
}

impl Transposer<'_, '_> {
    /// Whether the loop's tangents are independent: no iteration's shadows are seen by another, or by
    /// anything after the loop, and the `vect`s that it carries are reductions.
    fn has_independent_terms(&self, each: &Loop, free: &[Var]) -> bool {
        let is_shared =
            |pointer: Atom| self.is_shadow(pointer) && pointer.var().is_some_and(|var| free.contains(&var));
        let stores_outside = each.body.any(&|stmt| {
            stmt.accesses().iter().any(|access| access.writes() && access.pointer.is_some_and(is_shared))
        });
        // An inner derivative's tangents, on their way to a later loop or from an earlier one.
        let uses_tape = each.body.any(&|stmt| {
            stmt.op.effects().intersects(Effects::TAPE)
                || stmt.op.callees().iter().any(|&callee| self.pass.program.functions[callee].is_half)
        });
        let allocates = each.body.any(&|stmt| {
            (stmt.is_loop() || stmt.op.effects().intersects(Effects::ALLOCATES | Effects::CALLS))
                && stmt.outs.iter().any(|&out| self.is_shadow(out.into()))
        });
        let hands_on_shadow = allocates && each.state.iter().any(|&var| self.is_shadow(var.into()));
        !(stores_outside || uses_tape || hands_on_shadow)
            && (0..each.state.len()).all(|at| !self.is_vect(each.state[at]) || is_reduction(each, at))
    }

    /// The adjoints of a loop's sums, computed in the forward half just before it.
    fn early_seeds(&mut self, stmt: &Stmt, forward: &mut Vec<Stmt>) -> Option<Vec<Option<Atom>>> {
        let early_cotangents = self.early_cotangents.as_ref()?;
        let position = early_cotangents.positions[*stmt.as_loop()?.body.params.first()?]?;
        let (mut plan, mut budget) = (Vec::new(), RECIPE_BUDGET);
        let adjoints = stmt.outs.iter().filter(|&&out| self.is_vect(out)).map(|&out| self.adjoints[out]);
        let planned = adjoints.map(|adjoint| match adjoint {
            Some(adjoint) => early_cotangents.plan(adjoint, position, &mut plan, &mut budget).map(Some),
            None => Some(None),
        });
        let planned: Vec<Option<Atom>> =
            planned.collect::<Option<_>>().filter(|seeds: &Vec<_>| !seeds.is_empty())?;
        let (outer, mut renaming) = (self.builder.open(), Substitution::default());
        self.builder.copy(&plan, &mut renaming);
        forward.extend(std::mem::replace(&mut self.builder.stmts, outer));
        let positions = &mut self.early_cotangents.as_mut()?.positions;
        forward.iter().for_each(|stmt| positions[stmt.result()] = Some(0));
        Some(planned.into_iter().map(|seed| seed.map(|seed| renaming.get(seed))).collect())
    }

    /// The adjoint of a loop's one sum, if the loop shares no shadow with the code around it.
    fn sole_cotangent(&self, stmt: &Stmt, free: &[Var]) -> Option<Atom> {
        let mut sums = stmt.outs.iter().filter(|&&out| self.is_vect(out));
        let shares_shadow = free.iter().chain(&stmt.outs).any(|&var| self.is_shadow(var.into()));
        self.adjoints[*sums.next().filter(|_| sums.next().is_none() && !shares_shadow)?]
    }

    /// Whether a loop's iterations would each fill the tape, and can be run again for less than that costs.
    fn is_worth_repeating(&self, body: &Block) -> bool {
        let summary = self.pass.summaries.of_block(body);
        let quiet = Effects::LOOKS | Effects::WRITES | Effects::ALLOCATES | Effects::FAILS;
        let mut is_repeatable = summary.effects.are_within(quiet) && !summary.is_costly;
        let (mut own, mut recurrences, mut pushes) = (FxHashSet::default(), FxHashSet::default(), false);
        body.walk_unless_failing(&mut |stmt| {
            if let Some((_, inner)) = stmt.as_for() {
                recurrences.extend(atoms(&inner.body.params));
            } else if let Op::NewArray(..) | Op::New(..) = stmt.op {
                own.insert(Atom::from(stmt.result()));
            } else if let (Op::Ad(Ad::Linear(Linear::Scale | Linear::Divide)), [_, slope]) =
                (&stmt.op, &stmt.args[..])
            {
                pushes |= recurrences.contains(slope);
            }
            // It must find what it reads as it was, and change nothing a second time.
            let is_same = |pointer| {
                stmt.as_load().is_some() && (self.is_stable(stmt.result()) || self.is_shadow(pointer))
            };
            is_repeatable &= stmt
                .accesses()
                .iter()
                .all(|access| access.pointer.is_some_and(|it| own.contains(&it) || is_same(it)));
        });
        is_repeatable && pushes
    }

    /// Writes a loop whose body is both halves, if it may. The loop also sums the adjoints of the
    /// `vect`s that it uses from outside, and the reverse half has only to pass those on.
    pub(super) fn term_by_term(&mut self, stmt: &Stmt, forward: &mut Vec<Stmt>) -> Option<()> {
        stmt.outs.first().filter(|&&out| self.roles.undisturbed.contains(out))?;
        let (each, _, linear) = self.loop_shape(stmt);
        let free = self.free_vars(each.body);
        if !self.has_independent_terms(&each, &free) {
            return None;
        }
        let vects: Vec<Var> = free.iter().copied().filter(|&var| self.is_vect(var)).collect();
        let totals =
            match self.may_pop_early.then(|| self.reverse_early(stmt, &free, &vects, forward)).flatten() {
                Some(totals) => totals,
                None => self.reverse_late(stmt, &free, &vects, forward)?,
            };
        vects.iter().zip(totals).for_each(|(&var, total)| self.accumulate(var.into(), total));
        for (start, out) in marked(each.initial, &linear, true).zip(marked(&stmt.outs, &linear, true)) {
            self.adjoints[out].into_iter().for_each(|adjoint| self.accumulate(start, adjoint));
        }
        Some(())
    }

    /// Puts the loop in the forward half, and gives what it adds to the adjoint of each of `vects`.
    fn reverse_early(
        &mut self,
        stmt: &Stmt,
        free: &[Var],
        vects: &[Var],
        forward: &mut Vec<Stmt>,
    ) -> Option<Atoms> {
        let (seeds, scale) = match self.early_seeds(stmt, forward) {
            Some(seeds) => (seeds, None),
            None => (vec![Some(Atom::real(1.0))], Some(self.sole_cotangent(stmt, free)?)),
        };
        self.pass
            .driver
            .remark(stmt.origin, || "reversed term by term: what an iteration keeps is used at once");
        self.used_forward.extend(free.iter().copied());
        let (_, both, totals) = self.join_halves(stmt, free, vects, &seeds);
        forward.push(both);
        self.residuals.adopt(&totals);
        let scaled = |total| {
            let total = self.need(total);
            scale.map_or(total, |scale| self.builder.primitive(Primitive::Multiply, &[scale, total]))
        };
        Some(atoms(&totals).into_iter().map(scaled).collect())
    }

    /// The same in the reverse half. The forward half gets the terms alone.
    fn reverse_late(
        &mut self,
        stmt: &Stmt,
        free: &[Var],
        vects: &[Var],
        forward: &mut Vec<Stmt>,
    ) -> Option<Atoms> {
        if self.is_within_term || !self.is_worth_repeating(stmt.as_loop()?.body) {
            return None;
        }
        let seeds: Vec<_> =
            stmt.outs.iter().filter(|&&out| self.is_vect(out)).map(|&out| self.adjoints[out]).collect();
        self.pass
            .driver
            .remark(stmt.origin, || "reversed term by term: the reverse sweep computes each iteration again");
        let may_pop_early = std::mem::replace(&mut self.may_pop_early, false);
        let (mut terms, both, totals) = self.join_halves(stmt, free, vects, &seeds);
        self.may_pop_early = may_pop_early;
        terms.remove(&|stmt| matches!(stmt.op, Op::Push(..)));
        forward.push(self.forward_loop(stmt, terms));

        let mut renaming = Substitution::default();
        both.uses(&mut |var| {
            if self.residuals.is_in_scope(var) {
                renaming.bind(&[var], &[self.need(var.into())]);
            }
        });
        self.builder.copy(&[Stmt { origin: stmt.origin.in_reverse(), ..both }], &mut renaming);
        Some(renaming.all(&atoms(&totals)))
    }

    /// Gives the forward half of the loop's body, the loop with both halves, and its results that
    /// are the sums for `vects`.
    fn join_halves(
        &mut self,
        stmt: &Stmt,
        free: &[Var],
        vects: &[Var],
        seeds: &[Option<Atom>],
    ) -> (Block, Stmt, Vars) {
        let (Loop { body, .. }, role, linear) = self.loop_shape(stmt);
        let (outer, mark) = (self.builder.open(), self.undo.len());
        let around = std::mem::replace(&mut self.residuals, Residuals::joined(free));
        let was_within_term = std::mem::replace(&mut self.is_within_term, true);
        let sums = self.fresh_adjoints(vects);
        let flags = vec![false; body.yields.len() - linear.len()];
        let terms = self.block(body, role, &[&flags[..], &linear].concat(), seeds);
        self.is_within_term = was_within_term;

        let mut joined = terms.clone();
        let same = std::mem::replace(&mut self.residuals, around).same_in_both_halves(&joined.params);
        joined.yields.extend(self.adjoints_of_vects(vects));
        joined.params.extend(sums);
        joined.stmts.extend(std::mem::replace(&mut self.builder.stmts, outer));
        joined.substitute(&same);
        self.undo_to(mark);

        let totals = self.builder.fresh(&vec![Ty::Real; vects.len()]);
        let mut both = self.forward_loop(stmt, joined);
        both.args.extend(totals.iter().map(|_| Atom::real(0.0)));
        both.outs.extend(totals.iter().copied());
        (terms, both, totals)
    }
}
