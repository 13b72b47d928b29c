//! Moves the load of `a_tan[i] += x_tan` down to its store.
//!
//! Transposed, the store empties the cell and the load fills it again. With nothing between them
//! the optimiser sees that the two cancel, and the reverse half only reads the cell.
//!
//! ```text
//! old = load a_tan, i; …; store a_tan, i, old + x_tan    =>    …; x_adj += a_adj[i]
//! ```

use crate::ir::core::{Ad, Block, Function, Linear, Op, Place, Stmt, Ty, Var, Write};
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

/// What it replaces is left for dead.
pub fn close_up(function: &mut Function) {
    block(&mut function.body, &mut function.vars);
}

/// Says whether the block may write to the heap.
fn block(body: &mut Block, vars: &mut PrimaryMap<Var, Ty>) -> bool {
    // The loads of tangents whose fields are unchanged since, and the sums of tangents.
    let mut loads = FxHashMap::<Place, FxHashMap<Var, Stmt>>::default();
    let (mut sums, mut writes) = (FxHashMap::default(), false);
    for mut stmt in std::mem::take(&mut body.stmts) {
        match stmt.op {
            Op::Load(place) if vars[stmt.outs[0]] == Ty::Vect => {
                loads.entry(place).or_default().insert(stmt.outs[0], stmt.clone());
            }
            Op::Ad(Ad::Linear(Linear::Add | Linear::Subtract)) => {
                sums.insert(stmt.outs[0], stmt.clone());
            }
            Op::Store(place, write) => {
                writes = true;
                // A value's store comes just before its tangent's, and is to another array.
                let value = stmt.args[stmt.args.len() - 1].var();
                if value.is_none_or(|value| vars[value] == Ty::Vect) {
                    let loads = loads.remove(&place).filter(|_| write == Write::Overwrite);
                    if let Some((sum, loads)) = value.and_then(|value| sums.get(&value)).zip(loads) {
                        body.stmts.extend(update(&mut stmt, sum, &loads, vars).into_iter().flatten());
                    }
                }
            }
            _ => {
                let calls = matches!(stmt.op, Op::Kernel(_)) || !stmt.op.callees().is_empty();
                if stmt.blocks.iter_mut().fold(calls, |writes, nested| block(nested, vars) | writes) {
                    (loads, writes) = (FxHashMap::default(), true);
                }
            }
        }
        body.stmts.push(stmt);
    }
    writes
}

/// A new load and a new sum for a store, if it adds to what it overwrites.
fn update(
    store: &mut Stmt,
    sum: &Stmt,
    loads: &FxHashMap<Var, Stmt>,
    vars: &mut PrimaryMap<Var, Ty>,
) -> Option<[Stmt; 2]> {
    let (value, address) = store.args.split_last_mut()?;
    let sides = if sum.op == Op::Ad(Ad::Linear(Linear::Add)) { 2 } else { 1 };
    let (side, load) = (0..sides).find_map(|side| {
        let load = loads.get(&sum.args[side].var()?)?;
        (load.args[..] == *address).then_some((side, load))
    })?;
    let (mut load, mut sum) = (load.clone(), sum.clone());
    (load.outs[0], sum.outs[0]) = (vars.push(Ty::Vect), vars.push(Ty::Vect));
    (sum.args[side], *value) = (load.outs[0].into(), sum.outs[0].into());
    Some([load, sum])
}
