//! What a gradient costs beside its own function, on code that was not written for speed.

use super::Run;
use crate::process;
use crate::report::{Row, Table};
use crate::timing::milliseconds;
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
    let (output, usage) = process::run(process::command(env::current_exe()?)?.args([WORK, name]))?;
    let [function, gradient]: [f64; 2] = serde_json::from_str(&output)?;
    let mut row = Row::new(name);
    row.set("function ms", function);
    row.set("gradient ms", gradient);
    row.set(RATIO, gradient / function);
    row.set("peak MiB", usage.megabytes);
    Ok(row)
}

/// The body of the process that [`measure`] starts.
pub fn work(name: &str) -> Result<()> {
    let Checked { loss, gradient, arguments } = ordinary::compile_and_check(name)?;
    println!("{:?}", [loss, gradient].map(|jit| milliseconds(|| jit.call(&arguments))));
    Ok(())
}
