//! Copies a row once, where every trip of an outer loop would push it again.
//!
//! An elimination subtracts its pivot row from each row below. The reverse half needs the pivot row
//! as it was, and since rows may be aliases nothing shows that it stays so. A copy does stay, and
//! serves until a store to the row is seen at run time. So n² values are kept, and not n³.
//!
//! ```text
//! for i { for j { a[i][j] -= f * a[k][j] } }    =>    for i {
//!                                                       if source ≠ a[k] then source, copy = a[k], copy of it
//!                                                       for j { a[i][j] -= f * copy[j] }
//!                                                       if a[i] = source then source = null }
//! ```

use crate::ad::linearise::Roles;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Ad, Atom, Atoms, Block, Direction, Fill, Function, Heap, HeapId, Linear, Op, Place, Stmt, Ty, Var, Write,
};
use crate::primitive::Primitive;
use cranelift_entity::{EntitySet, PrimaryMap};
use rustc_hash::FxHashSet;

/// In a larger loop, one more push hardly shows.
const LARGEST_BODY: usize = 64;

/// The fields of the cell that holds the latest copy.
const SOURCE: u32 = 0;
const COPY: u32 = 1;

/// Gives the results of the loads that are now from a copy, which nothing overwrites.
pub fn share(function: &mut Function, roles: &Roles, heaps: &mut PrimaryMap<HeapId, Heap>) -> EntitySet<Var> {
    let mut from_copies = EntitySet::new();
    function.expand(&mut |builder, stmt| {
        let (place, loaded) = find(stmt, roles, heaps)?;
        let heap = heaps.push(Heap::Cell(vec![Ty::Pointer(place.heap); 2]));
        let cell = builder.value(Ty::Pointer(heap), Op::New(heap, 0), &[Atom::Immediate(0); 2]);
        let mut outer = stmt.clone();
        Snapshot { roles, place, loaded, heap, cell }.block(builder, &mut outer.blocks[0]);
        builder.stmts.push(outer);
        from_copies.insert(loaded);
        Some(atoms(&stmt.outs))
    });
    from_copies
}

/// The loops of a block that no other loop in it encloses.
fn loops_in<'a>(block: &'a Block, found: &mut Vec<&'a Stmt>) {
    for stmt in &block.stmts {
        if let Op::For(_) | Op::Loop = stmt.op {
            found.push(stmt);
        } else {
            stmt.blocks.iter().for_each(|arm| loops_in(arm, found));
        }
    }
}

/// The stores of values, not of tangents, that a statement makes to a field at any depth.
fn stores<'a>(stmt: &'a Stmt, place: Place, roles: &Roles) -> Vec<&'a Stmt> {
    let mut found = Vec::new();
    stmt.walk(&mut |stmt| {
        let is_store = matches!(stmt.op, Op::Store(stored, _) if stored == place);
        if is_store && !stmt.args[0].var().is_some_and(|array| roles.shadows.contains(array)) {
            found.push(stmt);
        }
    });
    found
}

/// The field and the result of a load that is worth a copy.
fn find(outer: &Stmt, roles: &Roles, heaps: &PrimaryMap<HeapId, Heap>) -> Option<(Place, Var)> {
    let (body, mut loops) = (outer.blocks.first().filter(|_| matches!(outer.op, Op::For(_)))?, Vec::new());
    loops_in(body, &mut loops);
    let mut candidates =
        loops.iter().filter(|inner| inner.blocks[0].stmts.len() <= LARGEST_BODY).flat_map(|&inner| {
            inner.blocks[0]
                .stmts
                .iter()
                .filter_map(move |load| Some((inner, load, row(inner, load, roles, heaps)?)))
        });
    let first = candidates.next()?;
    let (changing, mut fixed_loads, mut calls) = (body.bound(), FxHashSet::default(), false);
    let is_fixed = |atom: &Atom| !changing.contains(atom);
    body.walk_unless_failing(&mut |stmt| {
        calls |= matches!(stmt.op, Op::Kernel(_)) || !stmt.op.callees().is_empty();
        if matches!(stmt.op, Op::Load(_)) && stmt.args.iter().all(is_fixed) {
            fixed_loads.insert(Atom::from(stmt.outs[0]));
        }
    });
    let (_, load, place) = [first].into_iter().chain(candidates).find(|&(inner, load, _)| {
        inner.args[..2].iter().all(is_fixed)
            && (is_fixed(&load.args[0]) || fixed_loads.contains(&load.args[0]))
    })?;
    // The array of each store must be known after its loop, where it is compared with the source.
    let names_its_arrays = |inner: &&Stmt| {
        let local = inner.blocks[0].bound();
        stores(inner, place, roles).iter().all(|store| !local.contains(&store.args[0]))
    };
    (!calls && loops.iter().all(names_its_arrays)).then_some((place, load.outs[0]))
}

/// The field of a load, if it would be pushed, and its loop reads the whole range as it was before.
fn row(inner: &Stmt, load: &Stmt, roles: &Roles, heaps: &PrimaryMap<HeapId, Heap>) -> Option<Place> {
    let (Op::For(_), &Op::Load(place), &[Atom::Var(array), index]) = (&inner.op, &load.op, &load.args[..])
    else {
        return None;
    };
    let (body, loaded) = (&inner.blocks[0], load.outs[0]);
    let has_other_source =
        roles.stable.contains(loaded) || roles.restored.contains(array) || roles.shadows.contains(array);
    if has_other_source || index != body.params[0].into() || heaps[place.heap] != Heap::Array(vec![Ty::Real])
    {
        return None;
    }
    let is_slope = |stmt: &Stmt| {
        matches!(stmt.op, Op::Ad(Ad::Linear(Linear::Scale | Linear::Divide))) && stmt.args[1] == loaded.into()
    };
    let is_plain = |stmt: &Stmt| stmt.blocks.is_empty() && !matches!(stmt.op, Op::Check(_));
    let position = body.stmts.iter().position(|stmt| stmt.outs.contains(&loaded))?;
    // Even if it is to the same array, such a store changes only what has been read.
    let trails = |(at, stmt): (usize, &Stmt)| {
        stores(stmt, place, roles)
            .iter()
            .all(|store| at > position && store.args[1] == index && store.args[0] != array.into())
    };
    let suits = body.stmts.iter().all(is_plain)
        && body.stmts.iter().any(is_slope)
        && body.stmts.iter().enumerate().all(trails)
        && !body.bound().contains(&array.into());
    suits.then_some(place)
}

struct Snapshot<'a> {
    roles: &'a Roles,
    place: Place,
    loaded: Var,
    heap: HeapId,
    cell: Atom,
}

impl Snapshot<'_> {
    fn block(&self, builder: &mut Builder, block: &mut Block) {
        let outer = builder.open();
        for mut stmt in std::mem::take(&mut block.stmts) {
            let mut written = Atoms::new();
            if let Op::Switch(_) = stmt.op {
                let arms = stmt.blocks.iter_mut().filter(|arm| !arm.always_fails());
                arms.for_each(|arm| self.block(builder, arm));
            } else {
                written.extend(stores(&stmt, self.place, self.roles).iter().map(|store| store.args[0]));
                self.read_from_copy(builder, &mut stmt);
            }
            builder.stmts.push(stmt);
            for array in written {
                let is_source = self.is_source(builder, array);
                builder.when(is_source, |builder| self.set(builder, SOURCE, Atom::Immediate(0)));
            }
        }
        block.stmts = std::mem::replace(&mut builder.stmts, outer);
    }

    /// Does nothing unless this is the loop with the load.
    fn read_from_copy(&self, builder: &mut Builder, inner: &mut Stmt) -> Option<()> {
        let (low, high) = inner.range()?;
        let body = &mut inner.blocks[0];
        let position = body.stmts.iter().position(|stmt| stmt.outs.contains(&self.loaded))?;
        let (array, index) = (body.stmts[position].args[0], body.stmts[position].args[1]);
        let is_source = self.is_source(builder, array);
        let tests = [builder.not(is_source), builder.primitive(Primitive::IntLessEqual, &[low, high])];
        let is_stale = builder.primitive(Primitive::And, &tests);
        builder.when(is_stale, |builder| self.refresh(builder, array, low, high));

        let slot = builder.vars.push(Ty::Int);
        body.stmts[position].args = [self.get(builder, COPY), slot.into()][..].into();
        body.stmts.insert(position, Stmt::new(&[slot], Op::Primitive(Primitive::IntSubtract), &[index, low]));
        Some(())
    }

    fn refresh(&self, builder: &mut Builder, array: Atom, low: Atom, high: Atom) {
        let span = builder.primitive(Primitive::IntSubtract, &[high, low]);
        let count = builder.primitive(Primitive::IntAdd, &[span, Atom::Int(1)]);
        let copy =
            builder.value(Ty::Pointer(self.place.heap), Op::NewArray(self.place.heap, Fill::Unset), &[count]);
        let body = builder.block(&[Ty::Int], |builder, slot| {
            let index = builder.primitive(Primitive::IntAdd, &[slot[0], low]);
            let element = builder.value(Ty::Real, Op::Load(self.place), &[array, index]);
            builder.effect(Op::Store(self.place, Write::Initialise), &[copy, slot[0], element]);
            Atoms::new()
        });
        builder.nest(&[], Op::For(Direction::Up), &[Atom::Int(0), span], vec![body]);
        self.set(builder, SOURCE, array);
        self.set(builder, COPY, copy);
    }

    fn is_source(&self, builder: &mut Builder, array: Atom) -> Atom {
        let source = self.get(builder, SOURCE);
        builder.value(Ty::Int, Op::Alias, &[array, source])
    }

    fn get(&self, builder: &mut Builder, field: u32) -> Atom {
        builder.value(
            Ty::Pointer(self.place.heap),
            Op::Load(Place { heap: self.heap, case: 0, field }),
            &[self.cell],
        )
    }

    fn set(&self, builder: &mut Builder, field: u32, array: Atom) {
        builder.effect(
            Op::Store(Place { heap: self.heap, case: 0, field }, Write::Overwrite),
            &[self.cell, array],
        );
    }
}
