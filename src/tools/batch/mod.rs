//! Evaluates a command once for each row of a file.
//!
//! One thread reads rows into chunks, the workers evaluate them, and the calling thread writes the
//! outcomes. Each chunk has a promise, and those wait in a queue of fixed length, which keeps the
//! order and bounds the memory. No row waits for a later one, either to arrive or to be evaluated.

mod file;
mod input;

pub use file::{Entry, FileSink};
pub use input::{Batch, Binding, Feed};

use super::evaluation::Evaluation;
use super::task::Task;
use crate::api::{Error, ErrorKind, on_large_stack};
use input::Row;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Chunks are sized to take about this long: enough to hide the cost of passing one on, and little
/// enough to share out the work evenly.
const CHUNK_TIME: Duration = Duration::from_millis(2);
const LARGEST_CHUNK: usize = 512;

/// How long the finished rows of a chunk wait for the rest.
const PATIENCE: Duration = Duration::from_millis(10);

/// What came of one row.
pub struct Outcome {
    /// What the program printed.
    pub printed: Vec<u8>,
    pub failure: Option<ErrorKind>,
    pub entry: Entry,
}

/// Makes a row's entry, on a worker's thread.
type Prepare<'a> = &'a (dyn Fn(&Result<Evaluation, Error>) -> Entry + Sync);

/// The outcomes of a chunk that are finished and not yet delivered.
type Finished = Arc<Mutex<Vec<Outcome>>>;

/// Each has a channel for the end of the chunk, or for an error in its place.
type Chunk = (Vec<Row>, Finished, SyncSender<Result<(), Error>>);
type Promise = (Finished, Receiver<Result<(), Error>>);

/// Evaluates every row on `jobs` threads, and hands the outcomes to `deliver` in order.
pub fn run(
    task: &Task,
    (binding, mut feed): (Binding, Feed),
    jobs: usize,
    prepare: Prepare,
    mut deliver: impl FnMut(&[Outcome]) -> Result<(), Error>,
) -> Result<(), Error> {
    let chunk_size = AtomicUsize::new(1);
    std::thread::scope(|threads| {
        let (work, chunks) = sync_channel(jobs);
        let (queue, promises) = sync_channel::<Promise>(4 * jobs);
        let (chunks, binding, chunk_size) = (Arc::new(Mutex::new(chunks)), &binding, &chunk_size);
        let unstarted = |error| Error::new(ErrorKind::Memory, format!("cannot start {jobs} jobs: {error}"));
        for chunks in std::iter::repeat_n(chunks, jobs) {
            let worker = move || on_large_stack(|| evaluate(task, binding, prepare, &chunks, chunk_size));
            std::thread::Builder::new().spawn_scoped(threads, worker).map_err(unstarted)?;
        }
        let reader = move || read(&mut feed, &work, &queue, chunk_size);
        std::thread::Builder::new().spawn_scoped(threads, reader).map_err(unstarted)?;
        promises.into_iter().try_for_each(|promise| redeem(&promise, &mut deliver))
    })
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Delivers the outcomes of one chunk: all at once, or if it is slow, as they come.
fn redeem(
    (finished, end): &Promise,
    deliver: &mut impl FnMut(&[Outcome]) -> Result<(), Error>,
) -> Result<(), Error> {
    loop {
        let end = end.recv_timeout(PATIENCE);
        let outcomes = std::mem::take(&mut *lock(finished));
        if !outcomes.is_empty() {
            deliver(&outcomes)?;
        }
        match end {
            Ok(end) => return end,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::new(ErrorKind::Memory, "a job has stopped"));
            }
        }
    }
}

/// Stops at the end of the file, at an error that spoils the rest of it, or when no one listens.
fn read(
    feed: &mut Feed,
    work: &SyncSender<Chunk>,
    queue: &SyncSender<Promise>,
    chunk_size: &AtomicUsize,
) -> Option<()> {
    let promise = || {
        let (finished, (sender, receiver)) = (Finished::default(), sync_channel(1));
        queue.send((finished.clone(), receiver)).ok().map(|()| (finished, sender))
    };
    loop {
        let (mut rows, mut end) = (Vec::new(), None);
        while end.is_none() && rows.len() < chunk_size.load(Relaxed) && (rows.is_empty() || !feed.may_wait())
        {
            match feed.next() {
                Ok(Some(row)) => rows.push(row),
                other => end = Some(other.err()),
            }
        }
        let (finished, sender) = promise()?;
        work.send((rows, finished, sender)).ok()?;
        if let Some(error) = end {
            return error.and_then(|error| promise()?.1.send(Err(error)).ok());
        }
    }
}

fn evaluate(
    task: &Task,
    binding: &Binding,
    prepare: Prepare,
    chunks: &Mutex<Receiver<Chunk>>,
    chunk_size: &AtomicUsize,
) {
    let next = || lock(chunks).recv().ok();
    while let Some((rows, finished, sender)) = next() {
        let (start, count) = (Instant::now(), rows.len());
        let outcome = |row| {
            let mut printed = Vec::new();
            let answer = binding.arguments(row).and_then(|arguments| task.evaluate(&arguments, &mut printed));
            Outcome { printed, failure: answer.as_ref().err().map(Error::kind), entry: prepare(&answer) }
        };
        rows.into_iter().map(outcome).for_each(|outcome| lock(&finished).push(outcome));
        let growth = CHUNK_TIME.div_duration_f64(start.elapsed()).min(2.0);
        chunk_size.store(((count as f64 * growth) as usize).clamp(1, LARGEST_CHUNK), Relaxed);
        // The writer has given up if no one is waiting for these.
        _ = sender.send(Ok(()));
    }
}
