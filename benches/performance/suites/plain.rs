//! Programs with no derivatives, which are also OCaml. mljit's time includes compiling, and
//! ocamlopt's does not.

use super::Run;
use crate::process::{self, MLJIT};
use crate::report::{Row, Table};
use crate::timing::TURNS;
use crate::workloads::programs;
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::Path;

const RUNS: usize = 2;
const RATIO: &str = "mljit / ocamlopt";

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let title = "Plain programs: all of `mljit run`, and the executable that ocamlopt has already built";
    let mut table = Table::new("plain", title).target(RATIO, Some(1.0), 2.0);
    for (name, file) in programs("plain")? {
        table.rows.extend(run.attempt(&name, |run| measure(run, &name, &file)));
    }
    Ok(vec![table])
}

fn measure(run: &Run, name: &str, file: &Path) -> Result<Row> {
    let expected = fs::read_to_string(file.with_extension("expected")).context("its `.expected` file")?;
    let check = |output: &str| {
        ensure!(output == expected, "it printed {output:?}, not {expected:?}");
        Ok(())
    };
    let mut ours = process::command(MLJIT)?;
    ours.arg("run").arg(file);
    let (mut rivals, mut build) = (vec![("mljit", ours)], None);
    if run.peers.has_ocamlopt {
        // ocamlopt leaves its object files beside the source.
        let executable = run.scratch.join(name);
        let copy = executable.with_extension("ml");
        fs::copy(file, &copy)?;
        let (_, usage) =
            process::run(process::command("ocamlopt")?.args(["-O3", "-o"]).args([&executable, &copy]))?;
        build = Some(usage.milliseconds);
        rivals.push(("ocamlopt", process::command(&executable)?));
    }
    let mut row = Row::new(name);
    for _ in 0..TURNS {
        for (rival, command) in &mut rivals {
            let usage = process::measure(command, RUNS, check).context(*rival)?;
            row.lower(&format!("{rival} ms"), usage.milliseconds);
            row.lower(&format!("{rival} MiB"), usage.megabytes);
        }
    }
    row.set("ocamlopt build ms", build);
    row.set(RATIO, row.ratio("mljit ms", "ocamlopt ms"));
    Ok(row)
}
