//! Tests of mljit as its users meet it. They are one binary, since each binary links Cranelift.

// Helpers in a test binary are test code too.
#![allow(clippy::unwrap_used)]

mod api;
mod batch;
mod benchmarks;
mod cases;
mod command_line;
mod compatibility;
mod compile_limits;
mod counting;
mod data;
mod deep_values;
mod diff;
mod errors;
mod examples;
mod explain;
mod extremes;
mod gradbench;
mod gradcheck;
mod handlers;
mod handles;
mod host;
mod language;
mod limits;
mod manual;
mod minimize;
mod optimisations;
mod ordinary_files;
mod parts;
mod passes;
mod platform;
mod plot;
mod repl;
mod serde_types;
mod spellings;
mod support;
mod surroundings;
#[path = "../../examples/gradbench/tool/mod.rs"]
mod tool;
mod undefined;
#[path = "../../benches/performance/workloads/mod.rs"]
mod workloads;
