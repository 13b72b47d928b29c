//! Keeps one copy of a row that an inner loop reads again and again, where each run would push it anew.
//!
//! An elimination subtracts its pivot row from each row below. The reverse sweep needs the pivot row as
//! it was, and since rows may be aliases nothing shows that it stays so. So the inner loop records what
//! it reads in a buffer rather than on the tape, and a buffer that equals the last is dropped for that
//! one. This needs no proof about indices or aliases, and n² values are kept rather than n³.
//!
//! ```text
//! for i { for j { a[i][j] -= f * a[k][j] } }    =>    for i { new = array;
//!                                                       for j { new[j] = a[k][j]; a[i][j] -= f * new[j] }
//!                                                       last = share new, last }
//! ```

use super::linearise::{Linearised, Roles};
use crate::analysis::uses::Dependents;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::dead::HARMLESS_LENGTH;
use crate::ir::core::{
    Ad, Address, Atom, Atoms, Block, Effects, FieldAccess, Fill, Function, Heap, HeapId, Kernel, Linear,
    Loop, Op, Place, Program, Range, Slice, Slices, Stmt, Substitution, Ty, Var, Write,
};
use crate::passes::{Driver, Mention, Note};
use crate::primitive::{Code, Primitive};
use cranelift_entity::PrimaryMap;
use smallvec::smallvec;

/// In a larger loop, one more push hardly shows.
const LARGEST_BODY: usize = 96;
/// A shorter row is not worth a buffer.
const SHORTEST_ROW: i64 = 8;
/// No array can be as long, so a loop that would need one runs out of memory, as it would on the tape.
const ENDLESS: i64 = 1 << 56;

/// Says whether any loop changed.
pub fn share_rows(program: &mut Program, linearised: &mut Linearised, driver: &Driver) -> bool {
    let mut changed = false;
    for (&id, (_, roles)) in &mut linearised.functions {
        let heaps = &mut program.heaps;
        if !program.functions[id]
            .body
            .any(&|stmt| stmt.as_loop().is_some_and(|each| each.body.any(&Stmt::is_loop)))
        {
            continue;
        }
        program.functions[id].expand(&mut |builder, stmt| {
            let rows = repeated_reads(stmt.as_loop()?, builder, roles, driver);
            rows.first()?;
            let mut outer = stmt.clone();
            for loaded in rows {
                let buffers = heaps.push(Heap::Array(vec![Ty::Real]));
                let cell = heaps.push(Heap::Cell(vec![Ty::Pointer(buffers)]));
                let last = builder.value(Ty::Pointer(cell), Op::New(cell, 0), &[Atom::Immediate(0)]);
                let [element, field] = [buffers, cell].map(|heap| Place { heap, case: 0, field: 0 });
                Snapshot { roles, loaded, element, field, last }.block(builder, outer.body_mut());
            }
            changed = true;
            builder.stmts.push(outer);
            Some(atoms(&stmt.outs))
        });
    }
    changed
}

/// The loops of a block that no other loop in it encloses.
fn loops_in<'a>(block: &'a Block, found: &mut Vec<&'a Stmt>) {
    for stmt in block.stmts.iter().filter(|_| !block.always_fails()) {
        if stmt.is_loop() {
            found.push(stmt)
        } else {
            stmt.blocks.iter().for_each(|arm| loops_in(arm, found))
        }
    }
}

/// The results of the loads, in the loops just inside this one, that would be pushed and are likely to
/// read the same in each of its iterations.
fn repeated_reads(outer: Loop, builder: &Builder, roles: &Roles, driver: &Driver) -> Vec<Var> {
    let (mut loops, mut candidates) = (Vec::new(), Vec::new());
    loops_in(outer.body, &mut loops);
    for stmt in loops {
        let Some((range, inner)) = stmt.as_innermost_for() else { continue };
        if inner.body.size() > LARGEST_BODY
            || (range.is_shorter_than(SHORTEST_ROW) && !driver.passes.is_eager)
        {
            continue;
        }
        inner.body.walk_unless_failing(&mut |load| {
            let Some(FieldAccess { address, .. }) = load.as_load() else { return };
            let has_source = roles.stable.contains(load.result())
                || address.pointer.var().is_none_or(|it| roles.restored.contains(it));
            if builder.vars[load.result()] == Ty::Real && !has_source && is_slope(inner.body, load.result()) {
                candidates.push((stmt, range, load, address));
            }
        });
    }
    if candidates.is_empty() {
        return Vec::new();
    }
    let moving =
        Dependents::of(outer.body, &outer.body.params, &|stmt| !stmt.op.effects().are_within(Effects::LOOKS));
    // What each iteration writes in the same places is no longer the same.
    let is_rewritten = |array: Atom| {
        outer.body.any(&|stmt| {
            let write = stmt.as_field_access().filter(|_| stmt.op.effects().intersects(Effects::WRITES));
            write.is_some_and(|write| {
                write.address.pointer == array && !moving.any_of(&write.address.operands())
            })
        })
    };
    candidates.retain(|&(_, range, _, address)| {
        !moving.contains(range.index.into())
            && !moving.any_of(&address.operands())
            && !is_rewritten(address.pointer)
    });
    for &(stmt, _, load, _) in &candidates {
        let read = Mention::Does(load.origin, "reads, until that changes");
        driver.remark(stmt.origin, || {
            Note::mentioning("snapshot: its runs share one copy of the values that ", read)
        });
    }
    candidates.into_iter().map(|(_, _, load, _)| load.result()).collect()
}

/// Whether the reverse sweep multiplies by a value, or by what it can cheaply compute from it.
fn is_slope(body: &Block, value: Var) -> bool {
    let mut derived = vec![Atom::from(value)];
    let mut is_slope = false;
    body.walk(&mut |stmt| match (&stmt.op, &stmt.args[..]) {
        (Op::Ad(Ad::Linear(Linear::Scale | Linear::Divide)), [_, slope]) => {
            is_slope |= derived.contains(slope)
        }
        (Op::Primitive(primitive), operands) if matches!(primitive.row().code, Code::Inline(_)) => {
            let is_local =
                |atom: &Atom| body.any(&|stmt| atom.var().is_some_and(|var| stmt.outs.contains(&var)));
            if operands.iter().any(|it| derived.contains(it))
                && operands.iter().all(|it| derived.contains(it) || !is_local(it))
            {
                derived.push(stmt.result().into());
            }
        }
        _ => {}
    });
    is_slope
}

struct Snapshot<'a> {
    roles: &'a mut Roles,
    loaded: Var,
    /// Of a buffer.
    element: Place,
    /// Of the cell that holds the latest buffer, and that cell.
    field: Place,
    last: Atom,
}

impl Snapshot<'_> {
    /// Rewrites the loop in the block that holds the load.
    fn block(&mut self, builder: &mut Builder, block: &mut Block) {
        let Some(position) =
            block.stmts.iter().position(|stmt| stmt.any(&|it| it.outs.contains(&self.loaded)))
        else {
            return;
        };
        if !block.stmts[position].is_loop() {
            return block.stmts[position].blocks.iter_mut().for_each(|arm| self.block(builder, arm));
        }
        let (outer, inner) = (builder.open(), block.stmts.remove(position));
        self.inner_loop(builder, inner);
        block.stmts.splice(position..position, std::mem::replace(&mut builder.stmts, outer));
    }

    fn inner_loop(&mut self, builder: &mut Builder, mut inner: Stmt) {
        let Some((range, _)) = inner.as_for() else { unreachable!("only a counted loop has a buffer") };
        let span = builder.primitive(Primitive::IntSubtract, &[range.high(), range.low()]);
        if !inner.any(&|stmt| stmt.op.effects().contains(Effects::FAILS)) {
            let is_finite = builder.primitive(Primitive::InRange, &[span, Atom::Int(ENDLESS)]);
            let span = builder.select(is_finite, span, Atom::Int(ENDLESS));
            let runs = builder.primitive(Primitive::IntLessEqual, &[range.low(), range.high()]);
            let span = builder.select(runs, span, Atom::Int(-1));
            return self.buffered(builder, inner, range, span);
        }
        // A loop that may fail at once must not first run out of memory for its buffer.
        let is_short = builder.primitive(Primitive::InRange, &[span, Atom::Int(HARMLESS_LENGTH)]);
        let mut renaming = Substitution::default();
        let as_it_was = builder.block(&[], |builder, _| builder.copy_one(&inner, &mut renaming));
        self.roles.copy(&renaming);
        let mut switch = Stmt::new(&inner.outs, Op::Switch([0].into()), &[is_short]);
        let buffered = builder.block(&[], |builder, _| {
            let mut renaming = Substitution::default();
            inner.outs = builder.rebind(&inner.outs, &mut renaming);
            self.roles.copy(&renaming);
            let results = atoms(&inner.outs);
            self.buffered(builder, inner, range, span);
            results
        });
        switch.blocks = vec![as_it_was, buffered];
        builder.stmts.push(switch);
    }

    fn buffered(&mut self, builder: &mut Builder, mut inner: Stmt, range: Range, span: Atom) {
        let (ty, count) = (Ty::Pointer(self.element.heap), builder.offset(span, 1));
        let is_always_read = inner.body_mut().stmts.iter().any(|stmt| stmt.outs.contains(&self.loaded));
        let fill = if is_always_read { Fill::Unset } else { Fill::Zero };
        let buffer = builder.value(ty, Op::NewArray(self.element.heap, fill), &[count]);
        self.record(builder, inner.body_mut(), range, buffer);
        builder.stmts.push(inner);
        let cell = Address { pointer: self.last, index: None };
        let last = builder.load(ty, self.field, cell);
        let shared = builder.value(ty, Op::Ad(Ad::Share), &[buffer, last]);
        builder.store(self.field, Write::Overwrite, cell, shared);
    }

    /// Passes the value through the buffer, from where the reverse sweep can load it again.
    fn record(&mut self, builder: &mut Builder, block: &mut Block, range: Range, buffer: Atom) {
        let Some(position) = block.stmts.iter().position(|stmt| stmt.outs.contains(&self.loaded)) else {
            let arms = block.stmts.iter_mut().flat_map(|stmt| &mut stmt.blocks);
            return arms.for_each(|arm| self.record(builder, arm, range, buffer));
        };
        let (outer, read) = (builder.open(), builder.fresh(&[Ty::Real]));
        let slot = builder.primitive(Primitive::IntSubtract, &[range.index.into(), range.low()]);
        let address = Address::element(buffer, slot);
        builder.store(self.element, Write::Initialise, address, read[0].into());
        builder.stmts.push(Stmt::new(&[self.loaded], Op::Load(self.element), &address.operands()));
        self.roles.stable.insert(self.loaded);
        block.stmts[position].outs = read;
        block.stmts.splice(position + 1..position + 1, std::mem::replace(&mut builder.stmts, outer));
    }
}

/// Writes out each [`Ad::Share`], once no derivative is left to see through it.
pub fn expand_sharing(function: &mut Function, heaps: &PrimaryMap<HeapId, Heap>) {
    if !function.body.any(&|stmt| stmt.op == Op::Ad(Ad::Share)) {
        return;
    }
    function.expand(&mut |builder, stmt| {
        let (Op::Ad(Ad::Share), &[new, old]) = (&stmt.op, &stmt.args[..]) else { return None };
        let types = builder.types_of(&stmt.outs);
        let width = heaps[types[0].heap()?].cases()[0].len() as i64;
        let no = |_: &mut Builder| -> Atoms { smallvec![Atom::Int(0)] };
        let compare = |builder: &mut Builder| {
            let lengths = [new, old].map(|array| builder.value(Ty::Int, Op::Length, &[array]));
            let agree = builder.primitive(Primitive::IntEqual, &lengths);
            let equal = |builder: &mut Builder| {
                let count = builder.primitive(Primitive::IntMultiply, &[lengths[0], Atom::Int(width)]);
                let slices =
                    [new, old].into_iter().map(|array| Slice { array, start: Atom::Int(0) }).collect();
                builder.values(
                    &[Ty::Int],
                    Op::Kernel(Kernel::Equal),
                    &Slices { count, slices, factor: None }.args(),
                )
            };
            builder.branch(&[Ty::Int], agree, equal, no)
        };
        let is_first = builder.value(Ty::Int, Op::IsNull, &[old]);
        let is_same = builder.branch(&[Ty::Int], is_first, no, compare)[0];
        Some(builder.branch(&types, is_same, |_| smallvec![old], |_| smallvec![new]))
    });
}
