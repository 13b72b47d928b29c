//! Finds out which check a loop fails at first, once its checks have been made in another order.

use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::dead::{keep, remove_dead_code, remove_dead_params};
use crate::ir::core::{Atom, Atoms, Check, Op, Origin, Program, Stmt};

/// A call to a copy of a loop that is certain to fail, and a check that says it cannot return.
/// `check` is any of the loop's.
pub fn find_failure(program: &mut Program, builder: &Builder, doomed: Stmt, check: &Stmt) -> Vec<Stmt> {
    let (mut function, mut free) = builder.outline("find_failure", doomed);
    function.results.clear();
    function.body.yields.clear();
    function.body.walk_mut(&mut |stmt| stmt.origin = Origin::default());
    let id = program.functions.next_key();
    remove_dead_code(&mut function);
    remove_dead_params(&mut function, id).inspect(|kept| keep(&mut free, kept));
    program.functions.push(function);
    let Some(Check { site, values, .. }) = check.as_check() else {
        unreachable!("{:?} is no check", check.op)
    };
    let unused = [&site]
        .into_iter()
        .chain(values)
        .map(|arg| arg.var().map_or(*arg, |var| Atom::zero(builder.vars[var])));
    let never: Atoms = [Atom::Int(0)].into_iter().chain(unused).collect();
    vec![Stmt::new(&[], Op::Call(id), &atoms(&free)), Stmt::new(&[], check.op.clone(), &never)]
}
