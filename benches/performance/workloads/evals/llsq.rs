//! The squared error of a polynomial fit to the sign function.

use super::{Names, Problem};
use crate::workloads::check::{self, numbers};
use crate::workloads::random::Random;
use anyhow::Result;
use serde_json::{Value as Json, json};

pub struct Llsq {
    x: Vec<f64>,
    n: usize,
}

impl Llsq {
    pub fn new(n: usize, m: usize) -> Self {
        Self { x: Random::new(1).reals(m, 0.0, 1.0), n }
    }

    /// Each sample point with the polynomial's error there.
    fn errors(&self) -> impl Iterator<Item = (f64, f64)> {
        (0..self.n).map(|i| {
            let t = 2.0 * i as f64 / (self.n - 1) as f64 - 1.0;
            let (total, _) =
                self.x.iter().fold((0.0, 1.0), |(total, power), c| (total + c * power, power * t));
            (t, total - if t == 0.0 { 0.0 } else { t.signum() })
        })
    }

    fn gradient(&self) -> Vec<f64> {
        let mut gradient = vec![0.0; self.x.len()];
        for (t, mut term) in self.errors() {
            for slope in &mut gradient {
                *slope += term;
                term *= t;
            }
        }
        gradient
    }
}

impl Problem for Llsq {
    fn names(&self) -> Names {
        Names::gradient("llsq")
    }

    fn input(&self) -> Json {
        json!({ "x": self.x, "n": self.n })
    }

    fn function(&self) -> Vec<f64> {
        vec![0.5 * self.errors().map(|(_, error)| error * error).sum::<f64>()]
    }

    fn by_hand(&self) -> Option<Vec<f64>> {
        Some(self.gradient())
    }

    fn check_derivative(&self, output: &Json) -> Result<()> {
        check::agree(&numbers(output), &self.gradient())
    }
}
