//! How the reverse half comes by the forward values that it reads.
//!
//! Note [Residuals]
//! Each block answers for the variables that it binds, so a loop never pushes an invariant. A `for`
//! index comes from the reversed loop, and a parameter from the caller. What is cheap to compute
//! from values at hand is computed again, as is a load from an array that nothing overwrites. Only
//! the rest is pushed. A shadow that the forward half never touches is allocated in the reverse
//! half instead, where it lives briefly.
//!
//! ```text
//! for i:  x = a[i]; y = exp x; s += y * x        forward:  …; push y
//!                                                reverse:  pop y; x = a[i]; …
//! ```

use super::control::Role;
use super::{Sweeps, Transposer};
use crate::ir::core::build::atoms;
use crate::ir::core::{Atom, Block, Contents, Effects, Op, Stmt, Substitution, Ty, Var, Vars};
use crate::passes::Pass;
use crate::primitive::{Code, Primitive};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

/// The most operations that are repeated to spare one residual.
const RECOMPUTE_BUDGET: u32 = 12;
/// How many residuals are pushed together, and so are live together.
const BATCH: usize = 12;
/// How many residuals a block that runs both halves keeps off the tape.
const KEEP_LIMIT: usize = 64;

/// One statement's part in each half.
pub struct Step<'a> {
    pub stmt: &'a Stmt,
    pub forward: Vec<Stmt>,
    pub reverse: Vec<Stmt>,
    /// The block's variables that no later statement's reverse reads, and this one's does.
    pub needs: Vec<Var>,
}

struct Scope {
    role: Role,
    new_needs: Vec<Var>,
    adopted: Vec<Var>,
}

/// How the reverse half can get a variable of the current block.
#[derive(Clone, Copy, Default, PartialEq)]
enum Source {
    /// Only by a push, which nothing has asked for.
    #[default]
    None,
    /// Without the block's help, or already.
    AtHand,
    Pushed,
    /// By repeating the block's statement at this position, for this many operations in all.
    Recomputed {
        position: usize,
        cost: u32,
    },
}

/// What the reverse half has asked of the forward half so far. See Note [Residuals].
#[derive(Default)]
pub struct Residuals {
    scopes: Vec<Scope>,
    /// The index in `scopes` of the block that binds each variable, while that block is there.
    depths: SecondaryMap<Var, Option<usize>>,
    /// What the reverse half calls each variable that it reads.
    names: SecondaryMap<Var, Option<Var>>,
    sources: SecondaryMap<Var, Source>,
    /// The parameters that the reverse half gets without the tape.
    given: EntitySet<Var>,
    /// For a block that is followed by its own reverse half, the variables that simply stay in scope.
    kept: Option<Vec<Var>>,
    kept_count: usize,
    /// The variables that another stands in for.
    replaced: EntitySet<Var>,
}

fn bound_by(block: &Block) -> impl Iterator<Item = Var> + '_ {
    block.params.iter().chain(block.stmts.iter().flat_map(|stmt| &stmt.outs)).copied()
}

impl Residuals {
    /// For a block that is followed by its own reverse half, and sees these from outside.
    pub fn joined(outside: &[Var]) -> Self {
        let mut residuals = Residuals { kept: Some(outside.to_vec()), ..Residuals::default() };
        residuals.scopes.push(Scope { role: Role::Function, new_needs: Vec::new(), adopted: Vec::new() });
        outside.iter().for_each(|&var| residuals.depths[var] = Some(0));
        residuals
    }

    /// For such a block with these parameters, what is to replace the names in its reverse half.
    pub fn same_in_both_halves(self, params: &[Var]) -> Substitution {
        let mut same = Substitution::default();
        let given = params.iter().filter(|&&param| self.given.contains(param));
        for &var in self.kept.iter().flatten().chain(given) {
            same.bind(self.names[var].as_slice(), &[var.into()]);
        }
        same
    }

    /// Makes the current block answer for new results of its current statement.
    pub fn adopt(&mut self, vars: &[Var]) {
        let depth = self.scopes.len() - 1;
        self.scopes[depth].adopted.extend(vars);
        vars.iter().for_each(|&var| (self.depths[var], self.sources[var]) = (Some(depth), Source::Pushed));
    }

    pub fn enter(&mut self, block: &Block, role: Role) {
        bound_by(block).for_each(|var| self.depths[var] = Some(self.scopes.len()));
        self.scopes.push(Scope { role, new_needs: Vec::new(), adopted: Vec::new() });
    }

    /// Whether the variable belongs to a block that is being transposed.
    pub fn is_in_scope(&self, var: Var) -> bool {
        self.depths[var].is_some()
    }

    pub fn is_needed(&self, var: Var) -> bool {
        self.names[var].is_some()
    }

    pub fn take_new_needs(&mut self) -> Vec<Var> {
        self.scopes.last_mut().map(|scope| std::mem::take(&mut scope.new_needs)).unwrap_or_default()
    }

    fn is_local(&self, var: Var) -> bool {
        self.depths[var] == Some(self.scopes.len() - 1)
    }

    /// Whether a loop lies between the variable's block and the current one.
    fn is_invariant(&self, var: Var) -> bool {
        let inner = &self.scopes[self.depths[var].map_or(0, |depth| depth + 1)..];
        inner.iter().any(|scope| matches!(scope.role, Role::For | Role::Loop))
    }
}

impl Transposer<'_, '_> {
    pub(super) fn reverse_name(&mut self, var: Var) -> Var {
        let vars = &mut self.builder.vars;
        let name = *self.residuals.names[var].get_or_insert_with(|| vars.push(vars[var]));
        self.early_cotangents
            .iter_mut()
            .for_each(|early_cotangents| _ = early_cotangents.originals.insert(name, var));
        name
    }

    /// A forward value, as the reverse half may read it.
    pub(super) fn need(&mut self, atom: Atom) -> Atom {
        let Some(var) = atom.var() else { return atom };
        if let (false, Some(depth)) = (self.residuals.is_needed(var), self.residuals.depths[var]) {
            self.residuals.scopes[depth].new_needs.push(var);
        }
        self.reverse_name(var).into()
    }

    /// Has the reverse of all earlier statements read `later` wherever it would read `earlier`, which is equal to it.
    pub(super) fn stand_in(&mut self, later: Var, earlier: Var) {
        if !self.residuals.is_needed(earlier) && self.residuals.is_local(earlier) {
            self.residuals.names[earlier] = self.need(later.into()).var();
            self.residuals.replaced.insert(earlier);
        }
    }

    /// Ends a block whose steps are given last first. Appends its reverse half to the builder, and
    /// returns its forward half.
    pub(super) fn place_residuals(&mut self, block: &Block, steps: Vec<Step>) -> Vec<Stmt> {
        self.choose_sources(block);
        let mut forward_backwards = Vec::new();
        let mut steps = steps.into_iter().peekable();
        while steps.peek().is_some() {
            // A batch starts at a call or a loop, so that what came before it is not live across it.
            let (mut batch, mut needs) = (Vec::new(), Vec::new());
            for step in steps.by_ref() {
                needs.extend(&step.needs);
                let is_long = (step.stmt.is_loop() || step.stmt.op.effects().contains(Effects::CALLS))
                    && !step.forward.is_empty();
                batch.push(step);
                if is_long || needs.len() >= BATCH {
                    break;
                }
            }
            forward_backwards.extend(self.restore(block, &needs));
            for step in batch {
                forward_backwards.extend(step.forward.into_iter().rev());
                self.builder.stmts.extend(step.reverse);
            }
        }
        let adopted = self.residuals.scopes.pop().into_iter().flat_map(|scope| scope.adopted);
        bound_by(block).chain(adopted).for_each(|var| self.residuals.depths[var] = None);
        forward_backwards.reverse();
        forward_backwards
    }

    fn choose_sources(&mut self, block: &Block) {
        let role = self.residuals.scopes[self.residuals.scopes.len() - 1].role;
        let pushed_if_needed = |this: &Self, var| {
            if this.residuals.is_needed(var) && !this.residuals.replaced.contains(var) {
                Source::Pushed
            } else {
                Source::None
            }
        };
        for (position, &param) in block.params.iter().enumerate() {
            let given = (role == Role::For && position == 0)
                || (role == Role::Function && self.is_cheap_to_ask(param));
            self.residuals.given.extend(given.then_some(param));
            self.residuals.sources[param] =
                if given { Source::AtHand } else { pushed_if_needed(self, param) };
        }
        // For each field, the last statement whose reverse may change it.
        let mut last_restores = FxHashMap::default();
        for (position, stmt) in block.stmts.iter().enumerate() {
            let reloads = matches!(stmt.op, Op::Load(place) if self.is_restored(stmt) && {
                let last = || block.stmts.iter().rposition(|stmt| self.may_restore(stmt, place));
                *last_restores.entry(place).or_insert_with(last) < Some(position)
            });
            for &out in &stmt.outs {
                let is_deferred = matches!(stmt.op, Op::New(..) | Op::NewArray(..))
                    && self.is_shadow(out.into())
                    && !self.used_forward.contains(out);
                let cost = if is_deferred {
                    Some(0)
                } else {
                    let cost = || self.cost(stmt, reloads).filter(|&cost| cost <= RECOMPUTE_BUDGET);
                    self.pass.driver.choose(Pass::Recompute, cost)
                };
                self.residuals.sources[out] =
                    cost.map_or(pushed_if_needed(self, out), |cost| Source::Recomputed { position, cost });
            }
        }
    }

    /// Whether asking another block for a variable is unlikely to cost a push each time.
    fn is_cheap_to_ask(&self, var: Var) -> bool {
        self.builder.vars[var] != Ty::Real
            || self.residuals.is_needed(var)
            || self.residuals.is_invariant(var)
    }

    /// Whether it is the result of a load that would give the same again.
    pub(super) fn is_stable(&self, var: Var) -> bool {
        self.roles.stable.contains(var)
    }

    /// How many operations it takes to repeat a statement without any new residual.
    fn cost(&self, stmt: &Stmt, reloads: bool) -> Option<u32> {
        let &[result] = &stmt.outs[..] else { return None };
        let own = match stmt.op {
            _ if self.is_vect(result) || !stmt.blocks.is_empty() => return None,
            Op::Primitive(
                Primitive::Divide
                | Primitive::NestedDivide
                | Primitive::Sqrt
                | Primitive::IntDivide
                | Primitive::IntRemainder,
            ) => 8,
            Op::Primitive(primitive) if !matches!(primitive.row().code, Code::Inline(_)) => return None,
            Op::Load(_) if reloads || self.is_stable(result) => 1,
            _ if stmt.op.effects().are_within(Effects::DEREFERENCES) => 1,
            _ => return None,
        };
        stmt.args.iter().filter_map(|arg| arg.var()).try_fold(own, |total, var| {
            if !self.residuals.is_local(var) {
                return self.is_cheap_to_ask(var).then_some(total);
            }
            match self.residuals.sources[var] {
                Source::None => None,
                Source::AtHand | Source::Pushed => Some(total),
                Source::Recomputed { cost, .. } => Some(total + cost),
            }
        })
    }

    /// Makes variables available to the reverse half from here on, and returns the pushes for that.
    fn restore(&mut self, block: &Block, needs: &[Var]) -> Vec<Stmt> {
        let (mut pushed, mut positions, mut pending) = (Vars::new(), Vec::new(), needs.to_vec());
        while let Some(var) = pending.pop() {
            match std::mem::replace(&mut self.residuals.sources[var], Source::AtHand) {
                Source::None => unreachable!("{var} is read by the reverse half but has no source"),
                Source::AtHand => {}
                Source::Pushed => match &mut self.residuals.kept {
                    Some(kept)
                        if self.residuals.scopes.len() == 2 && self.residuals.kept_count < KEEP_LIMIT =>
                    {
                        self.residuals.kept_count += 1;
                        kept.push(var)
                    }
                    _ => pushed.push(var),
                },
                Source::Recomputed { position, .. } => {
                    positions.push(position);
                    let operands = block.stmts[position].args.iter().filter_map(|arg| arg.var());
                    pending
                        .extend(operands.filter(|&var| self.residuals.is_local(var) && !self.is_vect(var)));
                }
            }
        }
        let is_apart =
            |&var: &Var| self.pass.sweeps == Sweeps::Many && self.builder.vars[var].heap().is_some();
        let (pointers, others): (Vars, Vars) = pushed.into_iter().partition(is_apart);
        let mut pushes = Vec::new();
        for (vars, contents) in [(others, Contents::Numbers), (pointers, Contents::Pointers)] {
            if !vars.is_empty() {
                let types = vars.iter().map(|&var| self.builder.vars[var].erased()).collect();
                let (tape, channel) = (self.pass.tape_for(contents), self.pass.program.channels.push(types));
                let names: Vars = vars.iter().map(|&var| self.reverse_name(var)).collect();
                self.builder.stmts.push(Stmt::new(&names, Op::Pop(tape, channel), &[]));
                pushes.push(Stmt::new(&[], Op::Push(tape, channel), &atoms(&vars)));
            }
        }
        positions.sort_unstable();
        for position in positions {
            let mut stmt = self.zeroed(&block.stmts[position]);
            stmt.args.iter_mut().for_each(|arg| *arg = self.need(*arg));
            stmt.outs = [self.reverse_name(stmt.result())][..].into();
            self.builder.stmts.push(stmt);
        }
        pushes
    }
}
