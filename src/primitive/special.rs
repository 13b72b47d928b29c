//! The primitives that compiled code calls. Each keeps its relative accuracy over its domain.

macro_rules! borrowed {
    ($($name:ident($($operand:ident),*) = $function:path;)*) => {$(
        pub extern "C" fn $name($($operand: f64),*) -> f64 {
            $function($($operand),*)
        }
    )*};
}

// The platform's library is the faster one, but `std` has no special functions, and its inverse
// hyperbolic ones overflow or cancel.
borrowed! {
    exp(x) = f64::exp;
    expm1(x) = f64::exp_m1;
    log(x) = f64::ln;
    log2(x) = f64::log2;
    log10(x) = f64::log10;
    log1p(x) = f64::ln_1p;
    cbrt(x) = f64::cbrt;
    sin(x) = f64::sin;
    cos(x) = f64::cos;
    tan(x) = f64::tan;
    asin(x) = f64::asin;
    acos(x) = f64::acos;
    atan(x) = f64::atan;
    sinh(x) = f64::sinh;
    cosh(x) = f64::cosh;
    asinh(x) = libm::asinh;
    acosh(x) = libm::acosh;
    atanh(x) = libm::atanh;
    erf(x) = libm::erf;
    erfc(x) = libm::erfc;
    lgamma(x) = libm::lgamma;
    atan2(y, x) = f64::atan2;
    hypot(x, y) = f64::hypot;
    mod_float(x, y) = std::ops::Rem::rem;
}

pub extern "C" fn sigmoid(x: f64) -> f64 {
    let e = (-x.abs()).exp();
    (if x >= 0.0 { 1.0 } else { e }) / (1.0 + e)
}

/// The platform's goes through `expm1`, which is several times slower than `exp`.
pub extern "C" fn tanh(x: f64) -> f64 {
    if x.abs() >= 0.75 {
        return (1.0 - 2.0 / ((2.0 * x.abs()).exp() + 1.0)).copysign(x);
    }
    // Lambert's continued fraction to nine terms, as a correction to x.
    let s = x * x;
    let excess = s * (11_486_475.0 + s * (810_810.0 + s * (12_870.0 + s * 44.0)));
    let denominator = 34_459_425.0 + s * (16_216_200.0 + s * (945_945.0 + s * (13_860.0 + s * 45.0)));
    (x - x * (excess / denominator)).copysign(x)
}

pub extern "C" fn softplus(x: f64) -> f64 {
    let tail = (-x.abs()).exp().ln_1p();
    if x > 0.0 { x + tail } else { tail }
}

/// The slope of `sigmoid` at `x`, where its value is `y`.
pub extern "C" fn sigmoid_slope(x: f64, y: f64) -> f64 {
    y * if y < 0.95 { 1.0 - y } else { sigmoid(-x) }
}

/// The slope of `tanh` at `x`, where its value is `y`.
pub extern "C" fn tanh_slope(x: f64, y: f64) -> f64 {
    if y.abs() < 0.95 {
        return one_minus_square(y);
    }
    let e = (-2.0 * x.abs()).exp();
    4.0 * e / ((1.0 + e) * (1.0 + e))
}

pub extern "C" fn x_log_x(x: f64) -> f64 {
    x * x.ln()
}

pub extern "C" fn one_minus_square(x: f64) -> f64 {
    (1.0 - x) * (1.0 + x)
}

/// The square is a product here because the optimiser writes it so, and must change no bit.
pub extern "C" fn pow(x: f64, y: f64) -> f64 {
    if y == 2.0 { x * x } else { x.powf(y) }
}

pub extern "C" fn powi(x: f64, n: i64) -> f64 {
    match n {
        0 => 1.0,
        1 => x,
        2 => x * x,
        3 => x * x * x,
        4 => (x * x) * (x * x),
        // An exponent past 2^53 is even as a real, so the sign is taken from the int.
        _ if n % 2 == 0 => x.abs().powf(n as f64),
        _ => x.abs().powf(n as f64).copysign(x),
    }
}

/// B₂, B₄, …, B₂₀.
const BERNOULLI: [f64; 10] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
    43867.0 / 798.0,
    -174611.0 / 330.0,
];

/// Where the asymptotic series with those terms reach full precision, at low orders.
const ASYMPTOTIC_FROM: f64 = 12.0;

/// The positive root of `digamma`, as a sum of two reals.
const DIGAMMA_ROOT: (f64, f64) = (1.4616321449683622, 9.549995429965697e-17);

pub extern "C" fn digamma(mut x: f64) -> f64 {
    if x.is_nan() || x <= 0.0 {
        return f64::NAN;
    }
    let offset = (x - DIGAMMA_ROOT.0) - DIGAMMA_ROOT.1;
    if offset.abs() < 0.02 {
        // The recurrence below cancels here, so expand about the root.
        let term = |n: i64| polygamma(DIGAMMA_ROOT.0, n);
        return (1..=10).rev().fold(0.0, |rest, n| (term(n) + rest) * offset / n as f64);
    }
    let mut shifted = 0.0;
    while x < ASYMPTOTIC_FROM {
        shifted += 1.0 / x;
        x += 1.0;
    }
    let square = 1.0 / (x * x);
    let terms = BERNOULLI.iter().enumerate().rev();
    let series = terms.fold(0.0, |rest, (k, b)| (rest + b / (2 * k + 2) as f64) * square);
    x.ln() - 0.5 / x - series - shifted
}

/// The `n`-th derivative of `digamma`, for `n >= 1`: (-1)ⁿ⁺¹ n! ζ(n + 1, x), by Euler-Maclaurin.
pub extern "C" fn polygamma(mut x: f64, n: i64) -> f64 {
    if x.is_nan() || x <= 0.0 {
        return f64::NAN;
    }
    let order = n as f64;
    let mut zeta = 0.0;
    while x < ASYMPTOTIC_FROM + order {
        zeta += x.powf(-order - 1.0);
        x += 1.0;
    }
    let mut tail = 1.0 / order + 0.5 / x;
    let mut factor = (order + 1.0) / (2.0 * x * x);
    for (k, b) in BERNOULLI.iter().enumerate() {
        tail += b * factor;
        let even = (2 * k + 2) as f64;
        factor *= (order + even) * (order + even + 1.0) / ((even + 1.0) * (even + 2.0) * x * x);
    }
    let (factorial, power): (f64, _) = ((1..=n).map(|k| k as f64).product(), x.powf(-order));
    let size = if (tail * power).is_normal() {
        factorial * (zeta + tail * power)
    } else {
        // The factorial may bring it back among the normal numbers.
        let root = x.powf(-order / 2.0);
        factorial * tail * root * root
    };
    if n % 2 == 1 { size } else { -size }
}

#[cfg(test)]
mod tests {
    #[test]
    fn tanh_is_within_two_units_of_the_platform() {
        let edges = [0.0, -0.0, 5e-324, 1e-200, 400.0, f64::INFINITY, f64::NEG_INFINITY];
        for x in (-200_000..200_000).map(|i| f64::from(i) * 1.000_1e-4).chain(edges) {
            assert!(super::tanh(x).to_bits().abs_diff(x.tanh().to_bits()) <= 2, "tanh {x}");
        }
        assert!(super::tanh(f64::NAN).is_nan());
    }
}
