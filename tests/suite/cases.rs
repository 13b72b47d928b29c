//! Runs each program in the folders of `tests/cases`, optimised and not.
//!
//! A case starts with a one-line comment that says what it is about. Directives follow, one to a
//! line, with exactly one expectation among them:
//!
//! ```text
//! (* flags: --kinks allow *)
//! (* expect: [1.0, 2, "inf"] *)     the scalars of the result, from left to right
//! (* needs-optimiser *)              it fits its memory limit only when optimised
//! (* tolerance: 1e-6 *)             relative, for reals; the default is 1e-9
//! (* expect-undefined: kink 7 *)    has no value, for this reason, at this line
//! (* expect-error: type 5 *)        does not compile, for this reason, at this line
//! ```
//!
//! A call that gives a value must have freed all that it allocated, unless the file's name has
//! `cyclic` in it. `CASE=reverse/ cargo test cases` runs only the files with that in their paths.

use crate::support::{Outcome, in_parallel, leaves, mljit, root};
use anyhow::{Context, Result, bail, ensure};
use serde_json::Value as Json;
use std::path::Path;

const ABSOLUTE_TOLERANCE: f64 = 1e-12;

struct Case<'a> {
    flags: &'a str,
    tolerance: f64,
    needs_optimiser: bool,
    expectation: Expectation<'a>,
}

#[derive(Debug)]
enum Expectation<'a> {
    Value(Json),
    Undefined(&'a str),
    Error(&'a str),
}

#[test]
fn optimised() {
    run_all(&[]);
}

#[test]
fn not_optimised() {
    run_all(&["--no-optimise"]);
}

fn run_all(flags: &[&str]) {
    let filter = std::env::var("CASE").unwrap_or_default();
    let cases = root().join("tests/cases");
    let entries = |folder: &Path| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = entries(&cases).flat_map(|folder| entries(&folder));
    let names = paths.map(|path| path.strip_prefix(&cases).unwrap().to_str().unwrap().to_owned());
    let names: Vec<String> = names.filter(|name| name.ends_with(".ml") && name.contains(&filter)).collect();
    assert!(!names.is_empty(), "no case has `{filter}` in its name");

    let outcomes =
        in_parallel(&names, |name| run(name, flags).map_err(|failure| format!("{name}: {failure:#}")));
    let mut failures: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
    failures.sort();
    assert!(failures.is_empty(), "{}\n{} of {} cases fail", failures.join("\n"), failures.len(), names.len());
}

fn run(name: &str, flags: &[&str]) -> Result<()> {
    let folder = root().join("tests/cases");
    let source = std::fs::read_to_string(folder.join(name))?;
    let case = Case::parse(&source)?;
    if case.needs_optimiser && flags.contains(&"--no-optimise") {
        return Ok(());
    }
    let words = ["run", name, "--json", "--counters", "--timeout", "300"];
    let outcome = Outcome::of(mljit(&folder).args(words).args(flags).args(case.flags.split_whitespace()));
    let answer: Json = serde_json::from_str(&outcome.stdout).with_context(|| format!("{outcome:?}"))?;
    ensure!(case.is_met(outcome.status, &answer), "expected {:?}, got {answer}", case.expectation);
    if outcome.status == Some(0) {
        let leaked = answer["counters"]["leaked"].as_u64().context("there is no count of leaks")?;
        ensure!(
            leaked == 0 || name.contains("cyclic"),
            "{leaked} objects leak; if in a cycle, name the file so"
        );
    }
    Ok(())
}

impl<'a> Case<'a> {
    fn parse(source: &'a str) -> Result<Self> {
        let (mut flags, mut tolerance, mut expectations) = ("", 1e-9, Vec::new());
        let mut needs_optimiser = false;
        let comments =
            source.lines().skip(1).map_while(|line| line.trim().strip_prefix("(* ")?.strip_suffix(" *)"));
        for comment in comments {
            let (directive, text) = comment.split_once(':').unwrap_or((comment, ""));
            let text = text.trim();
            match directive {
                "flags" => flags = text,
                "needs-optimiser" => needs_optimiser = true,
                "tolerance" => tolerance = text.parse()?,
                "expect" => expectations.push(Expectation::Value(serde_json::from_str(text)?)),
                "expect-undefined" => expectations.push(Expectation::Undefined(text)),
                "expect-error" => expectations.push(Expectation::Error(text)),
                word if word.chars().all(|c| c.is_ascii_lowercase() || c == '-') => {
                    bail!("no directive is `{word}`")
                }
                _ => break,
            }
        }
        let Ok([expectation]) = <[_; 1]>::try_from(expectations) else {
            bail!("it needs exactly one expectation")
        };
        Ok(Self { flags, tolerance, needs_optimiser, expectation })
    }

    fn is_met(&self, status: Option<i32>, answer: &Json) -> bool {
        let kind_and_line =
            |refusal: &Json| format!("{} {}", refusal["kind"].as_str().unwrap_or_default(), refusal["line"]);
        match (&self.expectation, status) {
            (Expectation::Value(expected), Some(0)) => {
                let (actual, expected) = (leaves(&answer["value"]), leaves(expected));
                actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, e)| self.agrees(a, e))
            }
            (Expectation::Undefined(words), Some(3)) => kind_and_line(&answer["undefined"]) == *words,
            (Expectation::Error(words), Some(1)) => kind_and_line(&answer["error"]) == *words,
            _ => false,
        }
    }

    fn agrees(&self, actual: &Json, expected: &Json) -> bool {
        match (actual.as_f64(), expected.as_f64()) {
            (Some(a), Some(e)) if expected.is_f64() => {
                (a - e).abs() <= ABSOLUTE_TOLERANCE.max(self.tolerance * a.abs().max(e.abs()))
            }
            _ => actual == expected,
        }
    }
}
