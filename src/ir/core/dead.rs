//! Removes what nothing observes: statements, results of switches, loop state, parameters, and
//! stores to values that are never read.

use super::{Atom, Block, Control, Effects, FuncId, Function, Op, Stmt, Var};
use cranelift_entity::EntitySet;
use smallvec::{Array, SmallVec};

/// An array this short cannot be what exceeds the memory limit.
pub const HARMLESS_LENGTH: i64 = 1 << 16;

/// After this many readings all that is in doubt is kept. State that rotates needs one for each variable.
const PATIENCE: usize = 32;

/// Keeps the function's parameters and results as they are. Says whether any statement went.
pub fn remove_dead_code(function: &mut Function) -> bool {
    Liveness::new(function, None).sweep(&mut function.body)
}

/// Also drops the parameters that are at most passed on to the function itself, and says which
/// are left if that is not all.
pub fn remove_dead_params(function: &mut Function, id: FuncId) -> Option<Vec<bool>> {
    let liveness = Liveness::new(function, Some(id));
    let kept: Vec<bool> = function.body.params.iter().map(|&param| liveness.live.contains(param)).collect();
    if !kept.contains(&false) {
        return None;
    }
    liveness.sweep(&mut function.body);
    keep(&mut function.body.params, &kept);
    function.body.walk_mut(&mut |stmt| {
        if stmt.op == Op::Call(id) {
            keep(&mut stmt.args, &kept);
        }
    });
    Some(kept)
}

/// Filters the last items, one for each mark.
pub fn keep<A: Array>(items: &mut SmallVec<A>, marks: &[bool]) {
    let mut marks = std::iter::repeat_n(&true, items.len() - marks.len()).chain(marks);
    items.retain(|_| marks.next() == Some(&true));
}

/// Such a loop keeps what it builds, since running out of memory may be how it ends.
fn is_endless(stmt: &Stmt) -> bool {
    stmt.as_loop().is_some_and(|each| matches!(each.control, Control::While(Atom::Int(1))))
}

fn is_allocation(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::New(..) | Op::NewArray(..) | Op::Constant(..))
}

/// The pointer that a statement writes through, if it touches nothing else and has no other effect.
fn sole_target(stmt: &Stmt) -> Option<Atom> {
    if !stmt.op.effects().are_within(Effects::LOOKS | Effects::WRITES) {
        return None;
    }
    let [access] = stmt.accesses()[..] else { return None };
    access.pointer.filter(|_| access.writes())
}

struct Liveness {
    live: EntitySet<Var>,
    /// Allocations that may go, with their stores, if nothing else mentions them.
    removable: EntitySet<Var>,
    /// The function itself and its parameters, if those may be dropped.
    own: Option<(FuncId, Vec<Var>)>,
    /// Whether a variable came alive after a statement that depends on that was passed.
    again: bool,
    /// The variables that a statement has been passed over for.
    awaited: EntitySet<Var>,
}

impl Liveness {
    fn new(function: &Function, own: Option<FuncId>) -> Self {
        let (mut lengths, mut removable) = (EntitySet::new(), EntitySet::new());
        function.body.walk(&mut |stmt| match (&stmt.op, stmt.args.first()) {
            (Op::Length, _) => _ = lengths.insert(stmt.result()),
            (Op::NewArray(..), Some(&Atom::Var(length))) if !lengths.contains(length) => {}
            (Op::NewArray(..), Some(&Atom::Int(length))) if length > HARMLESS_LENGTH => {}
            _ if is_allocation(stmt) => _ = removable.insert(stmt.result()),
            _ => {}
        });
        function.body.walk(&mut |stmt| {
            if is_endless(stmt) {
                stmt.walk(&mut |stmt| {
                    if let Some(Atom::Var(target)) = sole_target(stmt) {
                        removable.remove(target);
                    }
                });
            }
        });
        let own = own.map(|id| (id, function.body.params.to_vec()));
        let mut liveness =
            Liveness { live: EntitySet::new(), removable, own, again: true, awaited: EntitySet::new() };
        liveness.mark(&function.body.yields);
        let mut rounds = 0;
        while std::mem::take(&mut liveness.again) {
            rounds += 1;
            if rounds == PATIENCE {
                liveness.live.extend(liveness.awaited.iter());
            }
            liveness.block(&function.body);
        }
        liveness
    }

    fn mark(&mut self, atoms: &[Atom]) {
        for var in atoms.iter().filter_map(|atom| atom.var()) {
            self.again |= self.live.insert(var) && self.awaited.contains(var);
        }
    }

    /// Whether a variable is live so far. If it comes alive later, the function is read again.
    fn awaits(&mut self, var: Var) -> bool {
        self.awaited.insert(var);
        self.live.contains(var)
    }

    /// Marks what the block's needed statements use, and says whether there are any.
    fn block(&mut self, block: &Block) -> bool {
        block.stmts.iter().rev().fold(false, |any, stmt| self.stmt(stmt) | any)
    }

    fn stmt(&mut self, stmt: &Stmt) -> bool {
        self.awaited.extend(sole_target(stmt).and_then(Atom::var));
        if stmt.blocks.is_empty() {
            let needed = self.is_needed(stmt);
            match self.own.as_ref().filter(|(id, _)| stmt.op == Op::Call(*id)).cloned() {
                Some((_, params)) => {
                    let passed = params.into_iter().zip(&stmt.args).filter(|&(param, _)| self.awaits(param));
                    let passed: Vec<Atom> = passed.map(|(_, &arg)| arg).collect();
                    self.mark(&passed);
                }
                None if needed => self.mark(&stmt.args),
                None => {}
            }
            return needed;
        }
        let carried = if matches!(stmt.op, Op::Switch(_)) { 0 } else { stmt.outs.len() };
        let (controls, initial) = stmt.args.split_at(stmt.args.len() - carried);
        // A loop without a count might never end.
        let mut needed = stmt.op == Op::Loop;
        for block in &stmt.blocks {
            let (flags, yields) = block.yields.split_at(block.yields.len() - stmt.outs.len());
            let state = &block.params[block.params.len() - carried..];
            self.mark(flags);
            if is_endless(stmt) {
                self.live.extend(stmt.outs.iter().copied());
            }
            for (position, &out) in stmt.outs.iter().enumerate() {
                if self.live.contains(out) || state.get(position).is_some_and(|&param| self.awaits(param)) {
                    self.live.insert(out);
                    self.mark(&yields[position..=position]);
                    self.mark(initial.get(position..=position).unwrap_or_default());
                    needed = true;
                }
            }
            needed |= self.block(block);
        }
        if needed {
            self.mark(controls);
        }
        needed
    }

    /// For a statement without blocks.
    fn is_needed(&self, stmt: &Stmt) -> bool {
        let is_kept = |pointer: Var| self.live.contains(pointer) || !self.removable.contains(pointer);
        let effects = stmt.op.effects();
        if effects.are_within(Effects::LOOKS) {
            stmt.outs.iter().any(|&out| self.live.contains(out))
        } else if let Some(target) = sole_target(stmt) {
            target.var().is_some_and(is_kept)
        } else {
            !is_allocation(stmt) || is_kept(stmt.result())
        }
    }

    fn sweep(&self, block: &mut Block) -> bool {
        let (before, mut changed) = (block.stmts.len(), false);
        block.stmts.retain_mut(|stmt| {
            if stmt.blocks.is_empty() {
                return self.is_needed(stmt);
            }
            let kept: Vec<bool> = stmt.outs.iter().map(|&out| self.live.contains(out)).collect();
            keep(&mut stmt.outs, &kept);
            if !matches!(stmt.op, Op::Switch(_)) {
                keep(&mut stmt.args, &kept);
                keep(&mut stmt.body_mut().params, &kept);
            }
            for block in &mut stmt.blocks {
                keep(&mut block.yields, &kept);
                changed |= self.sweep(block);
            }
            stmt.op == Op::Loop
                || !stmt.outs.is_empty()
                || stmt.blocks.iter().any(|block| !block.stmts.is_empty())
        });
        changed || block.stmts.len() < before
    }
}
