//! Turns a function's tail calls to itself into a loop.
//!
//! ```text
//! f(n, x) = if n = 0 then x else f(n - 1, 2x)
//! f(n, x) = loop (n, x, r) { if n = 0 then yield 0, n, x, x else yield 1, n - 1, 2x, 0 }
//! ```

use crate::ir::core::build::atoms;
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{Atom, Atoms, Block, FuncId, Function, Op, Origin, Stmt, Substitution, Ty, Var, Vars};
use cranelift_entity::PrimaryMap;

/// Says whether it did. It does not if the function also has a tail call to another of its group.
pub fn loop_self_calls(function: &mut Function, id: FuncId, calls: &CallGraph) -> bool {
    let params = function.body.params.clone();
    let (mut changes, mut calls_itself, mut calls_partner) = (vec![false; params.len()], false, false);
    let mut origin = Origin::default();
    function.body.tail_calls(&mut |callee, call| {
        calls_itself |= callee == id;
        calls_partner |= callee != id && calls.group_of[callee] == calls.group_of[id];
        if callee == id {
            origin = origin.or(call.origin);
            (0..params.len()).for_each(|index| changes[index] |= call.args[index] != params[index].into());
        }
    });
    // Inside a loop, a call to another function of the group would no longer be a tail call.
    if !calls_itself || calls_partner {
        return false;
    }
    let changing: Vec<usize> = (0..params.len()).filter(|&index| changes[index]).collect();
    let old: Vars = changing.iter().map(|&index| params[index]).collect();
    let types: Vec<Ty> =
        function.types_of(&old).into_iter().chain(function.results.iter().copied()).collect();
    let [state, outs]: [Vars; 2] = [(); 2].map(|()| types.iter().map(|&ty| function.vars.push(ty)).collect());
    let placeholders: Atoms = function.results.iter().map(|&ty| Atom::zero(ty)).collect();

    let mut body = std::mem::take(&mut function.body);
    let mut rewriter =
        Rewriter { id, vars: &mut function.vars, changing, old: &old, placeholders: &placeholders, types };
    rewriter.leaves(&mut body);
    let mut renaming = Substitution::default();
    renaming.bind(&old, &atoms(&state));
    body.substitute(&renaming);
    body.params = state;

    let yields = atoms(&outs[old.len()..]);
    let args = atoms(&old).into_iter().chain(placeholders).collect();
    let repeat = Stmt { args, blocks: vec![body], origin, ..Stmt::new(&outs, Op::Loop, &[]) };
    function.body = Block { params, stmts: vec![repeat], yields };
    true
}

struct Rewriter<'a> {
    id: FuncId,
    vars: &'a mut PrimaryMap<Var, Ty>,
    /// The positions of the parameters that become state, and those parameters.
    changing: Vec<usize>,
    old: &'a [Var],
    placeholders: &'a [Atom],
    /// Those of the state: the changing parameters, then the results.
    types: Vec<Ty>,
}

impl Rewriter<'_> {
    /// Makes a block in tail position yield whether to go on, and the next state.
    fn leaves(&mut self, block: &mut Block) {
        let is_tail = block.tail().is_some();
        block.yields = match block.stmts.pop() {
            Some(call) if is_tail && call.op == Op::Call(self.id) => {
                let next = self.changing.iter().map(|&index| call.args[index]);
                [Atom::Int(1)].into_iter().chain(next).chain(self.placeholders.iter().copied()).collect()
            }
            Some(mut switch) if is_tail && matches!(switch.op, Op::Switch(_)) && self.recurs(&switch) => {
                switch.blocks.iter_mut().for_each(|arm| self.leaves(arm));
                switch.outs = [Ty::Int].iter().chain(&self.types).map(|&ty| self.vars.push(ty)).collect();
                let yields = atoms(&switch.outs);
                block.stmts.push(switch);
                yields
            }
            last => {
                block.stmts.extend(last);
                [Atom::Int(0)]
                    .into_iter()
                    .chain(atoms(self.old))
                    .chain(block.yields.iter().copied())
                    .collect()
            }
        };
    }

    fn recurs(&self, switch: &Stmt) -> bool {
        let mut recurs = false;
        switch.blocks.iter().for_each(|arm| arm.tail_calls(&mut |callee, _| recurs |= callee == self.id));
        recurs
    }
}
