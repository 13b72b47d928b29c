//! GradBench's nine array evals, by mljit, plain Rust and the peers.

use super::Run;
use crate::contender::{Answer, Contender, Request};
use crate::report::{Row, Table};
use crate::timing::{ONCE, TIMED, milliseconds};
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
    let ask = |contender: &Contender, function: &str, check: &dyn Fn(&Json) -> Result<()>| {
        let checked = |request: &Request| -> Result<Answer> {
            let answer = contender.ask(request, function)?;
            check(&answer.output).map(|()| answer)
        };
        checked(&once)
            .and_then(|_| checked(&timed))
            .with_context(|| format!("{}'s {function}", contender.name()))
    };

    let [mut derivatives, mut functions, mut memory] = [(); 3].map(|()| Row::new(eval));
    let (mut compiling, mut tools, mut peers) = (Vec::new(), Vec::new(), Vec::new());
    for contender in contenders.iter().filter(|contender| contender.has(eval)) {
        let name = contender.name();
        if matches!(name, "mljit" | MANUAL) {
            let answer = ask(contender, function, &|output| problem.check_function(output))?;
            functions.set(name, answer.milliseconds("evaluate")?);
        }
        // That derivative is a formula for the exact solution, which does not run the solver.
        if (name, eval) == (MANUAL, "ode") {
            continue;
        }
        let answer = ask(contender, derivative, &|output| problem.check_derivative(output))?;
        let time = answer.milliseconds("evaluate")?;
        derivatives.set(name, time);
        memory.set(name, answer.megabytes);
        compiling.extend(answer.milliseconds(&format!("compile {derivative}")).map(|time| (name, time)));
        tools.extend(matches!(contender, Contender::Tool { .. }).then_some(time));
        peers.extend((!matches!(contender, Contender::Mljit)).then_some(time));
    }

    let by_hand = problem.by_hand().map(|_| milliseconds(|| problem.by_hand()));
    let over = |times: Vec<f64>| Some(derivatives.get("mljit")? / times.into_iter().reduce(f64::min)?);
    let ratios = [over(by_hand.into_iter().collect()), over(tools), over(peers)];
    derivatives.set(BY_HAND, by_hand);
    for (column, ratio) in ["mljit / Rust", OVER_TOOLS, "mljit / best tool or JAX"].into_iter().zip(ratios) {
        derivatives.set(column, ratio);
    }

    functions.set("Rust", milliseconds(|| problem.function()));
    let cost = derivatives.get("mljit").zip(functions.get("mljit"));
    functions.set("mljit derivative / function", cost.map(|(derivative, function)| derivative / function));
    compiling.into_iter().for_each(|(name, time)| functions.set(&format!("{name} compile"), time));
    Ok([derivatives, functions, memory])
}
