//! Log-sum-exp.

use super::{Names, Problem};
use crate::workloads::check::{self, numbers};
use crate::workloads::random::Random;
use anyhow::Result;
use serde_json::{Value as Json, json};

pub struct Lse(Vec<f64>);

impl Lse {
    pub fn new(n: usize) -> Self {
        Self(Random::new(2).reals(n, 0.0, 1.0))
    }
}

fn largest(x: &[f64]) -> f64 {
    x.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

pub fn log_sum_exp(x: &[f64]) -> f64 {
    let shift = largest(x);
    shift + x.iter().map(|x| (x - shift).exp()).sum::<f64>().ln()
}

fn gradient(x: &[f64]) -> Vec<f64> {
    let shift = largest(x);
    let mut weights: Vec<f64> = x.iter().map(|x| (x - shift).exp()).collect();
    let scale = 1.0 / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= scale);
    weights
}

impl Problem for Lse {
    fn names(&self) -> Names {
        Names::gradient("lse")
    }

    fn input(&self) -> Json {
        json!({ "x": self.0 })
    }

    fn function(&self) -> Vec<f64> {
        vec![log_sum_exp(&self.0)]
    }

    fn by_hand(&self) -> Option<Vec<f64>> {
        Some(gradient(&self.0))
    }

    fn check_derivative(&self, output: &Json) -> Result<()> {
        check::agree(&numbers(output), &gradient(&self.0))
    }
}
