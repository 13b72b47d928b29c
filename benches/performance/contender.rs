//! Whatever can evaluate a function of a GradBench eval, in a process of its own.

use crate::process;
use crate::timing::Runs;
use crate::workloads::in_benches;
use anyhow::{Context, Result, ensure};
use serde_json::{Value as Json, json};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

pub const SERVE: &str = "--serve";

#[derive(Clone)]
pub enum Contender {
    /// The example tool, over GradBench's protocol.
    Mljit,
    /// An executable for each eval, which takes a file and a function and prints a line of output
    /// and then a line for each timing.
    Tool { name: String, folder: PathBuf },
    /// A script that behaves like those executables.
    Jax { python: PathBuf },
}

/// An eval's input, in the files that the contenders read.
pub struct Request {
    eval: &'static str,
    input: PathBuf,
}

pub struct Answer {
    pub output: Json,
    timings: Vec<Json>,
    pub megabytes: f64,
}

impl Request {
    pub fn new(scratch: &Path, eval: &'static str, mut input: Json, runs: Runs) -> Result<Self> {
        (input["min_runs"], input["min_seconds"]) = (runs.count.into(), runs.seconds.into());
        let file = scratch.join(format!("{eval}-{}.json", runs.count));
        fs::write(&file, input.to_string())?;
        Ok(Self { eval, input: file })
    }
}

impl Contender {
    pub fn name(&self) -> &str {
        match self {
            Self::Mljit => "mljit",
            Self::Tool { name, .. } => name,
            Self::Jax { .. } => "JAX",
        }
    }

    pub fn has(&self, eval: &str) -> bool {
        match self {
            Self::Mljit | Self::Jax { .. } => true,
            Self::Tool { folder, .. } => folder.join(eval).is_file(),
        }
    }

    pub fn ask(&self, request: &Request, function: &str) -> Result<Answer> {
        let Request { eval, input } = request;
        let mut command = match self {
            Self::Mljit => return ask_over_protocol(request, function),
            Self::Tool { folder, .. } => process::command(folder.join(eval))?,
            Self::Jax { python } => {
                let mut command = process::command(python)?;
                command.arg("-B").arg(in_benches("jax/tool.py")).arg(eval);
                command
            }
        };
        let (output, timings, megabytes) =
            lines(command.arg(input).arg(function).env("OMP_NUM_THREADS", "1"))?;
        Ok(Answer { output, timings, megabytes })
    }
}

fn ask_over_protocol(Request { eval, input }: &Request, function: &str) -> Result<Answer> {
    let define = json!({ "id": 0, "kind": "define", "module": eval });
    let evaluate = format!(
        r#"{{"id":1,"kind":"evaluate","module":"{eval}","function":"{function}","input":{}}}"#,
        fs::read_to_string(input)?
    );
    let messages = input.with_extension("jsonl");
    fs::write(&messages, format!("{define}\n{evaluate}\n"))?;
    let (defined, mut rest, megabytes) =
        lines(process::command(env::current_exe()?)?.arg(SERVE).stdin(fs::File::open(messages)?))?;
    let mut evaluated = rest.pop().context("the tool did not respond")?;

    let mut timings = Vec::new();
    for response in [&defined, &evaluated] {
        ensure!(response["success"] == true, "{}", response["error"].as_str().unwrap_or_default());
        timings.extend(response["timings"].as_array().into_iter().flatten().cloned());
    }
    Ok(Answer { output: evaluated["output"].take(), timings, megabytes })
}

/// The first line of JSON that a command prints, the others, and its peak memory.
fn lines(command: &mut Command) -> Result<(Json, Vec<Json>, f64)> {
    let (text, usage) = process::run(command)?;
    let mut lines = text.lines().map(serde_json::from_str);
    let first = lines.next().context("it printed nothing")??;
    Ok((first, lines.collect::<Result<_, _>>()?, usage.megabytes))
}

impl Answer {
    /// The least of the timings with this name.
    pub fn milliseconds(&self, name: &str) -> Result<f64> {
        let named = self.timings.iter().filter(|timing| timing["name"] == name);
        let least = named.filter_map(|timing| timing["nanoseconds"].as_f64()).reduce(f64::min);
        Ok(least.with_context(|| format!("there is no `{name}` timing"))? / 1e6)
    }
}
