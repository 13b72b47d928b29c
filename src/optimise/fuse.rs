//! Computes the elements of an array in the one loop that reads them, so that it is never made.
//!
//! ```text
//! a = new n; for i < n { a[i] = f i }; for i < n { g a[i] }    =>    for i < n { g (f i) }
//! ```
//!
//! The producer moves down to the consumer and their trips interleave. So one of them must be
//! unobservable, and neither may write what the other reads.

use crate::ir::core::build::atoms;
use crate::ir::core::{Atom, Block, Direction, Function, Op, Pair, Place, Stmt, Substitution, Var, Write};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// How many statements may lie between the two loops.
const REACH: usize = 24;

/// Says whether any loops were joined. Simplifying then forwards the stores, and the array dies.
pub fn fuse(function: &mut Function, overwritten: &FxHashSet<Place>) -> bool {
    let mut uses = SecondaryMap::<Var, u32>::new();
    function.body.uses(&mut |var| uses[var] += 1);
    fuse_in(&mut function.body, &uses, overwritten)
}

fn fuse_in(block: &mut Block, uses: &SecondaryMap<Var, u32>, overwritten: &FxHashSet<Place>) -> bool {
    let mut changed = false;
    for nested in block.stmts.iter_mut().flat_map(|stmt| &mut stmt.blocks) {
        changed |= fuse_in(nested, uses, overwritten);
    }
    let mut done: Vec<Stmt> = Vec::with_capacity(block.stmts.len());
    for mut stmt in std::mem::take(&mut block.stmts) {
        while let Some(position) = (done.len().saturating_sub(REACH)..done.len())
            .rev()
            .find(|&position| can_fuse(&done[position], &done[position + 1..], &stmt, uses, overwritten))
        {
            let mut producer = done.remove(position).blocks.remove(0);
            let (body, mut index) = (&mut stmt.blocks[0], Substitution::default());
            index.bind(&producer.params, &[body.params[0].into()]);
            producer.substitute(&index);
            body.stmts.splice(..0, producer.stmts);
            changed = true;
        }
        done.push(stmt);
    }
    block.stmts = done;
    changed
}

/// What some statements do, apart from initialising arrays.
#[derive(Default)]
struct Effects {
    /// It may fail, print or never end.
    is_observable: bool,
    /// It may read and write anything.
    calls: bool,
    reads: FxHashSet<Place>,
    writes: FxHashSet<Place>,
}

impl Effects {
    fn add(&mut self, stmt: &Stmt, arrays: &[Atom], overwritten: &FxHashSet<Place>) {
        self.calls |= matches!(
            stmt.op,
            Op::Call(_)
                | Op::Kernel(_)
                | Op::Ad(_)
                | Op::Push(..)
                | Op::Pop(..)
                | Op::EnterRegion
                | Op::LeaveRegion
                | Op::SetGlobal(_)
        );
        self.is_observable |= self.calls || matches!(stmt.op, Op::Check(_) | Op::Runtime(_) | Op::Loop);
        self.writes.extend(stmt.op.overwritten());
        if let Op::Load(place) | Op::Pair(Pair::Load(place)) = stmt.op
            && !arrays.contains(&stmt.args[0])
            && overwritten.contains(&place)
        {
            self.reads.insert(place);
        }
        stmt.blocks
            .iter()
            .flat_map(|block| &block.stmts)
            .for_each(|stmt| self.add(stmt, arrays, overwritten));
    }

    /// Whether it may run before or after the other, or in turns with it.
    fn disturbs(&self, other: &Effects) -> bool {
        let touches = |place| other.reads.contains(place) || other.writes.contains(place);
        (self.is_observable && other.is_observable)
            || (self.calls && !(other.reads.is_empty() && other.writes.is_empty()))
            || self.writes.iter().any(touches)
    }
}

fn can_fuse(
    producer: &Stmt,
    between: &[Stmt],
    consumer: &Stmt,
    uses: &SecondaryMap<Var, u32>,
    overwritten: &FxHashSet<Place>,
) -> bool {
    let is_up = |stmt: &Stmt| stmt.op == Op::For(Direction::Up);
    if !is_up(consumer)
        || !is_up(producer)
        || !producer.outs.is_empty()
        || producer.args[..] != consumer.args[..2]
    {
        return false;
    }
    let (made, used) = (&producer.blocks[0], &consumer.blocks[0]);
    let (mut arrays, mut local) = (Vec::new(), FxHashSet::default());
    made.walk(&mut |stmt| {
        local.extend(atoms(&stmt.outs));
        if matches!(stmt.op, Op::Store(_, Write::Initialise)) && !local.contains(&stmt.args[0]) {
            arrays.push(stmt.args[0]);
        }
    });
    let accesses = |array: Atom, body: &Block| {
        let mut count = 0;
        body.walk(&mut |stmt| {
            let is_access = matches!(stmt.op, Op::Load(_) | Op::Store(_, Write::Initialise));
            count += u32::from(is_access && stmt.args.starts_with(&[array, body.params[0].into()]));
        });
        count
    };
    // Nothing mentions the arrays but the accesses at the two loops' own indices.
    let is_private = |&array: &Atom| {
        array.var().is_some_and(|var| uses[var] == accesses(array, made) + accesses(array, used))
    };
    if !arrays.iter().all(is_private) || arrays.iter().all(|&array| accesses(array, used) == 0) {
        return false;
    }
    let (mut first, mut second) = (Effects::default(), Effects::default());
    first.add(producer, &arrays, overwritten);
    between.iter().chain([consumer]).for_each(|stmt| second.add(stmt, &arrays, overwritten));
    !first.disturbs(&second) && !second.disturbs(&first)
}
