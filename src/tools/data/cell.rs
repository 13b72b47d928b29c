//! Reads one cell of a table.
//!
//! Note [Decimal marks]
//! `1,234` is a little over one or over a thousand, and so is `1.234` where semicolons part the
//! cells. Thousands separators are never read, so such a cell is taken as a decimal, provided that
//! some other cell that is read, such as `0,5`, shows what the file's decimal mark is. A column that
//! is not read may hold dates or lists, so it can only raise a doubt.

use super::{Flaw, whole};
use crate::api::Value;
use crate::api::marshal::Layouts;
use crate::ir::core::layout::{LayoutId, Shape};
use crate::ir::typed::Form;
use std::borrow::Cow;

/// How people and programs write that they have no value.
const MISSING: [&str; 14] =
    ["", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "#n/a", "null", "none", "missing", "-", "?", "."];

/// How a table that mljit writes has a missing value that cannot be left empty. Even for a string,
/// it is no value.
pub const NOTHING: &str = "#N/A";

/// How laboratories write that there was too little to measure, which is neither a heading nor `None`.
const UNDETECTED: [&str; 7] = ["nd", "n.d.", "n/d", "bdl", "blq", "bql", "nil"];

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

/// A number as it is written.
pub struct Number {
    pub value: f64,
    pub mark: Option<Mark>,
    /// Whether its mark could be a thousands separator.
    pub may_be_grouped: bool,
}

/// Whether a value of this type fits in a cell.
pub fn holds(layouts: &Layouts, layout: LayoutId) -> bool {
    match &layouts[layout].shape {
        Shape::Int | Shape::Bool | Shape::Real | Shape::String(_) => true,
        Shape::Data(_, Form::Option, cases) => holds(layouts, cases[1].fields[0].1),
        Shape::Data(_, Form::Variant, cases) => cases.iter().all(|case| case.fields.is_empty()),
        _ => false,
    }
}

/// Whether any text at all is a value of this type.
pub fn is_text(layouts: &Layouts, layout: LayoutId) -> bool {
    match &layouts[layout].shape {
        Shape::Data(_, Form::Option, cases) => is_text(layouts, cases[1].fields[0].1),
        shape => matches!(shape, Shape::String(_)),
    }
}

/// Whether it is one of these words, in any case.
pub fn is_among(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

pub fn is_missing(text: &str) -> bool {
    text.len() <= 7 && is_among(text, &MISSING)
}

/// Whether it is a spreadsheet's error, such as `#N/A` or `#DIV/0!`, which is never a comment.
pub fn is_fault(text: &str) -> bool {
    let is_shouted = text.starts_with('#') && !text.contains(|c: char| c.is_whitespace() || c.is_lowercase());
    is_missing(text) && text.starts_with('#')
        || is_shouted
            && text.len() > 2
            && (text.ends_with(['!', '?']) || matches!(text, "#NV" | "#NA" | "#N/D" | "#N/B"))
}

/// Whether it could name a column, as `dose (mg)` could, and `NA`, `<LOD`, `5 mg` and `#DIV/0!` could not.
pub fn is_label(text: &str) -> bool {
    let is_undetected = text.starts_with(['<', '>']) || is_among(text, &UNDETECTED);
    let first = text.chars().find(|c| c.is_alphanumeric());
    first.is_some_and(char::is_alphabetic)
        && !is_fault(text)
        && !is_undetected
        && !is_missing(text)
        && number(text).is_none()
}

/// Whether a spreadsheet could take this text for a formula, a number, a date or a truth value.
pub fn needs_apostrophe(text: &str) -> bool {
    let is_special = |c: char| c.is_ascii_digit() || c.is_whitespace() || "=+-@'.,(#%$€£¥".contains(c);
    let is_date = text.get(..3).is_some_and(|start| is_among(start, &MONTHS))
        && text.ends_with(|c: char| c.is_ascii_digit());
    text.starts_with(is_special) || is_date || is_among(text, &["true", "false"])
}

fn with_ascii_minus(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.replace('\u{2212}', "-").into() }
}

/// Fortran writes `D` for the `E` of a double, and no letter at all before three digits of exponent.
fn fortran(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_once(['D', 'd']).or_else(|| {
        let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
        // `1.5-200` is more likely a range.
        let is_long =
            mantissa.split_once('.').is_some_and(|(units, rest)| units.len() <= 2 && rest.len() >= 4);
        (is_long && exponent.starts_with(['+', '-'])).then_some((mantissa, exponent))
    })?;
    exponent.parse::<i32>().ok()?;
    format!("{mantissa}e{exponent}").parse().ok()
}

/// A NaN is not a number, and nor is what is too large to be a real.
pub fn number(text: &str) -> Option<Number> {
    let text = with_ascii_minus(text);
    let at = text.bytes().position(|byte| byte == b'.' || byte == b',');
    let mark = at.map(|at| if text.as_bytes()[at] == b'.' { Mark::Point } else { Mark::Comma });
    let pointed =
        if mark == Some(Mark::Comma) { Cow::Owned(text.replace(',', ".")) } else { Cow::Borrowed(&*text) };
    let value: f64 = pointed.parse().ok().or_else(|| fortran(&pointed))?;
    if value.is_nan() || (value.is_infinite() && text.ends_with(|c: char| c.is_ascii_digit())) {
        return None;
    }
    let may_be_grouped = at.is_some_and(|at| {
        let (units, fraction) = (text[..at].trim_start_matches(['+', '-']), &text[at + 1..]);
        let is_group = fraction.len() == 3 && fraction.bytes().all(|byte| byte.is_ascii_digit());
        is_group && (1..=3).contains(&units.len()) && !units.starts_with('0')
    });
    Some(Number { value, mark, may_be_grouped })
}

/// The value in a cell, and the number as it was written if that is a real.
pub fn read(layouts: &Layouts, layout: LayoutId, text: &str) -> Option<(Value, Option<Number>)> {
    let value = match &layouts[layout].shape {
        Shape::Real => return number(text).map(|number| (number.value.into(), Some(number))),
        Shape::Int => {
            let as_real = || whole(number(text).filter(|number| !number.may_be_grouped)?.value);
            with_ascii_minus(text).parse().ok().or_else(as_real)?.into()
        }
        Shape::Bool if is_among(text, &["true", "yes", "1"]) => true.into(),
        Shape::Bool if is_among(text, &["false", "no", "0"]) => false.into(),
        Shape::String(_) if !text.is_empty() => {
            text.strip_prefix('\'').filter(|rest| needs_apostrophe(rest)).unwrap_or(text).into()
        }
        Shape::Data(_, Form::Option, cases) => {
            let inner = cases[1].fields[0].1;
            return match read(layouts, inner, text).filter(|_| text != NOTHING) {
                Some((value, number)) => Some((Some(value).into(), number)),
                None => is_missing(text).then(|| (None::<Value>.into(), None)),
            };
        }
        Shape::Data(_, Form::Variant, cases) => {
            let mut alike = cases.iter().filter(|case| case.name.eq_ignore_ascii_case(text));
            let only = alike.next().filter(|_| alike.next().is_none());
            Value::variant(&cases.iter().find(|case| case.name == text).or(only)?.name, [])
        }
        _ => return None,
    };
    Some((value, None))
}

/// What is known of a file's decimal mark. See Note [Decimal marks].
pub struct Marks {
    /// The mark that the user gave, or that the first number with one has.
    used: Option<Mark>,
    /// For each mark, whether it is known not to be a thousands separator.
    confirmed: [bool; 2],
    /// The complaint about the first cell that waits for confirmation.
    doubt: Option<(Mark, Flaw)>,
}

impl Marks {
    /// `sample` is some of the file's cells, read or not.
    pub fn new<'a>(given: Option<Mark>, delimiter: u8, mut sample: impl Iterator<Item = &'a str>) -> Self {
        let shows_comma =
            |text| number(text).is_some_and(|it| it.mark == Some(Mark::Comma) && !it.may_be_grouped);
        let is_point_usual = delimiter == b',' || (delimiter != b';' && !sample.any(shows_comma));
        let mut confirmed = [is_point_usual, false];
        given.into_iter().for_each(|mark| confirmed[mark as usize] = true);
        Self { used: given, confirmed, doubt: None }
    }

    /// Learns from a number in a column that is read.
    pub fn learn(&mut self, number: &Number) {
        if let Some(mark) = number.mark {
            self.confirmed[mark as usize] |= !number.may_be_grouped;
        }
    }

    pub fn is_known(&self) -> bool {
        self.used.is_some()
    }

    /// Takes note of a number. `complain` says where it is and what was found.
    pub fn note(&mut self, number: &Number, complain: impl FnOnce(&str) -> Flaw) -> Result<(), Flaw> {
        let Some(mark) = number.mark else { return Ok(()) };
        if *self.used.get_or_insert(mark) != mark {
            let other = if mark == Mark::Point { "a comma" } else { "a point" };
            let hint = "use one decimal mark throughout, and no thousands separators";
            return Err(complain(&format!(", where the decimal mark is {other}")).with_hint(hint));
        }
        self.learn(number);
        if !self.confirmed[mark as usize] && self.doubt.is_none() {
            let hint = match mark {
                Mark::Point => {
                    "if it is a decimal, pass --decimal point; otherwise remove the thousands separators"
                }
                Mark::Comma => {
                    "if it is a decimal, pass --decimal comma; otherwise remove the thousands separators"
                }
            };
            self.doubt = Some((mark, complain(", which may be a decimal or in thousands").with_hint(hint)));
        }
        Ok(())
    }

    /// Fails if a number since the last time is still in doubt, and then learns nothing from it.
    pub fn settle(&mut self) -> Result<(), Flaw> {
        match self.doubt.take() {
            Some((mark, flaw)) if !self.confirmed[mark as usize] => {
                self.used = None;
                Err(flaw)
            }
            _ => Ok(()),
        }
    }
}
