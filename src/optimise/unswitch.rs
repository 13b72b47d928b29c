//! Moves a branch that never changes out of an innermost loop, which can then be vectorised.
//!
//! Most come from differentiation: where fixed data may meet varying data, each read tests for a
//! null shadow.

use crate::analysis::affine::Strides;
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Function, Stmt, Substitution};
use crate::passes::Driver;

/// The most statements that all the copies of one loop may have.
const BUDGET: usize = 160;

/// Says whether any loop changed.
pub fn unswitch(function: &mut Function, driver: &Driver) -> bool {
    let mut changed = false;
    function.expand_unless_failing(&mut |builder, stmt| {
        let (range, each) = stmt.as_innermost_for()?;
        let most = (BUDGET / each.body.size().max(1)).checked_ilog2()? as usize;
        let mut tests = each.body.stmts.iter().filter_map(Stmt::as_if).peekable();
        tests.peek()?;
        let (strides, mut conditions) = (Strides::of_loop(range, each.state, each.body), Vec::new());
        for test in tests {
            if conditions.len() < most
                && strides.is_outside(test.condition)
                && !conditions.contains(&test.condition)
            {
                conditions.push(test.condition);
            }
        }
        conditions.first()?;
        driver.remark(stmt.origin, || "unswitched: a branch that never changes is taken before it");
        changed = true;
        Some(write(builder, stmt, &conditions))
    });
    changed
}

fn write(builder: &mut Builder, stmt: &Stmt, conditions: &[Atom]) -> Atoms {
    let [condition, rest @ ..] = conditions else {
        return builder.copy_one(stmt, &mut Substitution::default());
    };
    let given = |answer: i64| {
        move |builder: &mut Builder| {
            let mut settled = stmt.clone();
            settled.body_mut().walk_mut(&mut |inner| {
                if inner.as_if().is_some_and(|test| test.condition == *condition) {
                    inner.args = [Atom::Int(answer)][..].into();
                }
            });
            write(builder, &settled, rest)
        }
    };
    builder.branch(&builder.types_of(&stmt.outs), *condition, given(1), given(0))
}
