//! Shows that a loop's stores all miss one element, whichever arrays are aliases.
//!
//! ```text
//! for j = k + 1 to n { a[i][j] -= a[i][k] * a[k][j] }      never writes index k
//! ```

use crate::ir::core::{Atom, Direction, Function, Op, Stmt, Var};
use crate::primitive::Primitive;
use rustc_hash::FxHashMap;

/// How many additions deep an int is taken apart.
const DEEPEST: usize = 4;

/// The variables of a function that are a sum or a difference: the operands, and the sign of the second.
pub struct Sums(FxHashMap<Var, (Atom, Atom, i64)>);

/// A constant, and a multiple of each of some variables.
#[derive(Default)]
struct Affine {
    constant: i64,
    terms: FxHashMap<Var, i64>,
}

impl Sums {
    pub fn of(function: &Function) -> Self {
        let mut sums = FxHashMap::default();
        function.body.walk(&mut |stmt| {
            if let Op::Primitive(op @ (Primitive::IntAdd | Primitive::IntSubtract)) = stmt.op {
                let sign = if op == Primitive::IntAdd { 1 } else { -1 };
                sums.insert(stmt.outs[0], (stmt.args[0], stmt.args[1], sign));
            }
        });
        Self(sums)
    }

    fn add(&self, form: &mut Affine, atom: Atom, times: i64, depth: usize) {
        match atom {
            Atom::Int(n) => form.constant = form.constant.wrapping_add(n.wrapping_mul(times)),
            Atom::Var(var) => match self.0.get(&var).filter(|_| depth < DEEPEST) {
                Some(&(left, right, sign)) => {
                    self.add(form, left, times, depth + 1);
                    self.add(form, right, sign * times, depth + 1);
                }
                None => *form.terms.entry(var).or_default() += times,
            },
            _ => panic!("an index is an int"),
        }
    }

    /// Whether `moving` differs from `fixed`, which is a valid index, on every trip of a `for` loop.
    pub fn never_meet(&self, each: &Stmt, moving: Atom, fixed: Atom) -> bool {
        let (Op::For(direction), Some((low, high))) = (&each.op, each.range()) else { return false };
        let index = each.blocks[0].params[0];
        // How far `moving` is beyond `fixed` when the loop's index is `end`.
        let distance = |end: Atom| {
            let mut form = Affine::default();
            self.add(&mut form, moving, 1, 0);
            self.add(&mut form, fixed, -1, 0);
            form.terms.remove(&index).filter(|&times| times == 1)?;
            self.add(&mut form, end, 1, 0);
            let is_small = i32::try_from(form.constant).is_ok();
            (is_small && form.terms.values().all(|&times| times == 0)).then_some(form.constant)
        };
        // A bound may have wrapped, unless it is next to a valid index. From there no loop lasts
        // long enough to come round, but from its other end one might start on `fixed`.
        let is_safe = |start| *direction == start || moving == index.into();
        (is_safe(Direction::Up) && distance(low).is_some_and(|gap| gap > 0))
            || (is_safe(Direction::Down) && distance(high).is_some_and(|gap| gap < 0))
    }
}
