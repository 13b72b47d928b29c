//! The best point so far, which any thread may report: Ctrl-C and the time limit do not wait for a
//! call that may never end.

use crate::api::{Error, Func};
use crate::cli::answer::Answer;
use crate::cli::console::{Console, FELL_SHORT, failure, status};
use crate::cli::options::Minimize;
use crate::cli::time_limit::AT_TIME_LIMIT;
use crate::cli::wording::position;
use crate::support::wording::{counted, listed};
use crate::tools::evaluation::Typed;
use crate::tools::figure::{Figure, Panel};
use crate::tools::minimize::{Caveat, Ending, Sample, norm};
use crate::tools::numerals::numeral;
use crate::tools::output::Output;
use crate::tools::point::Point;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// How many reals a message names.
const MOST_NAMED: usize = 8;

/// What a search has reached, and all that it takes to report that.
pub struct Progress {
    history: Mutex<History>,
    bar: ProgressBar,
    gradient: Func,
    point: Arc<Point>,
    output: Option<Output>,
    plot: Option<PathBuf>,
    console: Console,
}

struct History {
    best: Sample,
    /// At the start, and after each iteration.
    values: Vec<f64>,
}

impl Progress {
    /// From now on, Ctrl-C and the time limit report the best point.
    pub fn begin(
        options: &Minimize,
        gradient: &Func,
        point: &Arc<Point>,
        start: &Sample,
        console: &Console,
    ) -> Arc<Self> {
        let style = ProgressStyle::with_template("{spinner} {elapsed}  iteration {pos}  {wide_msg}");
        let progress = Arc::new(Self {
            history: Mutex::new(History { best: start.clone(), values: vec![start.value] }),
            bar: ProgressBar::no_length().with_style(style.expect("the template is well formed")),
            gradient: gradient.clone(),
            point: point.clone(),
            output: options.output.clone(),
            plot: options.plot.clone(),
            console: console.clone(),
        });
        let (interrupted, expired) = (progress.clone(), progress.clone());
        // Without the handler, Ctrl-C still stops the search.
        _ = ctrlc::set_handler(move || interrupted.conclude(&Ending::Interrupted));
        _ = AT_TIME_LIMIT.set(Box::new(move |error| expired.conclude(&Ending::Limit(error))));
        console.end_line();
        if !progress.bar.is_hidden() {
            progress.show(0, start);
            progress.bar.enable_steady_tick(Duration::from_millis(100));
        }
        progress
    }

    fn show(&self, iteration: usize, best: &Sample) {
        let (value, slope) = (numeral(best.value, 10), numeral(norm(&best.gradient), 2));
        self.bar.set_position(iteration as u64);
        self.bar.set_message(format!("value {value}  gradient norm {slope}"));
    }

    pub fn record(&self, value: f64, best: &Sample) {
        let mut history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.bar.is_hidden() {
            self.show(history.values.len(), best);
        }
        history.best.clone_from(best);
        history.values.push(value);
    }

    /// Prints the best point, writes the files that were asked for, and exits.
    pub fn conclude(&self, ending: &Ending) -> ! {
        // The lock is never released, so there is only one report.
        let history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        self.bar.finish_and_clear();
        let argmin = self.argmin(&history.best);
        let unwritten = self.write_files(&history, &argmin).err();
        let limit = if let Ending::Limit(error) = ending { Some(error) } else { None };
        let error = unwritten.as_ref().or(limit);
        let (mut report, verdict) = (Vec::new(), self.verdict(&history, ending));
        if self.console.is_json {
            write_json(&mut report, &history, &argmin, ending, &self.remarks(ending, error))
        } else {
            // A file that could not be written must not cost the result.
            let shown = if self.output.is_none() || unwritten.is_some() { &argmin[..] } else { &[] };
            write_text(&mut report, &history, shown, &verdict)
        }
        .expect("a vector takes any bytes");
        self.console.emit(&report);
        if self.console.is_json && !matches!(ending, Ending::Converged(_)) {
            _ = writeln!(io::stderr(), "{verdict}");
        }
        self.warning(ending).iter().for_each(|warning| self.console.caution(warning));
        let shortfall = if matches!(ending, Ending::Converged(_)) { 0 } else { FELL_SHORT };
        self.console.finish(match (&unwritten, self.console.is_json) {
            (Some(error), false) => Err(error.clone()),
            _ => Ok(Answer::Finished(error.map_or(shortfall, |error| status(error.kind())))),
        })
    }

    fn argmin(&self, best: &Sample) -> Vec<(String, Typed)> {
        let code = self.gradient.code().expect("the gradient has been called");
        let typed = |((position, name), value): (&(usize, String), _)| {
            (name.clone(), Typed::new(&code.layouts, code.function.parameters[*position].1, value))
        };
        self.point.inputs().iter().zip(self.point.shaped(&best.x)).map(typed).collect()
    }

    fn write_files(&self, history: &History, argmin: &[(String, Typed)]) -> Result<(), Error> {
        let parameters = self.output.as_ref().map_or(Ok(()), |output| output.write(&Typed::gathered(argmin)));
        parameters.and(self.plot.as_ref().map_or(Ok(()), |path| loss_curve(&history.values).save(path)))
    }

    fn names(&self, reals: &[usize]) -> String {
        let (named, others) = reals.split_at(reals.len().min(MOST_NAMED));
        let names = listed(self.paths(named));
        if others.is_empty() { names } else { format!("{names} and {} more", others.len()) }
    }

    /// `reals` are in order.
    fn paths(&self, reals: &[usize]) -> Vec<String> {
        let paths = self.point.paths().enumerate();
        paths.filter(|(index, _)| reals.binary_search(index).is_ok()).map(|(_, path)| path).collect()
    }

    fn warning(&self, ending: &Ending) -> Option<String> {
        let Ending::Converged(Some(caveat)) = ending else { return None };
        Some(match caveat {
            Caveat::Degenerate(reals) => format!(
                "the minimum is degenerate: the function is flat here in {}{}, so other values fit as well or nearly",
                if reals.len() > 1 { "some combination of " } else { "" },
                self.names(reals)
            ),
            Caveat::StillFalling => {
                "the gradient is within --tolerance, but the function still falls a long way from here"
                    .to_owned()
            }
        })
    }

    /// The members of the JSON that only some endings have.
    fn remarks(&self, ending: &Ending, error: Option<&Error>) -> Vec<(&'static str, serde_json::Value)> {
        let flat = match ending {
            Ending::Flat { reals, .. } | Ending::Converged(Some(Caveat::Degenerate(reals))) => {
                Some(self.paths(reals))
            }
            _ => None,
        };
        let remarks = [
            flat.map(|paths| ("flat", json!(paths))),
            self.warning(ending).map(|warning| ("warning", json!(warning))),
            error.map(|error| ("error", failure(error)["error"].take())),
        ];
        remarks.into_iter().flatten().collect()
    }

    fn verdict(&self, history: &History, ending: &Ending) -> String {
        let iterations = counted(history.values.len() - 1, "iteration");
        let summary = format!(
            "after {iterations}, with a gradient norm of {}",
            numeral(norm(&history.best.gradient), 2)
        );
        let reason = match ending {
            Ending::Converged(_) => return format!("converged {summary}"),
            Ending::OutOfIterations => "it reached the limit that --max-iterations sets".to_owned(),
            Ending::Flat { reals, has_run_off: false } => format!(
                "the function is flat here in {}, so this is a plateau and no minimum\n\
                 hint: start where every parameter has an effect; `mljit plot` shows the function along one",
                self.names(reals)
            ),
            Ending::Flat { reals, has_run_off: true } => format!(
                "the search has run off along a valley, to where the function is flat in {}\n\
                 hint: there may be no minimum this way; try another start, or a penalty on large values",
                self.names(reals)
            ),
            Ending::Unbounded(index) => {
                format!(
                    "the value keeps falling as `{}` runs away, so there may be no minimum",
                    self.point.path(*index)
                )
            }
            Ending::Stuck(None) => "its steps no longer lower the value, yet the gradient does not vanish\n\
                hint: this may be a kink, a plateau or noise; try another start, and `mljit gradcheck`"
                .to_owned(),
            Ending::Stuck(Some(wall)) => format!(
                "the way down is undefined{}: {}\n\
                 hint: to keep a real in range, fit an unbounded one and pass it through exp or sigmoid",
                position(wall),
                wall.message()
            ),
            Ending::Interrupted => "it was interrupted; this is the best point so far".to_owned(),
            Ending::Limit(error) => format!("{}; this is the best point so far", error.message()),
        };
        format!("not converged {summary}:\n{reason}")
    }
}

fn write_text(
    out: &mut dyn Write,
    history: &History,
    argmin: &[(String, Typed)],
    verdict: &str,
) -> io::Result<()> {
    writeln!(out, "value: {:?}", history.best.value)?;
    if !argmin.is_empty() {
        writeln!(out, "argmin:")?;
    }
    argmin.iter().try_for_each(|(name, part)| writeln!(out, "  {name}: {}", part.value))?;
    writeln!(out, "{verdict}")
}

fn write_json(
    out: &mut dyn Write,
    History { best, values }: &History,
    argmin: &[(String, Typed)],
    ending: &Ending,
    remarks: &[(&str, serde_json::Value)],
) -> io::Result<()> {
    write!(out, "{{\"value\":{},\"argmin\":", json!(best.value))?;
    Typed::record(argmin).write_json(out)?;
    let (slope, has_converged) =
        (json!(norm(&best.gradient).min(f64::MAX)), matches!(ending, Ending::Converged(_)));
    write!(
        out,
        ",\"gradient_norm\":{slope},\"iterations\":{},\"converged\":{has_converged}",
        values.len() - 1
    )?;
    remarks.iter().try_for_each(|(name, remark)| write!(out, ",\"{name}\":{remark}"))?;
    writeln!(out, "}}")
}

fn loss_curve(values: &[f64]) -> Figure {
    let (least, most) =
        values.iter().fold((f64::MAX, f64::MIN), |(least, most), &y| (y.min(least), y.max(most)));
    let least_positive = values.iter().copied().filter(|&y| y > 0.0).fold(most, f64::min);
    let is_logarithmic = least >= 0.0 && most > 100.0 * least_positive;
    let height = |y: f64| if is_logarithmic { y.max(least_positive).log10() } else { y };
    let curve = (0..).map(f64::from).zip(values.iter().map(|&y| height(y))).collect();
    let panel = Panel { is_logarithmic, ..Panel::new("value", (height(least), height(most)), vec![curve]) };
    Figure {
        abscissa: "iteration".to_owned(),
        range: (0.0, (values.len() - 1).max(1) as f64),
        panels: vec![panel],
    }
}
