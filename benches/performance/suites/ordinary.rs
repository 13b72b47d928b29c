//! What a gradient costs beside its own function, on code that was not written for speed.

use super::Run;
use crate::process;
use crate::report::{Row, Table};
use crate::timing::{TURNS, milliseconds};
use crate::workloads::ordinary::{self, Checked};
use anyhow::Result;
use std::env;

pub const WORK: &str = "--ordinary";
const RATIO: &str = "gradient / function";

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let mut table = Table::new("ordinary", "Gradients of ordinary code").target(RATIO, Some(3.0), 5.0);
    for name in ordinary::names()? {
        table.rows.extend(run.attempt(&name, |_| measure(&name)));
    }
    Ok(vec![table])
}

fn measure(name: &str) -> Result<Row> {
    let mut row = Row::new(name);
    let mut megabytes = 0.0;
    for _ in 0..TURNS {
        let (output, usage) = process::run(process::command(env::current_exe()?)?.args([WORK, name]))?;
        let [function, gradient]: [f64; 2] = serde_json::from_str(&output)?;
        row.lower("function ms", function);
        row.lower("gradient ms", gradient);
        megabytes = usage.megabytes.max(megabytes);
    }
    row.set(RATIO, row.ratio("gradient ms", "function ms"));
    row.set("peak MiB", megabytes);
    Ok(row)
}

/// The body of the process that [`measure`] starts.
pub fn work(name: &str) -> Result<()> {
    let Checked { loss, gradient, arguments } = ordinary::compile_and_check(name)?;
    println!("{:?}", [loss, gradient].map(|jit| milliseconds(|| jit.call(&arguments))));
    Ok(())
}
