//! Times functions and their gradients, beside the same in plain Rust.
//!
//! `cargo bench` runs every workload, and `cargo bench -- gmm det` only those named. A time is the
//! least of several whole calls, so it includes passing the arguments in and the result out.

mod reference;
mod workloads;

use std::hint::black_box;
use std::time::{Duration, Instant};
use workloads::{Size, Workload};

const LEAST_RUNS: usize = 5;
const LEAST_TIME: Duration = Duration::from_millis(500);

const COLUMNS: [&str; 9] = [
    "workload",
    "compile ms",
    "function ms",
    "gradient ms",
    "Rust function ms",
    "Rust gradient ms",
    "gradient / function",
    "function / Rust",
    "gradient / Rust",
];

fn main() -> anyhow::Result<()> {
    let names: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    print_row(COLUMNS.map(String::from));
    print_row(COLUMNS.map(|title| "-".repeat(title.len())));
    for workload in workloads::all(Size::Bench) {
        if names.is_empty() || names.iter().any(|name| workload.name.contains(name)) {
            print_row(measure(&workload)?);
        }
    }
    Ok(())
}

fn measure(workload: &Workload) -> anyhow::Result<[String; 9]> {
    let Workload { arguments, point, reference, hand_gradient, .. } = workload;
    let (function, gradient) = (workload.compile(workload.function)?, workload.compile("gradient")?);
    workload.verify(&function, &gradient)?;

    let compile = milliseconds(|| workload.compile("gradient"));
    let function = milliseconds(|| function.call(arguments));
    let gradient = milliseconds(|| gradient.call(arguments));
    let rust_function = milliseconds(|| reference(black_box(point)));
    let rust_gradient = hand_gradient.as_ref().map(|hand| milliseconds(|| hand(black_box(point))));
    let cell = |figure: Option<f64>| figure.map_or(String::new(), |figure| format!("{figure:.2}"));
    Ok([
        workload.name.to_owned(),
        cell(Some(compile)),
        cell(Some(function)),
        cell(Some(gradient)),
        cell(Some(rust_function)),
        cell(rust_gradient),
        cell(Some(gradient / function)),
        cell(Some(function / rust_function)),
        cell(rust_gradient.map(|rust| gradient / rust)),
    ])
}

fn milliseconds<T>(work: impl Fn() -> T) -> f64 {
    let (began, mut runs, mut least) = (Instant::now(), 0, Duration::MAX);
    while runs < LEAST_RUNS || began.elapsed() < LEAST_TIME {
        let start = Instant::now();
        black_box(work());
        least = least.min(start.elapsed());
        runs += 1;
    }
    least.as_secs_f64() * 1e3
}

fn print_row(cells: [String; 9]) {
    let padded = cells.iter().zip(COLUMNS).map(|(cell, title)| format!("{cell:>0$}", title.len().max(9)));
    println!("| {} |", padded.collect::<Vec<_>>().join(" | "));
}
