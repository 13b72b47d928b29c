//! `mljit plot` finds what is undefined, and draws it.

use crate::support::{Program, in_parallel, numbers};
use serde_json::{Value as Json, json};
use std::f64::consts::{FRAC_PI_2, SQRT_2};

#[test]
fn every_gap_is_found_and_no_other() {
    type Gap = (&'static str, &'static str, f64, f64);
    let at = |of, kind, x: f64| (of, kind, x, x);
    let cases: &[(&str, &str, &[Gap])] = &[
        ("abs x", "-1..2.3", &[at("derivative", "kink", 0.0)]),
        ("abs (x - 1.0 / 3.0) + x * x", "-1..1", &[at("derivative", "kink", 1.0 / 3.0)]),
        ("abs (x * x - 2.0)", "-3..-1", &[at("derivative", "jump", -SQRT_2)]),
        ("sin x / x", "-10..7", &[at("value", "domain", 0.0)]),
        ("tan x", "0..3", &[at("value", "pole", FRAC_PI_2)]),
        ("log (abs (cos x))", "0..3", &[at("value", "pole", FRAC_PI_2)]),
        ("1.0 / sqrt (abs (x * x - 2.0))", "0..3", &[at("value", "pole", SQRT_2)]),
        ("cbrt (x - 0.3337)", "0..1", &[at("derivative", "kink", 0.3337)]),
        ("sin (pi * x) ** 2.0", "0..400", &[]),
        ("floor x", "0.5..1.5", &[at("value", "jump", 1.0)]),
        ("sqrt (2.0 - x * x)", "0..2", &[("value", "domain", SQRT_2, 2.0)]),
        ("max (relu x) 0.0", "-1..1", &[("derivative", "kink", -1.0, 0.0)]),
        (
            "sin (1.0 / x) + abs (x - 0.7777)",
            "-1..1",
            &[at("value", "domain", 0.0), at("derivative", "kink", 0.7777)],
        ),
        ("tanh (1e4 * x) + exp (-x * x)", "-100..100", &[]),
        ("exp (-x * x)", "-1000..1000", &[]),
        ("tanh (1e9 * (x - 0.123))", "-1..1", &[]),
        ("sin (1e7 * x)", "0..1", &[]),
    ];
    let plot = |(body, range, _): &(&str, &str, _)| {
        Program::new(format!("let main x = {body}")).run("plot", &["--range", range, "--json"]).json(0)
    };
    for ((body, _, expected), answer) in cases.iter().zip(in_parallel(cases, plot)) {
        let matches = |(gap, &(of, kind, from, to)): (&Json, &Gap)| {
            let ends = numbers(gap);
            gap["of"] == of && gap["kind"] == kind && (ends[0] - from).abs().max((ends[1] - to).abs()) < 1e-9
        };
        let gaps = answer["gaps"].as_array().unwrap();
        assert!(gaps.len() == expected.len() && gaps.iter().zip(*expected).all(matches), "{body}: {gaps:?}");
    }
}

#[test]
fn a_period_that_is_a_round_number_hides_nothing() {
    let plot = |body: &str| {
        Program::new(format!("let main x = {body}")).run("plot", &["--range", "0..1000", "--json"]).json(0)
    };
    let samples = numbers(&plot("sin (2.0 * pi * x)")["value"]);
    for start in (0..1000).step_by(50).map(f64::from) {
        let is_crest = |sample: &[f64]| (start..start + 50.0).contains(&sample[0]) && sample[1] > 0.9;
        assert!(samples.chunks(3).any(is_crest), "from {start}");
    }
    let stairs = plot("floor x");
    let gaps = stairs["gaps"].as_array().unwrap();
    assert!(gaps.len() > 100 && gaps.iter().all(|gap| gap["from"] == gap["to"]));
}

#[test]
fn it_plots_along_a_parameter_or_a_part_of_one() {
    let program = Program::new("type p = { a : real; b : real }\nlet main n p t = float n * p.a + p.b * t");
    let first = |words: &[&str]| {
        program.run("plot", &[words, &["--range", "-2..0", "--json"]].concat()).json(0)["value"][0].clone()
    };
    assert_eq!(first(&["3", "{a = 1; b = 5}"]), json!([-2.0, -7.0, 5.0]));
    assert_eq!(first(&["3", "{a = 1; b = 5}", "9"]), json!([-2.0, -7.0, 5.0]));
    assert_eq!(first(&["3", "{a = 1; b = 5}", "1", "--wrt", "p.a"]), json!([-2.0, -1.0, 3.0]));
    let refusal = program.run("plot", &["3", "{a = 1; b = 5}", "1", "--wrt", "p.c", "--range", "0..1"]);
    assert!(refusal.status == Some(2) && refusal.stderr.contains("`p.a`, `p.b`"), "{refusal:?}");
}

#[test]
fn an_svg_has_both_curves_and_their_gaps_at_any_scale() {
    let program = Program::new("let main x = sqrt x");
    for range in ["-1..4", "-1e307..1e307", "-1e-200..1e-200"] {
        assert!(
            program
                .run("plot", &["--range", range, "-o", "a.svg"])
                .text()
                .starts_with("no value for x from -1")
        );
        let svg = std::fs::read_to_string(program.folder.join("a.svg")).unwrap();
        let count = |text: &str| svg.matches(text).count();
        assert_eq!(
            (count("d main / d x"), count("stroke-width=\"2\""), count("opacity=\"0.15\""), count("</svg>")),
            (1, 2, 2, 1)
        );
    }
}

#[test]
fn what_cannot_be_plotted_is_refused() {
    let program = Program::new("let main x = log x\nlet pair x = (x, sin x)");
    let status = |words: &[&str]| program.run("plot", words).status;
    assert_eq!(status(&["--range", "-2..-1"]), Some(3));
    for range in ["2..1", "1..1", "1", "0..inf", "a..b"] {
        assert_eq!(status(&["--range", range]), Some(2), "{range}");
    }
    assert_eq!(status(&["--range", "1..2", "--entry", "pair"]), Some(2));
    assert_eq!(status(&["--range", "1..2", "-o", "missing/a.svg"]), Some(2));
}
