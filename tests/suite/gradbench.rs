//! The programs in `examples/gradbench`, against plain Rust and against GradBench's own outputs.

use crate::support::{Program, numbers, root};
use crate::workloads::{self, Size, agree};
use flate2::read::GzDecoder;
use serde_json::{Value as Json, json};
use std::io::BufReader;

#[test]
fn the_benchmark_workloads_agree_with_plain_rust() -> anyhow::Result<()> {
    workloads::all(Size::Small)
        .iter()
        .try_for_each(|it| it.verify(&it.compile(it.function)?, &it.compile("gradient")?))
}

#[test]
fn llsq() {
    reproduce("llsq", ["primal", "gradient"], |input| json!([input["x"], input["n"]]));
}

#[test]
fn lse() {
    reproduce("lse", ["primal", "gradient"], |input| json!([input["x"]]));
}

#[test]
fn ode() {
    reproduce("ode", ["primal", "gradient"], |input| json!([input["x"], input["s"]]));
}

#[test]
fn det() {
    reproduce("det", ["primal", "gradient"], |input| json!([input["A"], input["ell"]]));
}

#[test]
fn gmm() {
    reproduce("gmm", ["objective", "jacobian"], |input| {
        let mixture = json!({ "alpha": input["alpha"], "mu": input["mu"], "q": input["q"], "l": input["l"] });
        json!([mixture, input["x"], input["m"], input["gamma"]])
    });
}

/// Compares with the recorded workloads in `../shared/gradbench`, which are no part of this
/// repository. Without them, the first test above is what checks these programs.
fn reproduce(eval: &str, outputs: [&str; 2], arguments: fn(&Json) -> Json) {
    let recorded = root().join("../shared/gradbench");
    if !recorded.is_dir() {
        return eprintln!("skipped, since there is no {}", recorded.display());
    }
    for size in ["small", "bench"] {
        let file = std::fs::File::open(recorded.join(format!("{eval}.{size}.json.gz"))).unwrap();
        let workload: Json = serde_json::from_reader(BufReader::new(GzDecoder::new(file))).unwrap();
        let mut program =
            Program::new(std::fs::read(root().join(format!("examples/gradbench/{eval}.ml"))).unwrap());
        let mut files = Vec::new();
        for (index, argument) in arguments(&workload["input"]).as_array().unwrap().iter().enumerate() {
            program = program.with_file(&format!("{index}.json"), argument.to_string());
            files.push(format!("@{index}.json"));
        }
        for (entry, output) in ["primal", "gradient"].into_iter().zip(outputs) {
            let words = files.iter().map(String::as_str).chain(["--json", "--entry", entry]);
            let mut actual = program.run("run", &words.collect::<Vec<_>>()).json(0)["value"].take();
            let mut expected = workload["expected"][output].clone();
            actual.sort_all_objects();
            expected.sort_all_objects();
            assert!(agree(&numbers(&actual), &numbers(&expected)), "{eval}: the {size} {output} differs");
        }
    }
}
