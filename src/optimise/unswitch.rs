//! Moves a branch that never changes out of an innermost loop, which can then be vectorised.
//!
//! Most come from differentiation: where fixed data may meet varying data, each read tests for a
//! null shadow.

use super::induction::innermost_body;
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Function, Op, Stmt, Substitution};

/// The most statements that all the copies of one loop may have.
const BUDGET: usize = 160;

/// Says whether any loop changed.
pub fn unswitch(function: &mut Function) -> bool {
    let mut changed = false;
    function.expand(&mut |builder, stmt| {
        let body = innermost_body(stmt)?;
        let is_local = |atom: &Atom| {
            atom.var().is_some_and(|var| {
                body.params
                    .iter()
                    .chain(body.stmts.iter().flat_map(|stmt| &stmt.outs))
                    .any(|&bound| bound == var)
            })
        };
        let mut conditions = Vec::new();
        for switch in body.stmts.iter().filter(|stmt| is_if(stmt)).take(BUDGET) {
            if !conditions.contains(&switch.args[0]) && !is_local(&switch.args[0]) {
                conditions.push(switch.args[0]);
            }
        }
        conditions.truncate((BUDGET / body.size().max(1)).checked_ilog2()? as usize);
        changed |= !conditions.is_empty();
        (!conditions.is_empty()).then(|| write(builder, stmt, &conditions))
    });
    changed
}

fn is_if(stmt: &Stmt) -> bool {
    matches!(&stmt.op, Op::Switch(cases) if cases[..] == [0])
}

fn write(builder: &mut Builder, stmt: &Stmt, conditions: &[Atom]) -> Atoms {
    let [condition, rest @ ..] = conditions else {
        let mut renaming = Substitution::default();
        builder.copy(std::slice::from_ref(stmt), &mut renaming);
        return stmt.outs.iter().map(|&out| renaming.get(out.into())).collect();
    };
    let given = |answer: i64| {
        move |builder: &mut Builder| {
            let mut settled = stmt.clone();
            settled.blocks[0].walk_mut(&mut |inner| {
                if is_if(inner) && inner.args[0] == *condition {
                    inner.args[0] = Atom::Int(answer);
                }
            });
            write(builder, &settled, rest)
        }
    };
    builder.branch(&builder.types_of(&stmt.outs), *condition, given(1), given(0))
}
