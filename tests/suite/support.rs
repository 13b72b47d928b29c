//! Runs the `mljit` command.

use serde_json::Value as Json;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Standard output, of a command that must have succeeded.
    #[track_caller]
    pub fn text(&self) -> &str {
        assert_eq!(self.status, Some(0), "{self:#?}");
        &self.stdout
    }

    /// The JSON of a command that must have ended with this status.
    #[track_caller]
    pub fn json(&self, status: i32) -> Json {
        assert_eq!(self.status, Some(status), "{self:#?}");
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn mljit(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mljit"));
    command.current_dir(folder).stdin(Stdio::null());
    command
}

/// A folder with a program called `test.ml`, which lasts as long as this does.
pub struct Program {
    pub folder: PathBuf,
}

impl Program {
    pub fn new(source: impl AsRef<[u8]>) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::fs::create_dir_all(&folder).unwrap();
        Self { folder }.with_file("test.ml", source)
    }

    pub fn with_file(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.folder.join(name), contents).unwrap();
        self
    }

    /// `mljit COMMAND test.ml WORDS…`
    pub fn command(&self, command: &str, words: &[&str]) -> Command {
        let mut process = mljit(&self.folder);
        process.args([command, "test.ml"]).args(words);
        process
    }

    pub fn run(&self, command: &str, words: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(command, words))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.folder);
    }
}

/// `work` of each item, on every core.
pub fn in_parallel<T: Sync, R: Send + Sync>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let results: Vec<_> = items.iter().map(|_| OnceLock::new()).collect();
    let count = AtomicUsize::new(0);
    let next = || Some(count.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < items.len());
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                std::iter::from_fn(next).for_each(|index| _ = results[index].set(work(&items[index])))
            });
        }
    });
    results.into_iter().map(|result| result.into_inner().unwrap()).collect()
}

/// The scalars of some JSON, from left to right.
pub fn leaves(json: &Json) -> Vec<&Json> {
    match json {
        Json::Array(items) => items.iter().flat_map(leaves).collect(),
        Json::Object(members) => members.values().flat_map(leaves).collect(),
        scalar => vec![scalar],
    }
}

pub fn numbers(json: &Json) -> Vec<f64> {
    leaves(json).into_iter().filter_map(Json::as_f64).collect()
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], relative: f64) {
    let is_close = |(actual, expected): (&f64, &f64)| (actual - expected).abs() <= relative * expected.abs();
    let all_close = actual.len() == expected.len() && actual.iter().zip(expected).all(is_close);
    assert!(all_close, "{actual:?} is not within {relative:e} of {expected:?}");
}
