//! The suites, and what they share while they run.

mod calls;
mod data;
mod gradbench;
mod latency;
mod limits;
pub mod ordinary;
mod plain;
mod scaling;

use crate::peers::Peers;
use crate::report::Table;
use anyhow::Result;
use std::fs;
use std::path::{Path, PathBuf};

type Suite = fn(&mut Run) -> Result<Vec<Table>>;

pub const SUITES: [(&str, Suite); 8] = [
    ("gradbench", gradbench::tables),
    ("ordinary", ordinary::tables),
    ("plain", plain::tables),
    ("latency", latency::tables),
    ("scaling", scaling::tables),
    ("calls", calls::tables),
    ("data", data::tables),
    ("limits", limits::tables),
];

pub struct Run<'a> {
    filters: &'a [String],
    peers: Peers,
    /// A folder that lasts as long as the run.
    scratch: PathBuf,
    pub suite: &'static str,
    pub failures: Vec<String>,
}

impl<'a> Run<'a> {
    pub fn new(filters: &'a [String], peers: Peers) -> Result<Self> {
        let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("bench-{}", std::process::id()));
        fs::create_dir_all(&scratch)?;
        Ok(Self { filters, peers, scratch, suite: "", failures: Vec::new() })
    }

    /// Measures a workload, if the filters select it. One that fails does not stop the others.
    fn attempt<T>(&mut self, name: &str, measure: impl FnOnce(&Self) -> Result<T>) -> Option<T> {
        let name = format!("{}/{name}", self.suite);
        if !self.filters.is_empty() && !self.filters.iter().any(|filter| name.contains(filter)) {
            return None;
        }
        eprintln!("{name}");
        let outcome = measure(self);
        if let Err(error) = &outcome {
            eprintln!("{name} failed: {error:#}");
            self.failures.push(name);
        }
        outcome.ok()
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.scratch);
    }
}
