//! Judges a derivative by finite differences, without knowing the function's scale, its noise or
//! where its kinks are.
//!
//! Steps of many lengths are taken to the left, to the right and across. Each estimate is
//! extrapolated to a step of zero, and its error is read off from those of the neighbouring lengths.
//! Each side then offers its best estimate. One side that clearly bears the derivative out is enough,
//! since a step on the other may have crossed a kink.

/// The relative difference that never counts as one.
const TOLERANCE: f64 = 1e-6;
/// How many times its estimated error a difference must be to count.
const SAFETY: f64 = 100.0;
/// The relative error beyond which an estimate is too vague to confirm anything.
pub const VAGUE: f64 = 1e-3;
/// The most that estimates may scatter, as a share of the change over a step, for it to be of any use.
const STRAIGHT: f64 = 1e-2;
/// The most roughness, as a share of the value, that is put down to rounding.
const ROUGHEST: f64 = 1e-5;
/// The share of a value that may be a solver's error.
const DRIFT: f64 = 1e-8;

/// A real of the result at one step to each side, where it is defined and finite.
#[derive(Clone, Copy)]
pub struct Rung {
    pub step: f64,
    /// Whether the step is long enough that any slope ought to show.
    pub is_long: bool,
    /// Whether it is short beside the real itself, and so stays at the real's own scale.
    pub is_near: bool,
    pub left: Option<f64>,
    pub right: Option<f64>,
}

/// A slope from finite differences, and how far it may be out.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub slope: f64,
    pub error: f64,
}

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Agrees,
    /// Rounding hides the slope, or the function is undefined all around.
    Unresolved,
    Disagrees,
}

/// One derivative and the evidence about it.
pub struct Trial {
    pub value: f64,
    /// The rounding error in a value, at the least.
    pub rounding: f64,
    /// A step that would be a large change of the input.
    pub size: f64,
    /// Whether the function may run one of the prelude's solvers.
    pub has_solver: bool,
    pub forward: f64,
    pub reverse: f64,
    /// From the longest step to the shortest.
    pub rungs: Vec<Rung>,
}

#[derive(Clone, Copy)]
enum Side {
    Across,
    Left,
    Right,
}

impl Estimate {
    /// How far it is from `slope`, beyond the tolerance.
    fn distance(self, slope: f64) -> f64 {
        ((self.slope - slope).abs() - TOLERANCE * slope.abs()).max(0.0)
    }

    fn refutes(self, slope: f64) -> bool {
        self.distance(slope) > SAFETY * self.error
    }
}

impl Trial {
    /// Whether every side matches so closely that more steps could add nothing.
    pub fn is_settled(&self) -> bool {
        let matches =
            |it: Estimate| it.error.max((it.slope - self.forward).abs()) < TOLERANCE * self.forward.abs();
        SIDES.into_iter().all(|side| self.best(side).is_some_and(matches))
    }

    /// The verdict so far, with the estimate that it rests on.
    pub fn judge(&self) -> (Verdict, Option<Estimate>) {
        // Such a slope is lost on the way through any number near 1, as in `log (1.0 + exp x)` at -40.
        if self.is_level()
            && self.forward != 0.0
            && (self.forward * self.size).abs() < SAFETY * f64::EPSILON
            && self.value == 0.0
        {
            return (Verdict::Unresolved, None);
        }
        let mut estimates: Vec<Estimate> = SIDES.into_iter().filter_map(|side| self.best(side)).collect();
        for objection in estimates.iter_mut().filter(|it| it.refutes(self.forward)) {
            objection.error = objection.error.max(self.drift() / SAFETY);
        }
        estimates.extend(self.above_rounding());
        estimates.sort_by(|a, b| a.error.total_cmp(&b.error));
        let support = estimates.iter().copied().find(|it| !it.refutes(self.forward));
        let overrules = |objection: &Estimate| {
            support.is_some_and(|support| SAFETY * support.error < (support.slope - objection.slope).abs())
        };
        if let Some(objection) = estimates.iter().find(|it| it.refutes(self.forward) && !overrules(it)) {
            return (Verdict::Disagrees, Some(*objection));
        }
        // Where terms cancel, the modes may differ by as much as rounding hides from the differences.
        let between_modes =
            Estimate { slope: self.forward, error: support.map_or(self.rounding, |it| it.error) };
        let is_sharp = |it: Estimate| {
            self.forward == 0.0 || it.error <= VAGUE * self.forward.abs().max(self.steepness(|_| true))
        };
        let verdict = match support {
            _ if between_modes.refutes(self.reverse) => Verdict::Disagrees,
            Some(support) if is_sharp(support) => Verdict::Agrees,
            _ => Verdict::Unresolved,
        };
        (verdict, support)
    }

    /// Whether no step so far has changed the value, nor should have.
    pub fn is_constant(&self) -> bool {
        self.forward == 0.0 && self.is_level() && SIDES.into_iter().any(|it| self.best(it).is_some())
    }

    fn is_level(&self) -> bool {
        self.rungs.iter().flat_map(|rung| [rung.left, rung.right]).flatten().all(|y| y == self.value)
    }

    /// The gentler of the two longest chords that count, by which to judge a slope that is near zero.
    fn steepness(&self, counts: fn(&Rung) -> bool) -> f64 {
        let chord = |side| {
            self.changes(side).find(|(rung, _)| counts(rung)).map(|(rung, change)| (change / rung.step).abs())
        };
        [Side::Left, Side::Right].into_iter().filter_map(chord).reduce(f64::min).unwrap_or(0.0)
    }

    /// The slope that may be put down to a solver inside the function, whose error moves smoothly with
    /// the input and is rightly left out of the derivative.
    fn drift(&self) -> f64 {
        let drift = if self.has_solver { DRIFT * self.value.abs() / self.size } else { 0.0 };
        drift.max(TOLERANCE * self.steepness(|rung| rung.is_near))
    }

    fn changes(&self, side: Side) -> impl Iterator<Item = (&Rung, f64)> {
        self.rungs.iter().filter_map(move |rung| {
            let change = match side {
                Side::Across => (rung.right? - rung.left?) / 2.0,
                Side::Left => self.value - rung.left?,
                Side::Right => rung.right? - self.value,
            };
            Some((rung, change))
        })
    }

    /// The estimate with the least error, unless shorter steps clearly show another slope.
    fn best(&self, side: Side) -> Option<Estimate> {
        let estimates = self.estimates(side).into_iter().map(|(_, estimate)| estimate);
        estimates.reduce(
            |best, next| if next.error < best.error || next.refutes(best.slope) { next } else { best },
        )
    }

    /// Where terms cancel, the computed function is a fine sawtooth, whose teeth have slopes of their
    /// own. This is the best support from steps that are long enough to pass over those.
    fn above_rounding(&self) -> Option<Estimate> {
        let is_support = |(step, it): &(f64, Estimate)| {
            let roughness = it.error * step / self.value.abs().max((it.slope * step).abs());
            roughness <= ROUGHEST && it.distance(self.forward) <= it.error
        };
        let estimates = [Side::Left, Side::Right].into_iter().flat_map(|side| self.estimates(side));
        estimates.filter(is_support).map(|(_, it)| it).min_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// One for each step over which the function is nearly straight, with that step.
    fn estimates(&self, side: Side) -> Vec<(f64, Estimate)> {
        let changes: Vec<_> = self.changes(side).collect();
        // A change of exactly nothing may only mean that values come in steps as large as this.
        let grain = changes.iter().map(|it| it.1.abs()).filter(|&change| change > 0.0).reduce(f64::min);
        let extrapolated = |first: usize| {
            let [(long, far), (short, near)] = [changes[first], changes[first + 1]];
            let gain = (long.step / short.step).powi(if let Side::Across = side { 2 } else { 1 });
            let (far, near) = (far / long.step, near / short.step);
            near + (near - far) / (gain - 1.0)
        };
        let estimate = |first: usize| {
            let ((rung, change), slope) = (changes[first + 1], extrapolated(first));
            let spread = (slope - extrapolated(first - 1)).abs().max((slope - extrapolated(first + 1)).abs());
            let is_doubtful = change == 0.0 && !(self.forward == 0.0 && rung.is_long);
            let noise = self.rounding.max(grain.filter(|_| is_doubtful).unwrap_or(0.0));
            let reach =
                [rung.left, rung.right].iter().flatten().map(|y| (y - self.value).abs()).fold(0.0, f64::max);
            let is_straight = spread * rung.step <= STRAIGHT * reach + SAFETY * noise;
            let error = spread + noise / rung.step;
            (is_straight && (slope + error).is_finite()).then_some((rung.step, Estimate { slope, error }))
        };
        (1..changes.len().saturating_sub(2)).filter_map(estimate).collect()
    }
}

const SIDES: [Side; 3] = [Side::Across, Side::Left, Side::Right];
