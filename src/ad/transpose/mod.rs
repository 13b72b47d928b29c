//! Reverse mode: `vect` is ℝ^∞, factored at compile time by transposition, after Radul et al.,
//! "You Only Linearize Once".
//!
//! Every operation on a `vect` is linear. Each dual function is split into a forward half, which
//! does everything else and pushes residuals, and a reverse half, which runs the transposes of the
//! linear operations backwards. A `vect` variable becomes an adjoint in a register, and a `vect` in
//! a shadow becomes an adjoint cell, which aliases share. Both halves are ordinary Core.
//!
//! ```text
//! y_tan = vect_scale x_tan, c          x_adj += y_adj * c
//! x_tan = load a_tan, i          =>    a_adj[i] += x_adj
//! store a_tan, i, x_tan                x_adj += a_adj[i]; a_adj[i] = 0
//! add_to a_tan, i, x_tan               x_adj += a_adj[i]
//! ```

mod control;
mod fuse_sweeps;
mod residuals;
mod root;
mod rules;

use super::linearise::{Dual, Linearised, Roles};
use super::walkers::{Walk, Walkers};
use crate::analysis::effects::Summaries;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{
    Ad, Atom, Atoms, Block, Contents, FuncId, Function, NO_SITE, Op, Program, Tape, Ty, Var, Vars,
};
use crate::passes::Driver;
use crate::primitive::Primitive;
use cranelift_entity::{EntitySet, SecondaryMap};
use fuse_sweeps::EarlyCotangents;
use residuals::Residuals;
use rustc_hash::{FxHashMap, FxHashSet};

/// The two halves of a dual function, and what each wants of its parameters.
struct Halves {
    /// From the parameters that are not `vect`s to the results that are not.
    forward: FuncId,
    /// From the `reverse_needs` and the adjoints of the results to those of the parameters.
    reverse: FuncId,
    /// The forward half without its pushes, for a checkpoint's first run.
    forgetful: FuncId,
    params: Vec<Ty>,
    /// Callers pass these again rather than have them pushed, since theirs are often invariant.
    reverse_needs: Vec<bool>,
    forward_needs: Vec<bool>,
}

/// The halves of every dual, from which the function for each root is then put together.
pub struct Transposition<'a> {
    program: &'a mut Program,
    walkers: &'a mut Walkers,
    driver: &'a Driver<'a>,
    summaries: Summaries,
    linearised: &'a Linearised,
    tape: Tape,
    sweeps: Sweeps,
    /// The duals that a checkpoint may run.
    forgetful: FxHashSet<FuncId>,
    halves: FxHashMap<FuncId, Halves>,
}

/// How often the reverse half runs after the forward half.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sweeps {
    Once,
    /// Once for each row of a Jacobian. Each sweep but the last uses up a copy of the tapes, which
    /// keep pointers apart so that they can be copied, and each leaves every adjoint cell at zero.
    /// A checkpoint is an ordinary call.
    Many,
}

/// Writes the halves of every dual that the roots call.
pub fn transpose<'a>(
    program: &'a mut Program,
    walkers: &'a mut Walkers,
    driver: &'a Driver<'a>,
    linearised: &'a Linearised,
    roots: &[Dual],
    sweeps: Sweeps,
) -> Transposition<'a> {
    let calls = CallGraph::new(program, &roots.iter().map(|root| root.id).collect::<Vec<_>>());
    let (mut tape, mut is_called, mut checkpointed) = (Tape(0), EntitySet::new(), Vec::new());
    for function in calls.functions() {
        calls.callees[function].iter().for_each(|&callee| _ = is_called.insert(callee));
        program.functions[function].body.walk(&mut |stmt| {
            if let Op::Push(Tape(inner), _) = stmt.op {
                tape = tape.max(Tape(inner + 1));
            } else if let Op::Ad(Ad::Checkpoint(callee)) = stmt.op {
                checkpointed.push(callee);
            }
        });
    }
    let under_checkpoints = CallGraph::new(program, &checkpointed);
    let (forgetful, halves) = (under_checkpoints.functions().collect(), FxHashMap::default());
    let summaries = Summaries::new(program, &calls);
    linearised.retype_channels(&mut program.channels, |ty| vec![ty.erased()]);
    let mut pass =
        Transposition { program, walkers, driver, summaries, linearised, tape, sweeps, forgetful, halves };
    for group in &calls.groups {
        let is_dual = |id: &FuncId| linearised.functions.contains_key(id) && is_called.contains(*id);
        let duals: Vec<FuncId> = group.iter().copied().filter(is_dual).collect();
        duals.iter().for_each(|&dual| pass.reserve(dual));
        // A recursive call must pass what its callee turns out to need, which may be more again.
        while duals.iter().fold(false, |grew, &dual| pass.split(dual) | grew) && calls.is_recursive(group[0])
        {
        }
    }
    under_checkpoints.functions().for_each(|function| pass.forget_residuals(function, &under_checkpoints));
    pass
}

impl<'a> Transposition<'a> {
    fn reserve(&mut self, dual: FuncId) {
        let params = self.program.functions[dual].parameter_types();
        let [forward, reverse, forgetful] =
            [(); 3].map(|()| self.program.functions.push(Function::default()));
        let (reverse_needs, forward_needs) = (vec![false; params.len()], vec![true; params.len()]);
        self.halves
            .insert(dual, Halves { forward, reverse, forgetful, params, reverse_needs, forward_needs });
    }

    fn start(&mut self, dual: FuncId) -> (Transposer<'_, 'a>, Function) {
        let mut function = self.program.functions[dual].clone();
        control::count_iterations(&mut function);
        let roles = &self.linearised.functions[&dual].1;
        let mut transposer = Transposer {
            may_pop_early: !self.forgetful.contains(&dual),
            is_within_term: false,
            pass: self,
            roles,
            builder: Builder::with_vars(std::mem::take(&mut function.vars)),
            adjoints: SecondaryMap::new(),
            undo: Vec::new(),
            used_forward: EntitySet::new(),
            residuals: Residuals::default(),
            early_cotangents: None,
        };
        transposer.find_forward_uses(&function.body);
        (transposer, function)
    }

    /// Writes the halves, and says whether the reverse one needs more than was thought.
    fn split(&mut self, dual: FuncId) -> bool {
        let known = self.halves[&dual].reverse_needs.clone();
        let (mut transposer, Function { name, results, body, .. }) = self.start(dual);
        let params = body.params.clone();
        let linear: Vec<bool> = results.iter().map(|&ty| ty == Ty::Vect).collect();
        let seeds: Vars =
            linear.iter().filter(|&&linear| linear).map(|_| transposer.builder.vars.push(Ty::Real)).collect();
        let forward = transposer.body(&body, &linear, &atoms(&seeds));

        let needs: Vec<bool> = params
            .iter()
            .zip(&known)
            .map(|(&param, &known)| known || transposer.residuals.is_needed(param))
            .collect();
        let needed = params.iter().zip(&needs).filter(|&(_, &needed)| needed);
        let reverse_params: Vars =
            needed.map(|(&param, _)| transposer.reverse_name(param)).chain(seeds).collect();
        let adjoints = transposer.adjoints_of_vects(&params);
        let forward_needs = params.iter().map(|&param| transposer.used_forward.contains(param)).collect();
        let Builder { vars, stmts, .. } = transposer.builder;

        let name = name.trim_end_matches("_dual");
        let half = |suffix, results, body| {
            let mut half = Function {
                name: format!("{name}_{suffix}"),
                vars: vars.clone(),
                results,
                body,
                is_half: true,
            };
            half.erase_tangent_types();
            half
        };
        let halves = self.halves.get_mut(&dual).expect("halves are reserved before they are written");
        let forward_results = results.into_iter().filter(|&ty| ty != Ty::Vect).collect();
        self.program.functions[halves.forward] = half("forward", forward_results, forward);
        self.program.functions[halves.reverse] = half(
            "reverse",
            vec![Ty::Real; adjoints.len()],
            Block { params: reverse_params, stmts, yields: adjoints },
        );
        let grew = needs != known;
        (halves.reverse_needs, halves.forward_needs) = (needs, forward_needs);
        grew
    }

    fn forget_residuals(&mut self, dual: FuncId, calls: &CallGraph) {
        let Some(halves) = self.halves.get(&dual) else { return };
        let callees = calls.callees[dual].iter().filter_map(|callee| self.halves.get(callee));
        let forgetful: FxHashMap<FuncId, FuncId> =
            callees.map(|halves| (halves.forward, halves.forgetful)).collect();
        let mut function = self.program.functions[halves.forward].clone();
        function.is_half = self.program.functions[dual].is_half;
        function.body.remove(&|stmt| matches!(stmt.op, Op::Push(tape, _) if tape >= self.tape));
        function.body.walk_mut(&mut |stmt| {
            stmt.op
                .callees_mut()
                .into_iter()
                .for_each(|callee| *callee = *forgetful.get(callee).unwrap_or(callee));
        });
        self.program.functions[halves.forgetful] = function;
    }

    fn tape_for(&self, contents: Contents) -> Tape {
        Tape(self.tape.0 + u32::from(contents == Contents::Pointers))
    }

    /// Walks one pointer in a way that cannot fail.
    fn walk(&mut self, builder: &mut Builder, walk: Walk, ty: Ty, operands: &[Atom]) -> Option<Atom> {
        self.walkers.start(self.program, walk, Atom::Int(NO_SITE)).word(builder, ty.erased(), operands)
    }
}

/// One dual function being split. Its statements are read backwards; the builder holds the reverse
/// half's, and the variables of both.
struct Transposer<'a, 'b> {
    pass: &'a mut Transposition<'b>,
    roles: &'a Roles,
    /// Whether the forward half may hold reverse code. Not if a copy of it will lose its pushes.
    may_pop_early: bool,
    /// Whether the current block is part of a loop whose body is both halves.
    is_within_term: bool,
    builder: Builder,
    /// The sum so far of what each `vect` contributes to; nothing is zero.
    adjoints: SecondaryMap<Var, Option<Atom>>,
    /// Earlier values of `adjoints`, so that each arm of a switch starts from the same.
    undo: Vec<(Var, Option<Atom>)>,
    /// The shadows that the forward half uses. The others are allocated by the reverse half.
    used_forward: EntitySet<Var>,
    residuals: Residuals,
    early_cotangents: Option<EarlyCotangents>,
}

impl Transposer<'_, '_> {
    fn is_vect(&self, var: Var) -> bool {
        self.builder.vars[var] == Ty::Vect
    }

    fn is_shadow(&self, atom: Atom) -> bool {
        atom.var().is_some_and(|var| self.builder.vars[var].is_shadow())
    }

    fn set_adjoint(&mut self, var: Var, adjoint: Option<Atom>) {
        self.undo.push((var, std::mem::replace(&mut self.adjoints[var], adjoint)));
    }

    fn undo_to(&mut self, mark: usize) {
        self.undo.split_off(mark).into_iter().rev().for_each(|(var, earlier)| self.adjoints[var] = earlier);
    }

    /// Gives the `vect`s new variables as their adjoints so far, for a loop to carry.
    fn fresh_adjoints(&mut self, vects: &[Var]) -> Vars {
        let sums = self.builder.fresh(&vec![Ty::Real; vects.len()]);
        vects.iter().zip(&sums).for_each(|(&var, &sum)| self.set_adjoint(var, Some(sum.into())));
        sums
    }

    fn adjoint_or_zero(&self, var: Var) -> Atom {
        self.adjoints[var].unwrap_or(Atom::real(0.0))
    }

    fn adjoints_of_vects(&self, vars: &[Var]) -> Atoms {
        vars.iter().filter(|&&var| self.is_vect(var)).map(|&var| self.adjoint_or_zero(var)).collect()
    }

    fn accumulate(&mut self, tangent: Atom, amount: Atom) {
        let Some(var) = tangent.var() else { return };
        let sum = self.adjoints[var].map(|sum| self.builder.primitive(Primitive::Accumulate, &[sum, amount]));
        self.set_adjoint(var, Some(sum.unwrap_or(amount)));
    }

    /// Transposes a function's body, given which of its yields are linear and their adjoints.
    fn body(&mut self, body: &Block, linear: &[bool], seeds: &[Atom]) -> Block {
        let seeds: Vec<_> = seeds.iter().copied().map(Some).collect();
        self.block(body, control::Role::Function, linear, &seeds)
    }
}
