//! The GradBench tool, over its protocol: against plain Rust, and against GradBench's own outputs.

use crate::support::{Program, assert_close, numbers, root};
use crate::tool::serve;
use crate::workloads::check;
use crate::workloads::evals::{self, Size};
use flate2::read::GzDecoder;
use serde_json::{Value as Json, json};
use std::fs;
use std::io::BufReader;

const MODES: [&str; 4] = ["ff", "fr", "rf", "rr"];

fn converse(lines: &[String]) -> Vec<Json> {
    let mut responses = Vec::new();
    serve(lines.join("\n").as_bytes(), &mut responses).unwrap();
    String::from_utf8(responses).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn define(module: &str) -> String {
    json!({ "id": 1, "kind": "define", "module": module }).to_string()
}

fn evaluate(module: &str, function: &str, input: &Json) -> String {
    json!({ "id": 2, "kind": "evaluate", "module": module, "function": function, "input": input }).to_string()
}

fn outputs(module: &str, functions: &[&str], input: &Json) -> Vec<Json> {
    let calls = functions.iter().map(|function| evaluate(module, function, input));
    let mut responses = converse(&[define(module)].into_iter().chain(calls).collect::<Vec<_>>());
    assert_eq!(responses.len(), 1 + functions.len());
    responses.iter().for_each(|response| assert_eq!(response["success"], true, "{module}: {response}"));
    responses[1..].iter_mut().map(|response| response["output"].take()).collect()
}

#[test]
fn a_session_follows_the_protocol() {
    let responses = converse(&[
        json!({ "id": 0, "kind": "start", "eval": "hello" }).to_string(),
        define("hello"),
        evaluate("hello", "square", &json!(3)),
        evaluate("hello", "double", &json!(3.5)),
        json!({ "id": 3, "kind": "analysis", "of": 2, "valid": true }).to_string(),
    ]);
    assert_eq!(responses.iter().map(|response| &response["id"]).collect::<Vec<_>>(), [0, 1, 2, 2, 3]);
    assert_eq!(responses[0], json!({ "id": 0, "tool": "mljit" }));
    assert_eq!(responses[1]["success"], true);
    assert_eq!([&responses[2]["output"], &responses[3]["output"]], [9.0, 7.0]);
    assert_eq!(responses[4], json!({ "id": 3 }));
}

#[test]
fn lse_is_smooth_at_equal_elements() {
    assert_eq!(outputs("lse", &["gradient"], &json!({ "x": [3.0, 3.0] })), [json!([0.5, 0.5])]);
}

#[test]
fn there_is_a_timing_for_each_run_until_both_minimums_are_reached() {
    let nanoseconds = |runs: usize, seconds: f64| -> Vec<u64> {
        let input = json!({ "x": [1.0, 2.0], "min_runs": runs, "min_seconds": seconds });
        let responses = converse(&[define("lse"), evaluate("lse", "gradient", &input)]);
        let timings = responses[1]["timings"].as_array().unwrap();
        assert!(timings.iter().all(|timing| timing["name"] == "evaluate"));
        timings.iter().map(|timing| timing["nanoseconds"].as_u64().unwrap()).collect()
    };
    assert_eq!(nanoseconds(7, 0.0).len(), 7);
    let runs = nanoseconds(1, 0.02);
    assert!(runs.iter().sum::<u64>() >= 20_000_000);
    assert!(runs[..runs.len() - 1].iter().sum::<u64>() <= 20_000_000);
}

#[test]
fn a_bad_message_gets_an_error_and_the_session_goes_on() {
    let exchanges = [
        ("{".to_owned(), "the message is not JSON"),
        (define("chess"), "there is no module \"chess\""),
        (evaluate("det", "primal", &json!({})), "det has not been defined"),
        (evaluate("lse", "hessian", &json!({})), "lse has no function \"hessian\""),
        (evaluate("lse", "primal", &json!({})), "the input has no `x`"),
        (evaluate("lse", "primal", &json!({ "x": ["one"] })), "in `x`: \"one\" is not a number"),
        (evaluate("lse", "primal", &json!({ "x": [] })), "the array is empty"),
    ];
    let mut lines = vec![define("lse")];
    lines.extend(exchanges.iter().map(|(line, _)| line.clone()));
    lines.push(evaluate("lse", "primal", &json!({ "x": [4.0] })));
    let responses = converse(&lines);
    for (response, (_, error)) in responses[1..].iter().zip(&exchanges) {
        assert_eq!(response["success"], false);
        assert!(response["error"].as_str().unwrap().contains(error), "{response}");
    }
    assert_eq!(responses[lines.len() - 1]["output"], 4.0);
}

#[test]
fn the_array_evals_agree_with_plain_rust() {
    for problem in evals::all(Size::Small) {
        let names = problem.names();
        let outputs = outputs(names.eval, &[names.function, names.derivative], &problem.input());
        problem.check_function(&outputs[0]).expect(names.eval);
        problem.check_derivative(&outputs[1]).expect(names.eval);
        if let Some(by_hand) = problem.by_hand() {
            problem.check_derivative(&by_hand.into()).expect(names.eval);
        }
    }
}

/// The protocol shows only the ends of the matrix, and only for cameras that are all alike.
#[test]
fn the_sparse_jacobian_of_bundle_adjustment_is_the_dense_one() {
    let source = "
        open Ba
        let scene v =
          let features = Array.init 10 float in
          { cameras = Array.sub v 0 22; points = Array.sub v 22 9; weights = Array.sub v 31 5; features }
        let main () =
          (* The first camera is not turned at all. *)
          let v = Array.init 36 (fun i -> if i < 3 then 0.0 else sin (float (i * i))) in
          let { rows; cols; vals } = sparse_jacobian (scene v) in
          let expanded = Array.make_matrix (Array.length rows - 1) 36 0.0 in
          let expand r row = for e = rows.(r) to rows.(r + 1) - 1 do row.(cols.(e)) <- vals.(e) done in
          Array.iteri expand expanded;
          (expanded, jacobian_fwd (fun v -> let a, b = objective (scene v) in Array.append a b) v)";
    let program = ["ba.ml", "vector.ml"].into_iter().fold(Program::new(source), |program, name| {
        program.with_file(name, fs::read(root().join("examples/gradbench").join(name)).unwrap())
    });
    let both = &program.run("run", &["--json"]).json(0)["value"];
    assert_close(&numbers(&both[0]), &numbers(&both[1]), 1e-9);
}

#[test]
fn every_mix_of_modes_finds_the_saddle_point() {
    for output in outputs("saddle", &MODES, &json!({ "start": [1.0, -2.0] })) {
        // Each step of either descent only shrinks the start.
        let point = numbers(&output);
        assert!(point[0] != 0.0 && point[0].abs() < 1e-4, "{output}");
        assert_close(&point, &[1.0, -2.0, 1.0, -2.0].map(|start| start * point[0]), 1e-6);
    }
}

#[test]
fn every_mix_of_modes_steers_the_particle_to_the_origin() {
    let crossing = |w: f64| {
        let ([mut x, mut y], [mut vx, mut vy]) = ([0.0_f64, 8.0], [0.75, 0.0]);
        while y + 0.1 * vy > 0.0 {
            let offsets = [10.0 - w, 0.0].map(|height| (x - 10.0, y - height));
            (x, y) = (x + 0.1 * vx, y + 0.1 * vy);
            for (dx, dy) in offsets {
                let push = 0.1 / dx.hypot(dy).powi(3);
                (vx, vy) = (vx + push * dx, vy + push * dy);
            }
        }
        x - vx * y / vy
    };
    assert!(crossing(0.1).abs() > 0.1);
    for w in outputs("particle", &MODES, &json!({ "w": 0.1 })) {
        assert!(crossing(w.as_f64().unwrap()).abs() < 1e-2, "{w}");
    }
}

/// These workloads are no part of the repository. Without them, the tests above check every eval.
#[test]
fn the_recorded_workloads_are_reproduced() {
    let recorded = root().join("../shared/gradbench");
    let Ok(entries) = fs::read_dir(&recorded) else {
        return eprintln!("skipped, since there is no {}", recorded.display());
    };
    let mut modules = std::collections::BTreeSet::new();
    for file in
        entries.map(|entry| entry.unwrap().path()).filter(|file| file.extension() == Some("gz".as_ref()))
    {
        let text = BufReader::new(GzDecoder::new(fs::File::open(&file).unwrap()));
        let workload: Json = serde_json::from_reader(text).unwrap();
        let (module, expected) =
            (workload["module"].as_str().unwrap(), workload["expected"].as_object().unwrap());
        let functions: Vec<&str> = expected.keys().map(String::as_str).collect();
        for (function, output) in functions.iter().zip(outputs(module, &functions, &workload["input"])) {
            check::agree_json(&output, &expected[*function])
                .unwrap_or_else(|error| panic!("{function} of {}: {error:#}", file.display()));
        }
        modules.insert(module.to_owned());
    }
    assert_eq!(modules.len(), 12, "{modules:?}");
}
