//! What to say to someone whose program has met a kink or an overflow.

use super::terms::{is_finite, value};
use super::{Factor, Formula, Primitive, Severity, Slope, Sort};
use crate::support::control::{ALLOW_KINKS, REPORT_KINKS};
use crate::support::undefined::{FIRST_TO_OVERFLOW, Kinks};

impl Primitive {
    /// The message of its kink, with `{}` for each operand, and on a second line the ways round it.
    pub fn explain_kink(self, severity: Severity, kinks: Kinks) -> String {
        let fixed = match kinks {
            Kinks::Strict => &format!("choose {REPORT_KINKS} if no operand varies"),
            Kinks::Report | Kinks::Allow => "hold what varies fixed with `stop_gradient`",
        };
        let smooth = self.smooth_alternative();
        let (lack, ways) = match severity {
            Severity::Corner => (
                "no derivative",
                format!("{fixed}, {smooth}, or choose {ALLOW_KINKS} for the slope of the branch taken"),
            ),
            Severity::Steep => {
                ("no finite slope", format!("{fixed}, or {smooth}; {ALLOW_KINKS} does not apply here"))
            }
        };
        format!(
            "{} is a kink, where there is a value but {lack} (a smooth function may be written through one)\n{ways}",
            self.notation()
        )
    }

    /// The message for operands outside its range, with `{}` for each.
    pub fn explain_range(self) -> String {
        format!("the derivative of {} overflows: an operand has overflowed or underflowed", self.notation())
    }

    /// What holds unless finite operands give an infinite value, or an infinite slope in one that
    /// `varies`, each with its message.
    pub fn overflow_tests(self, varies: &[bool]) -> Vec<(String, Formula)> {
        let product = |product: Formula, factor| match factor {
            Factor::Negate => product,
            Factor::Times(factor) => product * factor,
            Factor::Over(divisor) => product / divisor,
        };
        let slopes = self.slopes().into_iter().zip(varies).filter_map(|(slope, &varies)| match slope {
            Slope::Product(factors) if varies => Some(factors.into_iter().fold(1.0.into(), product)),
            Slope::Product(_) | Slope::Zero => None,
        });
        let slopes: Vec<_> = slopes.map(|slope| ("the slope of ", slope)).collect();
        let own = (!slopes.is_empty()).then(|| ("", value()));
        let reals = || (0..varies.len()).filter(|&at| self.row().operands[at] == Sort::Real);
        let test = |(part, size): (&str, Formula)| {
            let is_infinite = |at| Formula::Operand(at).unary(Self::Abs).above(f64::MAX);
            let holds = reals().fold(is_finite(size), |holds, at| holds | is_infinite(at));
            (format!("{FIRST_TO_OVERFLOW} {part}`{}`", self.notation()), holds)
        };
        own.into_iter().chain(slopes).map(test).collect()
    }

    fn smooth_alternative(self) -> &'static str {
        match self {
            Self::Abs => "use the smooth `hypot x 1e-6`",
            Self::Relu => "use the smooth `softplus`",
            Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual => {
                "use a smooth maximum or step (`logsumexp`, `sigmoid`)"
            }
            Self::Sqrt => "keep clear of zero, as `sqrt (x + 1e-12)` does",
            _ => "use a function that is smooth here",
        }
    }
}
