//! Reports a batch: an entry for each row, on standard output or in a file, and a progress bar.

use super::console::{Console, failure, remark, status};
use super::options::Call;
use super::signals;
use super::time_limit::AT_TIME_LIMIT;
use super::wording::{hint, position};
use crate::api::{Error, ErrorKind};
use crate::support::wording::counted;
use crate::tools::batch::{self, Batch, Entry, FileSink, Outcome};
use crate::tools::data::{Format, Remark};
use crate::tools::evaluation::{Evaluation, Extra};
use crate::tools::output::{Output, table};
use crate::tools::task::Task;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Gives the exit status: that of the first row that failed, preferring an error to an undefined
/// result.
pub fn run(task: &Task, path: &str, call: &Call, console: &Console) -> Result<i32, Error> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let jobs = call.jobs.map_or_else(cores, |jobs| jobs.get().into());
    let (batch, output) =
        (Batch { path, arguments: &call.arguments, reading: call.tables.reading() }, call.output.as_ref());
    let style = Style::new(output, console.is_json);
    if output.is_some_and(|output| output.is(path)) {
        return Err(Error::new(ErrorKind::Usage, "--output would replace the file that --batch reads"));
    }
    let opened = batch.open(task)?;
    let progress = progress_bar(&batch);
    let shares_terminal = output.is_none() && io::stdout().is_terminal();
    let mut sink = Sink::new(output, console)?;
    let (mut rows, mut failures, mut worst) = (0, 0, None::<ErrorKind>);
    let deliver = |outcomes: &[Outcome]| {
        rows += outcomes.len();
        for kind in outcomes.iter().filter_map(|outcome| outcome.failure) {
            failures += 1;
            worst = worst.filter(|worst| !matches!(worst, ErrorKind::Undefined(_))).or(Some(kind));
        }
        let is_seen = outcomes.iter().any(|it| !it.printed.is_empty()) || shares_terminal;
        let mut write = || {
            // Standard error is not worth stopping for.
            outcomes.iter().for_each(|outcome| _ = io::stderr().write_all(&outcome.printed));
            sink.write(outcomes.iter().map(|outcome| &outcome.entry))
        };
        if is_seen { progress.suspend(write) } else { write() }?;
        progress.set_position(rows as u64);
        Ok(())
    };
    let written = batch::run(task, opened, jobs, &|answer| style.entry(answer), deliver);
    progress.finish_and_clear();
    written.and_then(|()| sink.finish())?;
    if failures > 0 {
        _ = writeln!(io::stderr(), "no value for {failures} of {}", counted(rows, "row"));
    }
    Ok(worst.map_or(0, status))
}

fn progress_bar(batch: &Batch) -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let (bar, template) = match batch.count_lines() {
        Some(lines) => (ProgressBar::new(lines), "{wide_bar} {percent:>3}%  {human_pos} rows  {eta} left"),
        None => (ProgressBar::no_length(), "{spinner} {human_pos} rows  {elapsed}"),
    };
    bar.with_style(ProgressStyle::with_template(template).expect("the templates are well formed"))
}

/// How the workers prepare an entry.
#[derive(Clone, Copy)]
enum Style {
    Text,
    Json,
    Cells,
}

impl Style {
    fn new(output: Option<&Output>, is_json: bool) -> Self {
        match output.map(|output| output.format) {
            Some(Format::Table(_) | Format::Npy) => Self::Cells,
            None if !is_json => Self::Text,
            _ => Self::Json,
        }
    }

    fn entry(self, answer: &Result<Evaluation, Error>) -> Entry {
        let mut line = Vec::new();
        let written = match (self, answer) {
            (Self::Cells, Ok(answer)) => return Entry::Cells(Ok(table::flatten(&answer.as_row()))),
            (Self::Cells, Err(error)) => return Entry::Cells(Err(summary(error))),
            (Self::Json, Ok(answer)) => answer.write_json(&mut line),
            (Self::Json, Err(error)) => write!(line, "{}", failure(error)),
            (Self::Text, Ok(Evaluation { result, extra: Extra::Nothing })) => {
                write!(line, "{}", result.value)
            }
            (Self::Text, Ok(answer)) => write!(line, "{}", answer.as_row()),
            (Self::Text, Err(error)) => write!(line, "{}", summary(error)),
        };
        written.expect("memory can be written to");
        Entry::Line(line)
    }
}

/// An error on one line.
fn summary(error: &Error) -> String {
    let kind = error.kind();
    let class = if let ErrorKind::Undefined(_) = kind { "undefined" } else { "error" };
    let hint = hint(error).map_or(String::new(), |hint| format!(" ({hint})"));
    format!("{class} ({kind}){}: {}{hint}", position(error), error.message()).replace(['\n', '\r'], " ")
}

/// Where the entries go.
enum Sink<'a> {
    Console(&'a Console),
    /// The file is there until the batch ends. Whoever stops the process takes the lock, so as not to
    /// cut a row short.
    File(&'a Output, Arc<Mutex<Option<FileSink>>>),
}

impl<'a> Sink<'a> {
    fn new(output: Option<&'a Output>, console: &'a Console) -> Result<Self, Error> {
        let Some(output) = output else { return Ok(Self::Console(console)) };
        let file = FileSink::create(output).map_err(|error| output.unwritable(&error))?;
        let file = Arc::new(Mutex::new(Some(file)));
        let (signalled, expired, console) = (file.clone(), file.clone(), console.clone());
        signals::intercept(move |proceed| {
            let _held = stop(&signalled);
            proceed();
        });
        _ = AT_TIME_LIMIT.set(Box::new(move |error| {
            let _held = stop(&expired);
            console.interrupt(error)
        }));
        Ok(Self::File(output, file))
    }

    fn write<'e>(&mut self, entries: impl Iterator<Item = &'e Entry>) -> Result<(), Error> {
        match self {
            Self::File(output, sink) => lock(sink)
                .as_mut()
                .map_or(Ok(()), |it| it.write(entries))
                .map_err(|it| output.unwritable(&it)),
            Self::Console(console) => {
                let lines =
                    entries.filter_map(|entry| if let Entry::Line(line) = entry { Some(line) } else { None });
                console.emit(&lines.flat_map(|line| [line, &b"\n"[..]]).collect::<Vec<_>>().concat());
                Ok(())
            }
        }
    }

    fn finish(&self) -> Result<(), Error> {
        match self {
            Self::File(output, sink) => {
                lock(sink).take().map_or(Ok(()), FileSink::finish).map_err(|error| output.unwritable(&error))
            }
            Self::Console(_) => Ok(()),
        }
    }
}

/// A batch that fails leaves only its finished rows. The handlers are never dropped, so it is done here.
impl Drop for Sink<'_> {
    fn drop(&mut self) {
        if let Self::File(_, sink) = self
            && let Some(mut file) = lock(sink).take()
            && file.keep()
        {
            report_progress(&file);
        }
    }
}

fn lock(file: &Mutex<Option<FileSink>>) -> MutexGuard<'_, Option<FileSink>> {
    file.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps any more rows from being written, and says where the others are.
fn stop(file: &Mutex<Option<FileSink>>) -> MutexGuard<'_, Option<FileSink>> {
    let file = lock(file);
    file.iter().for_each(report_progress);
    file
}

fn report_progress(file: &FileSink) {
    let (rows, path) = file.progress();
    remark(Remark::Note, &format!("{} has {} so far", path.display(), counted(rows, "finished row")));
}
