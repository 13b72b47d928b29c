//! Numbers and strings as OCaml's `Printf` writes them, whatever the C locale.

/// No real has more decimal digits than this, before or after its point.
const EXACT_DIGITS: usize = 1100;

/// One conversion, such as `%-8.3f`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conversion {
    left: bool,
    zeros: bool,
    alternate: bool,
    /// What stands for the sign of a number that is not negative.
    positive: &'static str,
    width: usize,
    precision: Option<usize>,
    letter: u8,
}

impl Conversion {
    /// Reads a conversion. A letter that does not suit the value gets that type's usual one.
    pub fn parse(text: &[u8]) -> Self {
        let mut conversion = Self { letter: text.last().copied().unwrap_or(0), ..Self::default() };
        for &byte in text {
            match (byte, &mut conversion.precision) {
                (b'-', _) => conversion.left = true,
                (b'#', _) => conversion.alternate = true,
                (b'+', _) => conversion.positive = "+",
                (b' ', _) if conversion.positive.is_empty() => conversion.positive = " ",
                (b'.', precision) => *precision = Some(0),
                (b'0', None) if conversion.width == 0 => conversion.zeros = true,
                (b'0'..=b'9', precision) => {
                    let number = precision.as_mut().unwrap_or(&mut conversion.width);
                    *number = number.saturating_mul(10).saturating_add(usize::from(byte - b'0'));
                }
                _ => {}
            }
        }
        conversion
    }

    /// How many bytes the width and the precision can add.
    pub fn padding(self) -> usize {
        self.width.max(self.precision.unwrap_or(0))
    }

    pub fn int(self, n: i64) -> Vec<u8> {
        let marked = |prefix| if self.alternate && n != 0 { prefix } else { "" };
        let (prefix, digits) = match self.letter {
            b'x' => (marked("0x"), format!("{n:x}")),
            b'X' => (marked("0X"), format!("{n:X}")),
            b'o' => (marked("0"), format!("{n:o}")),
            b'c' => return vec![n as u8],
            b'u' => ("", n.cast_unsigned().to_string()),
            _ => (if n < 0 { "-" } else { self.positive }, n.unsigned_abs().to_string()),
        };
        let is_grouped = self.alternate && self.positive.is_empty() && b"diu".contains(&self.letter);
        let digits = if is_grouped { in_thousands(&digits) } else { digits };
        let digits = "0".repeat(self.precision.unwrap_or(0).saturating_sub(digits.len())) + &digits;
        Self { zeros: self.zeros && self.precision.is_none(), ..self }.pad(prefix, digits.as_bytes())
    }

    pub fn real(self, x: f64) -> Vec<u8> {
        if self.letter == b'F' {
            return self.real_literal(x);
        }
        if matches!(self.letter, b'h' | b'H') {
            return self.hexadecimal(x);
        }
        let precision = self.precision.unwrap_or(6);
        let mut digits = match self.letter {
            _ if x.is_nan() => "nan".to_owned(),
            _ if x.is_infinite() => "inf".to_owned(),
            b'e' | b'E' => scientific(x.abs(), precision).finish(),
            b'g' | b'G' => general(x.abs(), precision),
            _ => fixed(x.abs(), precision),
        };
        if self.letter.is_ascii_uppercase() {
            digits.make_ascii_uppercase();
        }
        self.pad(if x.is_sign_negative() { "-" } else { self.positive }, digits.as_bytes())
    }

    /// `%h`, which is exact unless it has a precision.
    fn hexadecimal(self, x: f64) -> Vec<u8> {
        let sign = if x.is_sign_negative() { "-" } else { self.positive };
        let cased = |text: String| if self.letter == b'H' { text.to_uppercase() } else { text };
        if x.is_infinite() {
            return self.pad(sign, cased("infinity".to_owned()).as_bytes());
        }
        let (biased, fraction) = (x.abs().to_bits() >> 52, x.to_bits() & ((1 << 52) - 1));
        let exponent = if x == 0.0 { 0 } else { biased.max(1).cast_signed() - 1023 };
        let unit = 1_u64 << (4 * (13 - self.precision.unwrap_or(13).min(13)));
        let exact = fraction | u64::from(biased > 0) << 52;
        let is_up = 2 * (exact % unit) + u64::from(exact & unit != 0) > unit;
        let digits = format!("{:014x}", (exact / unit + u64::from(is_up)) * unit);
        let (first, rest) = (&digits[..1], digits[1..].trim_end_matches('0'));
        let rest = rest.to_owned() + &"0".repeat(self.precision.unwrap_or(0).saturating_sub(rest.len()));
        let point = if rest.is_empty() { "" } else { "." };
        self.pad(sign, cased(format!("0x{first}{point}{rest}p{exponent:+}")).as_bytes())
    }

    /// `%F`, which OCaml can read back.
    fn real_literal(self, x: f64) -> Vec<u8> {
        if x.is_infinite() {
            return self.pad("", if x > 0.0 { b"infinity" } else { b"neg_infinity" });
        }
        let digits = unlike_an_int(x.abs(), self.precision.unwrap_or(12));
        self.pad(if x.is_sign_negative() { "-" } else { self.positive }, digits.as_bytes())
    }

    pub fn string(self, string: &[u8]) -> Vec<u8> {
        let string = if self.letter == b'S' { &string_literal(string) } else { string };
        // OCaml never cuts a string short: it takes a precision that stands alone as the width.
        let width = if self.width == 0 { self.padding() } else { self.width };
        Self { zeros: false, width, ..self }.pad("", string)
    }

    fn pad(self, prefix: &str, body: &[u8]) -> Vec<u8> {
        let (prefix, gap) = (prefix.as_bytes(), self.width.saturating_sub(prefix.len() + body.len()));
        if self.left {
            [prefix, body, &b" ".repeat(gap)].concat()
        } else if self.zeros {
            [prefix, &b"0".repeat(gap), body].concat()
        } else {
            [&b" ".repeat(gap), prefix, body].concat()
        }
    }
}

/// OCaml's `string_of_float`: twelve significant digits, and never the look of an int.
pub fn string_of_float(x: f64) -> String {
    let sign = if x.is_sign_negative() { "-" } else { "" };
    format!("{sign}{}", unlike_an_int(x.abs(), 12))
}

fn unlike_an_int(x: f64, precision: usize) -> String {
    let digits = if x.is_finite() { general(x, precision) } else { x.to_string().to_lowercase() };
    if digits.bytes().all(|byte| byte.is_ascii_digit()) { digits + "." } else { digits }
}

fn in_thousands(digits: &str) -> String {
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join("_")
}

/// In quotes, with every byte that is not printable ASCII escaped.
fn string_literal(string: &[u8]) -> Vec<u8> {
    let mut literal = vec![b'"'];
    for &byte in string {
        match byte {
            b'"' | b'\\' | b'\n' | b'\t' | b'\r' => literal.extend(byte.escape_ascii()),
            8 => literal.extend(b"\\b"),
            b' '..=b'~' => literal.push(byte),
            _ => literal.extend(format!("\\{byte:03}").bytes()),
        }
    }
    literal.push(b'"');
    literal
}

fn fixed(x: f64, precision: usize) -> String {
    let exact = precision.min(EXACT_DIGITS);
    format!("{x:.exact$}") + &"0".repeat(precision - exact)
}

struct Scientific {
    mantissa: String,
    exponent: isize,
}

fn scientific(x: f64, precision: usize) -> Scientific {
    let exact = precision.min(EXACT_DIGITS);
    let text = format!("{x:.exact$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let mantissa = mantissa.to_owned() + &"0".repeat(precision - exact);
    Scientific { mantissa, exponent: exponent.parse().unwrap_or(0) }
}

impl Scientific {
    fn finish(self) -> String {
        format!("{}e{:+03}", self.mantissa, self.exponent)
    }
}

fn general(x: f64, precision: usize) -> String {
    let trimmed = |digits: String| {
        if digits.contains('.') {
            digits.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            digits
        }
    };
    let decimals = precision.clamp(1, EXACT_DIGITS) - 1;
    let Scientific { mantissa, exponent } = scientific(x, decimals);
    match decimals.checked_sub_signed(exponent) {
        Some(decimals) if exponent >= -4 => trimmed(fixed(x, decimals)),
        _ => Scientific { mantissa: trimmed(mantissa), exponent }.finish(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn conversion(text: &str) -> Conversion {
        Conversion::parse(text.as_bytes())
    }

    #[test]
    fn ints() {
        for (text, n, expected) in [
            ("%d", i64::MIN, "-9223372036854775808"),
            ("%5d", 42, "   42"),
            ("%-5i", 42, "42   "),
            ("%05d", -42, "-0042"),
            ("%+d", 0, "+0"),
            ("% d", 7, " 7"),
            ("%06.3d", -5, "  -005"),
            ("%10d", 1, "         1"),
            ("%#06x", 255, "0x00ff"),
            ("%X", 255, "FF"),
        ] {
            assert_eq!(conversion(text).int(n), expected.as_bytes(), "{text}");
        }
    }

    #[test]
    fn reals() {
        for (text, x, expected) in [
            ("%f", 1.5, "1.500000"),
            ("%.0f", 2.5, "2"),
            ("%.2f", -0.0, "-0.00"),
            ("%08.2f", -1.005, "-0001.00"),
            ("%e", 12345.678, "1.234568e+04"),
            ("%.0E", 1e-300, "1E-300"),
            ("%g", 100000.0, "100000"),
            ("%g", 999999.5, "1e+06"),
            ("%g", 0.0001, "0.0001"),
            ("%g", 0.00001234, "1.234e-05"),
            ("%g", 0.0, "0"),
            ("%.17g", 0.1, "0.10000000000000001"),
            ("%5f", f64::INFINITY, "  inf"),
            ("%06g", f64::NEG_INFINITY, "-00inf"),
        ] {
            assert_eq!(conversion(text).real(x), expected.as_bytes(), "{text}");
        }
        assert_eq!(conversion("%.70000f").real(0.5).len(), 70002);
    }

    #[test]
    fn strings() {
        assert_eq!(conversion("%5s").string(b"ab"), b"   ab");
        assert_eq!(conversion("%-3s").string(b"ab"), b"ab ");
        assert_eq!(conversion("%.1s").string(b"ab"), b"ab");
    }

    #[test]
    fn floats_never_look_like_ints() {
        let texts = [3.0, -0.0, 0.1, 1e15, 1.0 / 3.0, f64::NEG_INFINITY].map(string_of_float);
        assert_eq!(texts, ["3.", "-0.", "0.1", "1e+15", "0.333333333333", "-inf"]);
    }
}
