//! Keeps the refs and mutable records that never escape in variables. One that a switch or a loop
//! assigns becomes a result of that switch, or state of that loop.

use crate::ir::core::build::atoms;
use crate::ir::core::{Atom, Atoms, Block, Function, Heap, HeapId, Op, Stmt, Substitution, Ty, Var, Vars};
use cranelift_entity::{EntitySet, PrimaryMap};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A cell and one of its fields.
type Slot = (Var, u32);

/// A cell escapes if it is used for anything but its own loads and stores.
pub fn promote_cells(function: &mut Function, heaps: &PrimaryMap<HeapId, Heap>) {
    let (mut cells, mut escaping) = (EntitySet::new(), EntitySet::new());
    function.body.walk(&mut |stmt| {
        if matches!(stmt.op, Op::New(heap, _) if matches!(heaps[heap], Heap::Cell(_))) {
            cells.insert(stmt.outs[0]);
        }
        let addressed = usize::from(matches!(stmt.op, Op::Load(_) | Op::Store(..)));
        let yields = stmt.blocks.iter().flat_map(|block| &block.yields);
        escaping.extend(stmt.args[addressed..].iter().chain(yields).filter_map(|atom| atom.var()));
    });
    escaping.extend(function.body.yields.iter().filter_map(|atom| atom.var()));
    let mut local = EntitySet::new();
    local.extend(cells.iter().filter(|&cell| !escaping.contains(cell)));
    if !local.is_empty() {
        let (contents, loaded) = Default::default();
        Promoter { heaps, vars: &mut function.vars, local, contents, loaded }.block(&mut function.body, &[]);
    }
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

    fn accessed(&self, stmt: &Stmt) -> Option<Slot> {
        let (Op::Load(place) | Op::Store(place, _)) = stmt.op else { return None };
        Some((stmt.args[0].var().filter(|&cell| self.local.contains(cell))?, place.field))
    }

    /// Says whether the statement stays.
    fn stmt(&mut self, stmt: &mut Stmt) -> bool {
        self.loaded.apply(&mut stmt.args);
        if let Some(slot) = self.accessed(stmt) {
            match stmt.args.get(1) {
                Some(&value) => self.write(&[slot], &[value]),
                None => self.loaded.bind(&stmt.outs, &[self.contents[&slot]]),
            }
            return false;
        }
        if matches!(stmt.op, Op::New(..)) && self.local.contains(stmt.outs[0]) {
            self.contents.extend((0..).map(|field| (stmt.outs[0], field)).zip(stmt.args.iter().copied()));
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
                if let (Op::Store(place, _), Some(slot)) = (&inner.op, self.accessed(inner))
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
            fresh(self, &mut stmt.blocks[0].params);
            self.block(&mut stmt.blocks[0], &slots);
        }
        fresh(self, &mut stmt.outs);
    }
}
