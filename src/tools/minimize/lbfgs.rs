//! Drives argmin's L-BFGS, in rounds. Each round works in units that probes have chosen, since
//! L-BFGS alone cannot cope with a rate of 1e-9 beside a count of 1e9.

use super::line_search::{self, Step};
use super::scaling::{MOST_PROBED_SINGLY, Scaling};
use super::search::{Ending, Search, largest, norm};
use super::verdict::way_on;
use argmin::core::{
    CostFunction, Error, Gradient, IterState, KV, LineSearch, Problem, Solver, State as _, TerminationReason,
};
use argmin::solver::quasinewton::LBFGS;
use std::cell::{Cell, RefCell};
use std::convert::Infallible;

/// How many steps L-BFGS remembers.
const MEMORY: usize = 20;
/// How many steps in a row may achieve nothing before a round has stalled.
const PATIENCE: usize = 8;
/// The ratio up to which scales count as alike.
const ALIKE: f64 = 10.0;
/// The first step of a round is shortened by the square of this.
const CAUTION: f64 = 0.25;

type State = IterState<Vec<f64>, Vec<f64>, (), (), (), f64>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Stalled,
    /// It was still moving, but its scales or its memory are out of date.
    Stale,
}

/// Goes on until the search has some [`Ending`].
pub fn run(search: &mut Search) -> Result<Infallible, Ending> {
    let count = search.best.x.len();
    let (mut scaling, mut length) = (Scaling::of(search)?, 30 + 2 * count);
    let (mut idle_rounds, mut is_plain) = (0, false);
    loop {
        // Scales that are found in groups can do more harm than good, so every other round has none.
        is_plain = count > MOST_PROBED_SINGLY && !is_plain;
        if is_plain {
            let scale = largest(&search.best.x).max(1.0).sqrt() / largest(&search.best.gradient).sqrt();
            scaling.scales.fill(if scale.is_finite() { scale } else { 1.0 });
        }
        let bar = search.best.value - search.best.noise();
        let outcome = round(search, &tempered(&scaling.scales), length)?;
        length = length.saturating_add(length / 2);
        idle_rounds = if search.best.value < bar { 0 } else { idle_rounds + 1 };
        scaling = Scaling::of(search)?;
        if (outcome == Outcome::Stalled && scaling.is_settled) || idle_rounds > 2 {
            search.move_to(way_on(search, scaling)?)?;
            (scaling, idle_rounds) = (Scaling::of(search)?, 0);
        }
    }
}

/// Curvature at one point is a rough guide, and a bold first step may land on a plateau. So scales
/// that are nearly alike are made equal, and all are made smaller.
fn tempered(scales: &[f64]) -> Vec<f64> {
    let least = scales.iter().copied().filter(|&scale| scale > 0.0).fold(f64::INFINITY, f64::min);
    scales.iter().map(|&scale| CAUTION * (scale / ALIKE).max(least).min(scale)).collect()
}

fn round(search: &mut Search, scales: &[f64], length: usize) -> Result<Outcome, Ending> {
    let round = Round { search: RefCell::new(search), scales, end: Cell::new(None) };
    let mut solver = LBFGS::new(Stepper { round: &round, direction: Vec::new() }, MEMORY);
    let (mut problem, mut state) = (Problem::new(&round), State::new().gradient(round.slopes()));
    let (mut least_slope, mut idle_steps) = (f64::INFINITY, 0);
    for _ in 0..length {
        let before = round.search.borrow().best.clone();
        // L-BFGS needs only differences of points, which are exact if each step starts from zero.
        let from = state.param(vec![0.0; scales.len()]);
        (state, _) = solver.next_iter(&mut problem, from).expect("the state has a point and a gradient");
        if let Some(end) = round.end.take() {
            return end;
        }
        state.increment_iter();
        let (slope, search) = (norm(&round.slopes()), round.search.borrow());
        let has_gained = search.best.value < before.value - before.noise() || slope < least_slope;
        least_slope = least_slope.min(slope);
        idle_steps = match has_gained {
            _ if search.is_same_place(&before.x, &search.best.x) => idle_steps + PATIENCE / 2,
            true => 0,
            false => idle_steps + 1,
        };
        if idle_steps >= PATIENCE {
            return Ok(Outcome::Stalled);
        }
    }
    Ok(Outcome::Stale)
}

/// The problem as argmin sees it. It is only ever asked about the best point.
struct Round<'a, 'b> {
    search: RefCell<&'a mut Search<'b>>,
    scales: &'a [f64],
    /// Set by the step that ends the round.
    end: Cell<Option<Result<Outcome, Ending>>>,
}

impl Round<'_, '_> {
    fn scaled(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(self.scales).map(|(entry, scale)| entry * scale).collect()
    }

    fn slopes(&self) -> Vec<f64> {
        self.scaled(&self.search.borrow().best.gradient)
    }

    /// Moves along `direction`, and gives the length of the step or else the end of the round.
    fn step(&self, direction: &[f64]) -> Result<f64, Result<Outcome, Ending>> {
        let search = &mut **self.search.borrow_mut();
        match line_search::along(search, &search.best, &self.scaled(direction)).map_err(Err)? {
            Step::Curved(length, sample) => search.move_to(sample).map(|()| length).map_err(Err),
            Step::Lower(sample) => Err(search.move_to(sample).map(|()| Outcome::Stale)),
            Step::None => Err(Ok(Outcome::Stalled)),
        }
    }
}

impl CostFunction for &Round<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, _: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.search.borrow().best.value)
    }
}

impl Gradient for &Round<'_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, _: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.slopes())
    }
}

/// Our line search, in argmin's terms. Its own cannot step back from an undefined point.
#[derive(Clone)]
struct Stepper<'r, 'a, 'b> {
    round: &'r Round<'a, 'b>,
    direction: Vec<f64>,
}

impl LineSearch<Vec<f64>, f64> for Stepper<'_, '_, '_> {
    fn search_direction(&mut self, direction: Vec<f64>) {
        self.direction = direction;
    }

    fn initial_step_length(&mut self, _: f64) -> Result<(), Error> {
        Ok(())
    }
}

impl<O> Solver<O, State> for Stepper<'_, '_, '_> {
    fn name(&self) -> &str {
        "weak Wolfe"
    }

    fn next_iter(&mut self, _: &mut Problem<O>, state: State) -> Result<(State, Option<KV>), Error> {
        let length = self.round.step(&self.direction).unwrap_or_else(|end| {
            self.round.end.set(Some(end));
            0.0
        });
        let step = self.direction.iter().map(|entry| length * entry).collect();
        Ok((state.param(step).terminate_with(TerminationReason::SolverConverged), None))
    }
}
