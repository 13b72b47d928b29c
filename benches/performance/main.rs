//! Measures mljit against its targets and its peers. `benches/README.md` is the manual.

mod contender;
mod options;
mod peers;
mod process;
mod report;
mod suites;
mod timing;
#[path = "../../examples/gradbench/tool/mod.rs"]
mod tool;
mod workloads;

use anyhow::{Result, ensure};
use clap::Parser;
use options::Options;
use peers::Peers;
use std::{env, io};
use suites::{Run, SUITES};

fn main() -> Result<()> {
    // Each measurement has a process of its own, so that it has its own peak of memory.
    let words: Vec<String> = env::args().skip(1).collect();
    match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [process::LAUNCH, program, ref arguments @ ..] => process::launch(program, arguments),
        [contender::SERVE] => Ok(tool::serve(io::stdin().lock(), io::stdout().lock())?),
        [suites::ordinary::WORK, name] => suites::ordinary::work(name),
        _ => benchmark(&Options::parse()),
    }
}

fn benchmark(options: &Options) -> Result<()> {
    let is_suite = |filter: &String| SUITES.iter().any(|(name, _)| name == filter);
    ensure!(
        options.write.is_none() || options.filters.iter().all(is_suite),
        "--write replaces whole tables, so it takes only the names of suites as filters"
    );
    let peers = Peers::find(options)?;
    let setting = report::setting(&peers);
    let mut run = Run::new(&options.filters, peers)?;
    let mut tables = Vec::new();
    for (name, suite) in SUITES {
        run.suite = name;
        tables.extend(suite(&mut run)?.into_iter().filter(|table| !table.rows.is_empty()));
    }

    println!("\n{setting}");
    tables.iter().for_each(|table| println!("\n{table}"));
    ensure!(run.failures.is_empty(), "these failed, so nothing was written: {}", run.failures.join(", "));
    let suites = SUITES.map(|(name, _)| name).join(", ");
    ensure!(!tables.is_empty(), "no workload has such a name; the suites are {suites}");
    options.write.as_deref().map_or(Ok(()), |page| report::write(page, &setting, &tables))
}
