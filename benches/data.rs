//! The time and memory that the command takes to load large files, which should be in proportion to
//! their size, and to go through them as a batch, which should take the same memory at any size.
//!
//! ```sh
//! cargo bench --bench data            # files of 10 and 100 MB
//! cargo bench --bench data -- 1 5     # or of these sizes
//! ```

use anyhow::{Context, Result, ensure};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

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
const CASES: [(&str, &str, usize, Writer, &str); 6] = [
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

/// The seconds that a command takes, and its peak memory in bytes.
fn measure(command: &mut Command) -> Result<(f64, f64)> {
    let (start, process) = (Instant::now(), command.spawn()?.id().cast_signed());
    // SAFETY: all zeros is a valid `rusage`.
    let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
    // SAFETY: both pointers are to live variables, and nothing else waits for this child.
    let waited = unsafe { libc::wait4(process, &raw mut status, 0, &raw mut usage) };
    ensure!(waited == process && status == 0, "{command:?} failed");
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    Ok((start.elapsed().as_secs_f64(), usage.ru_maxrss as f64 * unit))
}

fn main() -> Result<()> {
    let given: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    let sizes = if given.is_empty() { vec![10, 100] } else { given };
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("data");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("load.ml"), PROGRAM)?;
    println!("| file | MB | seconds | MB/s | peak memory, MB |\n|---|---|---|---|---|");
    for (title, name, row_bytes, write, entry) in CASES {
        for megabytes in &sizes {
            let (rows, path, printed) =
                (megabytes * 1_000_000 / row_bytes, folder.join(name), folder.join("printed"));
            let mut file = BufWriter::new(File::create(&path)?);
            write(&mut file, rows).and_then(|()| file.flush())?;
            let is_batch = entry == "product";
            let mut command = Command::new(env!("CARGO_BIN_EXE_mljit"));
            command
                .current_dir(&folder)
                .args(["run", "load.ml", "--entry", entry])
                .stdout(File::create(&printed)?);
            command.arg(if is_batch { format!("--batch={name}") } else { format!("@{name}") });
            let (seconds, peak) = measure(&mut command)?;
            let mut lines = io::BufRead::lines(io::BufReader::new(File::open(&printed)?));
            let seen = if is_batch {
                lines.count()
            } else {
                lines.next().context("nothing was printed")??.parse()?
            };
            ensure!(seen == rows, "{title}: {seen} rows were read, of {rows}");
            let size = path.metadata()?.len() as f64 / 1e6;
            println!("| {title} | {size:.0} | {seconds:.2} | {:.0} | {:.0} |", size / seconds, peak / 1e6);
            fs::remove_file(path)?;
        }
    }
    Ok(fs::remove_dir_all(folder)?)
}
