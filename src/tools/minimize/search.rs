//! What every method shares: the best point so far, and the reasons to stop.

use crate::api::{Error, ErrorKind};
use std::cell::RefCell;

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
    Converged,
    OutOfIterations,
    /// With the real that has moved furthest.
    Unbounded(usize),
    /// No step helps, although the gradient is not small. With why the way down is undefined, if it is.
    Stuck(Option<Error>),
    Interrupted,
    /// Time or memory has run out.
    Limit(Error),
}

/// A search under way.
pub struct Search<'a> {
    evaluate: &'a dyn Fn(Vec<f64>) -> Result<Sample, Error>,
    record: &'a dyn Fn(f64, &Sample),
    pub best: Sample,
    start: Vec<f64>,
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
        let (start, obstacle) = (best.x.clone(), RefCell::default());
        Self { evaluate, record, best, start, iterations_left, tolerance, obstacle }
    }

    /// The function at `from + length * direction`, if it is defined and finite there. One that
    /// runs out of memory, as an endless recursion does, counts as undefined.
    pub fn trial(&self, from: &[f64], length: f64, direction: &[f64]) -> Result<Option<Sample>, Ending> {
        let x: Vec<f64> = from.iter().zip(direction).map(|(x, step)| x + length * step).collect();
        if !x.iter().all(|x| x.is_finite()) {
            return Ok(None);
        }
        match (self.evaluate)(x) {
            Ok(sample) => Ok(sample.value.is_finite().then_some(sample)),
            Err(error) if matches!(error.kind(), ErrorKind::Undefined(_) | ErrorKind::Memory) => {
                self.obstacle.replace(Some(error));
                Ok(None)
            }
            Err(error) => Err(Ending::Limit(error)),
        }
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
        if self.tolerance.is_some_and(|tolerance| norm(&self.best.gradient) <= tolerance) {
            Err(Ending::Converged)
        } else if let Some(index) = self.runaway(&self.best) {
            Err(Ending::Unbounded(index))
        } else if self.iterations_left == 0 {
            Err(Ending::OutOfIterations)
        } else {
            Ok(())
        }
    }

    /// The real that has moved furthest, if the function seems to fall for ever.
    pub fn runaway(&self, sample: &Sample) -> Option<usize> {
        let growth =
            sample.x.iter().zip(&self.start).map(|(x, start)| (x - start).abs() / start.abs().max(1.0));
        let (index, growth) = growth.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (growth > RUNAWAY || sample.value < BOTTOMLESS).then_some(index)
    }

    /// The size to suppose for a real that is near zero.
    pub fn least_size(&self, index: usize) -> f64 {
        if self.start[index] == 0.0 { 1.0 } else { self.start[index].abs().min(1.0) }
    }

    /// The size of a real of the best point, against which a change in it is measured.
    pub fn size(&self, index: usize) -> f64 {
        self.best.x[index].abs().max(self.least_size(index))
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
    /// How much of a change in the value may be rounding.
    pub fn noise(&self) -> f64 {
        1e-13 * self.value.abs()
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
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
