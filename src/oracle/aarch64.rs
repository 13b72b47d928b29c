//! Generates Arm code for the programs in `tests/cases`, on any machine. It is not linked or run.

use super::agreement::Subject;
use crate::api::on_large_stack;
use crate::pipeline::Settings;
use crate::{ErrorKind, Kinks};
use mljit_runtime::Limits;
use std::time::Duration;

fn generate(triple: &'static str, settings: &Settings) {
    let (mut generated, mut failures) = (0, Vec::new());
    for path in super::cases::paths() {
        let source = std::fs::read_to_string(&path).unwrap();
        match on_large_stack(|| Subject::new(&source, Kinks::Report)?.generate_for(triple, settings.clone()))
            .unwrap()
        {
            Ok(()) => generated += 1,
            Err(error) if error.kind() == ErrorKind::Internal || error.message().contains("native code") => {
                failures.push(format!("{}: {}", path.display(), error.message()));
            }
            // The case is one that must be refused, or it needs another file.
            Err(_) => {}
        }
    }
    println!("{generated} cases compile for {triple}");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(generated > super::cases::paths().count() * 3 / 4);
}

#[test]
fn linux_optimised() {
    generate("aarch64-unknown-linux-gnu", &Settings::default());
}

#[test]
fn macos_with_polls_and_audits() {
    let limits = Limits { time: Some(Duration::from_secs(1)), ..Limits::default() };
    generate("aarch64-apple-darwin", &Settings { limits, audit: true, ..Settings::default() });
}
