//! Long loops over reals, in vectors wider than Cranelift has.
//!
//! Each is compiled for every set of processor features that `pulp` knows. One machine always takes
//! the same version, so results repeat.

use pulp::{Arch, Simd, WithSimd};

/// How many vectors of partial sums a dot product keeps, to hide the latency of the adders.
const CHAINS: usize = 4;
/// A product with fewer multiplications than this is not worth packing.
const SMALL_PRODUCT: usize = 512;

/// The rows, inner size and columns of the part of a product that is done without a pause.
const TILE: [usize; 3] = [512, 256, 1024];

/// The sum of the products, added in no particular order.
#[inline]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    Arch::new().dispatch(Dot(left, right))
}

/// Adds a multiple of `source` to `target`, rounding as the plain loop does.
#[inline]
pub fn axpy(target: &mut [f64], source: &[f64], factor: f64) {
    Arch::new().dispatch(Axpy(target, source, factor));
}

/// Replaces each real by its exponential, to within one unit in the last place.
#[inline]
pub fn exp(reals: &mut [f64]) {
    Arch::new().dispatch(Exp(reals));
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let ((left, left_tail), (right, right_tail)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let ((left, left_rest), (right, right_rest)) =
            (left.as_chunks::<CHAINS>(), right.as_chunks::<CHAINS>());
        let mut sums = [simd.splat_f64s(0.0); CHAINS];
        for (left, right) in left.iter().zip(right) {
            for chain in 0..CHAINS {
                sums[chain] = simd.mul_add_e_f64s(left[chain], right[chain], sums[chain]);
            }
        }
        let mut rest = simd.mul_f64s(simd.partial_load_f64s(left_tail), simd.partial_load_f64s(right_tail));
        for (&left, &right) in left_rest.iter().zip(right_rest) {
            rest = simd.mul_add_e_f64s(left, right, rest);
        }
        let long = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        simd.reduce_sum_f64s(simd.add_f64s(long, rest))
    }
}

struct Axpy<'a>(&'a mut [f64], &'a [f64], f64);

impl WithSimd for Axpy<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let ((targets, target_tail), (sources, source_tail)) =
            (S::as_mut_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let factor = simd.splat_f64s(self.2);
        for (target, &source) in targets.iter_mut().zip(sources) {
            *target = simd.add_f64s(*target, simd.mul_f64s(factor, source));
        }
        if !target_tail.is_empty() {
            let product = simd.mul_f64s(factor, simd.partial_load_f64s(source_tail));
            simd.partial_store_f64s(target_tail, simd.add_f64s(simd.partial_load_f64s(target_tail), product));
        }
    }
}

struct Exp<'a>(&'a mut [f64]);

impl WithSimd for Exp<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        // Every set of vector features has a fused multiply-add, and LLVM vectorises the loop.
        if S::F64_LANES > 1 { fused_exp(self.0) } else { self.0.iter_mut().for_each(|x| *x = x.exp()) }
    }
}

/// Reals in memory, seen as a matrix. The strides count reals.
#[derive(Clone, Copy)]
pub struct Matrix {
    pub first: *mut f64,
    pub strides: [isize; 2],
}

impl Matrix {
    /// The part whose first element is here.
    fn from(self, row: usize, column: usize) -> Self {
        let offset = row as isize * self.strides[0] + column as isize * self.strides[1];
        Self { first: self.first.wrapping_offset(offset), ..self }
    }
}

/// Adds `left × right` to `target`, a tile at a time for as long as `goes_on` says.
///
/// # Safety
/// The matrices have these sizes, and no element of `target` is also another element of any.
pub unsafe fn product(
    sizes: [usize; 3],
    target: Matrix,
    left: Matrix,
    right: Matrix,
    goes_on: impl Fn() -> bool,
) {
    let starts = |axis: usize| (0..sizes[axis]).step_by(TILE[axis]);
    for row in starts(0) {
        for column in starts(2) {
            for k in starts(1) {
                if !goes_on() {
                    return;
                }
                let tile = std::array::from_fn(|axis| TILE[axis].min(sizes[axis] - [row, k, column][axis]));
                // SAFETY: the tiles lie within the matrices.
                unsafe {
                    add_product(tile, target.from(row, column), left.from(row, k), right.from(k, column))
                };
            }
        }
    }
}

/// # Safety
/// As for [`product`].
unsafe fn add_product([rows, inner, columns]: [usize; 3], target: Matrix, left: Matrix, right: Matrix) {
    if rows.saturating_mul(inner).saturating_mul(columns) >= SMALL_PRODUCT {
        let ([l0, l1], [r0, r1], [t0, t1]) = (left.strides, right.strides, target.strides);
        // SAFETY: those are the caller's promises.
        return unsafe {
            matrixmultiply::dgemm(
                rows,
                inner,
                columns,
                1.0,
                left.first,
                l0,
                l1,
                right.first,
                r0,
                r1,
                1.0,
                target.first,
                t0,
                t1,
            );
        };
    }
    let at = |matrix: Matrix, row, column| matrix.from(row, column).first;
    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
        // SAFETY: each index is within its size.
        unsafe {
            *at(target, row, column) +=
                (0..inner).map(|k| *at(left, row, k) * *at(right, k, column)).sum::<f64>()
        };
    }
}

/// exp x = 2ᵏ exp r, with |r| ≤ ln 2 / 2 and a Taylor polynomial for exp r.
#[inline(always)]
fn fused_exp(reals: &mut [f64]) {
    use std::f64::consts::{LN_2, LOG2_E};
    /// What `LN_2` lacks of ln 2.
    const LN_2_TAIL: f64 = 2.319_046_813_846_299_6e-17;
    /// Adding this rounds to a whole number, which it leaves in the low bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    const DEGREE: usize = 13;
    const COEFFICIENTS: [f64; DEGREE + 1] = {
        let (mut coefficients, mut factorial, mut n) = ([1.0; DEGREE + 1], 1.0, 1);
        while n <= DEGREE {
            factorial *= n as f64;
            coefficients[n] = 1.0 / factorial;
            n += 1;
        }
        coefficients
    };
    let power_of_two = |rounded: f64| f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    for real in reals {
        // Beyond these the result is 0 or infinite. A NaN stays one.
        let x = real.clamp(-746.0, 710.0);
        let k = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
        let r = k.mul_add(-LN_2_TAIL, k.mul_add(-LN_2, x));
        let series = COEFFICIENTS[..DEGREE].iter().rfold(COEFFICIENTS[DEGREE], |sum, &c| sum.mul_add(r, c));
        // In two factors, since 2ᵏ alone may not be a normal number.
        let half = k.mul_add(0.5, ROUNDER);
        *real = series * power_of_two(half) * power_of_two(k - (half - ROUNDER) + ROUNDER);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole_numbers(count: usize, step: usize) -> Vec<f64> {
        (0..count).map(|i| (i * step % 17) as f64 - 8.0).collect()
    }

    #[test]
    fn dot_and_axpy_are_exact_on_whole_numbers_of_every_length() {
        for count in 0..100 {
            let (left, right) = (whole_numbers(count, 3), whole_numbers(count, 5));
            let expected: f64 = left.iter().zip(&right).map(|(a, b)| a * b).sum();
            assert_eq!(
                [dot(&left, &right), Dot(&left, &right).with_simd(pulp::Scalar::new())],
                [expected; 2]
            );
            let mut target = left.clone();
            axpy(&mut target, &right, 3.0);
            assert!(target.into_iter().eq(left.iter().zip(&right).map(|(a, b)| a + 3.0 * b)));
        }
    }

    #[test]
    fn a_product_is_exact_across_the_edges_of_its_tiles() {
        for [rows, inner, columns] in [[515, 3, 2], [2, 600, 3], [3, 2, 1030], [513, 257, 1]] {
            let (mut left, mut right) = (whole_numbers(rows * inner, 3), whole_numbers(inner * columns, 5));
            let mut target = vec![0.0; rows * columns];
            let matrix =
                |reals: &mut [f64], width| Matrix { first: reals.as_mut_ptr(), strides: [width as isize, 1] };
            let [t, l, r] =
                [matrix(&mut target, columns), matrix(&mut left, inner), matrix(&mut right, columns)];
            // SAFETY: the three are apart, and have these sizes.
            unsafe { product([rows, inner, columns], t, l, r, || true) };
            let entry = |at: usize| {
                (0..inner)
                    .map(|k| left[at / columns * inner + k] * right[k * columns + at % columns])
                    .sum::<f64>()
            };
            assert!(target.into_iter().eq((0..rows * columns).map(entry)));
        }
    }

    #[test]
    fn exp_is_within_one_unit_of_the_platform_over_its_whole_range() {
        let edges =
            [0.0, -0.0, 1e-300, 709.78, 709.79, -745.1, -745.2, f64::INFINITY, f64::NEG_INFINITY, f64::MAX];
        let points: Vec<f64> = (-760_000..720_000).map(|i| f64::from(i) * 0.001_000_1).chain(edges).collect();
        let mut results = points.clone();
        fused_exp(&mut results);
        for (x, result) in points.into_iter().zip(results) {
            assert!(result.to_bits().abs_diff(x.exp().to_bits()) <= 1, "exp {x} = {result}");
        }
        let mut not_a_number = [f64::NAN; 20];
        exp(&mut not_a_number);
        assert!(not_a_number.iter().all(|x| x.is_nan()));
    }
}
