//! How the variables of a block are used.

use crate::ir::core::{Atom, Block, Control, Stmt, Var};
use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

/// How often each variable occurs as an operand or a yield, at any depth.
#[derive(Default)]
pub struct Uses(SecondaryMap<Var, Count>);

#[derive(Clone, Copy, Default)]
struct Count {
    all: u32,
    /// As the pointer of a load, a store or an addition.
    as_address: u32,
}

impl Uses {
    pub fn of(block: &Block) -> Self {
        let mut uses = Uses::default();
        block.uses(&mut |var| uses.0[var].all += 1);
        block.walk(&mut |stmt| {
            if let Some(Atom::Var(pointer)) = stmt.as_field_access().map(|access| access.address.pointer) {
                uses.0[pointer].as_address += 1;
            }
        });
        uses
    }

    pub fn count(&self, var: Var) -> u32 {
        self.0[var].all
    }

    /// Whether a pointer is used for anything but its own fields, so that it may have an alias.
    pub fn escapes(&self, pointer: Var) -> bool {
        self.0[pointer].all != self.0[pointer].as_address
    }
}

/// The variables that a block uses and does not bind, in the order of their first uses.
pub fn free_variables(block: &Block) -> IndexSet<Var, FxBuildHasher> {
    let (bound, mut free) = (block.bound(), IndexSet::default());
    block.uses(&mut |var| free.extend((!bound.contains(&var.into())).then_some(var)));
    free
}

/// The variables of a block whose values may depend on some others, through operands, through the
/// choice of an arm and through the state of loops, but not through the heap or a tape.
pub struct Dependents(FxHashSet<Var>);

impl Dependents {
    /// `is_source` may name more statements whose results count, such as loads.
    pub fn of(block: &Block, sources: &[Var], is_source: &dyn Fn(&Stmt) -> bool) -> Self {
        let mut dependents = Dependents(sources.iter().copied().collect());
        while dependents.block(block, is_source) {}
        dependents
    }

    pub fn contains(&self, atom: Atom) -> bool {
        atom.var().is_some_and(|var| self.0.contains(&var))
    }

    pub fn any_of(&self, atoms: &[Atom]) -> bool {
        atoms.iter().any(|&atom| self.contains(atom))
    }

    /// Says whether the state of a loop became dependent after its body was read.
    fn block(&mut self, block: &Block, is_source: &dyn Fn(&Stmt) -> bool) -> bool {
        block.stmts.iter().fold(false, |again, stmt| self.stmt(stmt, is_source) | again)
    }

    fn stmt(&mut self, stmt: &Stmt, is_source: &dyn Fn(&Stmt) -> bool) -> bool {
        let Some(each) = stmt.as_loop() else {
            let again = stmt.blocks.iter().fold(false, |again, arm| self.block(arm, is_source) | again);
            let all = self.any_of(&stmt.args) || is_source(stmt);
            for (position, &out) in stmt.outs.iter().enumerate() {
                if all || stmt.blocks.iter().any(|arm| self.contains(arm.yields[position])) {
                    self.0.insert(out);
                }
            }
            return again;
        };
        let state = || each.state.iter().zip(each.results).zip(each.initial.iter().zip(each.next));
        if let Some(range) = each.range().filter(|range| self.any_of(&[range.first, range.last])) {
            self.0.insert(range.index);
        }
        for ((&param, _), (&initial, _)) in state() {
            self.0.extend(self.contains(initial).then_some(param));
        }
        let mut again = self.block(each.body, is_source);
        let count_depends = match each.control {
            Control::Counted(range) => self.contains(range.index.into()),
            Control::While(condition) => self.contains(condition),
        };
        for ((&param, &result), (_, &next)) in state() {
            again |= self.contains(next) && self.0.insert(param);
            self.0.extend((count_depends || self.contains(param.into())).then_some(result));
        }
        again
    }
}
