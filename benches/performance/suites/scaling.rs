//! What ten times the source, or ten times the data, does to all of `mljit run` on a gradient.

use super::Run;
use crate::process::{self, MLJIT, Usage};
use crate::report::{Row, Table};
use crate::workloads::{check, in_benches};
use anyhow::Result;
use std::fs;
use std::path::Path;

const RUNS: usize = 3;
const TIME: &str = "time ratio";
const MEMORY: &str = "memory ratio";

/// Where the generated programs are differentiated.
const AT: f64 = 0.5;

/// Makes a program of some size, and gives the result of its `main`.
type Generator = fn(usize) -> (String, f64);

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let mut table = ten_times("scaling", "Ten times the size, in all of `mljit run` on a gradient");
    let sources: [(&str, Generator, usize); 5] = [
        ("let_chain", let_chain, 2000),
        ("call_graph", call_graph, 200),
        ("array_literal", array_literal, 20_000),
        ("match", long_match, 100),
        ("record", wide_record, 20),
    ];
    for (name, generate, size) in sources {
        let name = format!("source_{name}");
        table.rows.extend(run.attempt(&name, |run| {
            compare(&name, size, |size| {
                let ((source, expected), file) = (generate(size), run.scratch.join("generated.ml"));
                fs::write(&file, source)?;
                measure(&file, "main", &AT.to_string(), expected)
            })
        }));
    }
    for (entry, size) in [("array", 2_000_000), ("writes", 2_000_000), ("list", 500_000), ("tree", 500_000)] {
        let (name, file) = (format!("data_{entry}"), in_benches("scaling/data.ml"));
        let at_size = |size: usize| measure(&file, entry, &size.to_string(), (size - 1) as f64);
        table.rows.extend(run.attempt(&name, |_| compare(&name, size, at_size)));
    }
    Ok(vec![table])
}

/// An empty table for the rows of [`compare`].
pub fn ten_times(name: &'static str, title: &'static str) -> Table {
    Table::new(name, title).target(TIME, None, 15.0).target(MEMORY, None, 15.0)
}

pub fn compare(name: &str, size: usize, at_size: impl Fn(usize) -> Result<Usage>) -> Result<Row> {
    let (small, large) = (at_size(size)?, at_size(10 * size)?);
    let mut row = Row::new(name);
    row.set("n", size as f64);
    row.set("ms at n", small.milliseconds);
    row.set("ms at 10n", large.milliseconds);
    row.set(TIME, large.milliseconds / small.milliseconds);
    row.set("MiB at n", small.megabytes);
    row.set("MiB at 10n", large.megabytes);
    row.set(MEMORY, large.megabytes / small.megabytes);
    Ok(row)
}

fn measure(file: &Path, entry: &str, argument: &str, expected: f64) -> Result<Usage> {
    let mut command = process::command(MLJIT)?;
    command.arg("run").arg(file).args([argument, "--entry", entry, "--timeout", "120"]);
    process::measure(&mut command, RUNS, |output| check::agree(&[output.trim().parse()?], &[expected]))
}

/// One function of this many definitions, each of which uses the one before.
fn let_chain(length: usize) -> (String, f64) {
    let mut source = String::from("let f x0 =\n");
    let (mut value, mut slope) = (AT, 1.0);
    for i in 1..=length {
        let (previous, rate) = (i - 1, 1.0 / (1000 + i) as f64);
        source += &format!("  let x{i} = x{previous} + {rate:?} * sin (x{previous} * x0) in\n");
        slope += rate * (value * AT).cos() * (slope * AT + value);
        value += rate * (value * AT).sin();
    }
    (source + &format!("  x{length}\nlet main x = grad f x\n"), slope)
}

/// This many functions, each of which calls the two before it. There are exponentially many paths
/// through the graph, and a run takes one of them.
fn call_graph(functions: usize) -> (String, f64) {
    let rate = |i: usize| 1.0 / (100 + i) as f64;
    let mut source = String::from("let f0 x = x * x\nlet f1 x = x * x\n");
    for i in 2..functions {
        source += &format!(
            "let f{i} x =\n  let y = x + {:?} * cos x in\n  if sin (100.0 * y) > 0.0 then f{} y else f{} y + y\n",
            rate(i),
            i - 1,
            i - 2
        );
    }
    let (mut i, mut x, mut x_tan, mut slope) = (functions - 1, AT, 1.0, 0.0);
    while i >= 2 {
        (x, x_tan) = (x + rate(i) * x.cos(), x_tan * (1.0 - rate(i) * x.sin()));
        (i, slope) = if (100.0 * x).sin() > 0.0 { (i - 1, slope) } else { (i - 2, slope + x_tan) };
    }
    (source + &format!("let main x = grad f{} x\n", functions - 1), slope + 2.0 * x * x_tan)
}

/// The sum of an array literal of this many reals, times the input.
fn array_literal(length: usize) -> (String, f64) {
    let elements: Vec<f64> = (0..length).map(|i| (i as f64).sin().abs()).collect();
    let literal = elements.iter().map(|x| format!("{x:?}")).collect::<Vec<_>>().join(";\n");
    let source = format!("let table = [|{literal}|]\nlet main x = grad (fun x -> x * Array.sum table) x\n");
    (source, elements.iter().sum())
}

/// A variant of this many constructors, with one `match` to make it and another to take it apart.
fn long_match(cases: usize) -> (String, f64) {
    let each = |line: fn(usize) -> String| (0..cases).map(line).collect::<String>();
    let source = format!(
        "type t =\n{}let make n x = match n with\n{}  | _ -> C0 x\nlet value = function\n{}\
         let main x = grad (fun x -> sum {cases} (fun n -> value (make n x))) x\n",
        each(|i| format!("  | C{i} of real\n")),
        each(|i| format!("  | {i} -> C{i} x\n")),
        each(|i| format!("  | C{i} x -> x * sin (x + {i}.0)\n")),
    );
    (source, (0..cases).map(|i| AT + i as f64).map(|y| y.sin() + AT * y.cos()).sum())
}

/// The sum of a gradient with respect to a record of this many fields.
fn wide_record(fields: usize) -> (String, f64) {
    let each =
        |separator, part: &dyn Fn(usize) -> String| (0..fields).map(part).collect::<Vec<_>>().join(separator);
    let source = format!(
        "type t = {{ {} }}\nlet f r = {}\nlet main x =\n  let g = grad f {{ {} }} in\n  {}\n",
        each("; ", &|i| format!("f{i} : real")),
        each(" + ", &|i| format!("r.f{i} * r.f{}", (i + 1) % fields)),
        each("; ", &|i| format!("f{i} = x + {i}.0")),
        each(" + ", &|i| format!("g.f{i}")),
    );
    (source, (0..fields).map(|i| 2.0 * (AT + i as f64)).sum())
}
