//! Runs a command, and measures its time and peak memory.
//!
//! A child's peak starts at that of the process that spawns it, and the benchmark holds large
//! inputs. So a fresh copy of the benchmark, which holds nothing, does the spawning and measuring.

use anyhow::{Context, Result, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use std::env;
use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::time::Instant;

pub const LAUNCH: &str = "--launch";
pub const MLJIT: &str = env!("CARGO_BIN_EXE_mljit");

#[derive(Clone, Copy)]
pub struct Usage {
    pub milliseconds: f64,
    /// Resident, in units of 2²⁰ bytes.
    pub megabytes: f64,
}

/// A command for [`run`], to which the caller adds the arguments.
pub fn command(program: impl AsRef<OsStr>) -> Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.arg(LAUNCH).arg(program).stdin(Stdio::null());
    Ok(command)
}

/// The standard output of a command, which must succeed.
pub fn run(command: &mut Command) -> Result<(String, Usage)> {
    let output = command.output()?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{}", errors.trim());
    let (milliseconds, megabytes) = serde_json::from_str(errors.lines().last().unwrap_or_default())?;
    Ok((String::from_utf8(output.stdout)?, Usage { milliseconds, megabytes }))
}

/// One run that is only checked, and then the least time and the greatest peak of several more.
pub fn measure(command: &mut Command, runs: usize, check: impl Fn(&str) -> Result<()>) -> Result<Usage> {
    check(&run(command)?.0)?;
    let mut best = Usage { milliseconds: f64::INFINITY, megabytes: 0.0 };
    for _ in 0..runs {
        let (output, usage) = run(command)?;
        check(&output)?;
        best.milliseconds = best.milliseconds.min(usage.milliseconds);
        best.megabytes = best.megabytes.max(usage.megabytes);
    }
    Ok(best)
}

/// The body of the fresh copy. Its figures are the last line of standard error.
pub fn launch(program: &str, arguments: &[&str]) -> Result<()> {
    let start = Instant::now();
    let status =
        Command::new(program).args(arguments).status().with_context(|| format!("cannot run {program}"))?;
    let milliseconds = start.elapsed().as_secs_f64() * 1e3;
    ensure!(status.success(), "{program} ended with {status}");
    let units_in_a_megabyte = if cfg!(target_vendor = "apple") { 1024.0 * 1024.0 } else { 1024.0 };
    let megabytes = getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() as f64 / units_in_a_megabyte;
    eprintln!("\n[{milliseconds}, {megabytes}]");
    Ok(())
}
