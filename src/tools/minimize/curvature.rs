//! A quadratic model of the function around one point, in the directions where it has one.
//!
//! Each seed direction is made conjugate to those before it, and is then probed on both sides, as far
//! as it takes for the gradient to change by more than rounding. So the floor of a valley gets a
//! direction of its own, even if it bends 1e-20 times as much as the walls. Nothing here depends on
//! the units of a real or of the value.

use super::line_search::{self, Step};
use super::search::{Ending, Sample, Search, add, dot, scaled};
use crate::tools::point::irregular;

/// The length of the first probe, as a share of a real.
const FIRST_PROBE: f64 = 1e-6;
/// The longest probe, in the sizes of the reals.
const LONGEST_PROBE: f64 = 1e6;
const MOST_PROBES: usize = 24;
/// The share by which the bends along a direction may differ from those of a parabola.
const PARABOLIC: f64 = 0.1;
/// How often a direction is corrected for what rounding has left in it of the earlier ones.
const MOST_CORRECTIONS: usize = 6;

/// What changing the reals in their last digits does at one point.
#[derive(Clone, Copy)]
pub struct Noise {
    value: f64,
    /// The change of the gradient times that of the reals, which no constant in the value affects.
    bend: f64,
}

impl Noise {
    pub fn at(search: &Search, here: &Sample) -> Result<Self, Ending> {
        let (count, mut noise) = (here.x.len(), Self { value: f64::EPSILON * here.value.abs(), bend: 0.0 });
        for pattern in 0..4 {
            let step: Vec<f64> =
                (0..count).map(|i| irregular(pattern * count + i) * here.x[i] * 1e-15).collect();
            if let Some(probe) = search.trial(&here.x, 1.0, &step)? {
                let bend = (0..count).map(|i| ((probe.gradient[i] - here.gradient[i]) * step[i]).abs()).sum();
                noise.value = noise.value.max((probe.value - here.value).abs());
                noise.bend = noise.bend.max(bend);
            }
        }
        Ok(noise)
    }

    /// The greatest difference of two values that means nothing.
    pub fn tolerance(self) -> f64 {
        (1e2 * self.value + 1e4 * self.bend).max(f64::MIN_POSITIVE)
    }
}

/// A step, and what it does to the gradient.
#[derive(Clone)]
pub struct Direction {
    pub step: Vec<f64>,
    change: Vec<f64>,
    /// How much the slope along the step rises over one step ahead, and falls over one step back.
    bends: [f64; 2],
    /// The real that it was seeded to move.
    pub pivot: usize,
}

impl Direction {
    fn probe(search: &Search, here: &Sample, step: &[f64], pivot: usize) -> Result<Option<Self>, Ending> {
        let (ahead, behind) = (search.trial(&here.x, 1.0, step)?, search.trial(&here.x, -1.0, step)?);
        let Some((ahead, behind)) = ahead.zip(behind) else { return Ok(None) };
        let rise = |from: &Sample, to: &Sample| -> Vec<f64> {
            to.gradient.iter().zip(&from.gradient).map(|(to, from)| to - from).collect()
        };
        let bends = [dot(&rise(here, &ahead), step), dot(&rise(&behind, here), step)];
        let direction =
            Self { step: step.to_vec(), change: scaled(0.5, &rise(&behind, &ahead)), bends, pivot };
        Ok(bends.iter().all(|bend| bend.is_finite()).then_some(direction))
    }

    fn curvature(&self) -> f64 {
        self.bends[0].midpoint(self.bends[1])
    }

    /// How many steps lead from `here` to the lowest point of the parabola.
    fn newton(&self, here: &Sample) -> f64 {
        -dot(&here.gradient, &self.step) / self.curvature()
    }

    /// Whether a probe `length` times as long shows the same parabola.
    fn holds_for(&self, search: &Search, here: &Sample, length: f64) -> Result<bool, Ending> {
        let fits = |probe: &Direction, length: f64| {
            let shares = probe.bends.map(|bend| bend / length / length / self.curvature());
            shares.iter().all(|share| (share - 1.0).abs() < PARABOLIC)
        };
        Ok(self.curvature().is_normal()
            && self.curvature() > 0.0
            && fits(self, 1.0)
            && Self::probe(search, here, &scaled(length, &self.step), self.pivot)?
                .is_some_and(|it| fits(&it, length)))
    }

    /// Whether the parabola holds well beyond its lowest point. That of `x ** 4.0` or `exp x` never does.
    pub fn brackets_minimum(&self, search: &Search, here: &Sample) -> Result<bool, Ending> {
        let length = 4.0 * self.newton(here).abs();
        Ok(length <= 1.0 || self.holds_for(search, here, length)?)
    }
}

/// The directions around one point.
#[derive(Default)]
pub struct Model {
    /// Conjugate directions, along each of which the function is a parabola that opens upwards.
    pub firm: Vec<Direction>,
    /// Along these it is level, or bends in some other way.
    pub soft: Vec<Direction>,
}

impl Model {
    /// Adds what is new in `seed`, which moves each real by about its size at most.
    pub fn extend(
        &mut self,
        search: &Search,
        here: &Sample,
        noise: Noise,
        seed: &[f64],
        pivot: usize,
    ) -> Result<(), Ending> {
        // Off the floor of a curved valley, the slope of its wall would pass for a bend of the floor.
        let least_bend = (1e6 * noise.bend + 1e4 * self.gain(here)).max(f64::MIN_POSITIVE);
        // A tiny real may be tiny in its own units, or may be zero but for rounding.
        let share = here.x[pivot].abs() / search.size_at(here, pivot);
        let mut soft = None;
        for share in [share, 1.0].into_iter().skip(usize::from(!(share.is_normal() && share < 0.5))) {
            let mut step = scaled(FIRST_PROBE * share, seed);
            self.conjugate(&mut step);
            if let Some(direction) = self.parabola(search, here, &mut step, pivot, least_bend)? {
                self.firm.push(direction);
                return Ok(());
            }
            soft.get_or_insert(step);
        }
        self.soft.extend(soft.map(|step| Direction { step, change: Vec::new(), bends: [0.0; 2], pivot }));
        Ok(())
    }

    /// Takes out of a step all that would climb the walls that the firm directions describe.
    pub fn conjugate(&self, step: &mut [f64]) {
        // The second pass takes out what rounding has left of the first.
        for earlier in self.firm.iter().chain(&self.firm) {
            add(step, -dot(&earlier.change, step) / earlier.curvature(), &earlier.step);
        }
    }

    /// Looks for a length of `step` that is long enough to show a bend, and short enough to show a parabola.
    fn parabola(
        &self,
        search: &Search,
        here: &Sample,
        step: &mut Vec<f64>,
        pivot: usize,
        least_bend: f64,
    ) -> Result<Option<Direction>, Ending> {
        let (mut has_shrunk, mut corrections) = (false, 0);
        for _ in 0..MOST_PROBES {
            let Some(probe) = Direction::probe(search, here, step, pivot)? else {
                (*step, has_shrunk) = (scaled(1e-3, step), true);
                continue;
            };
            let bend = probe.bends[0].abs().max(probe.bends[1].abs());
            let shares: Vec<f64> =
                self.firm.iter().map(|it| dot(&probe.change, &it.step) / it.curvature()).collect();
            let of_walls: f64 =
                shares.iter().zip(&self.firm).map(|(share, it)| share * it.curvature() * share).sum();
            if bend < least_bend {
                if has_shrunk || search.reach(here, step) > LONGEST_PROBE {
                    break;
                }
                *step = scaled((2.0 * (least_bend / bend).sqrt()).min(1e3), step);
            } else if of_walls > 1e-3 * bend && corrections < MOST_CORRECTIONS {
                shares.iter().zip(&self.firm).for_each(|(share, earlier)| add(step, -share, &earlier.step));
                corrections += 1;
            } else if of_walls < PARABOLIC * bend && probe.holds_for(search, here, 0.5)? {
                return Ok(Some(probe));
            } else {
                (*step, has_shrunk) = (scaled(0.1, step), true);
            }
        }
        Ok(None)
    }

    /// How far below `here` the model's lowest point is.
    pub fn gain(&self, here: &Sample) -> f64 {
        self.firm.iter().map(|it| -0.5 * it.newton(here) * dot(&here.gradient, &it.step)).sum()
    }

    /// The gradient at the model's lowest point.
    pub fn residual(&self, here: &Sample) -> Vec<f64> {
        let mut residual = here.gradient.clone();
        self.firm.iter().for_each(|it| add(&mut residual, it.newton(here), &it.change));
        residual
    }

    /// Descends along the firm directions by BFGS, whose first step is Newton's. It stops once
    /// `is_enough` says so of a point and the gain that the next step promises.
    pub fn relax(
        &self,
        search: &Search,
        mut here: Sample,
        is_enough: impl Fn(&Sample, f64) -> bool,
    ) -> Result<Sample, Ending> {
        let units: Vec<f64> = self.firm.iter().map(|it| it.curvature().sqrt().recip()).collect();
        let slopes = |at: &Sample| -> Vec<f64> {
            self.firm.iter().zip(&units).map(|(it, unit)| unit * dot(&at.gradient, &it.step)).collect()
        };
        // Each step, what it did to the slopes, and the product of the two.
        let mut history: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
        let mut idle_steps = 0;
        while history.len() < 30 + self.firm.len() && idle_steps < 3 {
            let before = slopes(&here);
            let step = quasi_newton(&before, &history);
            if is_enough(&here, -0.5 * dot(&before, &step)) {
                break;
            }
            let mut direction = vec![0.0; here.x.len()];
            (0..step.len()).for_each(|k| add(&mut direction, step[k] * units[k], &self.firm[k].step));
            let (length, next) = match line_search::along(search, &here, &direction)? {
                Step::Curved(length, next) => (length, next),
                Step::Lower(next) => return Ok(next),
                Step::None => break,
            };
            idle_steps = if next.value < here.value - here.noise() { 0 } else { idle_steps + 1 };
            let (step, mut change) = (scaled(length, &step), slopes(&next));
            add(&mut change, -1.0, &before);
            let product = dot(&step, &change);
            history.push((step, change, product));
            here = next;
        }
        Ok(here)
    }
}

/// Nocedal's two-loop recursion, from the identity.
fn quasi_newton(slopes: &[f64], history: &[(Vec<f64>, Vec<f64>, f64)]) -> Vec<f64> {
    let (mut direction, mut shares) = (scaled(-1.0, slopes), Vec::new());
    for (step, change, product) in history.iter().rev() {
        let share = dot(step, &direction) / product;
        add(&mut direction, -share, change);
        shares.push(share);
    }
    for ((step, change, product), share) in history.iter().zip(shares.into_iter().rev()) {
        let correction = share - dot(change, &direction) / product;
        add(&mut direction, correction, step);
    }
    direction
}
