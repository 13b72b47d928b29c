//! Does a recursive function's base cases at the call, since about half of all calls are to one.
//!
//! ```text
//! fib (n - 1)    =>    if n - 1 < 2 then n - 1 else fib (n - 1)
//! ```

use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Block, Effects, FuncId, Function, Op, Stmt, Substitution, Switch, Var};

/// The largest test, and the largest base case, that each call may have a copy of.
const LARGEST_PART: usize = 6;
/// The same for a base case that only looks something up, as an interpreter's for a variable does.
const LARGEST_LOOKUP: usize = 32;
const MOST_CALLS: usize = 8;
/// Each is one more comparison before every other call.
const MOST_CASES: usize = 2;

/// Says whether any call changed.
pub fn inline_base_cases(function: &mut Function, id: FuncId) -> bool {
    let (mut calls, mut results, mut is_constructed) = (0, Vec::new(), false);
    function.body.walk(&mut |stmt| {
        if stmt.op == Op::Call(id) {
            calls += 1;
            results = stmt.outs.iter().map(|&out| Atom::from(out)).collect();
        }
        is_constructed |= matches!(stmt.op, Op::New(..)) && stmt.args.iter().any(|arg| results.contains(arg));
    });
    // One call is a chain, with a single base case at its end, unless a loop repeats it. One under
    // a constructor is to become a loop itself.
    let is_repeated = calls > 1 || (!is_constructed && is_in_loop(&function.body, id, false));
    let Some(shortcut) = (is_repeated && calls <= MOST_CALLS).then(|| Shortcut::of(function)).flatten()
    else {
        return false;
    };
    function.expand(&mut |builder, stmt| (stmt.op == Op::Call(id)).then(|| shortcut.write(builder, stmt)));
    true
}

fn is_in_loop(block: &Block, id: FuncId, inside: bool) -> bool {
    block.stmts.iter().any(|stmt| {
        (inside && stmt.op == Op::Call(id))
            || stmt.blocks.iter().any(|block| is_in_loop(block, id, inside || stmt.is_loop()))
    })
}

/// Whether it does no harm to run a statement before a call that runs it again.
fn only_reads(stmt: &Stmt) -> bool {
    stmt.blocks.is_empty() && stmt.op.effects().are_within(Effects::LOOKS | Effects::FAILS)
}

fn is_base(arm: &Block) -> bool {
    let is_flat = |stmt: &Stmt| stmt.blocks.is_empty() && stmt.op.callees().is_empty();
    let mut is_lookup = arm.size() <= LARGEST_LOOKUP;
    arm.walk_unless_failing(&mut |stmt| {
        let is_arithmetic = matches!(stmt.op, Op::Primitive(primitive) if primitive.row().slopes.is_some());
        is_lookup &= !is_arithmetic && (only_reads(stmt) || matches!(stmt.op, Op::Switch(_) | Op::Loop));
    });
    !arm.always_fails() && (is_lookup || (arm.stmts.len() <= LARGEST_PART && arm.stmts.iter().all(is_flat)))
}

/// The start of a function, as far as its first switch.
struct Shortcut {
    params: Vec<Var>,
    test: Vec<Stmt>,
    scrutinee: Atom,
    cases: Vec<i64>,
    /// Each yields the function's results. One that is missing is left to the call.
    arms: Vec<Option<Block>>,
}

impl Shortcut {
    fn of(function: &Function) -> Option<Self> {
        let (last, before) = function.body.stmts.split_last()?;
        let (mut test, mut first_iteration) = (before.to_vec(), Substitution::default());
        // Tail calls have made a loop of the function. Its first iteration may be its last.
        let iteration = last.as_loop().filter(|each| each.range().is_none()).map(|each| each.body);
        let switch = match iteration {
            Some(iteration) => {
                let (switch, before) = iteration.stmts.split_last()?;
                first_iteration.bind(&iteration.params, &last.args);
                test.extend_from_slice(before);
                switch
            }
            None => last,
        };
        let Switch { scrutinee, cases, .. } = switch.as_switch()?;
        if test.len() > LARGEST_PART || !test.iter().all(only_reads) {
            return None;
        }
        let ending = |arm: &Block| {
            let (mut arm, mut results) = (is_base(arm).then(|| arm.clone())?, Substitution::default());
            results.bind(&switch.outs, &arm.yields);
            if let Some(iteration) = iteration {
                let yields = results.all(&iteration.yields);
                results.bind(&last.outs, yields.strip_prefix(&[Atom::Int(0)])?);
            }
            arm.yields = results.all(&function.body.yields);
            arm.substitute(&first_iteration);
            Some(arm)
        };
        let mut arms: Vec<Option<Block>> = switch.blocks.iter().map(ending).collect();
        let mut ranked: Vec<usize> = (0..arms.len()).filter(|&index| arms[index].is_some()).collect();
        let allocates = |stmt: &Stmt| matches!(stmt.op, Op::New(..));
        ranked.sort_by_key(|&index| switch.blocks[index].stmts.iter().filter(|stmt| allocates(stmt)).count());
        ranked.first()?;
        let mut cases = cases.to_vec();
        if cases.len() > MOST_CASES {
            ranked.retain(|&index| index < cases.len());
            ranked.truncate(MOST_CASES);
            ranked.first()?;
            cases = ranked.iter().map(|&index| cases[index]).collect();
            arms = ranked.iter().map(|&index| arms[index].take()).chain([None]).collect();
        }
        test.iter_mut().for_each(|stmt| stmt.substitute(&first_iteration));
        let (params, scrutinee) = (function.body.params.to_vec(), first_iteration.get(scrutinee));
        Some(Shortcut { params, test, scrutinee, cases, arms })
    }

    fn write(&self, builder: &mut Builder, call: &Stmt) -> Atoms {
        let (types, mut renaming) = (builder.types_of(&call.outs), Substitution::default());
        renaming.bind(&self.params, &call.args);
        builder.copy(&self.test, &mut renaming);
        let arms = self.arms.iter().map(|arm| {
            builder.block(&[], |builder, _| match arm {
                Some(arm) => {
                    builder.copy(&arm.stmts, &mut renaming);
                    renaming.all(&arm.yields)
                }
                None => builder.values(&types, call.op.clone(), &call.args),
            })
        });
        let arms = arms.collect();
        builder.nest(&types, Op::Switch(self.cases[..].into()), &[renaming.get(self.scrutinee)], arms)
    }
}
