//! Brings every loop to one of two forms, however it was spelt, so that later passes know only those.
//!
//! A `while`, an `iterate` or a tail recursion that steps an int towards a fixed bound becomes a counted
//! loop. State that grows by a constant in a counted loop is computed from its index. Any other loop that
//! tests first has its exit moved after it and its test copied to the bottom, so that the body has no
//! branch for reverse mode to record. One whose body may also leave is left for `lower/` to rotate.
//!
//! ```text
//! loop { test; if c then { body; again } else { exit } }
//!     =>    for i = … { test; body }; test; exit
//!     or    test; if c then loop { body; test; again if c }; exit
//! ```

mod count;

use crate::analysis::affine::Ints;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{Atom, Atoms, Block, Control, Function, Stmt, Substitution, Switch, Ty, Var, Vars};
use crate::passes::Driver;
use crate::primitive::Primitive;
use count::Counter;

/// The largest test that is worth having twice.
const COPYABLE_TEST: usize = 24;

/// Says whether any loop changed.
pub fn canonicalise(function: &mut Function, driver: &Driver) -> bool {
    if !function.body.any(&Stmt::is_loop) {
        return false;
    }
    let (ints, mut changed) = (Ints::of(&function.body), false);
    function.expand(&mut |builder, stmt| {
        let counted =
            || driver.remark(stmt.origin, || "counted: its number of iterations is known before it starts");
        let results = if let Some(shape) = TestFirst::of(stmt) {
            match Counter::of(&shape, &ints).inspect(|_| counted()) {
                Some(counter) => counter.write(builder, &shape, &ints),
                None => shape.rotated(builder),
            }
        } else {
            let results = count::test_last(builder, stmt, &ints).inspect(|_| counted());
            results.or_else(|| count::without_inductions(builder, stmt, &ints))?
        };
        changed = true;
        Some(results)
    });
    changed
}

/// An uncounted loop whose body ends in a choice between going on and leaving.
struct TestFirst<'a> {
    initial: &'a [Atom],
    state: &'a [Var],
    /// All that comes before the choice.
    test: &'a [Stmt],
    scrutinee: Atom,
    /// The one listed case of the choice, and whether the loop goes on in it or in the default.
    case: i64,
    goes_on_if_equal: bool,
    /// These two yield the state.
    body: Block,
    exit: Block,
}

impl<'a> TestFirst<'a> {
    fn of(stmt: &'a Stmt) -> Option<Self> {
        let each = stmt.as_loop()?;
        let (Control::While(again), (last, test)) = (each.control, each.body.stmts.split_last()?) else {
            return None;
        };
        let Switch { scrutinee, cases: &[case], arms: [listed, default] } = last.as_switch()? else {
            return None;
        };
        if test.iter().map(|stmt| 1 + stmt.blocks.iter().map(Block::size).sum::<usize>()).sum::<usize>()
            > COPYABLE_TEST
        {
            return None;
        }
        // Whether the loop goes on after each arm, and the arm with the state that it leaves.
        let [listed, default] = [(listed, false), (default, true)].map(|(arm, is_default)| {
            let mut results = Substitution::default();
            results.bind(&last.outs, &arm.yields);
            let goes_on = match results.get(again) {
                Atom::Int(again) => Some(again != 0),
                flag => (flag == scrutinee && case == 0).then_some(is_default),
            };
            (goes_on, arm, results.all(each.next))
        });
        let (goes_on_if_equal, body, exit) = match (listed.0?, default.0?) {
            (true, false) => (true, listed, default),
            (false, true) => (false, default, listed),
            _ => return None,
        };
        let [body, exit] = [body, exit].map(|(_, arm, yields)| Block { yields, ..arm.clone() });
        Some(TestFirst {
            initial: each.initial,
            state: each.state,
            test,
            scrutinee,
            case,
            goes_on_if_equal,
            body,
            exit,
        })
    }

    /// Writes the test for some state. Gives what stands for the state and for all that the test binds.
    fn write_test(&self, builder: &mut Builder, state: &[Atom]) -> Substitution {
        let mut renaming = Substitution::default();
        renaming.bind(self.state, state);
        builder.copy(self.test, &mut renaming);
        renaming
    }

    fn rotated(&self, builder: &mut Builder) -> Atoms {
        // The state, and what the test binds, are carried together.
        let carried: Vars =
            self.state.iter().chain(self.test.iter().flat_map(|stmt| &stmt.outs)).copied().collect();
        let types: Vec<Ty> = builder.types_of(&carried);
        let test = |builder: &mut Builder, state: &[Atom]| {
            let values = self.write_test(builder, state);
            let compare = if self.goes_on_if_equal { Primitive::IntEqual } else { Primitive::IntNotEqual };
            (
                builder.primitive(compare, &[values.get(self.scrutinee), Atom::Int(self.case)]),
                values.all(&atoms(&carried)),
            )
        };
        let (runs, first) = test(builder, self.initial);
        let run = |builder: &mut Builder| {
            builder.repeat(&types, &first, |builder, values| {
                let next = builder.inline(&self.body, &carried, values);
                test(builder, &next)
            })
        };
        let last = builder.branch(&types, runs, run, |_| first.clone());
        builder.inline(&self.exit, &carried, &last)
    }
}
