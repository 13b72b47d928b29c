//! Constant folding and identities. Those on reals change no bit of any result.

use super::{Definition, Key, Simplifier, ends};
use crate::analysis::affine;
use crate::ir::core::{Atom, Stage, Var};
use crate::primitive::{Primitive as P, Scalar, Sort};

/// The comparison of ints that holds exactly when this one does not.
fn negation(test: P) -> Option<P> {
    let pairs =
        [(P::IntEqual, P::IntNotEqual), (P::IntLess, P::IntGreaterEqual), (P::IntGreater, P::IntLessEqual)];
    pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).find(|&(a, _)| a == test).map(|(_, b)| b)
}

impl Simplifier<'_> {
    pub(super) fn definition(&self, atom: Atom) -> Definition {
        atom.var().map_or(Definition::Unknown, |var| self.facts[var].definition)
    }

    /// The operands of the atom, if it is the result of this primitive.
    fn operands(&self, atom: Atom, wanted: P) -> Option<[Atom; 2]> {
        let Definition::Primitive(primitive, operands) = self.definition(atom) else { return None };
        (primitive == wanted).then_some(operands)
    }

    /// Whether the atom is certainly 0 or 1.
    pub(super) fn is_bool(&self, atom: Atom) -> bool {
        let is_test = |atom| matches!(self.definition(atom), Definition::Primitive(test, _) if test.row().result == Sort::Bool);
        is_test(atom)
            || [P::And, P::Or]
                .iter()
                .any(|&op| self.operands(atom, op).is_some_and(|sides| sides.into_iter().all(is_test)))
    }

    /// Records what a test has shown, for the rest of the current scope.
    pub(super) fn assume(&mut self, var: Var, value: i64) {
        self.learn(self.depth(), Key::Tested(var), Atom::Int(value));
    }

    /// A simpler form of an application, if there is one.
    pub(super) fn rewrite(&mut self, primitive: P, args: &[Atom]) -> Option<Atom> {
        let [a, b] = ends(args);
        if let (Some(first), Some(last)) = (a.scalar(), b.scalar()) {
            return Some(primitive.evaluate(&[first, last]).into());
        }
        let commutes = matches!(
            primitive,
            P::IntAdd
                | P::IntMultiply
                | P::And
                | P::Or
                | P::Xor
                | P::IntEqual
                | P::IntNotEqual
                | P::Add
                | P::Multiply
        );
        if commutes && a.var().is_none() {
            return Some(self.primitive(primitive, &[b, a]));
        }
        if primitive.row().operands[0] == Sort::Real {
            self.rewrite_real(primitive, a, b)
        } else {
            self.rewrite_int(primitive, a, b)
        }
    }

    fn rewrite_int(&mut self, primitive: P, a: Atom, b: Atom) -> Option<Atom> {
        Some(match (primitive, b) {
            (P::IntAdd | P::Or | P::Xor, Atom::Int(0)) | (P::IntMultiply | P::IntDivide, Atom::Int(1)) => a,
            (P::IntMultiply | P::And, Atom::Int(0)) => b,
            (P::And, Atom::Int(1)) | (P::IntNotEqual, Atom::Int(0)) if self.is_bool(a) => a,
            (P::Or, Atom::Int(1)) if self.is_bool(a) => b,
            (P::IntSubtract, Atom::Int(n)) => self.primitive(P::IntAdd, &[a, Atom::Int(n.wrapping_neg())]),
            (P::IntAdd, Atom::Int(n)) => match self.ints.split_offset(a) {
                (_, 0) => return None,
                (base, offset) => self.primitive(P::IntAdd, &[base, Atom::Int(offset.wrapping_add(n))]),
            },
            (P::IntEqual, Atom::Int(0)) => {
                let Definition::Primitive(test, operands) = self.definition(a) else { return None };
                self.primitive(negation(test)?, &operands)
            }
            (P::IntEqual | P::IntLessEqual | P::IntGreaterEqual, _) if a == b => Atom::Int(1),
            (P::IntSubtract | P::IntNotEqual | P::IntLess | P::IntGreater, _) if a == b => Atom::Int(0),
            (P::IntGreaterEqual, Atom::Int(0)) if self.ints.is_at_least(a, 0) => Atom::Int(1),
            (P::InRange, _) if self.ints.is_at_least(a, 0) && self.ints.is_below(a, 0, b) => Atom::Int(1),
            _ => return None,
        })
    }

    fn rewrite_real(&mut self, primitive: P, a: Atom, b: Atom) -> Option<Atom> {
        let is = |atom: Atom, x: f64| atom == Atom::real(x);
        let negated = |atom| self.operands(atom, P::Negate).map(|[operand, _]| operand);
        Some(match primitive {
            P::Fix if self.program.stage == Stage::Differentiated => a,
            P::Add | P::Accumulate if is(b, -0.0) => a,
            P::Accumulate if is(a, -0.0) => b,
            P::Subtract if is(b, 0.0) => a,
            P::Multiply | P::Divide | P::Power | P::LiteralPower if is(b, 1.0) => a,
            P::Multiply if is(b, -1.0) => self.primitive(P::Negate, &[a]),
            P::Negate => negated(a)?,
            P::Add => self.primitive(P::Subtract, &[a, negated(b)?]),
            P::Subtract => self.primitive(P::Add, &[a, negated(b)?]),
            P::Divide => {
                let Some(Scalar::Real(divisor)) = b.scalar() else { return None };
                let is_power_of_two = divisor.is_normal() && divisor.to_bits() << 12 == 0;
                self.primitive(P::Multiply, &[a, Atom::real(is_power_of_two.then_some(1.0 / divisor)?)])
            }
            P::Power | P::LiteralPower if is(b, 2.0) => self.primitive(P::Multiply, &[a, a]),
            P::Powi => match b {
                Atom::Int(0) => Atom::real(1.0),
                Atom::Int(1) => a,
                Atom::Int(n @ 2..=4) => {
                    let square = self.primitive(P::Multiply, &[a, a]);
                    if n == 2 {
                        square
                    } else {
                        self.primitive(P::Multiply, &[square, if n == 3 { a } else { square }])
                    }
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    /// From here on the atom is the length of an array that exists.
    pub(super) fn note_length(&mut self, length: Atom) {
        if let Some(var) = length.var().filter(|&var| self.facts[var].depth == self.depth())
            && matches!(self.facts[var].definition, Definition::Unknown)
            && self.ints.definition(length) == affine::Definition::Opaque
        {
            self.ints.define(var, affine::Definition::Length);
        }
    }
}
