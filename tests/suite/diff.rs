//! Runs what `mljit diff` prints, and compares it with the compiler's own values and Jacobians.
//!
//! A program in `tests/diff` has a line `(* call: [ARG, …] FLAG… *)` for each point to try.

use crate::support::{Outcome, Program, assert_close, in_parallel, mljit, numbers, root};
use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value as Json, json};
use std::path::{Path, PathBuf};

/// Each value of `--vect`, with the number of inputs that it follows.
const KINDS: [(&str, usize); 3] = [("1", 1), ("3", 3), ("inf", usize::MAX)];

const OPERATORS: [&str; 13] = [
    "deriv",
    "jvp",
    "vjp",
    "grad",
    "value_and_grad",
    "hvp",
    "jacobian",
    "jacobian_fwd",
    "jacobian_rev",
    "hessian",
    "stop_gradient",
    "checkpoint",
    "with_gradient",
];

/// The functions of the prelude that use those.
const SOLVERS: [&str; 6] = [
    "Ode.solve",
    "Ode.dormand_prince",
    "Solve.newton",
    "Solve.newton_vec",
    "Solve.fixed_point",
    "Solve.fixed_point_vec",
];

/// The calls of the examples that have parameters.
const EXAMPLES: &[(&str, &str)] = &[
    ("conway_maxwell_poisson.ml", "[3.0, 1.4, 2]"),
    (
        "pharmacokinetics.ml",
        r#"[{"absorption": 1.1, "clearance": 4, "volume": 35}, [{"milligrams": 200, "hours": 8}]]"#,
    ),
    ("power_iteration.ml", "[[[4, 1], [1, 3]]]"),
    ("relu.ml", "[2.5] --entry relu"),
    ("relu.ml", "[0] --entry relu"),
    ("sir.ml", "[0.3, 0.1, 30]"),
    ("taylor.ml", "[1.5]"),
    ("gradbench/det.ml", "[[2, 1, 0.5, 3, 4, 1, 0.25, 1, 5], 3] --entry primal"),
    (
        "gradbench/gmm.ml",
        r#"[{"alpha": [0.1, 0.3], "mu": [[0, 1], [1, 2]], "q": [[0.1, 0.2], [0.3, 0.1]], "l": [[0.5], [0.2]]},
            [[0.5, 1], [1, 1.5]], 0, 1] --entry objective"#,
    ),
    ("gradbench/llsq.ml", "[[0.5, 1, 2], 8] --entry primal"),
    ("gradbench/lse.ml", "[[0.5, 1, 2]] --entry primal"),
    ("gradbench/ode.ml", "[[0.5, 1, 2], 4] --entry primal"),
    ("gradbench/hello.ml", "[1.5] --entry square"),
    ("gradbench/kmeans.ml", "[[[0, 1], [4, 5], [1, 1]], [[0.5, 0.25], [3, 6]]] --entry cost"),
    (
        "gradbench/lstm.ml",
        "[[[[0.1, 0.2, 0.3, 0.4], [0.5, 0.6, 0.7, 0.8]], [[1], [0.5], [0.2]]], [[0.3], [0.4]], [[1], [0.5], [2]]]
            --entry objective",
    ),
    (
        "gradbench/ba.ml",
        r#"[{"cameras": [0.1, 0.2, 0.3, 1, 2, 3, 400, 5, 6, 0.01, 0.02], "points": [7, 3, 9], "weights": [0.4],
            "features": [270, 830]}] --entry objective"#,
    ),
    (
        "gradbench/ht.ml",
        r#"[{"model": {"parents": [-1], "base_relatives": [[[1, 0, 0, 1], [0, 1, 0, 2], [0, 0, 1, 3]]],
            "inverse_base_absolutes": [[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]], "base_positions": [[1, 2, 3]],
            "weights": [[1]], "triangles": [], "is_mirrored": true}, "correspondences": [0], "points": [[3, 1, 2]]},
            [0.1, 0.2, 0.3, 1, 2, 3], []] --entry objective"#,
    ),
    ("gradbench/saddle.ml", "[[1, 2], [3, 4]] --entry payoff"),
    ("newton.ml", "[0.3, 1.2]"),
];

#[derive(Debug)]
struct Call {
    file: PathBuf,
    arguments: Vec<String>,
    flags: Vec<String>,
}

impl Call {
    /// `text` is a JSON array of arguments, and then any flags.
    fn new(file: PathBuf, text: &str) -> Self {
        let (arguments, flags) = text.split_at(text.rfind(']').unwrap() + 1);
        let arguments: Vec<Json> = serde_json::from_str(arguments).unwrap();
        let flags = flags.split_whitespace().map(str::to_owned).collect();
        Self { file, arguments: arguments.iter().map(Json::to_string).collect(), flags }
    }

    fn original(&self, command: &str, words: &[String]) -> Result<(Outcome, Json)> {
        answer(Outcome::of(
            mljit(root()).arg(command).arg(&self.file).args(words).args(&self.flags).arg("--json"),
        ))
    }

    /// False if the program is refused for taking derivatives.
    fn check(&self) -> Result<bool> {
        let mut expected = None;
        for (kind, width) in KINDS {
            let (outcome, printed) = self.original("diff", &["--vect".to_owned(), kind.to_owned()])?;
            let message = printed["error"]["message"].as_str().unwrap_or_default();
            if message.starts_with("`mljit diff` cannot print a program that uses ") {
                return Ok(false);
            }
            if let Some(operator) =
                message.strip_prefix("`mljit diff` cannot print a program that itself uses ")
            {
                ensure!(
                    OPERATORS.iter().chain(&SOLVERS).any(|it| operator.starts_with(&format!("`{it}`"))),
                    "{message}"
                );
                return Ok(false);
            }
            let expected = match &mut expected {
                Some(known) => known,
                empty => empty.insert(self.expected()?),
            };
            let actual = match printed["value"].as_str() {
                Some(text) => self.run(text)?,
                None => (outcome, printed),
            };
            compare(expected, &actual, width).with_context(|| format!("with --vect {kind}"))?;
        }
        Ok(true)
    }

    fn expected(&self) -> Result<(Outcome, Json)> {
        self.original(if self.arguments.is_empty() { "run" } else { "jacobian" }, &self.arguments)
    }

    fn run(&self, text: &str) -> Result<(Outcome, Json)> {
        ensure!(text.starts_with("module Vect = struct"), "the output starts with something else");
        let source = std::fs::read_to_string(&self.file)?;
        let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        let operator =
            words.find(|word| OPERATORS.contains(word) && !source.contains(&format!("let {word}")));
        ensure!(operator.is_none(), "the output has {operator:?}");
        answer(Outcome::of(Program::new(text).command("run", &["--json"]).args(&self.arguments)))
    }
}

fn answer(outcome: Outcome) -> Result<(Outcome, Json)> {
    let json = serde_json::from_str(&outcome.stdout).with_context(|| format!("{outcome:?}"))?;
    Ok((outcome, json))
}

fn compare(
    (original, expected): &(Outcome, Json),
    (image, actual): &(Outcome, Json),
    width: usize,
) -> Result<()> {
    let kind = |answer: &Json| [answer["error"]["kind"].clone(), answer["undefined"]["kind"].clone()];
    ensure!(original.status != Some(2), "the call is wrong: {expected}");
    ensure!(
        image.status == original.status && kind(actual) == kind(expected),
        "expected {expected}, got {actual}"
    );
    let has_warnings = original.stderr.contains("warning");
    ensure!(
        has_warnings || image.stderr == original.stderr,
        "it prints {:?}, not {:?}",
        image.stderr,
        original.stderr
    );
    let mut rows = Vec::new();
    split(&expected["value"], &actual["value"], &mut rows)?;
    let jacobian = expected["jacobian"].as_array().cloned().unwrap_or_else(|| vec![json!([]); rows.len()]);
    ensure!(rows.len() == jacobian.len(), "there are {} rows, not {}", rows.len(), jacobian.len());
    for (index, (row, whole)) in rows.iter().zip(&jacobian).enumerate() {
        let mut wanted = numbers(whole);
        wanted.iter_mut().skip(width).for_each(|slope| *slope = 0.0);
        let noise = 1e-14 * wanted.iter().fold(0.0, |most: f64, slope| most.max(slope.abs()));
        let agrees =
            row.len() == wanted.len() && row.iter().zip(&wanted).all(|(&a, &b)| is_close(a, b, noise));
        ensure!(agrees, "row {index} is {row:?}, not {wanted:?}");
    }
    Ok(())
}

fn is_close(actual: f64, expected: f64, noise: f64) -> bool {
    (actual - expected).abs() <= 1e-12 * expected.abs() + noise
}

/// Checks that `image` is `value` with a row beside each real, and collects the rows.
fn split(value: &Json, image: &Json, rows: &mut Vec<Vec<f64>>) -> Result<()> {
    match (value, image) {
        (Json::Array(parts), Json::Array(images)) if parts.len() == images.len() => {
            parts.iter().zip(images).try_for_each(|(part, image)| split(part, image, rows))?;
        }
        (Json::Object(parts), Json::Object(images)) if parts.keys().eq(images.keys()) => {
            parts.values().zip(images.values()).try_for_each(|(part, image)| split(part, image, rows))?;
        }
        (Json::Number(_) | Json::String(_), Json::Array(pair)) if pair.len() == 2 => {
            let both = pair[0].as_f64().zip(value.as_f64());
            ensure!(
                both.map_or(pair[0] == *value, |(a, b)| is_close(a, b, 0.0)),
                "{} is not {value}",
                pair[0]
            );
            rows.push(numbers(&pair[1]));
        }
        _ if value == image && !value.is_f64() => {}
        _ => bail!("{image} does not have the shape of {value}"),
    }
    Ok(())
}

/// Returns how many of the calls were not refused.
fn check_all(calls: &[Call]) -> usize {
    let outcomes = in_parallel(calls, Call::check);
    let failure =
        |(call, outcome): (&Call, &Result<bool>)| Some(format!("{call:?}: {:#}", outcome.as_ref().err()?));
    let failures: Vec<_> = calls.iter().zip(&outcomes).filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    outcomes.iter().filter(|outcome| matches!(outcome, Ok(true))).count()
}

/// The programs under a folder, with their text.
fn programs(folder: &Path) -> Vec<(PathBuf, String)> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| match path.extension() {
        None if path.is_dir() => programs(&path),
        Some(extension) if extension == "ml" => vec![(path.clone(), std::fs::read_to_string(path).unwrap())],
        _ => Vec::new(),
    };
    paths.flat_map(read).collect()
}

fn directives<'a>(source: &'a str, name: &str) -> Vec<&'a str> {
    source.lines().filter_map(|line| line.strip_prefix(&format!("(* {name}:"))?.strip_suffix("*)")).collect()
}

#[test]
fn its_own_programs_agree_with_the_jacobian() {
    let mut calls = Vec::new();
    for (file, source) in programs(&root().join("tests/diff")) {
        calls.extend(directives(&source, "call").into_iter().map(|text| Call::new(file.clone(), text)));
    }
    assert_eq!(check_all(&calls), calls.len());
}

#[test]
fn the_examples_agree_with_the_jacobian() {
    let folder = root().join("examples");
    let listed: Vec<_> = EXAMPLES.iter().map(|(name, text)| Call::new(folder.join(name), text)).collect();
    assert_eq!(
        check_all(&listed),
        listed.len() - 3,
        "only Newton's method and the two ODEs take a derivative"
    );
    let others =
        programs(&folder).into_iter().filter(|(file, _)| listed.iter().all(|call| call.file != *file));
    check_all(&others.map(|(file, _)| Call::new(file, "[]")).collect::<Vec<_>>());
}

#[test]
fn the_language_cases_keep_their_results() {
    let call = |(file, source): (PathBuf, String)| {
        Call::new(file, &format!("[] {}", directives(&source, "flags").concat()))
    };
    let calls: Vec<_> = programs(&root().join("tests/cases")).into_iter().map(call).collect();
    assert!(check_all(&calls) >= 40);
}

fn diff(source: &str, words: &[&str]) -> String {
    Program::new(source).run("diff", words).text().to_owned()
}

/// Without factoring there would be 2^100000 paths to follow, and dense vectors would pass the limit.
#[test]
fn reverse_mode_factors_a_long_chain_with_sharing() {
    let source = "let main xs =
        let y = ref xs.(0) in
        for i = 1 to 100_000 do y := (0.5 * !y) + (0.5 * !y) + xs.(i) done;
        !y";
    let inputs = json!(vec![0.25; 100_001]).to_string();
    let image = Program::new(diff(source, &["--vect", "inf"])).with_file("xs.json", inputs);
    let answer = numbers(&image.run("run", &["@xs.json", "--json", "--max-memory", "256M"]).json(0));
    assert_close(&answer, &[vec![25_000.25], vec![1.0; 100_001]].concat(), 0.0);
}

#[test]
fn small_outputs_are_readable() {
    let source = "let twice f x = f (f x)\nlet main x y = twice (fun z -> z * sin y + 1.0) x";
    insta::assert_snapshot!("twice", diff(source, &[]));
    let source = "
        type tree = Leaf of real | Node of tree * tree
        let square x = x * x
        let rec leaves = function Leaf x -> [ x ] | Node (a, b) -> leaves a @ leaves b
        let main tree n = (List.sum (List.map square (leaves tree)), square (n + 1))";
    insta::assert_snapshot!("tree", diff(source, &["--vect", "inf"]));
    let source = "let main x y = max (tanh x) (sqrt y)";
    insta::assert_snapshot!("kinks", diff(source, &["--vect", "2"]));
}

#[test]
fn only_a_derivative_that_is_needed_is_refused() {
    let source = "let f x = x * x\nlet slope = deriv f\nlet main x = slope x";
    let program = Program::new(source);
    let message = "`mljit diff` cannot print a program that itself uses `deriv`\n\
        hint: --entry can name a function that uses no derivative, if the top level runs none either";
    let error =
        json!({ "kind": "unsupported", "message": message, "file": "test.ml", "line": 2, "column": 13 });
    assert_eq!(program.run("diff", &["--json"]).json(1), json!({ "error": error }));
    assert_eq!(Program::new(diff(source, &["--entry", "f"])).run("run", &["3"]).text(), "(9.0, [|6.0|])\n");
    let at_top_level = Program::new("let f x = x * x\nlet () = print (grad f 1.0)");
    assert_eq!(at_top_level.run("diff", &["--entry", "f", "--json"]).json(1)["error"]["line"], 2);
}

#[test]
fn errors_are_those_of_the_other_commands() {
    let program = Program::new("let apply f = f 1.0 + 1.0\nlet main x = x");
    let kind = |words: &[&str], status| {
        program.run("diff", &[words, &["--json"]].concat()).json(status)["error"]["kind"].clone()
    };
    for dimension in ["0", "-1", "1.5", "many"] {
        assert_eq!(kind(&["--vect", dimension], 2), "usage");
    }
    assert_eq!(kind(&["--entry", "absent"], 2), "usage");
    assert_eq!(kind(&["--entry", "apply"], 1), "type");
    assert_eq!(Program::new("let main x = x +").run("diff", &["--json"]).json(1)["error"]["kind"], "syntax");
}

#[test]
fn copies_that_multiply_without_end_are_too_large() {
    let nested =
        (0..40).fold("x".to_owned(), |inner, _| format!("let f x = x + ({inner}) in ignore (f 1, f 1.0); x"));
    let answer = Program::new(format!("let main x = {nested}")).run("diff", &["--json"]).json(1);
    assert_eq!(answer["error"]["kind"], "too-large");
}
