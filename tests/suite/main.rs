//! Tests of mljit as its users meet it. They are one binary, since each binary links Cranelift.

// Helpers in a test binary are test code too.
#![allow(clippy::unwrap_used)]

mod api;
mod cases;
mod command_line;
mod counting;
mod errors;
mod examples;
mod gradbench;
mod handles;
mod host;
mod language;
#[path = "../../benches/gradients/reference.rs"]
mod reference;
mod serde_types;
mod support;
#[path = "../../benches/gradients/workloads.rs"]
mod workloads;
