//! Generated inputs, and checks of the results that owe nothing to mljit's derivatives.
//!
//! The tests include this module too.

pub mod check;
pub mod evals;
pub mod ordinary;
mod random;
mod tree_lstm;

use std::path::{Path, PathBuf};
use std::{fs, io};

/// The `.ml` files in a folder of `benches`, each with its name, in alphabetical order.
pub fn programs(folder: &str) -> io::Result<Vec<(String, PathBuf)>> {
    let mut programs = Vec::new();
    for entry in fs::read_dir(in_benches(folder))? {
        let entry = entry?;
        if let Some(name) = entry.file_name().to_string_lossy().strip_suffix(".ml") {
            programs.push((name.to_owned(), entry.path()));
        }
    }
    programs.sort();
    Ok(programs)
}

pub fn in_benches(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(path)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}
