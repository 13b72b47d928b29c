//! How the values in the body of a `for` loop move with its index.

use crate::ir::core::{Atom, Block, Op, Stmt, Var};
use crate::primitive::Primitive;
use rustc_hash::FxHashMap;

/// How an int changes from one trip to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    Invariant,
    /// The index plus an invariant.
    Along,
    /// An invariant minus the index.
    Against,
    Other,
}

/// The motions of the variables that a body binds at its top level. All others are invariant.
pub struct Motions(FxHashMap<Var, Motion>);

impl Motions {
    /// Knows only the body's parameters; [`Motions::note`] its statements in order.
    pub fn new(body: &Block) -> Self {
        let motion = |(position, &param)| (param, if position == 0 { Motion::Along } else { Motion::Other });
        Motions(body.params.iter().enumerate().map(motion).collect())
    }

    pub fn of(&self, atom: Atom) -> Motion {
        atom.var().and_then(|var| self.0.get(&var).copied()).unwrap_or(Motion::Invariant)
    }

    pub fn are_invariant(&self, atoms: &[Atom]) -> bool {
        atoms.iter().all(|&atom| self.of(atom) == Motion::Invariant)
    }

    /// Notes a statement that stays in the loop, and returns the motion of its results.
    pub fn note(&mut self, stmt: &Stmt) -> Motion {
        use Motion::{Against, Along, Invariant, Other};
        let motion = match (&stmt.op, &stmt.args[..]) {
            (&Op::Primitive(op @ (Primitive::IntAdd | Primitive::IntSubtract)), &[a, b]) => {
                match (self.of(a), self.of(b), op == Primitive::IntAdd) {
                    (moving @ (Along | Against), Invariant, _)
                    | (Invariant, moving @ (Along | Against), true) => moving,
                    (Invariant, Along, false) => Against,
                    (Invariant, Against, false) => Along,
                    _ => Other,
                }
            }
            _ => Other,
        };
        self.0.extend(stmt.outs.iter().map(|&out| (out, motion)));
        motion
    }
}

/// The body of a `for` loop that holds no loop and no call.
pub fn innermost_body(stmt: &Stmt) -> Option<&Block> {
    let body = stmt.blocks.first().filter(|_| matches!(stmt.op, Op::For(_)))?;
    let mut is_innermost = true;
    body.walk(&mut |stmt| {
        is_innermost &= !matches!(stmt.op, Op::For(_) | Op::Loop | Op::Call(_) | Op::Kernel(_) | Op::Ad(_))
    });
    is_innermost.then_some(body)
}
