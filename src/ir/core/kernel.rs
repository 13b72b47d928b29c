//! The operands of each [`Kernel`].

use super::{Atom, Atoms, HeapId, Kernel, Op, Stmt};
use smallvec::SmallVec;

/// Consecutive reals of an array, from the one at `start`.
#[derive(Clone, Copy)]
pub struct Slice {
    pub array: Atom,
    pub start: Atom,
}

/// The operands of any kernel but the matrix product.
pub struct Slices {
    pub count: Atom,
    /// A kernel that writes does so to the first.
    pub slices: SmallVec<[Slice; 2]>,
    pub factor: Option<Atom>,
}

impl Slices {
    pub fn from_args(kernel: Kernel, args: &[Atom]) -> Self {
        debug_assert!(!matches!(kernel, Kernel::Product(_)));
        let (slices, factor) = args[1..].as_chunks();
        let slices = slices.iter().map(|&[array, start]| Slice { array, start }).collect();
        Slices { count: args[0], slices, factor: factor.first().copied() }
    }

    pub fn args(&self) -> Atoms {
        let slices = self.slices.iter().flat_map(|slice| [slice.array, slice.start]);
        [self.count].into_iter().chain(slices).chain(self.factor).collect()
    }
}

/// Part of a real array, seen as a matrix. Its offset and strides count reals.
#[derive(Clone, Copy)]
pub struct Matrix {
    pub array: Atom,
    pub offset: Atom,
    pub strides: [Atom; 2],
}

impl Matrix {
    pub fn row_major(array: Atom, columns: Atom) -> Self {
        Matrix { array, offset: Atom::Int(0), strides: [columns, Atom::Int(1)] }
    }

    pub fn transposed(self) -> Self {
        Matrix { strides: [self.strides[1], self.strides[0]], ..self }
    }
}

/// Adds `left × right` to `target`, which is another array. Nothing reads the target's reals until
/// the last product is added, and nothing changes the factors afterwards.
#[derive(Clone, Copy)]
pub struct Product {
    pub rows: Atom,
    pub inner: Atom,
    pub columns: Atom,
    pub target: Matrix,
    pub left: Matrix,
    pub right: Matrix,
}

impl Product {
    pub const OPERANDS: usize = 15;

    pub fn from_args(args: &[Atom]) -> Self {
        let [target, left, right] = [3, 7, 11].map(|at| Matrix {
            array: args[at],
            offset: args[at + 1],
            strides: [args[at + 2], args[at + 3]],
        });
        Product { rows: args[0], inner: args[1], columns: args[2], target, left, right }
    }

    pub fn matrices(self) -> [Matrix; 3] {
        [self.target, self.left, self.right]
    }

    /// `heap` is the target's type.
    pub fn stmt(self, heap: HeapId) -> Stmt {
        let words = self
            .matrices()
            .into_iter()
            .flat_map(|Matrix { array, offset, strides }| [array, offset, strides[0], strides[1]]);
        let args: Atoms = [self.rows, self.inner, self.columns].into_iter().chain(words).collect();
        Stmt::new(&[], Op::Kernel(Kernel::Product(heap)), &args)
    }
}
