//! What to say to someone whose program has met a kink or an overflow.

use super::{Primitive, Severity};
use crate::support::control::{ALLOW_KINKS, REPORT_KINKS};
use crate::support::undefined::Kinks;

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
