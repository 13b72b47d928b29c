//! Follows the floor of a valley, where no parabola describes it.
//!
//! As in a profile likelihood, one real is moved step by step, and after each step the function is
//! minimised along the firm directions. So a valley that curves is followed as a straight one is.

use super::curvature::{Direction, Model, Noise};
use super::search::{Ending, Sample, Search, scaled};
use std::cmp::Ordering;

/// How far a floor must be level to count as level for ever, in the sizes of the reals. Where several
/// reals make up for each other, rounding would end it long before a single one's.
const ENDLESS: f64 = 1e2;
const ENDLESS_ALONE: f64 = 1e20;
const MOST_STEPS: usize = 150;
/// How often a step that ends higher is tried again shorter, in case it only missed a turn.
const RETRIES: usize = 3;

/// What lies to one side of a point.
pub struct Side {
    /// How far the floor is level, in the sizes of the reals.
    pub level_for: f64,
    pub end: End,
}

/// What comes after the level stretch.
pub enum End {
    Never,
    Undefined,
    /// With the lowest point that was found.
    Falls(Sample),
    /// With the last level point, and a step from there that ends higher.
    Rises(Sample, Vec<f64>),
}

/// The floor along one soft direction.
pub struct Profile<'a> {
    pub search: &'a Search<'a>,
    pub model: &'a Model,
    pub origin: &'a Sample,
    pub noise: Noise,
    pub direction: &'a Direction,
}

impl Profile<'_> {
    /// Walks along the direction, or with a `sign` of -1 against it.
    pub fn side(&self, sign: f64) -> Result<Side, Ending> {
        let (search, pivot) = (self.search, self.direction.pivot);
        let mut step = self.direction.step.clone();
        self.model.conjugate(&mut step);
        step = scaled(sign * (1e-4 / search.reach(self.origin, &step)).min(1.0), &step);
        let (mut here, mut level_for, mut retries) = (self.origin.clone(), 0.0, 0);
        for _ in 0..MOST_STEPS {
            // On the way back from far out, a long step would pass over all that is near the start.
            let room = search.start(pivot) - here.x[pivot];
            if step[pivot] / room > 0.7 && room.abs() > search.start(pivot).abs().max(1.0) {
                step = scaled(0.7 * room / step[pivot], &step);
            }
            let end = match self.floor(&here, &step)? {
                Some((Ordering::Less, lower)) => {
                    return Ok(Side { level_for, end: End::Falls(self.lowest(&here, lower)?) });
                }
                Some((Ordering::Equal, next)) => {
                    let way = next.since(self.origin);
                    level_for = search.reach(self.origin, &way);
                    let is_alone =
                        (0..way.len()).all(|i| i == pivot || way[i].abs() <= 1e-3 * self.origin.x[i].abs());
                    if level_for > if is_alone { ENDLESS_ALONE } else { ENDLESS } {
                        break;
                    }
                    let growth = if (1e-2..1e3).contains(&level_for) { 2.0 } else { 8.0 };
                    if next.x[pivot] == here.x[pivot] {
                        step = scaled(growth, &step);
                    } else {
                        (step, here) = (scaled(growth, &next.since(&here)), next);
                    }
                    continue;
                }
                Some((Ordering::Greater, _)) => End::Rises(here.clone(), step.clone()),
                None => End::Undefined,
            };
            if retries == RETRIES {
                return Ok(Side { level_for, end });
            }
            (step, retries) = (scaled(0.25, &step), retries + 1);
        }
        Ok(Side { level_for, end: End::Never })
    }

    /// Whether the rise that `step` meets is the tail of a slope, which has only become too slight to
    /// show, as that of `exp x` does. Otherwise it is a rim around a level bottom, as in `relu x ** 2.0`.
    /// A dip just before it counts as a tail too. Unless the floor is level for ever on the other side,
    /// a tail must also grow faster than a power, since `1.0 + x ** 10.0` has a true minimum.
    pub fn is_tail(&self, inner: &Sample, step: &[f64], other: &Side) -> Result<bool, Ending> {
        let pivot = self.direction.pivot;
        let of_size = |at: &Sample, share: f64| share * self.search.size_at(at, pivot) / step[pivot].abs();
        let (mut inner, mut length) = (inner.clone(), 1.0);
        let Some((_, mut outer)) = self.floor(&inner, step)? else { return Ok(false) };
        while length > of_size(&inner, 1e-7) {
            length /= 2.0;
            match self.floor(&inner, &scaled(length, step))? {
                Some((Ordering::Less, _)) => return Ok(true),
                Some((Ordering::Equal, middle)) => inner = middle,
                Some((Ordering::Greater, middle)) => outer = middle,
                None => return Ok(false),
            }
        }
        let rise = |at: &Sample| at.value - self.origin.value;
        let is_jump = rise(&outer) > 1e-6 * self.origin.value.abs().max(self.search.fall_to(self.origin));
        let growth = |length: f64| {
            let beyond = self.floor(&outer, &scaled(length, step))?;
            Ok(beyond.map_or(f64::NAN, |(_, beyond)| rise(&beyond) / rise(&outer)))
        };
        let is_open = !matches!(other.end, End::Rises(..)) && other.level_for >= 1.0;
        let far_end = if let End::Rises(last, _) = &other.end { last } else { self.origin };
        let width = (outer.x[pivot] - far_end.x[pivot]) / step[pivot];
        Ok(!is_jump && growth(of_size(&outer, 1e-3))? <= 1e3 && (is_open || growth(0.1 * width)? > 20.0))
    }

    /// Goes on from `behind` through `here`, for as long as the floor falls.
    fn lowest(&self, behind: &Sample, mut here: Sample) -> Result<Sample, Ending> {
        let (mut step, mut retries) = (here.since(behind), 0);
        for _ in 0..MOST_STEPS {
            match self.floor(&here, &step)? {
                Some((_, next)) if next.value < here.value => {
                    (step, here) = (scaled(2.0, &next.since(&here)), next);
                }
                _ => (step, retries) = (scaled(0.25, &step), retries + 1),
            }
            if retries > RETRIES || self.search.runaway(&here).is_some() {
                break;
            }
        }
        Ok(here)
    }

    /// The floor beside the end of a step, and how its height compares with the origin's.
    fn floor(&self, from: &Sample, step: &[f64]) -> Result<Option<(Ordering, Sample)>, Ending> {
        let Some(trial) = self.search.trial(&from.x, 1.0, step)? else { return Ok(None) };
        let (level, mut tolerance) = (self.origin.value, self.noise.tolerance());
        // Far from the origin the model may promise too little, so it is never trusted to prove a rise.
        let is_enough = |at: &Sample, gain: f64| {
            at.value <= level + tolerance && gain <= (0.1 * tolerance).max(1e-3 * (level - at.value))
        };
        let floor = self.model.relax(self.search, trial, is_enough)?;
        let rise = floor.value - level;
        if rise.abs() > tolerance {
            let own = Noise::at(self.search, &floor)?.tolerance();
            tolerance = tolerance.max(own);
        }
        Ok(Some((if rise.abs() <= tolerance { Ordering::Equal } else { rise.total_cmp(&0.0) }, floor)))
    }
}
