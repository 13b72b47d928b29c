//! mljit as a tool for [GradBench](https://github.com/gradbench/gradbench), which sends messages to
//! standard input and reads the responses from standard output.
//!
//! ```sh
//! cargo run --release --example gradbench
//! ```

mod tool;

use std::io;

fn main() -> io::Result<()> {
    tool::serve(io::stdin().lock(), io::stdout().lock())
}
