//! The log posterior of a Gaussian mixture.

use super::lse::log_sum_exp;
use super::{Names, Problem, rows};
use crate::workloads::check::{self, numbers};
use crate::workloads::dot;
use crate::workloads::random::Random;
use anyhow::Result;
use serde_json::{Value as Json, json};
use std::f64::consts::PI;

const GAMMA: f64 = 1.5;

pub struct Gmm {
    /// All of alpha, mu, q and l in turn.
    mixture: Vec<f64>,
    points: Vec<f64>,
    d: usize,
    k: usize,
    m: usize,
}

impl Gmm {
    pub fn new(d: usize, k: usize, n: usize, m: usize) -> Self {
        let mut random = Random::new(5);
        let mixture = random.reals(k * (1 + 2 * d + d * (d - 1) / 2), -1.0, 1.0);
        Self { mixture, points: random.reals(n * d, -2.0, 2.0), d, k, m }
    }

    fn parts<'a>(&self, mixture: &'a [f64]) -> [&'a [f64]; 4] {
        let (alpha, rest) = mixture.split_at(self.k);
        let (mu, rest) = rest.split_at(self.k * self.d);
        let (q, l) = rest.split_at(self.k * self.d);
        [alpha, mu, q, l]
    }

    fn log_posterior(&self, mixture: &[f64]) -> f64 {
        let (d, k, m, [alpha, mu, q, l]) = (self.d, self.k, self.m as f64, self.parts(mixture));
        let diagonals: Vec<f64> = q.iter().map(|q| q.exp()).collect();
        let offsets: Vec<f64> =
            alpha.iter().zip(q.chunks(d)).map(|(alpha, q)| alpha + q.iter().sum::<f64>()).collect();

        let (mut total, mut image, mut terms) = (0.0, vec![0.0; d], vec![0.0; k]);
        for point in self.points.chunks(d) {
            let mut below = l;
            for (component, term) in terms.iter_mut().enumerate() {
                image.fill(0.0);
                for j in 0..d {
                    let centred = point[j] - mu[component * d + j];
                    let column;
                    (column, below) = below.split_at(d - j - 1);
                    image[j] += diagonals[component * d + j] * centred;
                    image[j + 1..].iter_mut().zip(column).for_each(|(y, entry)| *y += entry * centred);
                }
                *term = offsets[component] - 0.5 * dot(&image, &image);
            }
            total += log_sum_exp(&terms);
        }

        let (count, dimension) = ((self.points.len() / d) as f64, d as f64);
        let freedom = dimension + m + 1.0;
        let log_gammas: f64 = (0..d).map(|j| libm::lgamma((freedom - j as f64) / 2.0)).sum();
        let log_multivariate_gamma = dimension * (dimension - 1.0) / 4.0 * PI.ln() + log_gammas;
        total - count * (dimension / 2.0 * (2.0 * PI).ln() + log_sum_exp(alpha))
            + k as f64 * (freedom * dimension * (GAMMA / 2.0_f64.sqrt()).ln() - log_multivariate_gamma)
            - GAMMA * GAMMA / 2.0 * (dot(&diagonals, &diagonals) + dot(l, l))
            + m * q.iter().sum::<f64>()
    }
}

impl Problem for Gmm {
    fn names(&self) -> Names {
        Names::jacobian("gmm")
    }

    fn input(&self) -> Json {
        let (d, k, [alpha, mu, q, l]) = (self.d, self.k, self.parts(&self.mixture));
        json!({
            "d": d, "k": k, "n": self.points.len() / d, "x": rows(&self.points, d), "m": self.m, "gamma": GAMMA,
            "alpha": alpha, "mu": rows(mu, d), "q": rows(q, d), "l": rows(l, l.len() / k),
        })
    }

    fn function(&self) -> Vec<f64> {
        vec![self.log_posterior(&self.mixture)]
    }

    fn check_derivative(&self, output: &Json) -> Result<()> {
        let gradient = ["alpha", "mu", "q", "l"].map(|part| numbers(&output[part])).concat();
        check::slopes(&gradient, &self.mixture, |mixture| vec![self.log_posterior(mixture)])
    }
}
