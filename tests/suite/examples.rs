//! Runs each example as its heading says to, and checks it against a closed form or a known truth.

use crate::support::{Outcome, assert_close, mljit, numbers, root};
use serde_json::{Value as Json, json};

fn example(words: &[&str], status: i32) -> Json {
    Outcome::of(mljit(&root().join("examples")).args(words).arg("--json")).json(status)
}

/// The value and then the gradient.
fn grad(words: &[&str]) -> Vec<f64> {
    numbers(&example(&[&["grad"], words].concat(), 0))
}

#[test]
fn relu_has_a_slope_everywhere_but_at_zero() {
    assert_eq!(example(&["run", "relu.ml", "2.5"], 0), json!({ "value": [2.5, 1.0] }));
    assert_eq!(example(&["run", "relu.ml", "-2.5"], 0), json!({ "value": [0.0, 0.0] }));
    assert_eq!(example(&["run", "relu.ml", "0"], 3)["undefined"]["kind"], "domain");
}

#[test]
fn the_taylor_series_is_its_own_derivative() {
    assert_close(&grad(&["taylor.ml", "1.5"]), &[1.5_f64.exp(); 2], 1e-13);
}

#[test]
fn conway_maxwell_poisson_is_poisson_at_dispersion_one() {
    let log_factorial = |k: i32| (1..=k).map(|i| f64::from(i).ln()).sum::<f64>();
    let poisson = |k: i32| (f64::from(k) * 3.0_f64.ln() - 3.0 - log_factorial(k)).exp();
    let mean_log_factorial: f64 = (0..60).map(|k| poisson(k) * log_factorial(k)).sum();
    let factors = [1.0, 2.0 / 3.0 - 1.0, mean_log_factorial - log_factorial(2)];
    let actual = grad(&["conway_maxwell_poisson.ml", "3", "1", "2"]);
    assert_close(&actual, &factors.map(|factor| factor * poisson(2)), 1e-12);
}

#[test]
fn the_fitted_conway_maxwell_poisson_has_the_mean_of_its_data() {
    let words = ["run", "conway_maxwell_poisson.ml", "--entry", "fit", "[2; 3; 3; 4; 2; 3; 5; 1; 3; 4]"];
    let [rate, dispersion] = numbers(&example(&words, 0))[..] else { panic!("expected two parameters") };
    let (mut weight, mut total, mut moment) = (1.0, 1.0, 0.0);
    for k in (1..60).map(f64::from) {
        weight *= rate / k.powf(dispersion);
        (total, moment) = (total + weight, moment + k * weight);
    }
    assert_close(&[moment / total], &[3.0], 1e-7);
    assert!(dispersion > 1.0, "the counts are less spread out than Poisson's");
}

#[test]
fn the_epidemic_obeys_the_final_size_equation() {
    let (contact, recovery) = (0.3_f64, 0.1);
    let ratio = contact / recovery;
    let spared = (0..200).fold(0.0, |s: f64, _| 0.999 * (-ratio * (1.0 - s)).exp());
    let by_ratio = spared * (1.0 - spared) / (1.0 - ratio * spared);
    let expected = [1.0 - spared, by_ratio / recovery, -by_ratio * ratio / recovery];
    assert_close(&grad(&["sir.ml", "0.3", "0.1", "365", "--wrt", "contact,recovery"]), &expected, 1e-6);
}

#[test]
fn the_drug_follows_the_bateman_function() {
    let concentration = |[absorption, clearance, volume, first, second]: [f64; 5]| {
        let elimination = clearance / volume;
        let after = |hours: f64| (-elimination * hours).exp() - (-absorption * hours).exp();
        absorption / (volume * (absorption - elimination)) * (first * after(20.0) + second * after(12.0))
    };
    let point = [1.1, 4.0, 35.0, 200.0, 100.0];
    let slope = |axis: usize| {
        let at =
            |step: f64| concentration(std::array::from_fn(|i| point[i] + if i == axis { step } else { 0.0 }));
        (at(1e-5) - at(-1e-5)) / 2e-5
    };
    let patient = "{ absorption = 1.1; clearance = 4.0; volume = 35.0 }";
    let doses = "[{ milligrams = 200; hours = 8 }; { milligrams = 100; hours = 12 }]";
    let expected = [concentration(point), slope(0), slope(1), slope(2), slope(3), 8.0, slope(4), 12.0];
    assert_close(&grad(&["pharmacokinetics.ml", patient, doses]), &expected, 1e-6);
}

#[test]
fn newton_solves_keplers_equation() {
    let actual = grad(&["newton.ml", "0.3", "1.2"]);
    let (sin, cos) = actual[0].sin_cos();
    assert_close(&actual, &[1.2 + 0.3 * sin, sin / (1.0 - 0.3 * cos), 1.0 / (1.0 - 0.3 * cos)], 1e-12);
}

#[test]
fn an_eigenvalues_gradient_is_the_outer_product_of_its_vector() {
    let eigenvalue = (7.0 + 5.0_f64.sqrt()) / 2.0;
    let (sin, cos) = (eigenvalue - 4.0).atan().sin_cos();
    let expected = [eigenvalue, cos * cos, cos * sin, sin * cos, sin * sin];
    assert_close(&grad(&["power_iteration.ml", "[[4, 1], [1, 3]]"]), &expected, 1e-9);
}

#[test]
fn the_tree_lstm_learns_negation() {
    let report = example(&["run", "tree_lstm.ml"], 0);
    let [first_loss, last_loss, test_accuracy] = numbers(&report)[..] else { panic!("{report}") };
    assert!(first_loss > 0.5 && last_loss < 0.05 && test_accuracy > 0.95, "{report}");
}

#[test]
fn online_learning_recovers_the_sensors_curve_in_constant_memory() {
    let curve = example(&["run", "online_learning.ml", "1000000", "--max-memory", "8M"], 0);
    assert_close(&numbers(&curve), &[2.0, 1.5, 0.5], 5e-3);
}
