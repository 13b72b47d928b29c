//! How ints are related: their bounds, their differences, and their strides in a loop.
//!
//! Ints wrap. A difference or a stride is exact modulo 2⁶⁴, and a bound is given only where nothing
//! can wrap.

use crate::ir::core::{Atom, Block, Direction, Op, Range, Stmt, Var};
use crate::primitive::Primitive;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Offsets up to this size cannot make an index or a length wrap.
const SMALL_OFFSET: u64 = 1 << 32;
/// Nor can a stride up to this size, times a length.
const SMALL_STRIDE: u64 = 1 << 12;
/// How many operations deep an int is taken apart.
const DEEPEST: usize = 5;

/// What is known of an int from the statement that binds it.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Definition {
    #[default]
    Opaque,
    Sum(Atom, Atom),
    Difference(Atom, Atom),
    Multiple(Atom, i64),
    /// The index of a loop, between these bounds inclusive.
    Index(Atom, Atom),
    /// The length of an array that exists.
    Length,
}

impl Definition {
    pub fn of_primitive(primitive: Primitive, operands: &[Atom]) -> Self {
        match (primitive, operands) {
            (Primitive::IntAdd, &[a, b]) => Definition::Sum(a, b),
            (Primitive::IntSubtract, &[a, b]) => Definition::Difference(a, b),
            (Primitive::IntMultiply, &[a, Atom::Int(n)] | &[Atom::Int(n), a]) => Definition::Multiple(a, n),
            (Primitive::IntNegate, &[a]) => Definition::Multiple(a, -1),
            (Primitive::ShiftLeft, &[a, Atom::Int(bits @ 0..32)]) => Definition::Multiple(a, 1 << bits),
            _ => Definition::Opaque,
        }
    }
}

/// The definitions of the ints of one function.
#[derive(Default)]
pub struct Ints(SecondaryMap<Var, Definition>);

/// A constant, and a multiple of each of some variables.
#[derive(Default)]
struct Affine {
    constant: i64,
    terms: SmallVec<[(Var, i64); 4]>,
}

impl Affine {
    fn coefficient(&mut self, var: Var) -> &mut i64 {
        let position = self.terms.iter().position(|term| term.0 == var).unwrap_or_else(|| {
            self.terms.push((var, 0));
            self.terms.len() - 1
        });
        &mut self.terms[position].1
    }

    fn as_constant(&self) -> Option<i64> {
        self.terms.iter().all(|&(_, times)| times == 0).then_some(self.constant)
    }
}

impl Ints {
    pub fn of(block: &Block) -> Self {
        let mut ints = Ints::default();
        block.walk(&mut |stmt| {
            if let Op::Primitive(primitive) = stmt.op {
                ints.define(stmt.result(), Definition::of_primitive(primitive, &stmt.args));
            } else if stmt.op == Op::Length {
                ints.define(stmt.result(), Definition::Length);
            } else if let Some((range, _)) = stmt.as_for() {
                ints.define(range.index, Definition::Index(range.low(), range.high()));
            }
        });
        ints
    }

    pub fn define(&mut self, var: Var, definition: Definition) {
        if definition != Definition::Opaque {
            self.0[var] = definition;
        }
    }

    pub fn definition(&self, atom: Atom) -> Definition {
        atom.var().map_or(Definition::Opaque, |var| self.0[var])
    }

    /// The int as something plus a constant.
    pub fn split_offset(&self, atom: Atom) -> (Atom, i64) {
        match (atom, self.definition(atom)) {
            (Atom::Int(n), _) => (Atom::Int(0), n),
            (_, Definition::Sum(base, Atom::Int(offset))) => (base, offset),
            _ => (atom, 0),
        }
    }

    fn split_small_offset(&self, atom: Atom) -> Option<(Atom, i64)> {
        Some(self.split_offset(atom)).filter(|(_, offset)| offset.unsigned_abs() < SMALL_OFFSET)
    }

    /// Whether the int is known to be at least `bound`, which is small.
    pub fn is_at_least(&self, atom: Atom, bound: i64) -> bool {
        let Some((base, offset)) = self.split_small_offset(atom) else { return false };
        match self.definition(base) {
            Definition::Index(low, high) => {
                (offset <= 0 || self.is_modest(high)) && self.is_at_least(low, bound - offset)
            }
            definition => (definition == Definition::Length || base == Atom::Int(0)) && offset >= bound,
        }
    }

    /// Whether the int is known to be far from wrapping.
    pub fn is_modest(&self, atom: Atom) -> bool {
        let Some((base, _)) = self.split_small_offset(atom) else { return false };
        match self.definition(base) {
            Definition::Index(low, high) => self.is_modest(low) && self.is_modest(high),
            definition => definition == Definition::Length || base == Atom::Int(0),
        }
    }

    /// Whether `atom + extra < length` is known, where `length` is that of an array.
    pub fn is_below(&self, atom: Atom, extra: i64, length: Atom) -> bool {
        let Some(((base, offset), (length_base, length_offset))) =
            self.split_small_offset(atom).zip(self.split_small_offset(length))
        else {
            return false;
        };
        if let (Definition::Index(_, high), true) = (self.definition(base), base != length_base) {
            return self.is_below(high, extra + offset, length);
        }
        base == length_base && offset + extra < length_offset
    }

    fn add(&self, form: &mut Affine, atom: Atom, times: i64, depth: usize) {
        let mut add = |atom, factor: i64| self.add(form, atom, times.wrapping_mul(factor), depth + 1);
        match (atom, if depth < DEEPEST { self.definition(atom) } else { Definition::Opaque }) {
            (_, Definition::Sum(a, b)) => [a, b].into_iter().for_each(|term| add(term, 1)),
            (_, Definition::Difference(a, b)) => {
                [(a, 1), (b, -1)].into_iter().for_each(|(it, sign)| add(it, sign))
            }
            (_, Definition::Multiple(a, factor)) => add(a, factor),
            (Atom::Int(n), _) => form.constant = form.constant.wrapping_add(n.wrapping_mul(times)),
            (Atom::Var(var), _) => *form.coefficient(var) = form.coefficient(var).wrapping_add(times),
            (Atom::Real(_) | Atom::Immediate(_), _) => panic!("an index is an int"),
        }
    }

    fn subtract(&self, a: Atom, b: Atom) -> Affine {
        let mut form = Affine::default();
        self.add(&mut form, a, 1, 0);
        self.add(&mut form, b, -1, 0);
        form
    }

    /// `a - b`, if that is a constant.
    pub fn difference(&self, a: Atom, b: Atom) -> Option<i64> {
        if a == b { Some(0) } else { self.subtract(a, b).as_constant() }
    }

    /// `moving - fixed` in the iteration whose index is `at`, if that is a constant.
    pub fn difference_at(&self, moving: Atom, index: Var, at: Atom, fixed: Atom) -> Option<i64> {
        let mut form = self.subtract(moving, fixed);
        let times = std::mem::take(form.coefficient(index));
        self.add(&mut form, at, times, 0);
        form.as_constant()
    }

    /// Whether an int with this stride differs from `fixed`, a valid index, in every iteration.
    pub fn never_meet(&self, range: Range, moving: Atom, stride: i64, fixed: Atom) -> bool {
        // It starts beside a valid index and moves away, and no loop lasts long enough to come round.
        // From its other end a loop that has wrapped might start on `fixed`, unless that is the index.
        let leaves = |end, outward: i64| {
            let gap = self.difference_at(moving, range.index, end, fixed);
            gap.is_some_and(|gap| gap.unsigned_abs() < SMALL_OFFSET && gap.signum() == outward.signum())
        };
        let onward = if range.direction == Direction::Up { stride } else { -stride };
        leaves(range.first, onward) || (moving == range.index.into() && leaves(range.last, -onward))
    }
}

/// What each step of a loop's index by one adds to a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    /// Zero is for a value of any type that is the same in every iteration. Any other is small.
    Constant(i64),
    Unknown,
}

impl Stride {
    pub const INVARIANT: Stride = Stride::Constant(0);

    /// The stride of an int that is affine in the index, and moves.
    pub fn moving(self) -> Option<i64> {
        if let Stride::Constant(stride) = self { Some(stride).filter(|&stride| stride != 0) } else { None }
    }
}

/// The strides of the variables that have been noted. All others are invariant.
pub struct Strides(FxHashMap<Var, Stride>);

impl Strides {
    /// Knows only a loop's index and its state; [`Strides::note`] its statements in order.
    pub fn along(index: Var, state: &[Var]) -> Self {
        let state = state.iter().map(|&var| (var, Stride::Unknown));
        Strides(state.chain([(index, Stride::Constant(1))]).collect())
    }

    /// Knows every variable of the body.
    pub fn of_loop(range: Range, state: &[Var], body: &Block) -> Self {
        let mut strides = Strides::along(range.index, state);
        body.walk(&mut |stmt| _ = strides.note(stmt));
        strides
    }

    pub fn of(&self, atom: Atom) -> Stride {
        atom.var().and_then(|var| self.0.get(&var).copied()).unwrap_or(Stride::INVARIANT)
    }

    /// Whether it is bound outside the loop, as far as the statements noted so far go.
    pub fn is_outside(&self, atom: Atom) -> bool {
        atom.var().is_none_or(|var| !self.0.contains_key(&var))
    }

    pub fn are_outside(&self, atoms: &[Atom]) -> bool {
        atoms.iter().all(|&atom| self.is_outside(atom))
    }

    /// Notes a statement that is in the loop, but not those nested in it. Gives the stride of its results.
    pub fn note(&mut self, stmt: &Stmt) -> Stride {
        let stride = self.of_results(stmt).filter(|stride| stride.unsigned_abs() <= SMALL_STRIDE);
        let stride = stride.map_or(Stride::Unknown, Stride::Constant);
        let params = stmt.blocks.iter().flat_map(|block| &block.params);
        self.0.extend(stmt.outs.iter().chain(params).map(|&var| (var, stride)));
        stride
    }

    /// Counts a variable as bound outside the loop after all.
    pub fn make_invariant(&mut self, var: Var) {
        self.0.remove(&var);
    }

    fn of_results(&self, stmt: &Stmt) -> Option<i64> {
        let of = |atom| if let Stride::Constant(stride) = self.of(atom) { Some(stride) } else { None };
        if stmt.op.is_pure() && stmt.args.iter().all(|&arg| of(arg) == Some(0)) {
            return Some(0);
        }
        let Op::Primitive(primitive) = stmt.op else { return None };
        match Definition::of_primitive(primitive, &stmt.args) {
            Definition::Sum(a, b) => Some(of(a)? + of(b)?),
            Definition::Difference(a, b) => Some(of(a)? - of(b)?),
            Definition::Multiple(a, factor) => of(a)?.checked_mul(factor),
            Definition::Opaque | Definition::Index(..) | Definition::Length => None,
        }
    }
}
