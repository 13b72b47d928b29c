//! The benchmark's programs give the right results, and its checks refuse wrong ones.

use crate::support::{Outcome, mljit, root};
use crate::workloads::{check, ordinary, programs};
use serde_json::json;

#[test]
fn the_plain_programs_print_what_they_print_in_ocaml() {
    let programs = programs("plain").unwrap();
    assert!(!programs.is_empty());
    for (name, file) in programs {
        let expected = std::fs::read_to_string(file.with_extension("expected")).unwrap();
        assert_eq!(Outcome::of(mljit(root()).arg("run").arg(file)).text(), expected, "{name}");
    }
}

#[test]
fn the_ordinary_gradients_agree_with_finite_differences() {
    for name in ordinary::names().unwrap() {
        ordinary::compile_and_check(&name).unwrap_or_else(|error| panic!("{name}: {error:#}"));
    }
}

#[test]
fn the_checks_refuse_wrong_results() {
    let product = |x: &[f64]| vec![x[0] * x[1]];
    check::slopes(&[3.0, 2.0], &[2.0, 3.0], product).unwrap();
    for wrong in [&[3.0, 2.001][..], &[0.0, 0.0], &[3.0], &[f64::NAN, 2.0]] {
        assert!(check::slopes(wrong, &[2.0, 3.0], product).is_err(), "{wrong:?}");
    }

    let expected = json!({ "large": [[1e9], [1.0]], "small": 1e-9 });
    check::agree_json(&json!({ "small": 1e-9, "large": [[1e9], [2.0]] }), &expected).unwrap();
    for wrong in [
        json!({ "large": [[1e9], [1.0]], "small": 0.0 }),
        json!({ "large": [1e9, 1.0], "small": 1e-9 }),
        json!({ "large": [[1e9], [null]], "small": 1e-9 }),
        json!({ "large": [[1e9], [1.0]], "other": 1e-9 }),
    ] {
        assert!(check::agree_json(&wrong, &expected).is_err(), "{wrong}");
    }
}
