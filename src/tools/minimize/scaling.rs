//! Probes around the best point, for the scale of each real and for whether it could still move.
//!
//! No fixed bound on the gradient suits both `1e-20 * f` and `1e20 * f`. So a real is *settled* if
//! its slope is small beside how much that slope changes over a short step downhill. That is, if
//! Newton's method along it would change it by under a millionth.

use super::search::{Ending, Sample, Search, dot};
use crate::api::Error;
use std::ops::Range;

/// The length of a probe, as a share of the real's size.
const PROBE: f64 = 1e-4;
/// The most that a settled slope may be of its change over a probe.
const SETTLED: f64 = 1e-2;
/// With more reals than this, they are probed in a few groups.
pub const MOST_PROBED_SINGLY: usize = 128;
const GROUPS: usize = 16;

/// What the probes around one point have shown.
pub struct Scaling {
    /// For each real, a unit in which the curvature is about 1. It is 0 if the real cannot move.
    pub scales: Vec<f64>,
    /// For each real, whether it has no effect here.
    pub is_idle: Vec<bool>,
    pub is_settled: bool,
    /// Why some real cannot move downhill at all.
    pub wall: Option<Error>,
    /// The lowest point that a probe found, if it is clearly below the best.
    pub lower: Option<Sample>,
}

impl Scaling {
    pub fn of(search: &Search) -> Result<Self, Ending> {
        let count = search.best.x.len();
        let mut scaling =
            Self { scales: vec![0.0; count], is_idle: Vec::new(), is_settled: true, wall: None, lower: None };
        let width = if count <= MOST_PROBED_SINGLY { 1 } else { count.div_ceil(GROUPS) };
        for first in (0..count).step_by(width) {
            scaling.probe(search, first..count.min(first + width))?;
        }
        scaling.is_idle = scaling.scales.iter().map(|scale| !scale.is_finite()).collect();
        // A real that has no effect yet is given the least scale of any, for its size.
        let shares = (0..count).map(|index| scaling.scales[index] / search.size(index));
        let least = shares.filter(|share| share.is_normal()).reduce(f64::min).unwrap_or(1.0);
        for (index, scale) in scaling.scales.iter_mut().enumerate().filter(|(_, scale)| !scale.is_finite()) {
            *scale = least * search.size(index);
        }
        Ok(scaling)
    }

    /// Tries a probe in proportion to each real, then a longer one if it is near zero, and then
    /// shorter ones if the function is undefined at both.
    fn probe(&mut self, search: &Search, group: Range<usize>) -> Result<(), Ending> {
        let best = &search.best;
        let (mut unsettled, mut step): (Vec<usize>, _) = (group.collect(), vec![0.0_f64; best.x.len()]);
        let (mut is_defined, mut is_blocked) = (false, false);
        for (share, least) in [(1.0, 0.0), (1.0, 1.0), (1e-4, 0.0), (1e-8, 0.0)] {
            let size = |i: usize| match best.x[i] {
                0.0 => share * search.least_size(i),
                x => share * x.abs().max(least * search.least_size(i)).max(f64::MIN_POSITIVE),
            };
            if unsettled.iter().all(|&i| step[i].abs() == PROBE * size(i)) || (is_defined && share < 1.0) {
                continue;
            }
            step.fill(0.0);
            unsettled.iter().for_each(|&i| step[i] = -(PROBE * size(i)).copysign(best.gradient[i]));
            let Some(probe) = search.trial(&best.x, 1.0, &step)? else {
                is_blocked = true;
                continue;
            };
            is_defined = true;
            unsettled.retain(|&i| {
                let (slope, change) = (best.gradient[i].abs(), (probe.gradient[i] - best.gradient[i]).abs());
                self.scales[i] = size(i).sqrt() / (change / PROBE).max(slope).sqrt();
                // A probe that is short beside the real's size allows a longer Newton step, if the slope eases.
                let eases = (probe.gradient[i] - best.gradient[i]) * step[i] > 0.0;
                slope > SETTLED * change * if eases { (search.size(i) / size(i)).max(1.0) } else { 1.0 }
            });
            if dot(&probe.gradient, &step) < dot(&best.gradient, &step) {
                self.consider(best, probe);
            }
        }
        // A slope too slight to show in the value is as good as none.
        let effect = |i: usize| (best.gradient[i] * search.size(i)).abs();
        if unsettled.into_iter().any(|i| effect(i) > f64::EPSILON * best.value.abs()) {
            self.is_settled = false;
            self.wall = search.take_obstacle().filter(|_| is_blocked).or(self.wall.take());
        }
        Ok(())
    }

    fn consider(&mut self, best: &Sample, probe: Sample) {
        let bar = self.lower.as_ref().map_or(best.value - 1e3 * best.noise(), |lower| lower.value);
        if probe.value < bar {
            self.lower = Some(probe);
        }
    }
}
