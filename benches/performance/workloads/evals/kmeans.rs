//! The cost of k-means, and its Newton step.

use super::{Names, Problem, rows};
use crate::workloads::check::{self, numbers};
use crate::workloads::random::Random;
use anyhow::Result;
use serde_json::{Value as Json, json};

pub struct Kmeans {
    points: Vec<f64>,
    centroids: Vec<f64>,
    d: usize,
}

impl Kmeans {
    pub fn new(k: usize, n: usize, d: usize) -> Self {
        let mut random = Random::new(9);
        Self { points: random.reals(n * d, 0.0, 1.0), centroids: random.reals(k * d, 0.0, 1.0), d }
    }

    /// The index of the nearest centroid, and the square of the distance to it.
    fn nearest(&self, point: &[f64]) -> (usize, f64) {
        let distance = |centroid: &[f64]| point.iter().zip(centroid).map(|(p, c)| (p - c) * (p - c)).sum();
        let distances = self.centroids.chunks(self.d).map(distance).enumerate();
        distances.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
    }

    /// Each centroid, less the mean of the points nearest to it.
    fn step(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.centroids.len()];
        let mut counts = vec![0.0; self.centroids.len() / self.d];
        for point in self.points.chunks(self.d) {
            let (index, _) = self.nearest(point);
            counts[index] += 1.0;
            sums[index * self.d..].iter_mut().zip(point).for_each(|(sum, x)| *sum += x);
        }
        self.centroids
            .iter()
            .zip(sums)
            .enumerate()
            .map(|(i, (c, sum))| c - sum / counts[i / self.d])
            .collect()
    }
}

impl Problem for Kmeans {
    fn names(&self) -> Names {
        Names { eval: "kmeans", function: "cost", derivative: "dir" }
    }

    fn input(&self) -> Json {
        json!({ "points": rows(&self.points, self.d), "centroids": rows(&self.centroids, self.d) })
    }

    fn function(&self) -> Vec<f64> {
        vec![self.points.chunks(self.d).map(|point| self.nearest(point).1).sum()]
    }

    fn by_hand(&self) -> Option<Vec<f64>> {
        Some(self.step())
    }

    fn check_derivative(&self, output: &Json) -> Result<()> {
        check::agree(&numbers(output), &self.step())
    }
}
