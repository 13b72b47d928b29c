//! Programs with generated inputs, and a check of their results that owes nothing to mljit.

use super::reference::{self, Phrase, dot};
use anyhow::ensure;
use mljit::{Jit, Value};

/// The tests include this file, and only they use the small sizes.
#[derive(Clone, Copy)]
#[allow(dead_code)]
pub enum Size {
    Small,
    /// For GradBench's evals, sizes that it times.
    Bench,
}

/// A function of the reals in a workload's first argument.
type Reference<T> = Box<dyn Fn(&[f64]) -> T>;

/// A program that defines `function` and its `gradient` with respect to the first argument.
pub struct Workload {
    pub name: &'static str,
    pub source: &'static str,
    pub function: &'static str,
    pub arguments: Vec<Value>,
    /// The reals of the first argument.
    pub point: Vec<f64>,
    /// The last real of the function's result.
    pub reference: Reference<f64>,
    pub hand_gradient: Option<Reference<Vec<f64>>>,
}

pub fn all(size: Size) -> [Workload; 6] {
    match size {
        Size::Small => [llsq(65, 16), lse(1000), ode(5, 100), det(5), gmm(3, 4, 50, 2), tree_lstm(3, 4, 5)],
        Size::Bench => [
            llsq(16_392, 128),
            lse(320_000),
            ode(64, 20_000),
            det(9),
            gmm(20, 50, 1000, 0),
            tree_lstm(32, 64, 20),
        ],
    }
}

impl Workload {
    fn new(
        name: &'static str,
        source: &'static str,
        arguments: Vec<Value>,
        reference: impl Fn(&[f64]) -> f64 + 'static,
    ) -> Self {
        let (point, reference) = (arguments[0].reals(), Box::new(reference));
        Self { name, source, function: "primal", arguments, point, reference, hand_gradient: None }
    }

    pub fn compile(&self, entry: &str) -> Result<Jit, mljit::Error> {
        Jit::builder().entry(entry).compile(self.source)
    }

    /// Compares the value with the reference, and the gradient with the reference's central
    /// differences in a few directions and with any hand-derived gradient.
    pub fn verify(&self, function: &Jit, gradient: &Jit) -> anyhow::Result<()> {
        let Self { name, arguments, point, reference, .. } = self;
        let (value, expected) = (function.call(arguments)?.reals(), reference(point));
        let is_right = value.last().is_some_and(|value| (value - expected).abs() <= 1e-9 * expected.abs());
        ensure!(is_right, "{name}: the value is {value:?}, not {expected:e}");

        let gradient = gradient.call(arguments)?.reals();
        ensure!(gradient.len() == point.len(), "{name}: the gradient has the wrong length");
        let mut random = Random(7);
        for _ in 0..3 {
            let step: Vec<f64> = point.iter().map(|x| 1e-5 * x * random.between(-1.0, 1.0)).collect();
            let at = |sign: f64| {
                reference(&point.iter().zip(&step).map(|(x, h)| x + sign * h).collect::<Vec<_>>())
            };
            let (change, expected) = (dot(&gradient, &step), (at(1.0) - at(-1.0)) / 2.0);
            let scale: f64 = gradient.iter().zip(&step).map(|(slope, h)| (slope * h).abs()).sum();
            ensure!(
                (change - expected).abs() <= 1e-6 * scale,
                "{name}: a slope is {change:e}, not {expected:e}"
            );
        }
        if let Some(hand_gradient) = &self.hand_gradient {
            ensure!(
                agree(&gradient, &hand_gradient(point)),
                "{name}: the gradient is not the hand-derived one"
            );
        }
        Ok(())
    }
}

/// Whether the two differ by at most 1e-7 of the largest expected entry.
pub fn agree(actual: &[f64], expected: &[f64]) -> bool {
    let largest = expected.iter().fold(0.0, |largest, x| x.abs().max(largest));
    actual.len() == expected.len()
        && actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= 1e-7 * largest)
}

fn int(n: usize) -> Value {
    Value::from(n as i64)
}

fn llsq(n: usize, m: usize) -> Workload {
    let source = include_str!("../../examples/gradbench/llsq.ml");
    let arguments = vec![Random(1).vector(m, 0.0, 1.0), int(n)];
    let workload = Workload::new("llsq", source, arguments, move |x| reference::llsq(x, n));
    Workload { hand_gradient: Some(Box::new(move |x| reference::llsq_gradient(x, n))), ..workload }
}

fn lse(n: usize) -> Workload {
    let source = include_str!("../../examples/gradbench/lse.ml");
    let workload = Workload::new("lse", source, vec![Random(2).vector(n, 0.0, 1.0)], reference::lse);
    Workload { hand_gradient: Some(Box::new(reference::lse_gradient)), ..workload }
}

fn ode(n: usize, steps: usize) -> Workload {
    let source = include_str!("../../examples/gradbench/ode.ml");
    Workload::new("ode", source, vec![Random(3).vector(n, 0.0, 1.0), int(steps)], move |x| {
        reference::ode(x, steps)
    })
}

fn det(ell: usize) -> Workload {
    let source = include_str!("../../examples/gradbench/det.ml");
    let arguments = vec![Random(4).vector(ell * ell, 0.0, 1.0), int(ell)];
    Workload::new("det", source, arguments, move |a| reference::det(a, ell, (1 << ell) - 1))
}

fn gmm(d: usize, k: usize, n: usize, m: usize) -> Workload {
    let (mut random, gamma) = (Random(5), 1.5);
    let mixture = Value::record([
        ("alpha", random.vector(k, -1.0, 1.0)),
        ("mu", random.matrix(k, d, 1.0)),
        ("q", random.matrix(k, d, 1.0)),
        ("l", random.matrix(k, d * (d - 1) / 2, 1.0)),
    ]);
    let x = random.matrix(n, d, 2.0);
    let points = x.reals();
    let reference = move |mixture: &[f64]| reference::gmm(mixture, &points, [d, k], m as f64, gamma);
    let source = include_str!("../../examples/gradbench/gmm.ml");
    Workload::new("gmm", source, vec![mixture, x, int(m), gamma.into()], reference)
}

const VOCABULARY: usize = 100;

fn tree_lstm(size: usize, phrases: usize, words: usize) -> Workload {
    let mut random = Random(6);
    let mut model = vec![("words", random.matrix(VOCABULARY, size, 1.0))];
    for name in ["input", "keep_left", "keep_right", "update", "output"] {
        let layer =
            [("weights", random.matrix(size, 2 * size, 0.3)), ("bias", random.vector(size, -0.3, 0.3))];
        model.push((name, Value::record(layer)));
    }
    model.push(("readout", random.vector(size, -1.0, 1.0)));

    let examples: Vec<_> =
        (0..phrases).map(|_| (random.phrase(words), [-1.0, 1.0][random.below(2)])).collect();
    let labelled = Value::array(examples.iter().map(|(phrase, label)| (phrase_value(phrase), *label)));
    let reference = move |model: &[f64]| reference::tree_lstm(model, &examples, size);
    let source = include_str!("../../examples/tree_lstm.ml");
    let workload = Workload::new("tree_lstm", source, vec![Value::record(model), labelled], reference);
    Workload { function: "loss", ..workload }
}

fn phrase_value(phrase: &Phrase) -> Value {
    match phrase {
        Phrase::Word(word) => Value::variant("Word", [int(*word)]),
        Phrase::Pair(parts) => Value::variant("Pair", parts.iter().map(phrase_value)),
    }
}

/// A linear congruential generator, so that the inputs are the same everywhere and for ever.
struct Random(u64);

impl Random {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (high - low) * (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    fn below(&mut self, n: usize) -> usize {
        self.between(0.0, n as f64) as usize
    }

    fn vector(&mut self, n: usize, low: f64, high: f64) -> Value {
        Value::array((0..n).map(|_| self.between(low, high)))
    }

    fn matrix(&mut self, rows: usize, columns: usize, bound: f64) -> Value {
        Value::array((0..rows).map(|_| self.vector(columns, -bound, bound)))
    }

    fn phrase(&mut self, words: usize) -> Phrase {
        if words == 1 {
            return Phrase::Word(self.below(VOCABULARY));
        }
        let left = 1 + self.below(words - 1);
        Phrase::Pair(Box::new([self.phrase(left), self.phrase(words - left)]))
    }
}
