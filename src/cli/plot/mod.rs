//! `mljit plot`: a function and its derivative along one real.

mod terminal;

use super::answer::Answer;
use super::console::Console;
use super::options::Plot;
use super::wording::position;
use crate::api::{Error, Func};
use crate::tools::figure::Figure;
use crate::tools::numerals::numeral_to;
use crate::tools::plot::{Cause, Gap, Sample, Section, Trace};
use serde_json::json;

/// How many gaps are described in words.
const MOST_LISTED: usize = 6;

impl Plot {
    pub fn perform(&self, function: &Func, console: &Console) -> Result<Answer, Error> {
        let section =
            Section::new(function, self.wrt.as_deref(), &self.start.arguments, self.start.tables.reading())?;
        let (samples, abscissa) = (section.sweep(self.range)?, section.abscissa);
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
