//! Long loops over reals, in vectors wider than Cranelift has.
//!
//! Each is written once, as loops over fixed-size chunks that LLVM vectorises, and is compiled for
//! each set of processor features. One machine always takes the same version, so results repeat.

/// How many partial sums a dot product keeps: enough to hide the latency of four wide adders.
const CHUNK: usize = 32;
/// What the rest is taken in.
const SHORT_CHUNK: usize = 8;

/// Defines a function that runs the best version of a generic one, which is told whether a fused
/// multiply-add is a single instruction.
macro_rules! dispatched {
    ($(#[$doc:meta])* $name:ident($($arg:ident: $ty:ty),*) -> $result:ty = $generic:ident) => {
        $(#[$doc])*
        #[inline]
        pub fn $name($($arg: $ty),*) -> $result {
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f,fma")]
                fn avx512($($arg: $ty),*) -> $result {
                    $generic::<true>($($arg),*)
                }
                #[target_feature(enable = "avx2,fma")]
                fn avx2($($arg: $ty),*) -> $result {
                    $generic::<true>($($arg),*)
                }
                if is_x86_feature_detected!("avx512f") {
                    // SAFETY: the processor has the feature, which implies the other.
                    return unsafe { avx512($($arg),*) };
                }
                if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
                    // SAFETY: the processor has both features.
                    return unsafe { avx2($($arg),*) };
                }
            }
            $generic::<{ cfg!(target_arch = "aarch64") }>($($arg),*)
        }
    };
}

dispatched!(
    /// The sum of the products, added in no particular order.
    dot(left: &[f64], right: &[f64]) -> f64 = generic_dot
);
dispatched!(
    /// Adds a multiple of `source` to `target`, rounding as the plain loop does.
    axpy(target: &mut [f64], source: &[f64], factor: f64) -> () = generic_axpy
);
dispatched!(
    /// Replaces each real by its exponential, to within one unit in the last place.
    exp(reals: &mut [f64]) -> () = generic_exp
);

#[inline(always)]
fn multiply_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

/// Adds the products of whole chunks to the sums, and returns what is left over.
#[inline(always)]
fn dot_chunks<'a, const FUSED: bool, const N: usize>(
    sums: &mut [f64; N],
    [left, right]: [&'a [f64]; 2],
) -> [&'a [f64]; 2] {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<N>(), right.as_chunks::<N>());
    for (left, right) in left.iter().zip(right) {
        *sums = std::array::from_fn(|lane| multiply_add::<FUSED>(left[lane], right[lane], sums[lane]));
    }
    [left_rest, right_rest]
}

#[inline(always)]
fn generic_dot<const FUSED: bool>(left: &[f64], right: &[f64]) -> f64 {
    let mut long = [0.0; CHUNK];
    let rest = dot_chunks::<FUSED, CHUNK>(&mut long, [left, right]);
    let mut sums =
        std::array::from_fn(|lane| (long[lane] + long[lane + 8]) + (long[lane + 16] + long[lane + 24]));
    let [left, right] = dot_chunks::<FUSED, SHORT_CHUNK>(&mut sums, rest);
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    let tail = left.iter().zip(right).fold(0.0, |sum, (&a, &b)| multiply_add::<FUSED>(a, b, sum));
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + tail
}

#[inline(always)]
fn generic_axpy<const FUSED: bool>(target: &mut [f64], source: &[f64], factor: f64) {
    let ((targets, target_rest), (sources, source_rest)) =
        (target.as_chunks_mut::<SHORT_CHUNK>(), source.as_chunks::<SHORT_CHUNK>());
    for (target, source) in targets.iter_mut().zip(sources) {
        *target = std::array::from_fn(|lane| target[lane] + factor * source[lane]);
    }
    target_rest.iter_mut().zip(source_rest).for_each(|(target, source)| *target += factor * source);
}

/// exp x = 2ᵏ exp r, with |r| ≤ ln 2 / 2 and a Taylor polynomial for exp r.
#[inline(always)]
fn generic_exp<const FUSED: bool>(reals: &mut [f64]) {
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
    if !FUSED {
        return reals.iter_mut().for_each(|x| *x = x.exp());
    }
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
            assert_eq!([dot(&left, &right), generic_dot::<false>(&left, &right)], [expected; 2]);
            let mut target = left.clone();
            axpy(&mut target, &right, 3.0);
            assert!(target.into_iter().eq(left.iter().zip(&right).map(|(a, b)| a + 3.0 * b)));
        }
    }

    #[test]
    fn exp_is_within_one_unit_of_the_platform_over_its_whole_range() {
        let edges =
            [0.0, -0.0, 1e-300, 709.78, 709.79, -745.1, -745.2, f64::INFINITY, f64::NEG_INFINITY, f64::MAX];
        let points: Vec<f64> = (-760_000..720_000).map(|i| f64::from(i) * 0.001_000_1).chain(edges).collect();
        let mut results = points.clone();
        generic_exp::<true>(&mut results);
        for (x, result) in points.into_iter().zip(results) {
            assert!(result.to_bits().abs_diff(x.exp().to_bits()) <= 1, "exp {x} = {result}");
        }
        let mut not_a_number = [f64::NAN; 20];
        exp(&mut not_a_number);
        assert!(not_a_number.iter().all(|x| x.is_nan()));
    }
}
