//! Chooses where to evaluate a function, so that its poles, jumps and undefined points are found.
//!
//! The first samples are at round numbers, where such points usually are. Then each interval is halved
//! for as long as its middle is a surprise, which follows a jump down to two neighbouring reals.

use crate::api::Error;
use crate::cli::figure::{Interval, round_numbers};

/// The most first samples. There are at least two fifths as many.
const GRID: usize = 500;
const MOST_HALVINGS: usize = 64;
/// The most intervals that are halved in one round, which bounds the work on a noisy function.
const WIDEST_ROUND: usize = 300;
/// A deviation is visible if it is this share of the curve's height.
const VISIBLE: f64 = 2e-3;

/// The function and its derivative at one point, or why each is undefined there.
pub struct Sample {
    pub x: f64,
    pub value: Result<f64, Error>,
    pub slope: Result<f64, Error>,
    /// Whether it is one of the first, which are evenly spaced.
    pub is_on_grid: bool,
}

impl Sample {
    fn heights(&self) -> [Option<f64>; 2] {
        [self.value.as_ref().ok().copied(), self.slope.as_ref().ok().copied()]
    }
}

/// The samples, from left to right.
pub fn sweep(range: Interval, evaluate: &dyn Fn(f64) -> Result<Sample, Error>) -> Result<Vec<Sample>, Error> {
    let mut grid = [vec![range.0], round_numbers(range, GRID), vec![range.1]].concat();
    grid.dedup();
    let on_grid = |x| evaluate(x).map(|sample| Sample { is_on_grid: true, ..sample });
    let mut samples = grid.into_iter().map(on_grid).collect::<Result<Vec<_>, _>>()?;
    let spreads = [0, 1].map(|curve| {
        let (low, high) = bulk(samples.iter().filter_map(|sample| sample.heights()[curve]).collect());
        high - low
    });
    let mut open: Vec<(usize, usize)> = (1..samples.len()).map(|right| (right - 1, right)).collect();
    for _ in 0..MOST_HALVINGS {
        let mut halves = Vec::new();
        for (left, right) in open {
            let x = samples[left].x.midpoint(samples[right].x);
            if x == samples[left].x || x == samples[right].x {
                continue;
            }
            let middle = samples.len();
            samples.push(evaluate(x)?);
            if is_surprising([left, middle, right].map(|index| samples[index].heights()), spreads) {
                halves.extend([(left, middle), (middle, right)]);
            }
        }
        open = most_isolated(halves, &samples);
    }
    samples.sort_by(|a, b| a.x.total_cmp(&b.x));
    Ok(samples)
}

/// The range of all but the highest and the lowest twentieth.
pub fn bulk(mut heights: Vec<f64>) -> Interval {
    heights.sort_by(f64::total_cmp);
    let tail = heights.len() / 20;
    heights.get(tail).map_or((0.0, 0.0), |&low| (low, heights[heights.len() - 1 - tail]))
}

fn is_surprising([left, middle, right]: [[Option<f64>; 2]; 3], spreads: [f64; 2]) -> bool {
    (0..2).any(|curve| match (left[curve], middle[curve], right[curve]) {
        (Some(left), Some(middle), Some(right)) => {
            // Beside a pole the curve is far out of sight, and only its order of size matters.
            let size = left.abs().min(right.abs());
            let out_of_sight = if (left - right).abs() > 0.1 * size { 0.1 * size } else { 1e-9 * size };
            (middle - left.midpoint(right)).abs() > (VISIBLE * spreads[curve]).max(out_of_sight)
        }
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
