//! What every method shares: the best point so far, and the reasons to stop.

use crate::api::{Error, ErrorKind};
use std::cell::{Cell, RefCell};

/// A real that has grown this many times over is running away. Its square still fits a real.
const RUNAWAY: f64 = 1e100;
const BOTTOMLESS: f64 = -1e300;

/// A point where the function and its gradient are defined.
#[derive(Clone)]
pub struct Sample {
    pub x: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

/// Why a search is over.
#[derive(Clone)]
pub enum Ending {
    Converged(Option<Caveat>),
    /// The value does not change with these reals here, and yet this is no minimum.
    Flat {
        reals: Vec<usize>,
        has_run_off: bool,
    },
    OutOfIterations,
    /// With the real that has moved furthest.
    Unbounded(usize),
    /// No step helps, although the gradient is not small. With why the way down is undefined, if it is.
    Stuck(Option<Error>),
    Interrupted,
    /// Time or memory has run out.
    Limit(Error),
}

/// What a user should know of a search that has converged.
#[derive(Clone)]
pub enum Caveat {
    /// The function has no curvature along these reals, or along some combination of them.
    Degenerate(Vec<usize>),
    /// The gradient is within the tolerance, but a better point is a long way off.
    StillFalling,
}

/// A search under way.
pub struct Search<'a> {
    evaluate: &'a dyn Fn(Vec<f64>) -> Result<Sample, Error>,
    record: &'a dyn Fn(f64, &Sample),
    pub best: Sample,
    start: Sample,
    calls: Cell<usize>,
    iterations_left: usize,
    tolerance: Option<f64>,
    /// Why the latest undefined trial was so.
    obstacle: RefCell<Option<Error>>,
}

impl<'a> Search<'a> {
    /// `record` is given the value and the best point after each iteration.
    pub fn new(
        evaluate: &'a dyn Fn(Vec<f64>) -> Result<Sample, Error>,
        record: &'a dyn Fn(f64, &Sample),
        best: Sample,
        iterations_left: usize,
        tolerance: Option<f64>,
    ) -> Self {
        let (start, obstacle) = (best.clone(), RefCell::default());
        Self { evaluate, record, best, start, calls: Cell::new(0), iterations_left, tolerance, obstacle }
    }

    /// The function at `from + length * direction`, if it is defined and finite there. One that
    /// runs out of memory, as an endless recursion does, counts as undefined.
    pub fn trial(&self, from: &[f64], length: f64, direction: &[f64]) -> Result<Option<Sample>, Ending> {
        let x: Vec<f64> = from.iter().zip(direction).map(|(x, step)| x + length * step).collect();
        if !x.iter().all(|x| x.is_finite()) {
            return Ok(None);
        }
        self.calls.update(|calls| calls + 1);
        match (self.evaluate)(x) {
            Ok(sample) => Ok(sample.value.is_finite().then_some(sample)),
            Err(error) if matches!(error.kind(), ErrorKind::Undefined(_) | ErrorKind::Memory) => {
                self.obstacle.replace(Some(error));
                Ok(None)
            }
            Err(error) => Err(Ending::Limit(error)),
        }
    }

    /// How many trials there have been.
    pub fn calls(&self) -> usize {
        self.calls.get()
    }

    pub fn take_obstacle(&self) -> Option<Error> {
        self.obstacle.take()
    }

    /// Counts an iteration that reached `value`, and stops the search if it is time to.
    pub fn count(&mut self, value: f64) -> Result<(), Ending> {
        (self.record)(value, &self.best);
        self.iterations_left -= 1;
        self.check()
    }

    /// Makes this the best point, which counts as an iteration.
    pub fn move_to(&mut self, sample: Sample) -> Result<(), Ending> {
        self.best = sample;
        self.count(self.best.value)
    }

    /// Fails if the search is over.
    pub fn check(&self) -> Result<(), Ending> {
        if self.is_within_tolerance() {
            Err(Ending::Converged(None))
        } else if let Some(index) = self.runaway(&self.best) {
            Err(Ending::Unbounded(index))
        } else if self.iterations_left == 0 {
            Err(Ending::OutOfIterations)
        } else {
            Ok(())
        }
    }

    pub fn is_within_tolerance(&self) -> bool {
        self.tolerance.is_some_and(|tolerance| norm(&self.best.gradient) <= tolerance)
    }

    /// The real that has moved furthest, if the function seems to fall for ever.
    pub fn runaway(&self, sample: &Sample) -> Option<usize> {
        let growth = (0..sample.x.len()).map(|index| self.growth(sample, index));
        let (index, growth) = growth.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (growth > RUNAWAY || sample.value < BOTTOMLESS).then_some(index)
    }

    /// Where a real started.
    pub fn start(&self, index: usize) -> f64 {
        self.start.x[index]
    }

    /// How far a real has moved, in its starting size or else in units.
    pub fn growth(&self, sample: &Sample, index: usize) -> f64 {
        (sample.x[index] - self.start(index)).abs() / self.start(index).abs().max(1.0)
    }

    /// How far below the start a point is.
    pub fn fall_to(&self, sample: &Sample) -> f64 {
        self.start.value - sample.value
    }

    /// The size to suppose for a real that is near zero.
    pub fn least_size(&self, index: usize) -> f64 {
        if self.start(index) == 0.0 { 1.0 } else { self.start(index).abs().min(1.0) }
    }

    /// The size of a real, against which a change in it is measured.
    pub fn size_at(&self, sample: &Sample, index: usize) -> f64 {
        sample.x[index].abs().max(self.least_size(index))
    }

    /// The same, at the best point.
    pub fn size(&self, index: usize) -> f64 {
        self.size_at(&self.best, index)
    }

    /// The most that a step changes any real, as a share of its size.
    pub fn reach(&self, from: &Sample, step: &[f64]) -> f64 {
        (0..step.len()).map(|index| step[index].abs() / self.size_at(from, index)).fold(0.0, f64::max)
    }

    /// Whether `x` is well within a millionth of the best point.
    pub fn is_near_best(&self, x: &[f64]) -> bool {
        (0..x.len()).all(|i| (x[i] - self.best.x[i]).abs() <= 1e-7 * self.size(i))
    }

    /// Whether two points differ only in their last few digits.
    pub fn is_same_place(&self, a: &[f64], b: &[f64]) -> bool {
        (0..a.len()).all(|i| (a[i] - b[i]).abs() <= 1e-12 * a[i].abs().max(1e-4 * self.least_size(i)))
    }
}

impl Sample {
    /// The step that leads here from an earlier point.
    pub fn since(&self, earlier: &Sample) -> Vec<f64> {
        let mut step = self.x.clone();
        add(&mut step, -1.0, &earlier.x);
        step
    }

    /// How much of a change in the value may be rounding.
    pub fn noise(&self) -> f64 {
        1e-13 * self.value.abs()
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn scaled(factor: f64, vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|entry| factor * entry).collect()
}

pub fn add(total: &mut [f64], factor: f64, vector: &[f64]) {
    total.iter_mut().zip(vector).for_each(|(total, entry)| *total += factor * entry);
}

/// The greatest magnitude, or 0 if there are no reals.
pub fn largest(reals: &[f64]) -> f64 {
    reals.iter().fold(0.0, |largest, x| x.abs().max(largest))
}

/// Euclid's, without overflow or underflow in the squares.
pub fn norm(reals: &[f64]) -> f64 {
    let scale = largest(reals).max(f64::MIN_POSITIVE);
    scale * reals.iter().fold(0.0, |total, x| total + (x / scale).powi(2)).sqrt()
}
