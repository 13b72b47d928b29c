//! GradBench's nine array evals: inputs in its formats, and each function in plain Rust.

mod ba;
mod det;
mod gmm;
mod ht;
mod kmeans;
mod llsq;
mod lse;
mod lstm;
mod ode;

use super::check::{self, numbers};
use anyhow::Result;
use serde_json::Value as Json;

/// The tests use only the small sizes, and the benchmark only the others.
#[derive(Clone, Copy)]
#[allow(dead_code)]
pub enum Size {
    Small,
    /// Sizes that GradBench itself times.
    Bench,
}

/// What GradBench calls an eval and its two functions.
#[derive(Clone, Copy)]
pub struct Names {
    pub eval: &'static str,
    pub function: &'static str,
    pub derivative: &'static str,
}

pub trait Problem {
    fn names(&self) -> Names;

    fn input(&self) -> Json;

    /// Does all of the function's work.
    fn function(&self) -> Vec<f64>;

    /// The derivative, where it is written out by hand.
    fn by_hand(&self) -> Option<Vec<f64>> {
        None
    }

    fn check_function(&self, output: &Json) -> Result<()> {
        check::agree(&numbers(output), &self.function())
    }

    fn check_derivative(&self, output: &Json) -> Result<()>;
}

pub fn all(size: Size) -> Vec<Box<dyn Problem>> {
    match size {
        Size::Small => vec![
            Box::new(llsq::Llsq::new(65, 16)),
            Box::new(lse::Lse::new(1000)),
            Box::new(ode::Ode::new(5, 100)),
            Box::new(det::Det::new(5)),
            Box::new(kmeans::Kmeans::new(5, 200, 4)),
            Box::new(gmm::Gmm::new(3, 4, 50, 2)),
            Box::new(ba::Ba::new(4, 7, 20)),
            Box::new(ht::Ht::new(50, 10)),
            Box::new(ht::Ht::new(50, 10).mirrored_and_simple()),
            Box::new(lstm::Lstm::new(2, 64, 7)),
        ],
        Size::Bench => vec![
            Box::new(llsq::Llsq::new(16_392, 128)),
            Box::new(lse::Lse::new(320_000)),
            Box::new(ode::Ode::new(64, 20_000)),
            Box::new(det::Det::new(9)),
            Box::new(kmeans::Kmeans::new(100, 10_000, 16)),
            Box::new(gmm::Gmm::new(20, 50, 1000, 0)),
            Box::new(ba::Ba::new(49, 7776, 31_843)),
            Box::new(ht::Ht::new(10_000, 3200)),
            Box::new(lstm::Lstm::new(4, 1024, 14)),
        ],
    }
}

impl Names {
    fn gradient(eval: &'static str) -> Self {
        Self { eval, function: "primal", derivative: "gradient" }
    }

    fn jacobian(eval: &'static str) -> Self {
        Self { eval, function: "objective", derivative: "jacobian" }
    }
}

fn rows(matrix: &[f64], width: usize) -> Json {
    matrix.chunks(width).collect()
}

fn cross(a: &[f64], b: &[f64]) -> [f64; 3] {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}

/// Turns `v` about `turn`, by an angle equal to its length.
fn rotate(turn: &[f64], v: [f64; 3]) -> [f64; 3] {
    let angle = super::dot(turn, turn).sqrt();
    let (sine, cosine) = angle.sin_cos();
    let once = cross(turn, &v);
    let twice = cross(turn, &once);
    [0, 1, 2].map(|i| v[i] + sine / angle * once[i] + (1.0 - cosine) / (angle * angle) * twice[i])
}
