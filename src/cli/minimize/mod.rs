//! `mljit minimize`: searches for the arguments at which a function is least.

mod adam;
mod lbfgs;
mod line_search;
mod progress;
mod search;
mod survey;
mod valleys;

use super::answer::Answer;
use super::console::Console;
use super::figure;
use super::options::{Start, names, positive};
use super::point::Point;
use crate::api::derivative::{DerivativeKind, halves, parameter_of};
use crate::api::{Error, ErrorKind, Func, Value};
use crate::support::undefined::UndefinedKind;
use crate::tools::output::Output;
use clap::{Args, ValueEnum};
use indexmap::IndexSet;
use progress::Progress;
use search::{Ending, Sample, Search};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

const EXAMPLES: &str = "\
Examples:
  mljit minimize rosenbrock.ml -1.2 1
  mljit minimize model.ml '{ rate = 1; offset = 0 }' @data.csv --wrt parameters -o fit.json
  mljit minimize network.ml @weights.npy --method adam --learning-rate 0.001 --plot loss.svg

The exit status is 5 if it does not converge. Ctrl-C stops it, and prints the best point so far.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Minimize {
    #[command(flatten)]
    pub start: Start,
    /// The parameters to fit, or parts of them such as p.rate or w[2] [default: all that hold reals]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    wrt: Vec<String>,
    /// How to search
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Give up after this many steps
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_iterations: usize,
    /// Stop as soon as the gradient's norm is this small [default: go on while there is progress]
    #[arg(long, value_name = "NORM", value_parser = positive)]
    tolerance: Option<f64>,
    /// How far Adam moves each real in a step, at first [default: 0.01]
    #[arg(long, value_name = "RATE", value_parser = positive)]
    learning_rate: Option<f64>,
    /// Write the fitted parameters to a .json, .csv, .tsv or .npy file
    #[arg(long, short, value_name = "FILE", value_parser = Output::parse)]
    output: Option<Output>,
    /// Draw the value at each iteration
    #[arg(long, value_name = "FILE.svg", value_parser = figure::path)]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Method {
    /// A quasi-Newton method with a line search, for smooth functions
    #[default]
    Lbfgs,
    /// Steps of a set size, which cope better with many kinks
    Adam,
}

impl Minimize {
    pub fn perform(&self, function: &Func, console: &Console) -> Result<Answer, Error> {
        if self.learning_rate.is_some() && self.method != Method::Adam {
            return Err(Error::new(ErrorKind::Usage, "--learning-rate is only for --method adam"));
        }
        let parts = names(&self.wrt);
        let parameters: IndexSet<&str> = parts.iter().copied().map(parameter_of).collect();
        let gradient = function.derive(DerivativeKind::Gradient, &Vec::from_iter(parameters))?;
        let point = Arc::new(Point::read(function, &gradient, &self.start)?.moving_only(&parts)?);
        self.warn_of_moving_data(&point, console);
        let start = first_sample(&gradient, &point, console)?;
        let progress = Progress::begin(self, &gradient, &point, &start, console);
        let evaluate = |x: Vec<f64>| {
            let result = gradient.call_printing(&point.arguments(&x), &mut io::sink());
            result.map(|result| sample(&point, x, &result))
        };
        let record = |value, best: &Sample| progress.record(value, best);
        let mut search = Search::new(&evaluate, &record, start, self.max_iterations, self.tolerance);
        let Err(ending) = search.check().and_then(|()| match self.method {
            Method::Lbfgs => lbfgs::run(&mut search),
            Method::Adam => adam::run(&mut search, self.learning_rate.unwrap_or(0.01)),
        });
        progress.conclude(&reconsidered(ending, &search))
    }

    /// A file beside other arguments more often holds observations than parameters.
    fn warn_of_moving_data(&self, point: &Point, console: &Console) {
        let words = &self.start.arguments;
        let is_file = |position: usize| words.get(position).is_some_and(|word| word.starts_with('@'));
        if let ([], [_, _, ..]) = (&self.wrt[..], point.inputs())
            && let Some((_, name)) = point.inputs().iter().rfind(|(position, _)| is_file(*position))
        {
            console.note(&format!(
                "`{name}` is being fitted too; if it is data, name the parameters with --wrt"
            ));
        }
    }
}

/// The last iteration may have left the search at a minimum. With many reals, valleys go unseen, and
/// so only a method that has stalled shows that.
fn reconsidered(ending: Ending, search: &Search) -> Ending {
    match ending {
        Ending::OutOfIterations if search.best.x.len() <= survey::MOST_PROBED_SINGLY => {
            survey::stop_at_minimum(search).err().unwrap_or(ending)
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
fn first_sample(gradient: &Func, point: &Point, console: &Console) -> Result<Sample, Error> {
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
    let result = gradient.call_printing(&point.arguments(&x), &mut console.clone())?;
    let start = sample(point, x, &result);
    if start.value.is_infinite() {
        return Err(Error::new(
            ErrorKind::Undefined(UndefinedKind::Overflow),
            "the value at the start is infinite",
        ));
    }
    Ok(start)
}
