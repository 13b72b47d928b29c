//! Each eval's program, and the forms of its input and outputs.

use super::json::{member, members, object, plain, record, value};
use anyhow::{Context, Result, ensure};
use mljit::Value;
use serde_json::{Value as Json, json};

/// Puts a function's result in the form that GradBench expects.
type Output = fn(&Value) -> Json;

pub struct Eval {
    pub name: &'static str,
    pub source: &'static str,
    /// The same for all of its functions.
    pub arguments: fn(&Json) -> Result<Vec<Value>>,
    /// The derivative is first, so that the time to compile it is that of a cold start.
    pub functions: &'static [(&'static str, Output)],
}

/// A program given as a string reads no files, so a module that it opens is put before it.
macro_rules! source {
    ($file:literal $(, $module:literal from $library:literal)?) => {
        concat!(
            $("module ", $module, " = struct ", include_str!(concat!("../", $library)), "end ",)?
            include_str!(concat!("../", $file))
        )
    };
}

const GRADIENT: &[(&str, Output)] = &[("gradient", plain), ("primal", plain)];
const MODES: &[(&str, Output)] = &[("ff", plain), ("fr", plain), ("rf", plain), ("rr", plain)];
const MIXTURE: &[&str] = &["alpha", "mu", "q", "l"];

pub const EVALS: &[Eval] = &[
    Eval {
        name: "ba",
        source: source!("ba.ml", "Vector" from "vector.ml"),
        arguments: ba_arguments,
        functions: &[
            ("jacobian", |sparse| object(sparse, &["rows", "cols", "vals"])),
            ("objective", ba_errors),
        ],
    },
    Eval {
        name: "det",
        source: source!("det.ml"),
        arguments: |input| members(input, &["A", "ell"]),
        functions: GRADIENT,
    },
    Eval {
        name: "gmm",
        source: source!("gmm.ml"),
        arguments: |input| Ok([vec![record(input, MIXTURE)?], members(input, &["x", "m", "gamma"])?].concat()),
        functions: &[("jacobian", |mixture| object(mixture, MIXTURE)), ("objective", plain)],
    },
    Eval {
        name: "hello",
        source: source!("hello.ml"),
        arguments: |input| Ok(vec![value(input)?]),
        functions: &[("double", plain), ("square", plain)],
    },
    Eval {
        name: "ht",
        source: source!("ht.ml", "Vector" from "vector.ml"),
        arguments: ht_arguments,
        functions: &[("jacobian", plain), ("objective", plain)],
    },
    Eval {
        name: "kmeans",
        source: source!("kmeans.ml"),
        arguments: |input| members(input, &["points", "centroids"]),
        functions: &[("dir", plain), ("cost", plain)],
    },
    Eval {
        name: "llsq",
        source: source!("llsq.ml"),
        arguments: |input| members(input, &["x", "n"]),
        functions: GRADIENT,
    },
    Eval {
        name: "lse",
        source: source!("lse.ml"),
        arguments: |input| members(input, &["x"]),
        functions: GRADIENT,
    },
    Eval {
        name: "lstm",
        source: source!("lstm.ml"),
        arguments: |input| {
            let parameters = Value::tuple(members(input, &["main_params", "extra_params"])?);
            Ok(vec![parameters, member(input, "state")?, member(input, "sequence")?])
        },
        functions: &[("jacobian", |parameters| parameters.reals().into()), ("objective", plain)],
    },
    Eval {
        name: "ode",
        source: source!("ode.ml"),
        arguments: |input| members(input, &["x", "s"]),
        functions: GRADIENT,
    },
    Eval {
        name: "particle",
        source: source!("particle.ml", "Descent" from "descent.ml"),
        arguments: |input| members(input, &["w"]),
        functions: MODES,
    },
    Eval {
        name: "saddle",
        source: source!("saddle.ml", "Descent" from "descent.ml"),
        arguments: |input| members(input, &["start"]),
        functions: MODES,
    },
];

/// The input is one camera, point, weight and feature, which the tool is to repeat.
fn ba_arguments(input: &Json) -> Result<Vec<Value>> {
    let repeated = |name: &str, length: usize, count: &str| -> Result<Value> {
        let times = input[count].as_u64().filter(|times| (1..1 << 27).contains(times));
        let times = times.with_context(|| format!("`{count}` is not a positive count below 2^27"))?;
        let items = input[name].as_array().map_or(std::slice::from_ref(&input[name]), Vec::as_slice);
        let reals = items.iter().map(Json::as_f64).collect::<Option<Vec<_>>>().unwrap_or_default();
        ensure!(reals.len() == length, "`{name}` is not {length} numbers");
        Ok(reals.repeat(times as usize).into())
    };
    Ok(vec![Value::record([
        ("cameras", repeated("cam", 11, "n")?),
        ("points", repeated("x", 3, "m")?),
        ("weights", repeated("w", 1, "p")?),
        ("features", repeated("feat", 2, "p")?),
    ])])
}

/// Every observation has the same errors, so only the first one's are sent.
fn ba_errors(errors: &Value) -> Json {
    let errors = errors.reals();
    let p = errors.len() / 3;
    json!({
        "reproj_error": { "elements": errors[..2], "repeated": p },
        "w_err": { "element": errors[2 * p], "repeated": p },
    })
}

fn ht_arguments(input: &Json) -> Result<Vec<Value>> {
    const MODEL: &[&str] = &[
        "parents",
        "base_relatives",
        "inverse_base_absolutes",
        "base_positions",
        "weights",
        "triangles",
        "is_mirrored",
    ];
    let data = &input["data"];
    let data = Value::record([
        ("model", record(&data["model"], MODEL)?),
        ("correspondences", member(data, "correspondences")?),
        ("points", member(data, "points")?),
    ]);
    Ok(vec![data, member(input, "theta")?, member(input, "us")?])
}
