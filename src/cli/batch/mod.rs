//! Evaluates a command once for each row of a file.
//!
//! One thread reads rows into chunks, the workers evaluate them, and the calling thread writes the
//! outcomes. Each chunk has a channel of its own, and those wait in a queue of fixed length, which
//! keeps the order and bounds the memory.

mod input;
mod sink;

pub use input::Batch;

use super::console::{Console, status};
use super::output::Output;
use super::task::Task;
use crate::api::{Error, ErrorKind, on_large_stack};
use crate::support::wording::counted;
use indicatif::{ProgressBar, ProgressStyle};
use input::{Binding, Feed, Row};
use sink::{Sink, Style};
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Chunks are sized to take about this long: enough to hide the cost of passing one on, and little
/// enough to share out the work evenly.
const CHUNK_TIME: Duration = Duration::from_millis(2);
const LARGEST_CHUNK: usize = 512;

/// What came of one row.
struct Outcome {
    printed: Vec<u8>,
    failure: Option<ErrorKind>,
    entry: sink::Entry,
}

type Chunk = (Vec<Row>, SyncSender<Result<Vec<Outcome>, Error>>);
type Promise = Receiver<Result<Vec<Outcome>, Error>>;

/// Gives the exit status: that of the first row that failed, preferring an error to an undefined
/// result.
pub fn run(
    task: &Task,
    batch: Batch,
    jobs: usize,
    output: Option<&Output>,
    console: &Console,
) -> Result<i32, Error> {
    let style = Style::new(output, console.is_json);
    if output.is_some_and(|output| output.is(batch.path)) {
        return Err(Error::new(ErrorKind::Usage, "--output would replace the file that --batch reads"));
    }
    let (binding, mut feed) = batch.open(task)?;
    let progress = progress_bar(&batch);
    let shares_terminal = output.is_none() && io::stdout().is_terminal();
    let mut sink = Sink::new(output, console)?;
    let chunk_size = AtomicUsize::new(1);
    let (mut rows, mut failures, mut worst) = (0, 0, None::<ErrorKind>);
    let written = std::thread::scope(|threads| {
        let (work, chunks) = sync_channel(jobs);
        let (queue, promises) = sync_channel::<Promise>(4 * jobs);
        let (chunks, binding, chunk_size) = (Arc::new(Mutex::new(chunks)), &binding, &chunk_size);
        let unstarted = |error| Error::new(ErrorKind::Memory, format!("cannot start {jobs} jobs: {error}"));
        for chunks in std::iter::repeat_n(chunks, jobs) {
            let worker = move || on_large_stack(|| evaluate(task, binding, style, &chunks, chunk_size));
            std::thread::Builder::new().spawn_scoped(threads, worker).map_err(unstarted)?;
        }
        let reader = move || read(&mut feed, &work, &queue, chunk_size);
        std::thread::Builder::new().spawn_scoped(threads, reader).map_err(unstarted)?;
        for promise in promises {
            let outcomes =
                promise.recv().map_err(|_| Error::new(ErrorKind::Memory, "a job has stopped"))??;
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
        }
        Ok(())
    });
    progress.finish_and_clear();
    written.and_then(|()| sink.finish(rows))?;
    if failures > 0 {
        _ = writeln!(io::stderr(), "no value for {failures} of {}", counted(rows, "row"));
    }
    Ok(worst.map_or(0, status))
}

/// Stops at the end of the file, at an error that spoils the rest of it, or when no one listens.
fn read(
    feed: &mut Feed,
    work: &SyncSender<Chunk>,
    queue: &SyncSender<Promise>,
    chunk_size: &AtomicUsize,
) -> Option<()> {
    let promise = || {
        let (sender, receiver) = sync_channel(1);
        queue.send(receiver).ok().map(|()| sender)
    };
    loop {
        let (mut rows, mut end) = (Vec::new(), None);
        while end.is_none() && rows.len() < chunk_size.load(Relaxed) {
            match feed.next() {
                Ok(Some(row)) => rows.push(row),
                other => end = Some(other.err()),
            }
        }
        work.send((rows, promise()?)).ok()?;
        if let Some(error) = end {
            return error.and_then(|error| promise()?.send(Err(error)).ok());
        }
    }
}

fn evaluate(
    task: &Task,
    binding: &Binding,
    style: Style,
    chunks: &Mutex<Receiver<Chunk>>,
    chunk_size: &AtomicUsize,
) {
    let next = || chunks.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
    while let Some((rows, sender)) = next() {
        let (start, count) = (Instant::now(), rows.len());
        let outcome = |row| {
            let mut printed = Vec::new();
            let answer = binding.arguments(row).and_then(|arguments| task.evaluate(&arguments, &mut printed));
            Outcome { printed, failure: answer.as_ref().err().map(Error::kind), entry: style.entry(&answer) }
        };
        let outcomes = rows.into_iter().map(outcome).collect();
        let growth = CHUNK_TIME.div_duration_f64(start.elapsed()).min(2.0);
        chunk_size.store(((count as f64 * growth) as usize).clamp(1, LARGEST_CHUNK), Relaxed);
        // The writer has given up if no one is waiting for these.
        _ = sender.send(Ok(outcomes));
    }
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
