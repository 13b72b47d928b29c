//! Compares every entry of a Jacobian, in a number of calls that hardly grows with its size.
//!
//! Where there are many reals, runs of them are checked together, along a direction with irregular
//! weights. The worst block is then split in the same way, until single entries are left.

mod differences;

pub use differences::Verdict;

use super::point::{Point, irregular};
use crate::api::derivative::halves;
use crate::api::{Error, ErrorKind, Func, Value};
use differences::{Estimate, Rung, Trial, VAGUE};
use std::io;
use std::ops::Range;

/// The most parts that the inputs, or the outputs, are split into at once.
const MOST_PARTS: usize = 64;
/// Steps, as shares of a real's size. The ratio is not round, so that rounding errors do not repeat.
const LONGEST_STEP: f64 = 0.03;
const STEP_RATIO: f64 = 3.7;
const RUNGS: i32 = 22;
/// How many of the longest are tried last, since they may lead to where the function never ends.
const BOLD_RUNGS: i32 = 5;

/// The modules whose results have an error of their own, which derivatives rightly leave out.
const SOLVERS: [&str; 2] = ["Ode", "Solve"];

/// Compares `function`, which gives `result` at `point`, with its two modes. The blocks cover the
/// Jacobian, with the worst first. That one is a single entry, unless only the block as a whole disagrees.
pub fn check(
    function: &Func,
    forward: &Func,
    reverse: &Func,
    point: &Point,
    result: &Value,
) -> Result<Vec<Block>, Error> {
    let has_solver =
        SOLVERS.iter().any(|module| function.code().is_ok_and(|code| code.function.uses_prelude(module)));
    Checker { function, forward, reverse, point, x: point.reals(), result: result.clone(), has_solver }
        .check()
}

/// A function and both its modes at one point, whose reals are `x`.
struct Checker<'a> {
    function: &'a Func,
    forward: &'a Func,
    reverse: &'a Func,
    point: &'a Point,
    x: Vec<f64>,
    result: Value,
    has_solver: bool,
}

/// The derivative of some outputs with respect to some inputs.
pub struct Block {
    pub inputs: Range<usize>,
    pub outputs: Range<usize>,
    pub forward: f64,
    pub reverse: f64,
    pub estimate: Option<Estimate>,
    pub verdict: Verdict,
}

impl Block {
    pub fn size(&self) -> usize {
        self.inputs.len() * self.outputs.len()
    }

    /// The largest difference among the three, as a share of the largest of them. A slope that is too
    /// small to measure counts as the least that could be.
    pub fn discrepancy(&self) -> f64 {
        let Estimate { slope, error } = self.estimate.unwrap_or(Estimate { slope: self.forward, error: 0.0 });
        let (low, high) =
            (slope.min(self.forward).min(self.reverse), slope.max(self.forward).max(self.reverse));
        let floor = if self.verdict == Verdict::Disagrees { 0.0 } else { error / VAGUE };
        if high == low { 0.0 } else { (high - low) / low.abs().max(high.abs()).max(floor) }
    }
}

/// The worst first.
fn rank(blocks: &mut [Block]) {
    blocks.sort_by(|a, b| b.verdict.cmp(&a.verdict).then(b.discrepancy().total_cmp(&a.discrepancy())));
}

fn split(range: Range<usize>) -> Vec<Range<usize>> {
    let width = range.len().div_ceil(MOST_PARTS).max(1);
    range.clone().step_by(width).map(|first| first..range.end.min(first + width)).collect()
}

/// The weight of a real in its part.
fn weight(part: &Range<usize>, index: usize) -> f64 {
    if part.len() == 1 { 1.0 } else { irregular(index) }
}

fn project(part: &Range<usize>, reals: &[f64]) -> f64 {
    part.clone().map(|index| weight(part, index) * reals[index]).sum()
}

impl Checker<'_> {
    fn check(&self) -> Result<Vec<Block>, Error> {
        let mut blocks = self.compare(0..self.x.len(), 0..self.result.reals().len())?;
        let mut others = Vec::new();
        while blocks.first().is_some_and(|worst| worst.size() > 1) {
            let parts = self.compare(blocks[0].inputs.clone(), blocks[0].outputs.clone())?;
            if blocks[0].verdict == Verdict::Disagrees && parts[0].verdict != Verdict::Disagrees {
                break;
            }
            others.extend(std::mem::replace(&mut blocks, parts).into_iter().skip(1));
        }
        blocks.append(&mut others);
        Ok(blocks)
    }

    fn compare(&self, inputs: Range<usize>, outputs: Range<usize>) -> Result<Vec<Block>, Error> {
        let (columns, rows, y) = (split(inputs), split(outputs), self.result.reals());
        let mut reverse = Vec::new();
        for row in &rows {
            let mut weights = (0..).map(|index| if row.contains(&index) { weight(row, index) } else { 0.0 });
            let cotangent = self.result.map_reals(|_| weights.next().unwrap_or_default());
            let gradient: Vec<f64> =
                self.point.moving(self.derivative(self.reverse, vec![cotangent])?).collect();
            let along =
                |column: &Range<usize>| column.clone().map(|i| self.pace(column, i) * gradient[i]).sum();
            reverse.push(columns.iter().map(along).collect::<Vec<f64>>());
        }
        let mut blocks = Vec::new();
        for (index, column) in columns.iter().enumerate() {
            let pace = |i| if column.contains(&i) { self.pace(column, i) } else { 0.0 };
            let direction: Vec<f64> = (0..self.x.len()).map(pace).collect();
            let tangent = self.derivative(self.forward, self.point.tangents(&direction))?;
            let trial = |(row, reverse): (&Range<usize>, &Vec<f64>)| Trial {
                value: project(row, &y),
                rounding: f64::EPSILON * y[row.clone()].iter().map(|y| y.abs()).sum::<f64>(),
                size: if column.len() == 1 { self.x[column.start].abs().max(1.0) } else { 1.0 },
                has_solver: self.has_solver,
                forward: project(row, &tangent),
                reverse: reverse[index],
                rungs: Vec::new(),
            };
            let mut trials: Vec<Trial> = rows.iter().zip(&reverse).map(trial).collect();
            self.gather(column, &direction, &rows, &mut trials)?;
            blocks.extend(rows.iter().zip(trials).map(|(row, trial)| {
                let ((verdict, estimate), Trial { forward, reverse, .. }) = (trial.judge(), trial);
                Block { inputs: column.clone(), outputs: row.clone(), forward, reverse, estimate, verdict }
            }));
        }
        rank(&mut blocks);
        Ok(blocks)
    }

    /// How fast a real moves along the direction of its part. In company it is in proportion to its size.
    fn pace(&self, part: &Range<usize>, index: usize) -> f64 {
        if part.len() == 1 { 1.0 } else { irregular(index) * size(self.x[index]) }
    }

    fn derivative(&self, mode: &Func, seeds: Vec<Value>) -> Result<Vec<f64>, Error> {
        let result = mode.call_printing(&[self.point.arguments(&self.x), seeds].concat(), &mut io::sink())?;
        Ok(halves(&result)[1].reals())
    }

    /// Takes steps until each trial is settled: first in proportion to the real, and then, if that is
    /// small and something is still in doubt, as if it were 1.
    fn gather(
        &self,
        column: &Range<usize>,
        direction: &[f64],
        rows: &[Range<usize>],
        trials: &mut [Trial],
    ) -> Result<(), Error> {
        let origin = if column.len() == 1 { self.x[column.start].abs() } else { 0.0 };
        let (own, step_at) = (size(origin), |rung| LONGEST_STEP / STEP_RATIO.powi(rung));
        let ladder = (BOLD_RUNGS..RUNGS).chain((0..BOLD_RUNGS).rev()).map(|rung| own * step_at(rung));
        let near = 2.0 * own * LONGEST_STEP;
        let longer = (0..RUNGS).map(step_at).take_while(|step| *step > near);
        for (index, step) in (0..).zip(ladder.chain(longer)) {
            let is_agreed = index == RUNGS && trials.iter().all(|trial| trial.judge().0 == Verdict::Agrees);
            if is_agreed || trials.iter().all(Trial::is_settled) {
                break;
            }
            // Only a longer step could show that something is not constant after all.
            if index < RUNGS - BOLD_RUNGS
                && trials.iter().all(|trial| trial.is_settled() || trial.is_constant())
            {
                continue;
            }
            // A step that rounding would change is changed beforehand.
            let step = (origin + step) - origin;
            let (left, right) = (self.moved(-step, direction)?, self.moved(step, direction)?);
            for (row, Trial { rungs, .. }) in rows.iter().zip(&mut *trials) {
                let height =
                    |y: &Option<Vec<f64>>| y.as_ref().map(|y| project(row, y)).filter(|y| y.is_finite());
                let rung = Rung {
                    step,
                    is_long: step > 1e-8 * own,
                    is_near: step <= near,
                    left: height(&left),
                    right: height(&right),
                };
                rungs.insert(rungs.partition_point(|other| other.step > step), rung);
            }
        }
        Ok(())
    }

    /// The reals of the result after a step, if it is defined there and has as many as before.
    fn moved(&self, step: f64, direction: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let x: Vec<f64> = self.x.iter().zip(direction).map(|(x, pace)| x + step * pace).collect();
        if !step.is_finite() {
            return Ok(None);
        }
        match self.function.call_printing(&self.point.arguments(&x), &mut io::sink()) {
            Ok(result) => Ok(Some(result.reals()).filter(|reals| reals.len() == self.result.reals().len())),
            Err(error) if matches!(error.kind(), ErrorKind::Undefined(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

fn size(x: f64) -> f64 {
    if x.is_normal() { x.abs() } else { 1.0 }
}
