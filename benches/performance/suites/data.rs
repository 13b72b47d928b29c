//! The time and memory that the command takes to load large files, which should be in proportion to
//! their size, and to go through them as a batch, which should take the same memory at any size.

use super::Run;
use super::scaling::{compare, ten_times};
use crate::process::{self, MLJIT, Usage};
use crate::report::Table;
use anyhow::{Result, ensure};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};

/// The smaller size of each file.
const MEGABYTES: usize = 10;

const PROGRAM: &str = "
    type row = { t : real; y : real }
    type columns = { time : real array; level : real array }
    let rows (data : row array) = Array.length data
    let pairs (data : (real * real) array) = Array.length data
    let columns data = Array.length data.time
    let vector (data : real array) = Array.length data
    let product t y = t *. y";

/// Writes a file with this many rows.
type Writer = fn(&mut dyn Write, usize) -> io::Result<()>;

/// A title, a file's name, its bytes for each row, its writer, and the entry that reads it.
type Case = (&'static str, &'static str, usize, Writer, &'static str);

const CASES: [Case; 6] = [
    ("CSV, a record of columns", "columns.csv", 28, |out, rows| table(out, "time,level", rows), "columns"),
    ("CSV, rows as records", "rows.csv", 28, |out, rows| table(out, "t,y", rows), "rows"),
    ("JSON, rows as tuples", "pairs.json", 30, json, "pairs"),
    (".npy, a vector", "vector.npy", 8, |out, rows| npy(out, &format!("{rows},"), rows), "vector"),
    (".npy, rows as tuples", "pairs.npy", 16, |out, rows| npy(out, &format!("{rows}, 2"), 2 * rows), "pairs"),
    ("CSV, as a batch", "batch.csv", 28, |out, rows| table(out, "t,y", rows), "product"),
];

fn real(index: usize) -> f64 {
    (index as f64).sin().abs()
}

fn table(out: &mut dyn Write, header: &str, rows: usize) -> io::Result<()> {
    writeln!(out, "{header}")?;
    (0..rows).try_for_each(|row| writeln!(out, "{:.11},{:.11}", real(row), real(2 * row)))
}

fn json(out: &mut dyn Write, rows: usize) -> io::Result<()> {
    for row in 0..rows {
        write!(out, "{}[{:.11},{:.11}]", if row == 0 { '[' } else { ',' }, real(row), real(2 * row))?;
    }
    writeln!(out, "]")
}

fn npy(out: &mut dyn Write, shape: &str, count: usize) -> io::Result<()> {
    out.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
    writeln!(out, "{:117}", format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}"))?;
    (0..count).try_for_each(|index| out.write_all(&real(index).to_le_bytes()))
}

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let mut table = ten_times("data", "Reading a file of n megabytes, and one of ten times as many");
    fs::write(run.scratch.join("load.ml"), PROGRAM)?;
    for case in CASES {
        table
            .rows
            .extend(run.attempt(case.1, |run| compare(case.0, MEGABYTES, |size| load(run, case, size))));
    }
    Ok(vec![table])
}

fn load(run: &Run, (_, name, row_bytes, write, entry): Case, megabytes: usize) -> Result<Usage> {
    let (rows, path, is_batch) =
        (megabytes * 1_000_000 / row_bytes, run.scratch.join(name), entry == "product");
    let mut file = BufWriter::new(File::create(&path)?);
    write(&mut file, rows).and_then(|()| file.flush())?;
    let mut command = process::command(MLJIT)?;
    command.current_dir(&run.scratch).args(["run", "load.ml", "--entry", entry]);
    command.arg(if is_batch { format!("--batch={name}") } else { format!("@{name}") });
    let (printed, usage) = process::run(&mut command)?;
    let seen = if is_batch { printed.lines().count() } else { printed.trim().parse()? };
    ensure!(seen == rows, "{seen} rows were read, of {rows}");
    fs::remove_file(path)?;
    Ok(usage)
}
