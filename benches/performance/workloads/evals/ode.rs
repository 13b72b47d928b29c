//! A chain of linear differential equations, by the classic Runge-Kutta method.

use super::{Names, Problem};
use crate::workloads::check::{self, numbers};
use crate::workloads::random::Random;
use anyhow::Result;
use serde_json::{Value as Json, json};

pub struct Ode {
    x: Vec<f64>,
    steps: usize,
}

impl Ode {
    pub fn new(n: usize, steps: usize) -> Self {
        Self { x: Random::new(3).reals(n, 0.0, 1.0), steps }
    }
}

fn solve(x: &[f64], steps: usize) -> Vec<f64> {
    let h = 2.0 / steps as f64;
    let [mut y, mut probe, mut slope, mut total] = [(); 4].map(|()| vec![0.0; x.len()]);
    for _ in 0..steps {
        total.fill(0.0);
        for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            probe.iter_mut().zip(y.iter().zip(&slope)).for_each(|(probe, (y, k))| *probe = y + ahead * h * k);
            slope[0] = x[0];
            slope[1..].iter_mut().zip(x[1..].iter().zip(&probe)).for_each(|(k, (x, below))| *k = x * below);
            total.iter_mut().zip(&slope).for_each(|(total, k)| *total += weight * k);
        }
        y.iter_mut().zip(&total).for_each(|(y, total)| *y += h / 6.0 * total);
    }
    y
}

impl Problem for Ode {
    fn names(&self) -> Names {
        Names::gradient("ode")
    }

    fn input(&self) -> Json {
        json!({ "x": self.x, "s": self.steps })
    }

    fn function(&self) -> Vec<f64> {
        solve(&self.x, self.steps)
    }

    /// The last component is a constant times the product of `x`, after any number of steps.
    fn check_derivative(&self, output: &Json) -> Result<()> {
        let last = self.function()[self.x.len() - 1];
        check::agree(&numbers(output), &self.x.iter().map(|x| last / x).collect::<Vec<_>>())
    }
}
