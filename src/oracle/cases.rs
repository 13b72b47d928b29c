//! Holds compiled code to the interpreter on the programs in `tests/cases`.
//!
//! The suite checks compiled code against what each case expects, and those values come from
//! outside the project's code. So this checks the interpreter as much as the compiler.

use super::agreement::{Agreement, Call, Subject};
use super::interpreter::{Ball, Stop};
use crate::api::on_large_stack;
use crate::passes::{Pass, Passes};
use crate::{Kinks, Value};
use std::path::{Path, PathBuf};

const FUEL: usize = 1_000_000;

pub fn paths() -> impl Iterator<Item = PathBuf> {
    let entries = |folder: PathBuf| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = entries(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases")).flat_map(entries);
    all.filter(|path| path.extension().is_some_and(|extension| extension == "ml"))
}

#[test]
fn the_interpreter_agrees() {
    let (mut agreed, mut too_long, mut failures) = (0, 0, Vec::new());
    for path in paths() {
        let source = std::fs::read_to_string(&path).unwrap();
        match on_large_stack(|| compare(&source)).unwrap() {
            Ok(Outcome::Agrees) => agreed += 1,
            Ok(Outcome::TooLong) => too_long += 1,
            Ok(Outcome::DoesNotCompile) => {}
            Err(difference) => failures.push(format!("{}: {difference}", path.display())),
        }
    }
    println!("{agreed} cases agree, and {too_long} are too long to interpret");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(agreed > 4 * too_long);
}

enum Outcome {
    Agrees,
    TooLong,
    DoesNotCompile,
}

fn compare(source: &str) -> Result<Outcome, String> {
    let modes = [("--kinks strict *)", Kinks::Strict), ("--kinks allow *)", Kinks::Allow)];
    let kinks =
        modes.into_iter().find(|(flag, _)| source.contains(flag)).map_or(Kinks::Report, |mode| mode.1);
    let Ok(subject) = Subject::new(source, kinks) else { return Ok(Outcome::DoesNotCompile) };
    let arguments = vec![Value::unit(); subject.arity()];
    let mut run = subject.interpreter(FUEL).run(&arguments, Ball::exact);
    if run.result.as_ref().err() == Some(&Stop::OutOfFuel) {
        return Ok(Outcome::TooLong);
    }
    let Ok(function) = subject.compile(Passes::default().without(Pass::ALL)) else {
        return Ok(Outcome::DoesNotCompile);
    };

    // A case has one right answer, so it gets none of the excuses that a random program does.
    run.notes = Default::default();
    let agreement = subject.compare(&run, &Call::of(&function, &arguments))?;
    assert!(matches!(agreement, Agreement::Value | Agreement::Undefined(_)));
    Ok(Outcome::Agrees)
}
