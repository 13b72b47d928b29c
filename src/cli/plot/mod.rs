//! `mljit plot`: a function and its derivative along one real.

mod sampling;
mod terminal;
mod trace;

use super::answer::Answer;
use super::console::Console;
use super::figure::{self, Figure, Interval};
use super::options::Start;
use super::point::Point;
use super::wording::{numeral_to, position};
use crate::api::derivative::{DerivativeKind, halves, parameter_of};
use crate::api::{Error, ErrorKind, Func, Value, complete};
use crate::support::undefined::UndefinedKind;
use clap::Args;
use sampling::{Origin, Sample};
use serde_json::json;
use std::io;
use std::path::PathBuf;
use trace::{Cause, Gap, Trace};

/// How many gaps are described in words.
const MOST_LISTED: usize = 6;

const EXAMPLES: &str = "\
Examples:
  mljit plot f.ml --range -2..2                        main x
  mljit plot model.ml 0.3 --wrt time --range 0..100    main rate time, with a rate of 0.3
  mljit plot loss.ml @fit.json @data.csv --wrt p.rate --range 0.1..0.5 -o profile.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Plot {
    #[command(flatten)]
    pub start: Start,
    /// The two ends of the horizontal axis
    #[arg(long, value_name = "A..B", value_parser = range, allow_hyphen_values = true)]
    range: Interval,
    /// The real to plot along: a parameter, whose ARG may be left out, or a part of one such as
    /// p.rate or w[2] [default: the first parameter that is a real]
    #[arg(long, value_name = "NAME")]
    wrt: Option<String>,
    /// Draw in this file, and not in the terminal
    #[arg(long, short, value_name = "FILE.svg", value_parser = figure::path)]
    output: Option<PathBuf>,
}

fn range(text: &str) -> Result<Interval, String> {
    // `1...2.` is two literals that end in points.
    let ends = text.split_once("...").or_else(|| text.split_once(".."));
    match ends.map(|(low, high)| (low.trim().parse::<f64>(), high.trim().parse::<f64>())) {
        Some((Ok(low), Ok(high))) if low >= high => Err("the first end must be below the second".to_owned()),
        Some((Ok(low), Ok(high))) if (high - low).is_finite() && high - low > 1e-300 => Ok((low, high)),
        _ => Err("expected two finite numbers, such as -1..2.5".to_owned()),
    }
}

/// The function along the axis.
struct Section<'a> {
    function: &'a Func,
    forward: Func,
    point: Point,
    reals: Vec<f64>,
    axis: usize,
    tangent: Vec<Value>,
}

impl Plot {
    pub fn perform(&self, function: &Func, console: &Console) -> Result<Answer, Error> {
        let (abscissa, section) = self.section(function)?;
        let samples = sampling::sweep(self.range, &|x, origin| section.sample(x, origin))?;
        if let Some(Err(error)) = samples.iter().all(|it| it.value.is_err()).then(|| &samples[0].value) {
            return Err(error
                .clone()
                .with_hint("the function is undefined wherever it was tried in this range"));
        }
        let traces = [Trace::of(&samples, |it| &it.value), Trace::of(&samples, |it| &it.slope)];
        let name = function.signature().name();
        let panels = vec![traces[0].panel(name), traces[1].panel(&format!("d {name} / d {abscissa}"))];
        let figure = Figure { abscissa, range: self.range, panels };
        if let Some(path) = &self.output {
            figure.save(path)?;
        }
        let [no_value, no_slope] = traces.map(|trace| trace.gaps);
        let only_slope = no_slope.iter().flat_map(|gap| gap.beyond(&no_value, &samples)).collect::<Vec<_>>();
        let mut gaps: Vec<_> = no_value.iter().map(|gap| ("value", gap)).collect();
        gaps.extend(only_slope.iter().map(|gap| ("derivative", gap)));
        gaps.sort_by(|a, b| a.1.from.total_cmp(&b.1.from));
        let report = match self.output {
            _ if console.is_json => as_json(&figure, &samples, &gaps),
            Some(_) => describe(&figure, &gaps),
            None => terminal::draw(&figure) + &describe(&figure, &gaps),
        };
        console.emit(report.as_bytes());
        Ok(Answer::Finished(0))
    }

    fn section<'a>(&self, function: &'a Func) -> Result<(String, Section<'a>), Error> {
        let usage = |message: String| Error::new(ErrorKind::Usage, message);
        let signature = function.signature();
        let (name, result) = (signature.name(), signature.result());
        if result != "real" {
            return Err(usage(format!("`{name}` cannot be plotted, since it returns {result}, not real")));
        }
        let first_real = signature.params().find(|(_, ty)| *ty == "real").map(|(name, _)| name);
        let path = self.wrt.as_deref().map(str::trim).or(first_real).ok_or_else(|| {
            usage(format!("`{name}` has no parameter that is a real"))
                .with_hint("--wrt can name a real inside an argument, such as p.rate or w[2]")
        })?;
        let forward = function.derive(DerivativeKind::Jvp, &[parameter_of(path)])?;
        let mut words = self.start.arguments.clone();
        let needed: Vec<_> = signature.params().filter(|(_, ty)| *ty != "unit").collect();
        if let Some(place) =
            needed.iter().position(|it| *it == (path, "real")).filter(|_| words.len() + 1 == needed.len())
        {
            words.insert(place, "0".to_owned());
        }
        let words = complete(Some(signature), &words, || "()".to_owned())?;
        let point = Point::from_words(&forward, &words, self.start.decimal)?;
        let axis = point
            .paths()
            .position(|found| found == path)
            .ok_or_else(|| point.no_such_part(path, "is not a real"))?;
        let reals = point.reals();
        let tangent =
            point.shaped(&(0..reals.len()).map(|index| f64::from(index == axis)).collect::<Vec<_>>());
        Ok((path.to_owned(), Section { function, forward, point, reals, axis, tangent }))
    }
}

impl Section<'_> {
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

fn describe(figure: &Figure, gaps: &[(&str, &Gap)]) -> String {
    let (name, resolution) = (&figure.abscissa, 1e-6 * (figure.range.1 - figure.range.0));
    let line = |&(lacking, Gap { from, to, cause }): &(&str, &Gap)| {
        let (from, to) = (numeral_to(*from, resolution), numeral_to(*to, resolution));
        let place = if from == to {
            format!("at {name} = {from}")
        } else {
            format!("for {name} from {from} to {to}")
        };
        match cause {
            Cause::Undefined(error) => {
                format!("no {lacking} {place}\n  {}{}: {}\n", error.kind(), position(error), error.message())
            }
            Cause::Jump => format!("the {lacking} jumps {place}\n"),
            Cause::Pole => format!("the {lacking} has a pole {place}\n"),
        }
    };
    let rest = (gaps.len() > MOST_LISTED).then(|| format!("and {} more\n", gaps.len() - MOST_LISTED));
    gaps.iter().take(MOST_LISTED).map(line).chain(rest).collect()
}

fn as_json(figure: &Figure, samples: &[Sample], gaps: &[(&str, &Gap)]) -> String {
    let points: Vec<_> =
        samples.iter().map(|it| json!([it.x, it.value.as_ref().ok(), it.slope.as_ref().ok()])).collect();
    let gap = |&(of, Gap { from, to, cause }): &(&str, &Gap)| {
        let (kind, message) = match cause {
            Cause::Undefined(error) => (error.kind().to_string(), Some(error.message())),
            Cause::Jump => ("jump".to_owned(), None),
            Cause::Pole => ("pole".to_owned(), None),
        };
        json!({ "of": of, "from": from, "to": to, "kind": kind, "message": message })
    };
    format!(
        "{}\n",
        json!({ "value": points, "along": figure.abscissa, "gaps": gaps.iter().map(gap).collect::<Vec<_>>() })
    )
}
