//! Matches the names of fields to headings, keys and the names of arrays, as people write those.

/// Units that take a prefix, as in `mg`, and those that do not.
const SYMBOLS: &str =
    "m s g l L A K V W J N C F H T S M U Hz Pa eV Wh Ah mol bar rad cal Da Gy Sv Bq ohm Ω B";
const PREFIXES: &str = "fpnuµμmcdhkMGT";
const WORDS: &str = "sec second min minute h hr hour d day wk week mo month y yr year deg degree degc degf \
    celsius kelvin meter metre gram liter litre volt amp watt in inch ft feet mi mile lb oz psi atm torr mmhg \
    mph kph rpm bpm ppm ppb pct percent db au a.u. count cps px usd eur gbp unit none unitless dimensionless";

/// How closely a heading stands for a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Different,
    /// `Time (s)` for `time`.
    WithUnit,
    /// `Solar.R` for `solar_r`, or `Time (s)` for `time_s`.
    Punctuated,
    /// `Case Count` for `case_count`.
    Spelt,
    Exact,
}

/// It allocates nothing, since it is asked about every key that a file of JSON has to spare.
pub fn likeness(name: &str, heading: &str) -> Likeness {
    fn essence<'a>(text: &'a str, ignored: &'a str) -> impl Iterator<Item = char> {
        let letters = text.trim_start_matches('#').chars();
        letters.filter(|c| !" \u{A0}_-".contains(*c) && !ignored.contains(*c)).flat_map(char::to_lowercase)
    }
    let is_alike = |heading, ignored| essence(name, ignored).eq(essence(heading, ignored));
    if name == heading {
        Likeness::Exact
    } else if is_alike(heading, "") {
        Likeness::Spelt
    } else if is_alike(heading, ".()[]/") {
        Likeness::Punctuated
    } else if without_unit(heading).is_some_and(|heading| is_alike(heading, ".")) {
        Likeness::WithUnit
    } else {
        Likeness::Different
    }
}

/// What comes before a unit or a remark. `log(x)`, `w[0]` and `mass/volume` have none.
fn without_unit(heading: &str) -> Option<&str> {
    let at = heading.find(['(', '[', '/', ',']).or(heading.find(" #")).or(heading.find(".."))?;
    let (name, rest) = heading.split_at(at);
    let unit = rest[1..].trim_matches([' ', '.', ')', ']']);
    let is_aside =
        name.ends_with([' ', '\u{A0}', '\n']) && rest.ends_with([')', ']']) || rest.starts_with('[');
    let is_index = unit.starts_with(|c: char| c.is_ascii_digit()) && !unit.contains('/');
    (is_unit(unit) || rest.starts_with(" #") || (is_aside && !is_index)).then_some(name.trim_end())
}

/// Whether it looks like a unit of measurement, such as `s`, `[m]`, `mg/L` or `°C`.
pub fn is_unit(text: &str) -> bool {
    let is_simple = |text: &str| {
        let text = text.trim_end_matches(|c: char| c.is_ascii_digit() || "^-⁻¹²³".contains(c));
        let is_symbol = |text: &str| SYMBOLS.split(' ').any(|symbol| symbol == text);
        let is_word = |text: &str| WORDS.split(' ').any(|word| word.eq_ignore_ascii_case(text));
        is_symbol(text)
            || text.strip_prefix(|c| PREFIXES.contains(c)).is_some_and(is_symbol)
            || is_word(text)
            || text.strip_suffix(['s', 'S']).is_some_and(is_word)
            || text.starts_with(['%', '°', '‰', '$', '€', '£'])
    };
    let is_bracketed = text.starts_with(['(', '[']) && text.ends_with([')', ']']);
    let factors = text.strip_prefix("1/").unwrap_or(text);
    (is_bracketed && !text.contains(|c: char| c.is_ascii_digit()))
        || factors.trim_matches(['(', '[', ')', ']']).split(['/', '*', '·', ' ']).all(is_simple)
}

/// The position of the heading that is most like `name`, and how like it is. The error has the
/// positions of two that are as good as each other.
pub fn find<'a>(
    name: &str,
    headings: impl Iterator<Item = &'a str>,
) -> Result<Option<(usize, Likeness)>, [usize; 2]> {
    let (mut best, mut found) = (Likeness::Different, Ok(None));
    for (position, heading) in headings.enumerate() {
        let likeness = likeness(name, heading);
        if likeness > best {
            (best, found) = (likeness, Ok(Some((position, likeness))));
        } else if let (true, Ok(Some((first, _)))) = (likeness == best, found) {
            found = Err([first, position]);
        }
    }
    found
}

/// The same among the names of keys or arrays, with a complaint that quotes them.
pub fn find_key(name: &str, keys: &[&str]) -> Result<Option<usize>, String> {
    match find(name, keys.iter().copied()) {
        Ok(found) => Ok(found.map(|(position, _)| position)),
        Err([first, second]) if keys[first] == keys[second] => {
            Err(format!("`{}` is given twice", keys[first]))
        }
        Err([first, second]) => {
            Err(format!("`{}` and `{}` could both be `{name}`", keys[first], keys[second]))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_dropped_and_an_operation_is_not() {
        for heading in
            ["Time (s)", "time[ms]", "TIME(min)", "time / s", "Time, h", "Time..s.", "time (since dawn)"]
        {
            assert_eq!(likeness("time", heading), Likeness::WithUnit, "{heading}");
        }
        for heading in ["time[0]", "time (2)", "time(x)", "time/volume", "log(time)", "time^2", "time.1"] {
            assert_eq!(likeness("time", heading), Likeness::Different, "{heading}");
        }
    }
}
