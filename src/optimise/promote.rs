//! Keeps the refs and mutable records that never escape in variables. One that a switch or a loop
//! assigns becomes a result of that switch, or state of that loop.

use crate::analysis::uses::Uses;
use crate::ir::core::build::atoms;
use crate::ir::core::{
    Atom, Atoms, Block, Effects, FieldAccess, Function, Heap, HeapId, Op, Stmt, Substitution, Ty, Var, Vars,
};
use crate::primitive::Primitive;
use cranelift_entity::{EntitySet, PrimaryMap};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A cell and one of its fields.
type Slot = (Var, u32);

/// Says whether there were any.
pub fn promote_cells(function: &mut Function, heaps: &PrimaryMap<HeapId, Heap>) -> bool {
    let mut cells = Vec::new();
    function.body.walk(&mut |stmt| {
        if matches!(stmt.op, Op::New(heap, _) if matches!(heaps[heap], Heap::Cell(_))) {
            cells.push(stmt.result());
        }
    });
    if cells.is_empty() {
        return false;
    }
    let (uses, mut local) = (Uses::of(&function.body), EntitySet::new());
    local.extend(cells.into_iter().filter(|&cell| !uses.escapes(cell)));
    let (any, (contents, loaded)) = (!local.is_empty(), Default::default());
    if any {
        Promoter { heaps, vars: &mut function.vars, local, contents, loaded }.block(&mut function.body, &[]);
    }
    any
}

struct Promoter<'a> {
    heaps: &'a PrimaryMap<HeapId, Heap>,
    vars: &'a mut PrimaryMap<Var, Ty>,
    local: EntitySet<Var>,
    /// What each slot that has been made so far holds at this point.
    contents: FxHashMap<Slot, Atom>,
    loaded: Substitution,
}

impl Promoter<'_> {
    /// Makes the block also yield what some slots hold at its end.
    fn block(&mut self, block: &mut Block, slots: &[Slot]) {
        block.stmts.retain_mut(|stmt| self.stmt(stmt));
        self.loaded.apply(&mut block.yields);
        block.yields.extend(self.read(slots));
    }

    fn read(&self, slots: &[Slot]) -> Atoms {
        slots.iter().map(|slot| self.contents[slot]).collect()
    }

    fn write(&mut self, slots: &[Slot], values: &[Atom]) {
        self.contents.extend(slots.iter().copied().zip(values.iter().copied()));
    }

    fn accessed(&self, stmt: &Stmt) -> Option<(Slot, FieldAccess)> {
        let access = stmt.as_field_access()?;
        let cell = access.address.pointer.var().filter(|&cell| self.local.contains(cell))?;
        Some(((cell, access.place.field), access))
    }

    /// Says whether the statement stays.
    fn stmt(&mut self, stmt: &mut Stmt) -> bool {
        self.loaded.apply(&mut stmt.args);
        if let Some((slot, FieldAccess { value, .. })) = self.accessed(stmt) {
            if let Op::AddTo(_) = stmt.op {
                let (sum, operands) = (self.vars.push(Ty::Real), [self.contents[&slot], value]);
                *stmt = Stmt {
                    origin: stmt.origin,
                    ..Stmt::new(&[sum], Op::Primitive(Primitive::Accumulate), &operands)
                };
                self.write(&[slot], &[sum.into()]);
                return true;
            } else if let Op::Load(_) = stmt.op {
                self.loaded.bind(&stmt.outs, &[self.contents[&slot]]);
            } else {
                self.write(&[slot], &[value]);
            }
            return false;
        }
        if matches!(stmt.op, Op::New(..)) && self.local.contains(stmt.result()) {
            self.contents.extend((0..).map(|field| (stmt.result(), field)).zip(stmt.args.iter().copied()));
            return false;
        }
        if !stmt.blocks.is_empty() {
            self.control(stmt);
        }
        true
    }

    fn control(&mut self, stmt: &mut Stmt) {
        let (mut assigned, mut types) = (IndexSet::<Slot, FxBuildHasher>::default(), Vec::new());
        for block in &stmt.blocks {
            block.walk(&mut |inner| {
                if let Some((slot, FieldAccess { place, .. })) = self.accessed(inner)
                    && inner.op.effects().intersects(Effects::WRITES)
                    && self.contents.contains_key(&slot)
                    && assigned.insert(slot)
                {
                    types.push(place.ty(self.heaps));
                }
            });
        }
        let slots: Vec<Slot> = assigned.into_iter().collect();
        let before = self.read(&slots);
        let fresh = |this: &mut Self, binders: &mut Vars| {
            let vars: Vars = types.iter().map(|&ty| this.vars.push(ty)).collect();
            this.write(&slots, &atoms(&vars));
            binders.extend(vars);
        };
        if matches!(stmt.op, Op::Switch(_)) {
            for arm in &mut stmt.blocks {
                self.write(&slots, &before);
                self.block(arm, &slots);
            }
        } else {
            stmt.args.extend(before);
            fresh(self, &mut stmt.body_mut().params);
            self.block(stmt.body_mut(), &slots);
        }
        fresh(self, &mut stmt.outs);
    }
}
