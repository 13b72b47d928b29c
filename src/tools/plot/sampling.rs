//! Chooses where to evaluate a function, so that its poles, jumps and undefined points are found.
//!
//! The first samples are at round numbers, where such points usually are, and at an irregular place
//! between each two, since a periodic function may be the same at all of those. Then each interval is
//! halved for as long as it holds a surprise, which follows a jump down to two neighbouring reals.

use crate::api::Error;
use crate::tools::figure::{Interval, round_numbers};
use crate::tools::point::irregular;

/// The most round numbers. There are at least two fifths as many.
const GRID: usize = 500;
const MOST_HALVINGS: usize = 64;
/// The most intervals that are halved in one round, which bounds the work on a noisy function.
const WIDEST_ROUND: usize = 300;
/// How many rounds have no such bound, so that a fast oscillation is drawn evenly.
const FULL_ROUNDS: usize = 2;
/// A deviation is visible if it is this share of the curve's height.
const VISIBLE: f64 = 2e-3;

/// The function and its derivative at one point, or why each is undefined there.
pub struct Sample {
    pub x: f64,
    pub value: Result<f64, Error>,
    pub slope: Result<f64, Error>,
    pub origin: Origin,
}

/// How a sample's place was chosen. All but the last kind are spread evenly.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Round,
    Irregular,
    Halving,
}

/// The heights of one curve at the evenly spread samples.
#[derive(Clone, Copy)]
pub struct Scale {
    pub extent: Interval,
    /// The range of all but the highest and the lowest twentieth.
    pub bulk: Interval,
}

impl Scale {
    pub fn of(samples: &[Sample], height: impl Fn(&Sample) -> Option<f64>) -> Self {
        let even = samples.iter().filter(|sample| sample.origin != Origin::Halving);
        let mut heights: Vec<f64> = even.filter_map(height).collect();
        heights.sort_by(f64::total_cmp);
        let without = |tail: usize| {
            heights.get(tail).map_or((0.0, 0.0), |&low| (low, heights[heights.len() - 1 - tail]))
        };
        Self { extent: without(0), bulk: without(heights.len() / 20) }
    }

    fn is_surprising(self, left: f64, middle: f64, right: f64) -> bool {
        // Beside a pole the curve is far out of sight, and only its order of size matters.
        let size = left.abs().min(right.abs());
        let share = if (left - right).abs() > 0.1 * size { 0.1 } else { 1e-9 };
        let beyond = (left.min(right) - self.extent.1).max(self.extent.0 - left.max(right));
        let tolerance = (VISIBLE * (self.bulk.1 - self.bulk.0)).max(share * size).max(0.02 * beyond);
        // With a pole among them, three such heights can lie on a line by chance.
        let is_steep = beyond > 0.0 && (left - right).abs() > 0.5 * size;
        is_steep || (middle - left.midpoint(right)).abs() > tolerance
    }
}

impl Sample {
    fn heights(&self) -> [Option<f64>; 2] {
        [self.value.as_ref().ok().copied(), self.slope.as_ref().ok().copied()]
    }
}

/// The samples, from left to right.
pub fn sweep(
    range: Interval,
    evaluate: &dyn Fn(f64, Origin) -> Result<Sample, Error>,
) -> Result<Vec<Sample>, Error> {
    let mut grid = [vec![range.0], round_numbers(range, GRID), vec![range.1]].concat();
    grid.dedup();
    let mut samples = vec![evaluate(range.0, Origin::Round)?];
    for (index, ends) in grid.windows(2).enumerate() {
        let between = ends[0] + (ends[1] - ends[0]) * irregular(index).rem_euclid(1.0);
        if ends[0] < between && between < ends[1] {
            samples.push(evaluate(between, Origin::Irregular)?);
        }
        samples.push(evaluate(ends[1], Origin::Round)?);
    }
    let scales = [0, 1].map(|curve| Scale::of(&samples, |sample| sample.heights()[curve]));
    let mut open: Vec<(usize, usize)> = (1..samples.len()).map(|right| (right - 1, right)).collect();
    for round in 0..MOST_HALVINGS {
        let mut halves = Vec::new();
        for (left, right) in open {
            let x = samples[left].x.midpoint(samples[right].x);
            if x == samples[left].x || x == samples[right].x {
                continue;
            }
            let middle = samples.len();
            samples.push(evaluate(x, Origin::Halving)?);
            if is_surprising([left, middle, right].map(|index| samples[index].heights()), scales) {
                halves.extend([(left, middle), (middle, right)]);
            }
        }
        open = if round < FULL_ROUNDS { halves } else { most_isolated(halves, &samples) };
    }
    samples.sort_by(|a, b| a.x.total_cmp(&b.x));
    Ok(samples)
}

fn is_surprising([left, middle, right]: [[Option<f64>; 2]; 3], scales: [Scale; 2]) -> bool {
    (0..2).any(|curve| match (left[curve], middle[curve], right[curve]) {
        (Some(left), Some(middle), Some(right)) => scales[curve].is_surprising(left, middle, right),
        (None, None, None) => false,
        _ => true,
    })
}

/// Where too many intervals want halving, drops those in the thick of the crowd, so that a stretch
/// of noise does not hide a lone kink. They come in pairs, from left to right.
fn most_isolated(halves: Vec<(usize, usize)>, samples: &[Sample]) -> Vec<(usize, usize)> {
    let pairs: Vec<_> = halves.chunks(2).collect();
    let x = |pair: usize| samples[pairs[pair][0].1].x;
    let room = |pair: usize| match pair {
        _ if pair == 0 || pair + 1 == pairs.len() => f64::INFINITY,
        _ => x(pair + 1) - x(pair - 1),
    };
    let mut kept: Vec<usize> = (0..pairs.len()).collect();
    kept.sort_by(|&a, &b| room(b).total_cmp(&room(a)));
    kept.truncate(WIDEST_ROUND / 2);
    kept.sort_unstable();
    kept.into_iter().flat_map(|pair| pairs[pair]).copied().collect()
}
