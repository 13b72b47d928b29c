//! The transposes of blocks, switches and loops.

use super::Transposer;
use super::residuals::Step;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Atom, Atoms, Block, Direction, Effects, Function, Loop, Op, Range, Stmt, Ty, Var, Vars,
};
use crate::passes::Pass;
use crate::primitive::Primitive;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

/// What a block is the body of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Function,
    Arm,
    For,
    Loop,
}

/// Gives every loop a last state variable that counts its iterations.
pub fn count_iterations(function: &mut Function) {
    let vars = &mut function.vars;
    function.body.walk_mut(&mut |stmt| {
        if stmt.op == Op::Loop {
            let [before, after, total] = [(); 3].map(|()| vars.push(Ty::Int));
            let body = stmt.body_mut();
            body.params.push(before);
            body.stmts.insert(
                0,
                Stmt::new(&[after], Op::Primitive(Primitive::IntAdd), &[before.into(), Atom::Int(1)]),
            );
            body.yields.push(after.into());
            stmt.args.push(Atom::Int(0));
            stmt.outs.push(total);
        }
    });
}

/// Those of the items whose mark is `wanted`.
pub fn marked<'a, T: Copy>(items: &'a [T], marks: &'a [bool], wanted: bool) -> impl Iterator<Item = T> + 'a {
    items.iter().zip(marks).filter(move |&(_, &mark)| mark == wanted).map(|(&item, _)| item)
}

impl Transposer<'_, '_> {
    fn linear_marks(&self, vars: &[Var]) -> Vec<bool> {
        vars.iter().map(|&var| self.is_vect(var)).collect()
    }

    pub(super) fn without_vects(&self, vars: &[Var]) -> Vars {
        vars.iter().copied().filter(|&var| !self.is_vect(var)).collect()
    }

    /// Appends the block's reverse half to the builder and returns its forward half. `linear` marks
    /// the yields that are `vect`s, and `seeds` are their adjoints.
    pub(super) fn block(
        &mut self,
        block: &Block,
        role: Role,
        linear: &[bool],
        seeds: &[Option<Atom>],
    ) -> Block {
        self.residuals.enter(block, role);
        for (tangent, seed) in marked(&block.yields, linear, true).zip(seeds) {
            seed.iter().for_each(|&seed| self.accumulate(tangent, seed));
        }
        self.early_cotangents
            .iter_mut()
            .for_each(|early_cotangents| early_cotangents.note(&self.builder.stmts));
        let mut steps = Vec::with_capacity(block.stmts.len());
        for stmt in block.stmts.iter().rev() {
            let outer = self.builder.open();
            let mut forward = Vec::new();
            self.stmt(stmt, &mut forward);
            let reverse = std::mem::replace(&mut self.builder.stmts, outer);
            self.early_cotangents.iter_mut().for_each(|early_cotangents| early_cotangents.note(&reverse));
            steps.push(Step { stmt, forward, reverse, needs: self.residuals.take_new_needs() });
        }
        let stmts = self.place_residuals(block, steps);
        Block {
            params: self.without_vects(&block.params),
            stmts,
            yields: marked(&block.yields, linear, false).collect(),
        }
    }

    /// The reverse half switches on the same value. Its results are the adjoints that any arm adds to.
    pub(super) fn switch(&mut self, stmt: &Stmt) -> Stmt {
        let linear = self.linear_marks(&stmt.outs);
        let seeds: Vec<_> = marked(&stmt.outs, &linear, true).map(|out| self.adjoints[out]).collect();
        let mut changed = IndexSet::<Var, FxBuildHasher>::default();
        let (mut forward_arms, mut reverse_arms) = (Vec::new(), Vec::new());
        for arm in &stmt.blocks {
            let (outer, mark) = (self.builder.open(), self.undo.len());
            forward_arms.push(self.block(arm, Role::Arm, &linear, &seeds));
            let mut sums = IndexMap::<Var, Option<Atom>, FxBuildHasher>::default();
            for (var, earlier) in self.undo.split_off(mark).into_iter().rev() {
                let sum = std::mem::replace(&mut self.adjoints[var], earlier);
                if self.residuals.is_in_scope(var) {
                    sums.entry(var).or_insert(sum);
                }
            }
            changed.extend(sums.keys());
            reverse_arms.push((self.builder.close(outer, Vars::new(), Atoms::new()), sums));
        }
        if !changed.is_empty() || reverse_arms.iter().any(|(arm, _)| !arm.stmts.is_empty()) {
            let arms = reverse_arms.into_iter().map(|(arm, sums)| {
                let sum = |&var| sums.get(&var).copied().flatten().unwrap_or(self.adjoint_or_zero(var));
                Block { yields: changed.iter().map(sum).collect(), ..arm }
            });
            let (arms, scrutinee) = (arms.collect(), self.need(stmt.operand()));
            self.builder.origin = stmt.origin.in_reverse();
            let sums = self.builder.nest(&vec![Ty::Real; changed.len()], stmt.op.clone(), &[scrutinee], arms);
            changed.iter().zip(sums).for_each(|(&var, sum)| self.set_adjoint(var, Some(sum)));
        }
        Stmt {
            blocks: forward_arms,
            origin: stmt.origin,
            ..Stmt::new(&self.without_vects(&stmt.outs), stmt.op.clone(), &stmt.args)
        }
    }

    /// The reverse half is a counted loop. It carries the adjoints of the state, and of the `vect`s
    /// that the body uses from outside.
    pub(super) fn repeat(&mut self, stmt: &Stmt) -> Stmt {
        let (each @ Loop { body, .. }, role, linear) = self.loop_shape(stmt);
        let free: Vec<Var> = self.free_vars(body).into_iter().filter(|&var| self.is_vect(var)).collect();
        let mut initial = self.adjoints_of_vects(&stmt.outs);
        let state_count = initial.len();
        initial.extend(self.adjoints_of_vects(&free));
        let types = vec![Ty::Real; initial.len()];

        let (outer, mark) = (self.builder.open(), self.undo.len());
        let mut params = self.builder.fresh(&types[..state_count]);
        let seeds: Vec<_> = atoms(&params).into_iter().map(Some).collect();
        params.extend(self.fresh_adjoints(&free));
        let flags = vec![false; body.yields.len() - linear.len()];
        let forward_body = self.block(body, role, &[&flags[..], &linear].concat(), &seeds);
        let yields = self.adjoints_of_vects(&[&body.params[..], &free].concat());
        self.undo_to(mark);
        let index = match each.range() {
            Some(range) => self.reverse_name(range.index),
            None => self.builder.vars.push(Ty::Int),
        };
        params.insert(0, index);
        let reverse_body = self.builder.close(outer, params, yields);

        if !types.is_empty() || !reverse_body.stmts.is_empty() {
            let range = each.range().map_or_else(
                || Range {
                    direction: Direction::Down,
                    first: each.results[each.results.len() - 1].into(),
                    last: Atom::Int(1),
                    index,
                },
                Range::reversed,
            );
            let range = Range { first: self.need(range.first), last: self.need(range.last), ..range };
            let (driver, seed) =
                (self.pass.driver, initial.first().filter(|seed| state_count == 1 && seed.var().is_some()));
            let seed = driver
                .choose(Pass::SkipZeros, || seed.copied().filter(|_| self.is_skippable(body, &reverse_body)));
            self.builder.origin = stmt.origin.in_reverse();
            let run = |builder: &mut Builder| builder.counted(range, &initial, reverse_body);
            // After a minimum or a `relu`, most sums turn out not to matter.
            let sums = match seed {
                Some(seed) => {
                    let vanishes = self.builder.primitive(Primitive::Vanishes, &[seed, Atom::real(0.0)]);
                    self.builder.branch(&types, vanishes, |_| initial.clone(), run)
                }
                None => run(&mut self.builder),
            };
            free.iter().zip(&sums[state_count..]).for_each(|(&var, &sum)| self.set_adjoint(var, Some(sum)));
            marked(each.initial, &linear, true)
                .zip(sums)
                .for_each(|(start, sum)| self.accumulate(start, sum));
        }
        self.forward_loop(stmt, forward_body)
    }

    /// Whether a loop's reverse half does nothing when the adjoints of its state are zero.
    fn is_skippable(&self, body: &Block, reverse_body: &Block) -> bool {
        let pops = |stmt: &Stmt| stmt.op.effects().contains(Effects::POPS);
        !body.any(&|stmt| !self.only_gathers(stmt)) && !reverse_body.any(&pops)
    }

    /// A loop, what its block is, and which of its state is linear.
    pub(super) fn loop_shape<'s>(&self, stmt: &'s Stmt) -> (Loop<'s>, Role, Vec<bool>) {
        let each = stmt.as_loop().expect("the statement is a loop");
        (each, if each.range().is_some() { Role::For } else { Role::Loop }, self.linear_marks(each.results))
    }

    pub(super) fn forward_loop(&self, stmt: &Stmt, body: Block) -> Stmt {
        let (each, _, linear) = self.loop_shape(stmt);
        let bounds = each.range().into_iter().flat_map(|range| [range.first, range.last]);
        let args = bounds.chain(marked(each.initial, &linear, false)).collect();
        let outs = self.without_vects(each.results);
        Stmt { args, blocks: vec![body], origin: stmt.origin, ..Stmt::new(&outs, stmt.op.clone(), &[]) }
    }

    pub(super) fn free_vars(&self, body: &Block) -> Vec<Var> {
        let mut free = IndexSet::<Var, FxBuildHasher>::default();
        body.uses(&mut |var| free.extend(self.residuals.is_in_scope(var).then_some(var)));
        free.into_iter().collect()
    }
}
