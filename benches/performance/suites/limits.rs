//! What it costs a call to be open to interruption, and how soon it then stops.

use super::Run;
use crate::report::{Row, Table};
use crate::timing::TURNS;
use crate::workloads::programs;
use anyhow::{Result, anyhow, ensure};
use mljit::{Cancellation, ErrorKind, Jit};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{fs, thread};

const RUNS: usize = 5;
const RATIO: &str = "with / without";
const DELAY: &str = "ms to stop";

/// How long each endless program runs before it is cancelled.
const HEAD_START: Duration = Duration::from_millis(300);

const ENDLESS: [(&str, &str); 6] = [
    ("loop", "let main = while true do () done"),
    ("calls", "let rec f n = if n < 2 then n else f (n - 1) + f (n - 2)  let main = f 200"),
    ("recursion", "let rec f n = 1 + f (n + 1)  let main = f 0"),
    ("allocation", "let rec f l = f (1.0 :: l)  let main : unit = f []"),
    ("gradient", "let main = grad (fun x -> let y = ref x in while !y > 0.0 do y := !y * x done; !y) 1.0"),
    (
        "matrix_product",
        "let m = Array.make_matrix 2000 2000 0.0  let rec f m = f (Matrix.mul m m)  let main : unit = f m",
    ),
];

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let title = "Plain programs called from Rust, with a time limit that they do not reach and without one";
    let mut polls = Table::new("polls", title).target(RATIO, Some(1.03), None);
    for (name, file) in programs("plain")? {
        polls.rows.extend(run.attempt(&name, |_| cost(&name, &file)));
    }
    let mut stops =
        Table::new("stops", "From cancelling an endless call to its return").target(DELAY, None, 100.0);
    for (name, source) in ENDLESS {
        stops.rows.extend(run.attempt(name, |_| delay(name, source)));
    }
    Ok(vec![polls, stops])
}

fn cost(name: &str, file: &Path) -> Result<Row> {
    let (printed, expected) =
        (Arc::new(Mutex::new(String::new())), fs::read_to_string(file.with_extension("expected"))?);
    let sink = printed.clone();
    let builder =
        Jit::builder().on_print(move |text| sink.lock().into_iter().for_each(|mut all| all.push_str(text)));
    let jits = [builder.compile_file(file)?, builder.timeout(Duration::from_secs(600)).compile_file(file)?];
    let mut least = [f64::INFINITY; 2];
    // In turns, so that both meet the same disturbances.
    for which in (0..2).cycle().take(2 * RUNS * TURNS) {
        let start = Instant::now();
        jits[which].call(&[])?;
        least[which] = least[which].min(start.elapsed().as_secs_f64() * 1e3);
        ensure!(
            printed.lock().is_ok_and(|mut text| std::mem::take(&mut *text) == expected),
            "it printed something else"
        );
    }
    let mut row = Row::new(name);
    row.set("without ms", least[0]);
    row.set("with ms", least[1]);
    row.set(RATIO, least[1] / least[0]);
    Ok(row)
}

/// The worst of several runs.
fn delay(name: &str, source: &str) -> Result<Row> {
    let (switch, mut worst) = (Cancellation::new(), Duration::ZERO);
    let jit = Jit::builder().cancellation(&switch).compile(source)?;
    for _ in 0..RUNS {
        switch.reset();
        let (cancelled, ended) = thread::scope(|scope| {
            let call = scope.spawn(|| (jit.call(&[]).err().map(|error| error.kind()), Instant::now()));
            thread::sleep(HEAD_START);
            let cancelled = Instant::now();
            switch.cancel();
            (cancelled, call.join())
        });
        let (kind, returned) = ended.map_err(|_| anyhow!("the call panicked"))?;
        ensure!(kind == Some(ErrorKind::Cancelled), "it ended with {kind:?}");
        worst = worst.max(returned - cancelled);
    }
    let mut row = Row::new(name);
    row.set(DELAY, worst.as_secs_f64() * 1e3);
    Ok(row)
}
