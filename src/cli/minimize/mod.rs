//! `mljit minimize`: searches for the arguments at which a function is least.

mod progress;

use super::answer::Answer;
use super::console::Console;
use super::options::{Minimize, names};
use crate::api::derivative::DerivativeKind;
use crate::api::{Error, ErrorKind, Func};
use crate::tools::minimize::{Method, Sample, Settings, first_sample, minimize};
use crate::tools::parts::parameters;
use crate::tools::point::Point;
use progress::Progress;
use std::sync::Arc;

impl Minimize {
    pub fn perform(&self, function: &Func, console: &Console) -> Result<Answer, Error> {
        if self.learning_rate.is_some() && self.method != Method::Adam {
            return Err(Error::new(ErrorKind::Usage, "--learning-rate is only for --method adam"));
        }
        let parts = names(&self.wrt);
        let gradient = function.derive(DerivativeKind::Gradient, &parameters(&parts))?;
        let point = Arc::new(
            Point::read(function, &gradient, &self.start.arguments, self.start.tables.reading())?
                .moving_only(&parts)?,
        );
        self.warn_of_moving_data(&point, console);
        let start = first_sample(&gradient, &point, &mut console.clone())?;
        let progress = Progress::begin(self, &gradient, &point, &start, console);
        let settings = Settings {
            method: self.method,
            max_iterations: self.max_iterations,
            tolerance: self.tolerance,
            learning_rate: self.learning_rate.unwrap_or(0.01),
        };
        let record = |value, best: &Sample| progress.record(value, best);
        progress.conclude(&minimize(&gradient, &point, start, &settings, &record))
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
