//! Gives a loop that tests first the shape that later passes can use.
//!
//! Its exit moves after it. If it counts, it becomes a `for`. Otherwise its test is copied to the
//! bottom, so that the body has no branch for reverse mode to record. A loop whose body may also leave
//! is left for `lower/flatten.rs` to rotate.
//!
//! ```text
//! loop { test; if c then { body; again } else { exit } }
//!     =>    test; if c then loop { body; test; again if c }; exit
//! ```

use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{Atom, Atoms, Block, Direction, Function, Op, Stmt, Substitution, Ty, Var, Vars};
use crate::primitive::{Primitive, Scalar};

/// The largest test that is worth having twice.
const COPYABLE_TEST: usize = 24;

/// Says whether any loop changed.
pub fn rotate(function: &mut Function) -> bool {
    let mut changed = false;
    function.expand(&mut |builder, stmt| {
        let shape = TestFirst::of(stmt)?;
        changed = true;
        let types = builder.types_of(&stmt.outs);
        Some(shape.counted(builder, &types).unwrap_or_else(|| shape.rotated(builder, &types)))
    });
    changed
}

struct TestFirst<'a> {
    initial: &'a [Atom],
    state: &'a [Var],
    test: &'a [Stmt],
    scrutinee: Atom,
    /// The one listed case of the switch, and whether the loop goes on in it or in the default.
    case: i64,
    goes_on_if_equal: bool,
    body: Block,
    exit: Block,
}

impl<'a> TestFirst<'a> {
    fn of(stmt: &'a Stmt) -> Option<Self> {
        let block = stmt.blocks.first().filter(|_| stmt.op == Op::Loop)?;
        let (switch, test) = block.stmts.split_last()?;
        let (Op::Switch(cases), [first, second]) = (&switch.op, &switch.blocks[..]) else { return None };
        let size: usize =
            test.iter().map(|stmt| 1 + stmt.blocks.iter().map(Block::size).sum::<usize>()).sum();
        if size > COPYABLE_TEST {
            return None;
        }
        // Each arm, with what the loop's block yields when that arm has run.
        let [first, second] = [(first, Some(cases[0])), (second, None)].map(|(arm, value)| {
            let mut results = Substitution::default();
            results.bind(&switch.outs, &arm.yields);
            let mut yields = block.yields.clone();
            results.apply(&mut yields);
            let again = match yields.remove(0) {
                Atom::Int(again) => Some(again != 0),
                flag if flag == switch.args[0] && cases[0] == 0 => Some(value.is_none()),
                Atom::Var(_) | Atom::Real(_) | Atom::Immediate(_) => None,
            };
            (again, arm, yields)
        });
        let (goes_on_if_equal, body, exit) = match (first.0?, second.0?) {
            (true, false) => (true, first, second),
            (false, true) => (false, second, first),
            _ => return None,
        };
        let [body, exit] = [body, exit].map(|(_, arm, yields)| Block { yields, ..arm.clone() });
        let (initial, state, scrutinee) = (&stmt.args[..], &block.params[..], switch.args[0]);
        Some(TestFirst { initial, state, test, scrutinee, case: cases[0], goes_on_if_equal, body, exit })
    }

    fn rotated(&self, builder: &mut Builder, types: &[Ty]) -> Atoms {
        // The state, and what the test binds, are carried together.
        let carried: Vars =
            self.state.iter().chain(self.test.iter().flat_map(|stmt| &stmt.outs)).copied().collect();
        let carried_types = [types, &builder.types_of(&carried[types.len()..])].concat();
        let test = |builder: &mut Builder, state: &[Atom]| {
            let mut renaming = Substitution::default();
            renaming.bind(self.state, state);
            builder.copy(self.test, &mut renaming);
            let compare = if self.goes_on_if_equal { Primitive::IntEqual } else { Primitive::IntNotEqual };
            let again = builder.primitive(compare, &[renaming.get(self.scrutinee), Atom::Int(self.case)]);
            [again].into_iter().chain(carried.iter().map(|&var| renaming.get(var.into()))).collect::<Atoms>()
        };
        let first = test(builder, self.initial);
        let run = |builder: &mut Builder| {
            let body = builder.block(&carried_types, |builder, values| {
                let next = builder.inline(&self.body, &carried, values);
                test(builder, &next)
            });
            builder.nest(&carried_types, Op::Loop, &first[1..], vec![body])
        };
        let last = builder.branch(&carried_types, first[0], run, |_| first[1..].into());
        builder.inline(&self.exit, &carried, &last)
    }

    /// A loop that steps an int by one while it is on the near side of a bound that does not change.
    fn counted(&self, builder: &mut Builder, types: &[Ty]) -> Option<Atoms> {
        let [Stmt { op: Op::Primitive(compare), args, outs, .. }] = self.test else { return None };
        let side = (0..args.len()).find(|&side| self.state.iter().any(|&var| args[side] == var.into()))?;
        let (position, bound) =
            (self.state.iter().position(|&var| args[side] == var.into())?, *args.get(1 - side)?);
        if self.scrutinee != outs[0].into()
            || self.case != 0
            || self.state.iter().any(|&var| bound == var.into())
        {
            return None;
        }
        let step =
            self.body.stmts.iter().find(|stmt| atoms(&stmt.outs)[..] == [self.body.yields[position]])?;
        let (direction, step) = match (&step.op, &step.args[..]) {
            (Op::Primitive(Primitive::IntAdd), &[from, Atom::Int(1)]) if from == args[side] => {
                (Direction::Up, 1)
            }
            (Op::Primitive(Primitive::IntAdd), &[from, Atom::Int(-1)]) if from == args[side] => {
                (Direction::Down, -1)
            }
            _ => return None,
        };
        // Whether the loop goes on with the counter one step before the bound, at it, and past it.
        let goes_on = [-step, 0, step].map(|counter| {
            let mut operands = [Scalar::Int(0); 2];
            operands[side] = Scalar::Int(counter);
            (compare.evaluate(&operands) == Scalar::Int(0)) == self.goes_on_if_equal
        });
        let is_order = matches!(
            compare,
            Primitive::IntLess | Primitive::IntLessEqual | Primitive::IntGreater | Primitive::IntGreaterEqual
        );
        // Going on at the bound never ends if that is the last int, so the bound must be known.
        let far_from_the_end = matches!(bound, Atom::Int(n) if n.checked_add(step).is_some());
        let end = match goes_on {
            [true, false, false] if is_order => bound,
            [true, true, false] if is_order && far_from_the_end => {
                builder.primitive(Primitive::IntAdd, &[bound, Atom::Int(step)])
            }
            _ => return None,
        };

        let carried: Vars = self.state.iter().chain(outs).copied().collect();
        let with_test = |state: &[Atom], goes_on: bool| -> Atoms {
            state.iter().copied().chain([Atom::Int((goes_on != self.goes_on_if_equal).into())]).collect()
        };
        let before = if direction == Direction::Up { Primitive::IntLess } else { Primitive::IntGreater };
        let runs = builder.primitive(before, &[self.initial[position], end]);
        let run = |builder: &mut Builder| {
            let last = builder.primitive(Primitive::IntAdd, &[end, Atom::Int(-step)]);
            let body = builder.block(&[&[Ty::Int], types].concat(), |builder, params| {
                let mut state = with_test(&params[1..], true);
                state[position] = params[0];
                builder.inline(&self.body, &carried, &state)
            });
            let args = [&[self.initial[position], last], self.initial].concat();
            let mut state = builder.nest(types, Op::For(direction), &args, vec![body]);
            state[position] = end;
            state
        };
        let last = builder.branch(types, runs, run, |_| self.initial.into());
        Some(builder.inline(&self.exit, &carried, &with_test(&last, false)))
    }
}
