//! Names for the parts of a statement, so that no pass depends on the order of its operands.

use super::{Atom, Atoms, Block, Direction, Op, Place, Stmt, Var, Write};
use crate::primitive::Primitive;

/// A counted loop or an uncounted one. The slices are parallel, with an entry for each state variable.
#[derive(Clone, Copy)]
pub struct Loop<'a> {
    pub control: Control,
    pub body: &'a Block,
    /// The state before the first iteration.
    pub initial: &'a [Atom],
    /// The state as the body sees it.
    pub state: &'a [Var],
    /// The state that the body leaves.
    pub next: &'a [Atom],
    /// The state after the last iteration.
    pub results: &'a [Var],
}

/// What decides how often a loop runs.
#[derive(Clone, Copy)]
pub enum Control {
    Counted(Range),
    /// It runs once, and then for as long as its body leaves this condition true.
    While(Atom),
}

/// The indices of a counted loop: from `first` to `last` inclusive, which may be none.
#[derive(Clone, Copy)]
pub struct Range {
    pub direction: Direction,
    pub first: Atom,
    pub last: Atom,
    pub index: Var,
}

#[derive(Clone, Copy)]
pub struct Switch<'a> {
    pub scrutinee: Atom,
    pub cases: &'a [i64],
    /// One for each case, and a last one for all other values.
    pub arms: &'a [Block],
}

#[derive(Clone, Copy)]
pub struct If<'a> {
    pub condition: Atom,
    pub then: &'a Block,
    pub otherwise: &'a Block,
}

#[derive(Clone, Copy)]
pub struct Check<'a> {
    pub condition: Atom,
    pub site: Atom,
    /// What the fault's message shows.
    pub values: &'a [Atom],
}

/// An object, a cell, or one element of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub pointer: Atom,
    pub index: Option<Atom>,
}

/// A load, a store or an addition to one field.
#[derive(Clone, Copy)]
pub struct FieldAccess {
    pub place: Place,
    pub address: Address,
    /// The result of a load, what is stored, or what is added.
    pub value: Atom,
}

impl Loop<'_> {
    pub fn range(&self) -> Option<Range> {
        match self.control {
            Control::Counted(range) => Some(range),
            Control::While(_) => None,
        }
    }
}

impl Range {
    /// The least index, if there is any.
    pub fn low(self) -> Atom {
        if self.direction == Direction::Up { self.first } else { self.last }
    }

    pub fn high(self) -> Atom {
        if self.direction == Direction::Up { self.last } else { self.first }
    }

    /// What each iteration adds to the index.
    pub fn step(self) -> i64 {
        if self.direction == Direction::Up { 1 } else { -1 }
    }

    /// The same indices in the other order.
    pub fn reversed(self) -> Self {
        let direction = if self.direction == Direction::Up { Direction::Down } else { Direction::Up };
        Range { direction, first: self.last, last: self.first, ..self }
    }

    /// Whether it is known to have fewer iterations than this.
    pub fn is_shorter_than(self, count: i64) -> bool {
        matches!((self.low(), self.high()), (Atom::Int(low), Atom::Int(high)) if high.saturating_sub(low) < count - 1)
    }
}

impl Address {
    /// From the operands of a load.
    pub fn of(operands: &[Atom]) -> Self {
        Address { pointer: operands[0], index: operands.get(1).copied() }
    }

    pub fn element(array: Atom, index: Atom) -> Self {
        Address { pointer: array, index: Some(index) }
    }

    pub fn operands(self) -> Atoms {
        [self.pointer].into_iter().chain(self.index).collect()
    }

    /// The operands of a store or an addition.
    pub fn with_value(self, value: Atom) -> Atoms {
        [self.pointer].into_iter().chain(self.index).chain([value]).collect()
    }

    pub fn map(self, mut change: impl FnMut(Atom) -> Atom) -> Self {
        Address { pointer: change(self.pointer), index: self.index.map(change) }
    }
}

impl FieldAccess {
    /// From the operands of a store or an addition.
    pub fn of_write(place: Place, operands: &[Atom]) -> Self {
        let (&value, address) = operands.split_last().expect("a write has a value");
        FieldAccess { place, address: Address::of(address), value }
    }
}

impl Stmt {
    /// The result of a statement that has exactly one.
    pub fn result(&self) -> Var {
        debug_assert_eq!(self.outs.len(), 1, "{:?} has no single result", self.op);
        self.outs[0]
    }

    /// The operand of a statement that has exactly one.
    pub fn operand(&self) -> Atom {
        debug_assert_eq!(self.args.len(), 1, "{:?} has no single operand", self.op);
        self.args[0]
    }

    /// The operands of this binary primitive.
    pub fn as_binary(&self, primitive: Primitive) -> Option<[Atom; 2]> {
        if self.op == Op::Primitive(primitive) { self.args[..].try_into().ok() } else { None }
    }

    /// The site of an operation whose operands end in one, and the operands before it.
    pub fn split_site(&self) -> (Atom, &[Atom]) {
        self.args.split_last().map(|(&site, operands)| (site, operands)).expect("the operation has a site")
    }

    pub fn as_loop(&self) -> Option<Loop<'_>> {
        let body = self.blocks.first()?;
        let (control, initial, state, next) = if let Op::For(direction) = self.op {
            let range = Range { direction, first: self.args[0], last: self.args[1], index: body.params[0] };
            (Control::Counted(range), &self.args[2..], &body.params[1..], &body.yields[..])
        } else if self.op == Op::Loop {
            (Control::While(body.yields[0]), &self.args[..], &body.params[..], &body.yields[1..])
        } else {
            return None;
        };
        Some(Loop { control, body, initial, state, next, results: &self.outs })
    }

    /// A counted loop.
    pub fn as_for(&self) -> Option<(Range, Loop<'_>)> {
        let each = self.as_loop()?;
        Some((each.range()?, each))
    }

    pub fn is_loop(&self) -> bool {
        matches!(self.op, Op::For(_) | Op::Loop)
    }

    /// The body of a loop.
    pub fn body_mut(&mut self) -> &mut Block {
        debug_assert!(self.is_loop());
        &mut self.blocks[0]
    }

    pub fn as_switch(&self) -> Option<Switch<'_>> {
        let Op::Switch(cases) = &self.op else { return None };
        Some(Switch { scrutinee: self.operand(), cases, arms: &self.blocks })
    }

    pub fn as_if(&self) -> Option<If<'_>> {
        let Switch { scrutinee, cases: [0], arms: [otherwise, then] } = self.as_switch()? else {
            return None;
        };
        Some(If { condition: scrutinee, then, otherwise })
    }

    pub fn as_check(&self) -> Option<Check<'_>> {
        let (Op::Check(_), [condition, site, values @ ..]) = (&self.op, &self.args[..]) else { return None };
        Some(Check { condition: *condition, site: *site, values })
    }

    pub fn as_load(&self) -> Option<FieldAccess> {
        let Op::Load(place) = self.op else { return None };
        Some(FieldAccess { place, address: Address::of(&self.args), value: self.result().into() })
    }

    pub fn as_store(&self) -> Option<(FieldAccess, Write)> {
        let Op::Store(place, write) = self.op else { return None };
        Some((FieldAccess::of_write(place, &self.args), write))
    }

    pub fn as_add_to(&self) -> Option<FieldAccess> {
        let Op::AddTo(place) = self.op else { return None };
        Some(FieldAccess::of_write(place, &self.args))
    }

    /// Any of the last three.
    pub fn as_field_access(&self) -> Option<FieldAccess> {
        self.as_load().or_else(|| Some(self.as_store()?.0)).or_else(|| self.as_add_to())
    }
}
