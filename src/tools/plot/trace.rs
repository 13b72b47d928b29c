//! Turns samples of one curve into lines, and the gaps between those.

use super::sampling::{Sample, Scale};
use crate::api::Error;
use crate::tools::figure::{Interval, Panel};
use std::ops::Range;

/// What is narrower than this share of the range is a point.
const POINT: f64 = 1e-9;

/// The function or its derivative, ready to be drawn.
pub struct Trace {
    curves: Vec<Vec<(f64, f64)>>,
    pub gaps: Vec<Gap>,
    view: Interval,
}

/// A stretch, or a single point, that no line crosses.
pub struct Gap {
    pub from: f64,
    pub to: f64,
    pub cause: Cause,
}

/// Why there is a gap.
#[derive(Clone)]
pub enum Cause {
    Undefined(Error),
    /// These two fall between neighbouring reals, as the poles of `tan` do.
    Jump,
    Pole,
}

impl Gap {
    /// What is left of this gap of the derivative outside those of the value.
    pub fn beyond(&self, holes: &[Gap], samples: &[Sample]) -> Vec<Gap> {
        let point = POINT * width(samples);
        let touching =
            holes.iter().filter(|hole| hole.from <= self.to + point && self.from <= hole.to + point);
        let inner = touching.flat_map(|hole| [hole.from, hole.to]);
        let edges: Vec<f64> = [self.from].into_iter().chain(inner).chain([self.to]).collect();
        if edges.len() == 2 {
            return vec![Gap { cause: self.cause.clone(), ..*self }];
        }
        let part = |ends: &[f64]| {
            let mut inside = samples.iter().filter(|it| it.x >= ends[0] && it.value.is_ok());
            let cause = Cause::Undefined(inside.find_map(|it| it.slope.clone().err())?);
            Some(Gap { from: ends[0], to: ends[1], cause })
        };
        edges.chunks(2).filter(|ends| ends[1] - ends[0] > point).filter_map(part).collect()
    }
}

fn width(samples: &[Sample]) -> f64 {
    samples[samples.len() - 1].x - samples[0].x
}

impl Trace {
    pub fn of(samples: &[Sample], height: impl Fn(&Sample) -> &Result<f64, Error>) -> Self {
        let defined = |sample: &Sample| height(sample).as_ref().ok().copied();
        let all: Vec<f64> = samples.iter().filter_map(defined).collect();
        let Scale { extent: even, bulk: usual } = Scale::of(samples, defined);
        // A narrow peak leaves the bulk flat.
        let visible = if usual.0 < usual.1 { usual } else { extent(&all) };
        let point = POINT * width(samples);
        let (mut curves, mut breaks) = (vec![Vec::new()], Vec::<Range<usize>>::new());
        for (index, sample) in samples.iter().enumerate() {
            let before = &samples[index.saturating_sub(1)];
            let is_adjacent = sample.x <= before.x.next_up().max(before.x + POINT * point);
            let is_broken = match (height(before), height(sample)) {
                (_, Err(_)) => true,
                (Ok(from), Ok(to)) => is_adjacent && is_jump(*from, *to, visible),
                (Err(_), Ok(_)) => false,
            };
            if is_broken {
                let goes_on =
                    |run: &&mut Range<usize>| run.end == index || sample.x - samples[run.end - 1].x <= point;
                match breaks.last_mut().filter(goes_on) {
                    Some(run) => run.end = index + 1,
                    None => breaks.push(index..index + 1),
                }
                curves.push(Vec::new());
            }
            if let (Ok(y), Some(curve)) = (height(sample), curves.last_mut()) {
                curve.push((sample.x, *y));
            }
        }
        curves.retain(|curve| !curve.is_empty());
        // Close to a jump there are only two heights. Close to a pole there are many, far out of the usual.
        let runs_away = |x: f64| {
            let close = samples[samples.partition_point(|it| it.x < x - point)..].iter();
            let close: Vec<f64> = close.take_while(|it| it.x <= x + point).filter_map(defined).collect();
            let is_far = |y: f64| (y - usual.1).max(usual.0 - y) > usual.1 - usual.0;
            close.windows(2).filter(|pair| is_far(pair[1]) && is_jump(pair[0], pair[1], visible)).count() > 2
        };
        let gap = |run: &[Sample]| {
            // A round number makes the clearest example.
            let example = run.iter().min_by_key(|it| (height(it).is_ok(), it.origin)).unwrap_or(&run[0]);
            let cause = match height(example) {
                Err(error) => Cause::Undefined(error.clone()),
                Ok(_) if runs_away(example.x) => Cause::Pole,
                Ok(_) => Cause::Jump,
            };
            let (from, to) = (run[0].x, run[run.len() - 1].x);
            if to - from > point {
                Gap { from, to, cause }
            } else {
                Gap { from: example.x, to: example.x, cause }
            }
        };
        let gaps: Vec<Gap> = breaks.into_iter().map(|run| gap(&samples[run])).collect();
        let view = if gaps.is_empty() { extent(&all) } else { view(extent(&all), even, usual) };
        Self { curves, gaps, view }
    }

    pub fn panel(&self, title: &str) -> Panel {
        let gaps = self.gaps.iter().map(|gap| (gap.from, gap.to)).collect();
        Panel { gaps, ..Panel::new(title, self.view, self.curves.clone()) }
    }
}

/// Of the heights at two points with next to nothing between them. Near a pole even those differ.
fn is_jump(from: f64, to: f64, (low, high): Interval) -> bool {
    (to - from).abs() > (2e-3 * (high - low)).max(1e-9 * from.abs())
}

fn extent(heights: &[f64]) -> Interval {
    heights.iter().map(|&y| (y, y)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

/// All the heights, except on a side where a closer look found them running away.
fn view(all: Interval, even: Interval, usual: Interval) -> Interval {
    let (reach, margin) = (even.1 - even.0, 0.5 * (usual.1 - usual.0));
    let low = if all.0 < even.0 - reach { (usual.0 - margin).max(even.0) } else { all.0 };
    let high = if all.1 > even.1 + reach { (usual.1 + margin).min(even.1) } else { all.1 };
    if low < high { (low, high) } else { all }
}
