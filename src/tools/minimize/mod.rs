//! Searches for the arguments at which a function is least.

mod adam;
mod curvature;
mod lbfgs;
mod line_search;
mod profile;
mod scaling;
mod search;
mod verdict;

pub use search::{Caveat, Ending, Sample, norm};

use super::point::Point;
use crate::api::derivative::halves;
use crate::api::{Error, ErrorKind, Func, Value};
use crate::support::undefined::UndefinedKind;
use search::Search;
use std::io::{self, Write};

/// How to choose each step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Lbfgs,
    Adam,
}

/// How to search, and for how long.
pub struct Settings {
    pub method: Method,
    pub max_iterations: usize,
    /// A norm of the gradient that is small enough.
    pub tolerance: Option<f64>,
    /// How far Adam moves each real in a step, at first.
    pub learning_rate: f64,
}

/// Searches from `start`. After each iteration, `record` is given its value and the best point so far.
pub fn minimize(
    gradient: &Func,
    point: &Point,
    start: Sample,
    settings: &Settings,
    record: &dyn Fn(f64, &Sample),
) -> Ending {
    let evaluate = |x: Vec<f64>| {
        let result = gradient.call_printing(&point.arguments(&x), &mut io::sink());
        result.map(|result| sample(point, x, &result))
    };
    let mut search = Search::new(&evaluate, record, start, settings.max_iterations, settings.tolerance);
    let Err(ending) = search.check().and_then(|()| match settings.method {
        Method::Lbfgs => lbfgs::run(&mut search),
        Method::Adam => adam::run(&mut search, settings.learning_rate),
    });
    reconsidered(ending, &search)
}

/// A limit or a tolerance may have stopped the search anywhere, at a minimum or on a plateau included.
fn reconsidered(ending: Ending, search: &Search) -> Ending {
    match ending {
        Ending::Converged(_) if search.is_within_tolerance() => verdict::within_tolerance(search),
        // With many reals some valleys go unseen, and so only a method that has stalled shows a minimum.
        Ending::OutOfIterations if search.best.x.len() <= scaling::MOST_PROBED_SINGLY => {
            verdict::stop_if_done(search).err().unwrap_or(ending)
        }
        _ => ending,
    }
}

fn sample(point: &Point, x: Vec<f64>, result: &Value) -> Sample {
    let [value, gradient] = halves(result);
    let gradient = point.moving(gradient.reals()).collect();
    Sample { x, value: value.as_real().expect("a gradient is of a real"), gradient }
}

/// Of all the calls, only this one shows what the program prints.
pub fn first_sample(gradient: &Func, point: &Point, output: &mut dyn Write) -> Result<Sample, Error> {
    let x = point.reals();
    if x.is_empty() {
        return Err(Error::new(
            ErrorKind::Usage,
            "there is nothing to fit, since the arguments hold no reals",
        ));
    }
    if let Some(index) = x.iter().position(|x| x.is_infinite()) {
        return Err(Error::new(
            ErrorKind::Argument,
            format!("`{}` must start at a finite value", point.path(index)),
        ));
    }
    let result = gradient.call_printing(&point.arguments(&x), output)?;
    let start = sample(point, x, &result);
    if start.value.is_infinite() {
        return Err(Error::new(
            ErrorKind::Undefined(UndefinedKind::Overflow),
            "the value at the start is infinite",
        ));
    }
    Ok(start)
}
