//! `mljit minimize`, on problems whose minima are known.

use crate::support::{Outcome, Program, assert_close, in_parallel, numbers};
use serde_json::{Value as Json, json};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

const ROSENBROCK: &str = "let f x y = (1.0 - x) ** 2.0 + 100.0 * (y - x * x) ** 2.0\n";

fn minimize(definition: &str, words: &[&str]) -> Outcome {
    Program::new(format!("{ROSENBROCK}{definition}")).run("minimize", &[words, &["--json"]].concat())
}

#[test]
fn it_finds_the_minimum_whatever_the_scale_and_the_start() {
    let cases: &[(&str, &[&str], &[f64])] = &[
        ("x y = f x y", &["-1.2", "1"], &[1.0, 1.0]),
        ("x y = 1e-30 * f x y", &["-1.2", "1"], &[1.0, 1.0]),
        ("x y = 1e30 * f x y", &["-1.2", "1"], &[1.0, 1.0]),
        ("x y = 1e12 + f x y", &["-1.2", "1"], &[1.0, 1.0]),
        ("x y = f (x * 1e9) (y / 1e9)", &["0", "0"], &[1e-9, 1e9]),
        ("x y = (x - 1e6) ** 2.0 + (y - 2e-6) ** 2.0 + (x * y - 2.0) ** 2.0", &["1", "1"], &[1e6, 2e-6]),
        // Its first steps leave the domain.
        ("x = x - 1e-3 * log x", &["5"], &[1e-3]),
        // These start where the gradient is zero.
        ("x y = x * y + (x - y) ** 4.0 + (x + y) ** 2.0", &["0", "0"], &[]),
        ("x = (x * x - 4.0) ** 2.0", &["0"], &[]),
        // The curvature vanishes at the minimum.
        ("x y = x ** 4.0 + (y - 1.0) ** 4.0", &["1", "3"], &[]),
        (
            "x y = f x y",
            &["0", "0", "--method", "adam", "--learning-rate", "0.1", "--max-iterations", "50000"],
            &[1.0, 1.0],
        ),
    ];
    let answers = in_parallel(cases, |(body, words, _)| minimize(&format!("let main {body}"), words).json(0));
    for ((body, _, argmin), answer) in cases.iter().zip(&answers) {
        assert_eq!(answer["converged"], true, "{body}");
        if !argmin.is_empty() {
            assert_close(&numbers(&answer["argmin"]), argmin, 1e-6);
        }
    }
    assert_close(&numbers(&answers[7]["value"]), &[-1.0 / 64.0], 1e-12);
    assert!(answers[8..10].iter().all(|answer| numbers(&answer["value"])[0] < 1e-20), "{answers:?}");
}

#[test]
fn many_reals_of_mixed_scales_are_fitted() {
    let source = "let main v = sum 300 (fun i -> (v.(i) * powi 10.0 (i mod 13 - 6) - 1.0) ** 2.0)";
    let answer = minimize(source, &[&json!(vec![0; 300]).to_string()]).json(0);
    let expected: Vec<f64> = (0..300).map(|i| 10_f64.powi(6 - i % 13)).collect();
    assert_close(&numbers(&answer["argmin"]), &expected, 1e-6);
}

#[test]
fn a_minimum_that_could_be_polished_for_ever_counts_as_converged() {
    let bowl = "let main x y = x * x + 10.0 * y * y";
    for words in [&["--method", "adam"], &["--max-iterations", "15"]] {
        let answer = minimize(bowl, &[&["1", "1"], &words[..]].concat()).json(0);
        assert!(numbers(&answer["argmin"]).iter().all(|x| x.abs() < 1e-7), "{answer}");
        assert!(answer["iterations"].as_u64().unwrap() < 5000, "{answer}");
    }
}

#[test]
fn a_step_does_not_end_against_a_barrier() {
    let answer = minimize("let main x = x - log x", &["50"]).json(0);
    assert!(answer["iterations"].as_u64().unwrap() < 25, "{answer}");
}

#[test]
fn a_start_at_the_minimum_takes_no_steps() {
    let expected = json!({ "value": 0.0, "argmin": { "x": 1.0, "y": 1.0 }, "gradient_norm": 0.0, "iterations": 0, "converged": true });
    assert_eq!(minimize("let main x y = f x y", &["1", "1"]).json(0), expected);
}

#[test]
fn any_data_is_fitted_and_can_be_read_back() {
    let program = Program::new(
        "type tree = Leaf of real | Node of tree * int * tree
         type model = { shift : real; tree : tree; scales : real list }
         let rec cost = function Leaf x -> (x - 3.0) ** 2.0 | Node (a, _, b) -> cost a + cost b
         let main m data =
           print_string \"once\";
           cost m.tree + List.sum (List.map (fun s -> (s + 1.0) ** 2.0) m.scales)
           + Array.sum (Array.map (fun y -> (y - m.shift) ** 2.0) data)",
    )
    .with_file("data.csv", "y\n1\n3\n");
    let start = "{ scales = [1; 2]; tree = Node (Leaf 0, 7, Leaf 1); shift = 0 }";
    let fitted =
        program.run("minimize", &[start, "@data.csv", "--wrt", "m", "-o", "fit.json", "--plot", "loss.svg"]);
    assert!(fitted.text().starts_with("once\nvalue: 2.0\nconverged after"), "{fitted:?}");
    let again = program.run("minimize", &["@fit.json", "@data.csv", "--wrt", "m", "--json"]).json(0);
    assert_close(&numbers(&again["argmin"]), &[2.0, 3.0, 7.0, 3.0, -1.0, -1.0], 1e-9);
    assert!(std::fs::read_to_string(program.folder.join("loss.svg")).unwrap().contains("iteration"));
    assert!(program.run("minimize", &[start, "@data.csv"]).stderr.contains("`data` is being fitted too"));
}

#[test]
fn parts_of_a_parameter_are_fitted_and_the_rest_is_held() {
    let program = Program::new(
        "type p = { w : real; wide : real; v : real array }
         let main p k = sum 2 (fun i -> (p.v.(i) - 7.0) ** 2.0) + (p.w - p.wide) ** 2.0 + (k - 1.0) ** 2.0",
    );
    let run = |command, wrt| {
        program.run(command, &["{ w = 0; wide = 5; v = [|2; 3|] }", "4", "--wrt", wrt, "--json"])
    };
    for (wrt, expected) in [
        ("p.w", &[5.0, 5.0, 2.0, 3.0][..]),
        ("p.v", &[0.0, 5.0, 7.0, 7.0]),
        ("p.v[1],k,p.w", &[5.0, 5.0, 2.0, 7.0, 1.0]),
    ] {
        assert_close(&numbers(&run("minimize", wrt).json(0)["argmin"]), expected, 1e-9);
    }
    for (command, wrt, message) in [
        ("minimize", "k,p.z", "`p.z` holds no reals; the first reals in `p` are `p.w`, `p.wide`, `p.v[0]`"),
        ("grad", "p.z", "`p.z` is no part of `p`: p has `w`, `wide`, `v`"),
    ] {
        assert_eq!(run(command, wrt).json(2)["error"]["message"], message);
    }
}

#[test]
fn it_says_why_it_has_not_converged() {
    let cases: &[(&str, &[&str], &str)] = &[
        ("x y = f x y", &["-1.2", "1", "--max-iterations", "3"], "--max-iterations"),
        ("(x, y) = x * x - y", &["(1, 1)"], "as `arg1[1]` runs away"),
        ("x = -. exp x", &["0"], "as `x` runs away"),
        ("x = abs (x - 3.0)", &["0"], "the gradient does not vanish"),
        ("x = sqrt x", &["1"], "the way down is undefined at test.ml:2:14: sqrt"),
    ];
    for ((_, _, reason), outcome) in
        cases.iter().zip(in_parallel(cases, |it| minimize(&format!("let main {}", it.0), it.1)))
    {
        assert_eq!(outcome.json(5)["converged"], false);
        assert!(
            outcome.stderr.starts_with("not converged") && outcome.stderr.contains(reason),
            "{outcome:?}"
        );
    }
}

/// Sums of squares: `decay` has data near `3 exp (-0.7 t)`, and `bump` a peak at 550.
const FITS: &str =
    "let squares n residual = sum n (fun i -> (residual (float i) + 0.05 * sin (float (i * i))) ** 2.0)
let bell centre width t = exp (-0.5 * ((t - centre) / width) ** 2.0)
let decay model = squares 20 (fun i -> model (i / 4.0) - 3.0 * exp (-0.175 * i))
let bump model = squares 41 (fun i -> model (500.0 + 2.5 * i) - 1.0 - 5.0 * bell 20.0 3.0 i)
let main ";

/// Each case has the rest of `main`, the words after the file, and the reals that are flat.
fn assert_flat(cases: &[(&str, &str, &[&str])], status: i32, phrase: &str) {
    let run = |(body, words, _): &(&str, &str, _)| {
        minimize(&format!("{FITS}{body}"), &Vec::from_iter(words.split(' ')))
    };
    for ((body, _, flat), outcome) in cases.iter().zip(in_parallel(cases, run)) {
        assert_eq!(outcome.json(status)["flat"], json!(flat), "{body}");
        assert!(outcome.stderr.contains(phrase), "{body}: {outcome:?}");
    }
}

#[test]
fn a_plateau_is_no_minimum() {
    let peak = "h c w = bump (fun t -> h * bell c w t)";
    let cases: &[(&str, &str, &[&str])] = &[
        (peak, "1 1 1", &["h", "c", "w"]),
        (peak, "1 1 1 --method adam", &["h", "c", "w"]),
        (peak, "1 1 1 --max-iterations 0", &["h", "c", "w"]),
        (peak, "1 1 1 --tolerance 1e-6", &["h", "c", "w"]),
        ("b h c w = bump (fun t -> b + h * bell c w t)", "0 1 1 1", &["h", "c", "w"]),
        ("x y = sigmoid x + (y - 1.0) ** 2.0", "0 0", &["x"]),
        ("x = 1.0 + exp x", "0", &["x"]),
        ("w = (relu w - 2.0) ** 2.0", "-3", &["w"]),
    ];
    assert_flat(cases, 5, "the function is flat");
}

#[test]
fn a_search_that_runs_off_along_a_valley_has_not_converged() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("v k = squares 10 (fun s -> v * s / (k + s) - s * (1.0 + 0.01 * s))", "1 1", &["v", "k"]),
        ("x y = 1.0 + (x - y) ** 2.0 + 1.0 / (1.0 + x * x)", "1 1", &["x", "y"]),
        ("x y = (x - y) ** 2.0 - 1e-9 * x", "0 0", &["x", "y"]),
    ];
    assert_flat(cases, 5, "has run off");
}

#[test]
fn a_degenerate_minimum_is_a_success_with_a_warning() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("x (y : real) = (x - 1.0) ** 2.0", "0 5", &["y"]),
        ("x y = 1.0 + (x - 2.0) ** 4.0 + y * y", "1 1", &["x"]),
        ("x = 1.0 + x ** 10.0", "1", &["x"]),
        ("x = 1.0 + relu x ** 2.0", "-3", &["x"]),
        ("x = 1.0 + relu x ** 2.0", "1.3 --method adam", &["x"]),
        ("x y = (x * x + y * y - 1.0) ** 2.0", "1 3", &["x", "y"]),
        ("a b k = decay (fun t -> a * b * exp (k * t))", "1 2 0", &["a", "b"]),
    ];
    assert_flat(cases, 0, "warning: the minimum is degenerate");
}

#[test]
fn an_ordinary_minimum_has_no_warning() {
    let cases = [
        ("x y = 1e12 + f x y", "-1.2 1"),
        ("x y = 1.0 + f (x + 1.0) (y + 1.0)", "-2 0.5"),
        ("x y = x * y + x ** 4.0 + y ** 4.0", "0 0"),
        ("x y = (1e4 * x * y - 1.0) ** 2.0 + (exp (-x) + exp (-y) - 1.0001) ** 2.0", "0 1"),
        ("b h c w = bump (fun t -> b + h * bell c w t)", "0 1 540 10"),
    ];
    let run =
        |(body, words): &(&str, &str)| minimize(&format!("{FITS}{body}"), &Vec::from_iter(words.split(' ')));
    for outcome in in_parallel(&cases, run) {
        assert!(outcome.json(0)["converged"] == true && outcome.stderr.is_empty(), "{outcome:?}");
    }
}

#[test]
fn a_search_that_is_still_gaining_has_not_converged_at_any_limit() {
    // The minimum is at a = 1e-181 or so, at the end of a long curved valley.
    let growth = "let main a b = sum 7 (fun i -> (a * exp (b * float (2016 + i)) - 120.0 * exp (0.21 * float i)) ** 2.0)";
    let limits = ["10", "100", "300", "1000", "3000"];
    for outcome in in_parallel(&limits, |limit| minimize(growth, &["1", "0", "--max-iterations", limit])) {
        assert_eq!(outcome.json(5)["converged"], false);
    }
}

#[test]
fn a_tolerance_that_is_met_on_the_way_down_brings_a_warning() {
    let answer = minimize("let main x = 1e-9 * (x - 50.0) ** 2.0", &["1", "--tolerance", "1e-6"]).json(0);
    assert!(answer["warning"].as_str().unwrap().contains("still falls"), "{answer}");
}

#[test]
fn a_real_at_the_edge_of_the_domain_does_not_hold_back_the_others() {
    let answer = minimize("let main x y = assert (x > 1.0); x + (y - 3.0) ** 2.0", &["2", "0"]).json(5);
    assert_close(&numbers(&answer["argmin"]), &[1.0, 3.0], 1e-6);
}

#[test]
fn a_tolerance_stops_it_early() {
    let iterations = |words: &[&str]| {
        minimize("let main = f", &[&["-1.2", "1"], words].concat()).json(0)["iterations"].as_u64()
    };
    assert!(iterations(&["--tolerance", "0.01"]) < iterations(&[]));
}

#[test]
fn a_bad_start_is_refused() {
    assert_eq!(minimize("let main v = exp (Array.sum v)", &["[]"]).json(2)["error"]["kind"], "usage");
    assert_eq!(minimize("let main x = log x", &["-1"]).json(3)["undefined"]["kind"], "domain");
    assert_eq!(minimize("let main x = x + infinity", &["1"]).json(3)["undefined"]["kind"], "overflow");
    assert_eq!(minimize("let main x = atan x", &["inf"]).json(2)["error"]["kind"], "argument");
    assert_eq!(
        minimize("let main = f", &["1", "1", "--learning-rate", "1"]).json(2)["error"]["kind"],
        "usage"
    );
    assert_eq!(minimize("let main = f", &["1", "1", "--plot", "loss.png"]).json(2)["error"]["kind"], "usage");
}

#[test]
fn a_valley_that_no_single_real_shows_is_followed_to_its_end() {
    let trend = "let main c = sum 40 (fun i ->
        let t = 2000.0 + float i in
        (c.(0) + c.(1) * t + c.(2) * t * t + c.(3) * t * t * t - (0.001 * (t - 2010.0) ** 3.0 + 2.0)) ** 2.0)";
    let answer: Json = serde_json::from_str(&minimize(trend, &["[0, 0, 0, 0]"]).stdout).unwrap();
    assert!(answer["value"].as_f64().unwrap() < 1e-9, "{answer}");
}

#[test]
fn a_trial_that_recurses_for_ever_shortens_the_step() {
    let source = "let rec total b r = if b < 1e-9 then b else b + total (b * r) r  let main r = (total 100.0 r - 5000.0) ** 2.0";
    let answer: Json =
        serde_json::from_str(&minimize(source, &["0.5", "--max-memory", "8M"]).stdout).unwrap();
    assert!((answer["argmin"]["r"].as_f64().unwrap() - 0.98).abs() < 1e-6, "{answer}");
}

/// Every call but the first runs for ever.
const HANGS: &str = "let main x = print_string \"started\"; while x < 0.99999 do () done; x * x";

#[test]
fn a_limit_keeps_the_best_point() {
    let check = |answer: Json, kind: &str| {
        assert_eq!(answer["error"]["kind"], kind);
        assert!((0.99999..=1.0).contains(&answer["argmin"]["x"].as_f64().unwrap()), "{answer}");
    };
    check(minimize(HANGS, &["1", "--timeout", "3"]).json(4), "time");
    let greedy = "let main x = if x < 0.99999 then (Array.make 10_000_000 x).(truncate x) else x * x";
    check(minimize(greedy, &["1", "--max-memory", "8M"]).json(4), "memory");
}

#[test]
fn an_interrupt_prints_the_best_point_even_in_a_call_that_never_ends() {
    let program = Program::new(HANGS);
    let mut child = program.command("minimize", &["1"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    // The command ends this line once it has a point to report.
    assert_eq!(lines.next().unwrap(), "started");
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let report: Vec<String> = lines.collect();
    assert_eq!(child.wait().unwrap().code(), Some(5));
    assert!(
        report[..3] == ["value: 1.0", "argmin:", "  x: 1.0"] && report[4].contains("interrupted"),
        "{report:?}"
    );
}
