//! GradBench's protocol: one line of JSON in response to each line of JSON.
//!
//! Defining a module compiles each of its functions. An `evaluate` timing is of one whole
//! [`Jit::call`], so it includes copying the arguments in and the result out.

mod evals;
mod json;

use anyhow::{Context, Result};
use evals::{EVALS, Eval};
use mljit::Jit;
use serde::{Serialize, Serializer};
use serde_json::{Value as Json, json};
use std::collections::HashMap;
use std::io::{self, BufRead, BufWriter, Write};
use std::time::{Duration, Instant};

/// Responds to every message. A message that cannot be carried out gets an error in response.
pub fn serve(messages: impl BufRead, responses: impl Write) -> io::Result<()> {
    let (mut tool, mut responses) = (Tool::default(), BufWriter::new(responses));
    for line in messages.lines() {
        let line = line?;
        if !line.trim().is_empty() {
            serde_json::to_writer(&mut responses, &tool.respond(&line))?;
            responses.write_all(b"\n")?;
            responses.flush()?;
        }
    }
    Ok(())
}

#[derive(Serialize)]
struct Response {
    #[serde(flatten)]
    members: Json,
    /// A small input is run a million times, so each run becomes JSON only as it is written.
    #[serde(rename = "timings", skip_serializing_if = "Vec::is_empty", serialize_with = "evaluations")]
    runs: Vec<u64>,
}

impl From<Json> for Response {
    fn from(members: Json) -> Self {
        Self { members, runs: Vec::new() }
    }
}

#[derive(Serialize)]
struct Timing<'a> {
    name: &'a str,
    nanoseconds: u64,
}

fn evaluations<S: Serializer>(runs: &[u64], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(runs.iter().map(|&nanoseconds| Timing { name: "evaluate", nanoseconds }))
}

#[derive(Default)]
struct Tool {
    /// By module and function.
    compiled: HashMap<(&'static str, &'static str), Jit>,
}

impl Tool {
    fn respond(&mut self, line: &str) -> Response {
        let (id, outcome) = match serde_json::from_str::<Json>(line) {
            Ok(message) => (message["id"].clone(), self.carry_out(&message)),
            Err(error) => (Json::Null, Err(error).context("the message is not JSON")),
        };
        let mut response =
            outcome.unwrap_or_else(|error| json!({ "success": false, "error": format!("{error:#}") }).into());
        response.members["id"] = id;
        response
    }

    fn carry_out(&mut self, message: &Json) -> Result<Response> {
        match message["kind"].as_str() {
            Some("start") => Ok(json!({ "tool": "mljit" }).into()),
            Some("define") => self.define(find(&message["module"])?).map(Response::from),
            Some("evaluate") => {
                self.evaluate(find(&message["module"])?, &message["function"], &message["input"])
            }
            _ => Ok(json!({}).into()),
        }
    }

    fn define(&mut self, eval: &Eval) -> Result<Json> {
        let mut timings = Vec::new();
        for &(function, _) in eval.functions {
            let start = Instant::now();
            let jit = Jit::builder().entry(function).compile(eval.source)?;
            let nanoseconds = start.elapsed().as_nanos() as u64;
            timings.push(json!(Timing { name: &format!("compile {function}"), nanoseconds }));
            self.compiled.insert((eval.name, function), jit);
        }
        Ok(json!({ "success": true, "timings": timings }))
    }

    fn evaluate(&self, eval: &Eval, function: &Json, input: &Json) -> Result<Response> {
        let module = eval.name;
        let known = eval.functions.iter().find(|(name, _)| function == name);
        let &(function, output) = known.with_context(|| format!("{module} has no function {function}"))?;
        let jit = self.compiled.get(&(module, function));
        let jit = jit.with_context(|| format!("{module} has not been defined"))?;
        let arguments = (eval.arguments)(input)?;
        let least_runs = input["min_runs"].as_u64().unwrap_or(1);
        let least_seconds = input["min_seconds"].as_f64().unwrap_or(0.0);

        let (mut runs, mut total) = (Vec::new(), Duration::ZERO);
        loop {
            let start = Instant::now();
            let result = jit.call(&arguments)?;
            let elapsed = start.elapsed();
            total += elapsed;
            runs.push(elapsed.as_nanos() as u64);
            if runs.len() as u64 >= least_runs && total.as_secs_f64() >= least_seconds {
                return Ok(Response { members: json!({ "success": true, "output": output(&result) }), runs });
            }
        }
    }
}

fn find(module: &Json) -> Result<&'static Eval> {
    EVALS.iter().find(|eval| module == eval.name).with_context(|| format!("there is no module {module}"))
}
