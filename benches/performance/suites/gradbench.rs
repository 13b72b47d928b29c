//! GradBench's nine array evals, by mljit, plain Rust and the peers.

use super::Run;
use crate::contender::{Answer, Contender, Request};
use crate::report::{Row, Table};
use crate::timing::{ONCE, TIMED, TURNS, milliseconds};
use crate::workloads::evals::{self, Names, Problem, Size};
use anyhow::{Context, Result};
use serde_json::Value as Json;

/// GradBench's hand-derived tool.
const MANUAL: &str = "manual";
const BY_HAND: &str = "Rust by hand";
const OVER_TOOLS: &str = "mljit / best tool";

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let contenders: Vec<_> = [Contender::Mljit].into_iter().chain(run.peers.contenders.clone()).collect();
    let series = contenders.iter().map(Contender::name).chain([BY_HAND]).map(String::from).collect();
    let mut tables = [
        Table::new("derivatives", "Derivatives on GradBench's evals, in milliseconds")
            .target(OVER_TOOLS, Some(1.0), 3.0)
            .charted(series),
        Table::new("functions", "The functions themselves, and compiling each derivative, in milliseconds"),
        Table::new("memory", "Peak memory of a process that reads the JSON and takes the derivative, in MiB"),
    ];
    for problem in evals::all(Size::Bench) {
        if let Some(rows) = run.attempt(problem.names().eval, |run| measure(run, &contenders, &*problem)) {
            tables.iter_mut().zip(rows).for_each(|(table, row)| table.rows.push(row));
        }
    }
    Ok(tables.into())
}

fn measure(run: &Run, contenders: &[Contender], problem: &dyn Problem) -> Result<[Row; 3]> {
    let Names { eval, function, derivative } = problem.names();
    let [once, timed] = [ONCE, TIMED].map(|runs| Request::new(&run.scratch, eval, problem.input(), runs));
    let (once, timed) = (once?, timed?);
    let ask = |turn: usize, contender: &Contender, function: &str, check: &dyn Fn(&Json) -> Result<()>| {
        let checked = |request: &Request| -> Result<Answer> {
            let answer = contender.ask(request, function)?;
            check(&answer.output).map(|()| answer)
        };
        let timing = if turn == 0 { checked(&once).and_then(|_| checked(&timed)) } else { checked(&timed) };
        timing.with_context(|| format!("{}'s {function}", contender.name()))
    };

    let [mut derivatives, mut functions, mut memory, mut compiling] = [(); 4].map(|()| Row::new(eval));
    let contenders: Vec<_> = contenders.iter().filter(|contender| contender.has(eval)).collect();
    let has_one_by_hand = problem.by_hand().is_some();
    for turn in 0..TURNS {
        for contender in &contenders {
            let name = contender.name();
            if matches!(name, "mljit" | MANUAL) {
                let answer = ask(turn, contender, function, &|output| problem.check_function(output))?;
                functions.lower(name, answer.milliseconds("evaluate")?);
            }
            // That derivative is a formula for the exact solution, which does not run the solver.
            if (name, eval) == (MANUAL, "ode") {
                continue;
            }
            let answer = ask(turn, contender, derivative, &|output| problem.check_derivative(output))?;
            derivatives.lower(name, answer.milliseconds("evaluate")?);
            memory.lower(name, answer.megabytes);
            if let Ok(time) = answer.milliseconds(&format!("compile {derivative}")) {
                compiling.lower(name, time);
            }
        }
        if has_one_by_hand {
            derivatives.lower(BY_HAND, milliseconds(|| problem.by_hand()));
        }
        functions.lower("Rust", milliseconds(|| problem.function()));
    }

    let over_best = |is_rival: fn(&Contender) -> bool| {
        let rivals = contenders.iter().filter(|contender| is_rival(contender));
        rivals.filter_map(|rival| derivatives.ratio("mljit", rival.name())).reduce(f64::max)
    };
    let ratios = [
        ("mljit / Rust", derivatives.ratio("mljit", BY_HAND)),
        (OVER_TOOLS, over_best(|contender| matches!(contender, Contender::Tool { .. }))),
        ("mljit / best tool or JAX", over_best(|contender| !matches!(contender, Contender::Mljit))),
    ];
    ratios.into_iter().for_each(|(column, ratio)| derivatives.set(column, ratio));
    let cost = derivatives.get("mljit").zip(functions.get("mljit"));
    functions.set("mljit derivative / function", cost.map(|(derivative, function)| derivative / function));
    for name in contenders.iter().map(|contender| contender.name()) {
        functions.set(&format!("{name} compile"), compiling.get(name));
    }
    Ok([derivatives, functions, memory])
}
