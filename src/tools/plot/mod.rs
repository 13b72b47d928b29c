//! Samples a function and its derivative along one real, and finds where each is broken.

mod sampling;
mod trace;

pub use sampling::Sample;
pub use trace::{Cause, Gap, Trace};

use super::data::Reading;
use super::figure::Interval;
use super::point::{Point, no_such_part};
use crate::api::derivative::{DerivativeKind, halves, parameter_of};
use crate::api::{Error, ErrorKind, Func, Value, complete};
use crate::support::undefined::UndefinedKind;
use sampling::Origin;
use std::io;

/// The function along the axis.
pub struct Section<'a> {
    /// The path of the real on the axis.
    pub abscissa: String,
    function: &'a Func,
    forward: Func,
    point: Point,
    reals: Vec<f64>,
    axis: usize,
    tangent: Vec<Value>,
}

impl<'a> Section<'a> {
    /// Along the real that `wrt` names, or else the first parameter that is a real. Its `ARG` may be missing.
    pub fn new(
        function: &'a Func,
        wrt: Option<&str>,
        words: &[String],
        reading: Reading,
    ) -> Result<Self, Error> {
        let usage = |message: String| Error::new(ErrorKind::Usage, message);
        let signature = function.signature();
        let (name, result) = (signature.name(), signature.result());
        if result != "real" {
            return Err(usage(format!("`{name}` cannot be plotted, since it returns {result}, not real")));
        }
        let first_real = signature.params().find(|(_, ty)| *ty == "real").map(|(name, _)| name);
        let path = wrt.map(str::trim).or(first_real).ok_or_else(|| {
            usage(format!("`{name}` has no parameter that is a real"))
                .with_hint("--wrt can name a real inside an argument, such as p.rate or w[2]")
        })?;
        let forward = function.derive(DerivativeKind::Jvp, &[parameter_of(path)])?;
        let mut words = words.to_vec();
        let needed: Vec<_> = signature.params().filter(|(_, ty)| *ty != "unit").collect();
        if let Some(place) =
            needed.iter().position(|it| *it == (path, "real")).filter(|_| words.len() + 1 == needed.len())
        {
            words.insert(place, "0".to_owned());
        }
        let words = complete(Some(signature), &words, || "()".to_owned())?;
        let point = Point::from_words(&forward, &words, reading)?;
        let axis = point
            .paths()
            .position(|found| found == path)
            .ok_or_else(|| no_such_part(point.paths(), path, "is not a real"))?;
        let reals = point.reals();
        let tangent =
            point.tangents(&(0..reals.len()).map(|index| f64::from(index == axis)).collect::<Vec<_>>());
        Ok(Self { abscissa: path.to_owned(), function, forward, point, reals, axis, tangent })
    }

    /// The samples, from left to right. Fails if none has a value.
    pub fn sweep(&self, range: Interval) -> Result<Vec<Sample>, Error> {
        let samples = sampling::sweep(range, &|x, origin| self.sample(x, origin))?;
        if let Some(Err(error)) = samples.iter().all(|it| it.value.is_err()).then(|| &samples[0].value) {
            return Err(error
                .clone()
                .with_hint("the function is undefined wherever it was tried in this range"));
        }
        Ok(samples)
    }

    /// Fails only if a call reaches a limit.
    fn sample(&self, x: f64, origin: Origin) -> Result<Sample, Error> {
        let mut reals = self.reals.clone();
        reals[self.axis] = x;
        let arguments = self.point.arguments(&reals);
        let call = |func: &Func, arguments: &[Value]| match func.call_printing(arguments, &mut io::sink()) {
            Err(error) if !matches!(error.kind(), ErrorKind::Undefined(_)) => Err(error),
            outcome => Ok(outcome),
        };
        let finite = |y: Value| {
            let infinite =
                || Error::new(ErrorKind::Undefined(UndefinedKind::Overflow), "the value is infinite");
            y.as_real().filter(|y| y.is_finite()).ok_or_else(infinite)
        };
        let (value, slope) = match call(&self.forward, &[&arguments[..], &self.tangent].concat())? {
            Ok(pair) => halves(&pair).map(finite).into(),
            Err(error) => (call(self.function, &arguments)?.and_then(finite), Err(error)),
        };
        Ok(Sample { x, slope: value.clone().and(slope), value, origin })
    }
}
