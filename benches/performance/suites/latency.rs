//! How long a fresh process takes to its first result.

use super::Run;
use crate::contender::{Contender, Request};
use crate::process::{self, MLJIT};
use crate::report::{Row, Table};
use crate::timing::ONCE;
use crate::workloads::evals::{self, Size};
use anyhow::{Context, Result, ensure};
use std::fs;

const RUNS: usize = 30;
const RATIO: &str = "mljit / target";

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let mut table = Table::new("latency", "Time to a first result").target(RATIO, None, 1.0);
    table.rows.extend(run.attempt("first_gmm_gradient", first_gradient));
    table.rows.extend(run.attempt("one_line_program", one_line));
    Ok(vec![table])
}

fn row(name: &str, milliseconds: f64, target: f64, megabytes: f64) -> Row {
    let mut row = Row::new(name);
    row.set("mljit ms", milliseconds);
    row.set("target ms", target);
    row.set(RATIO, milliseconds / target);
    row.set("peak MiB", megabytes);
    row
}

/// Compiling the gradient and calling it once, on the input that the `gradbench` suite times.
fn first_gradient(run: &Run) -> Result<Row> {
    let problem = evals::all(Size::Bench).into_iter().find(|problem| problem.names().eval == "gmm");
    let problem = problem.context("there is no gmm")?;
    let request = Request::new(&run.scratch, "gmm", problem.input(), ONCE)?;
    let fastest = |contender: &Contender, runs: usize| -> Result<[f64; 3]> {
        let mut best = [f64::INFINITY; 3];
        for _ in 0..runs {
            let answer = contender.ask(&request, "jacobian")?;
            problem.check_derivative(&answer.output).context(contender.name().to_owned())?;
            let compile = answer.milliseconds("compile jacobian")?;
            let total = compile + answer.milliseconds("evaluate")?;
            if total < best[0] {
                best = [total, compile, answer.megabytes];
            }
        }
        Ok(best)
    };

    let [total, compile, megabytes] = fastest(&Contender::Mljit, RUNS)?;
    let mut row = row("source text to first gmm gradient", total, 60.0, megabytes);
    row.set("of which compiling ms", compile);
    if let Some(jax) = run.peers.contenders.iter().find(|peer| matches!(peer, Contender::Jax { .. })) {
        row.set("JAX ms", fastest(jax, 3)?[0]);
    }
    Ok(row)
}

fn one_line(run: &Run) -> Result<Row> {
    let file = run.scratch.join("one_line.ml");
    fs::write(&file, "let main x = grad (fun x -> x * x * x) x\n")?;
    let usage = process::measure(process::command(MLJIT)?.arg("run").arg(file).arg("2.0"), RUNS, |output| {
        ensure!(output == "12.0\n", "it printed {output:?}");
        Ok(())
    })?;
    Ok(row("all of `mljit run` on a one-line gradient", usage.milliseconds, 10.0, usage.megabytes))
}
