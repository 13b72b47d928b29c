//! Programs with no derivatives, which are also OCaml. mljit's time includes compiling, and
//! ocamlopt's does not.

use super::Run;
use crate::process::{self, MLJIT};
use crate::report::{Row, Table};
use crate::workloads::programs;
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::Path;

const RUNS: usize = 3;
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
    let ours = process::measure(process::command(MLJIT)?.arg("run").arg(file), RUNS, check)?;
    let mut row = Row::new(name);
    row.set("mljit ms", ours.milliseconds);
    row.set("mljit MiB", ours.megabytes);
    if run.peers.has_ocamlopt {
        // ocamlopt leaves its object files beside the source.
        let executable = run.scratch.join(name);
        let copy = executable.with_extension("ml");
        fs::copy(file, &copy)?;
        let (_, build) =
            process::run(process::command("ocamlopt")?.args(["-O3", "-o"]).args([&executable, &copy]))?;
        let theirs =
            process::measure(&mut process::command(&executable)?, RUNS, check).context("ocamlopt")?;
        row.set("ocamlopt ms", theirs.milliseconds);
        row.set("ocamlopt MiB", theirs.megabytes);
        row.set("ocamlopt build ms", build.milliseconds);
        row.set(RATIO, ours.milliseconds / theirs.milliseconds);
    }
    Ok(row)
}
