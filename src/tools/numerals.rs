//! Reals, rounded for a person to read.

/// With at most this many significant digits, and an exponent only if it is very large or small.
pub fn numeral(x: f64, digits: usize) -> String {
    let rounded: f64 =
        format!("{x:.0$e}", digits - 1).parse().ok().filter(|it: &f64| it.is_finite()).unwrap_or(x);
    match rounded.abs() {
        0.0 => "0".to_owned(),
        1e-4..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// With the digits that tell it from numbers that are `resolution` away.
pub fn numeral_to(x: f64, resolution: f64) -> String {
    let digits = x.abs().log10().floor() - resolution.log10().floor() + 1.0;
    if digits >= 1.0 { numeral(x, digits.min(17.0) as usize) } else { "0".to_owned() }
}
