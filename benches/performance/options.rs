//! What may follow `cargo bench --`.

use clap::Parser;
use std::path::PathBuf;

/// Measures mljit against its targets and its peers
#[derive(Parser)]
#[command(bin_name = "cargo bench --")]
pub struct Options {
    /// Run only the workloads whose SUITE/NAME contains one of these. benches/README.md lists the suites
    pub filters: Vec<String>,
    /// Compare with whichever of ocamlopt, JAX and the tools are present
    #[arg(long)]
    pub peers: bool,
    /// A folder of GradBench's executables, as TOOL/bin/EVAL
    #[arg(long, value_name = "FOLDER", requires = "peers")]
    pub tools: Option<PathBuf>,
    /// The Python that has JAX, if that is not python3
    #[arg(long, value_name = "PROGRAM", requires = "peers")]
    pub python: Option<PathBuf>,
    /// Put the tables between their markers in this Markdown page, and the chart beside it
    #[arg(long, value_name = "PAGE")]
    pub write: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}
