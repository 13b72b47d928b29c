//! GradBench's protocol: one line of JSON in response to each line of JSON.
//!
//! Defining a module compiles each of its functions. An `evaluate` timing is of one whole
//! [`Jit::call`], so it includes copying the arguments in and the result out.

mod evals;
mod json;

use anyhow::{Context, Result};
use evals::{EVALS, Eval};
use mljit::Jit;
use serde_json::{Value as Json, json};
use std::collections::HashMap;
use std::io::{self, BufRead, Write};
use std::time::{Duration, Instant};

/// Responds to every message. A message that cannot be carried out gets an error in response.
pub fn serve(messages: impl BufRead, mut responses: impl Write) -> io::Result<()> {
    let mut tool = Tool::default();
    for line in messages.lines() {
        let line = line?;
        if !line.trim().is_empty() {
            responses.write_all(format!("{}\n", tool.respond(&line)).as_bytes())?;
            responses.flush()?;
        }
    }
    Ok(())
}

#[derive(Default)]
struct Tool {
    /// By module and function.
    compiled: HashMap<(&'static str, &'static str), Jit>,
}

impl Tool {
    fn respond(&mut self, line: &str) -> Json {
        let (id, outcome) = match serde_json::from_str::<Json>(line) {
            Ok(message) => (message["id"].clone(), self.carry_out(&message)),
            Err(error) => (Json::Null, Err(error).context("the message is not JSON")),
        };
        let mut response =
            outcome.unwrap_or_else(|error| json!({ "success": false, "error": format!("{error:#}") }));
        response["id"] = id;
        response
    }

    fn carry_out(&mut self, message: &Json) -> Result<Json> {
        match message["kind"].as_str() {
            Some("start") => Ok(json!({ "tool": "mljit" })),
            Some("define") => self.define(find(&message["module"])?),
            Some("evaluate") => {
                self.evaluate(find(&message["module"])?, &message["function"], &message["input"])
            }
            _ => Ok(json!({})),
        }
    }

    fn define(&mut self, eval: &Eval) -> Result<Json> {
        let mut timings = Vec::new();
        for &(function, _) in eval.functions {
            let start = Instant::now();
            let jit = Jit::builder().entry(function).compile(eval.source)?;
            timings.push(timing(&format!("compile {function}"), start.elapsed()));
            self.compiled.insert((eval.name, function), jit);
        }
        Ok(json!({ "success": true, "timings": timings }))
    }

    fn evaluate(&self, eval: &Eval, function: &Json, input: &Json) -> Result<Json> {
        let module = eval.name;
        let known = eval.functions.iter().find(|(name, _)| function == name);
        let &(function, output) = known.with_context(|| format!("{module} has no function {function}"))?;
        let jit = self.compiled.get(&(module, function));
        let jit = jit.with_context(|| format!("{module} has not been defined"))?;
        let arguments = (eval.arguments)(input)?;
        let least_runs = input["min_runs"].as_u64().unwrap_or(1);
        let least_seconds = input["min_seconds"].as_f64().unwrap_or(0.0);

        let (mut timings, mut total) = (Vec::new(), Duration::ZERO);
        loop {
            let start = Instant::now();
            let result = jit.call(&arguments)?;
            let elapsed = start.elapsed();
            total += elapsed;
            timings.push(timing("evaluate", elapsed));
            if timings.len() as u64 >= least_runs && total.as_secs_f64() >= least_seconds {
                let mut response = json!({ "success": true });
                (response["output"], response["timings"]) = (output(&result), timings.into());
                return Ok(response);
            }
        }
    }
}

fn find(module: &Json) -> Result<&'static Eval> {
    EVALS.iter().find(|eval| module == eval.name).with_context(|| format!("there is no module {module}"))
}

fn timing(name: &str, duration: Duration) -> Json {
    json!({ "name": name, "nanoseconds": duration.as_nanos() as u64 })
}
