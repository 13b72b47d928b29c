//! A determinant, by expansion in minors.

use super::{Names, Problem};
use crate::workloads::check::{self, numbers};
use crate::workloads::random::Random;
use anyhow::Result;
use serde_json::{Value as Json, json};

pub struct Det {
    matrix: Vec<f64>,
    width: usize,
}

impl Det {
    pub fn new(width: usize) -> Self {
        Self { matrix: Random::new(4).reals(width * width, 0.0, 1.0), width }
    }

    fn of(&self, matrix: &[f64]) -> Vec<f64> {
        vec![minor(matrix, self.width, (1 << self.width) - 1)]
    }
}

/// The minor of the given rows, each `width` long, and of the columns whose bits are set.
fn minor(rows: &[f64], width: usize, columns: u32) -> f64 {
    if columns.is_power_of_two() {
        return rows[columns.trailing_zeros() as usize];
    }
    let (mut total, mut sign, mut left) = (0.0, 1.0, columns);
    while left != 0 {
        let column = left.trailing_zeros();
        total += sign * rows[column as usize] * minor(&rows[width..], width, columns ^ (1 << column));
        (sign, left) = (-sign, left & (left - 1));
    }
    total
}

impl Problem for Det {
    fn names(&self) -> Names {
        Names::gradient("det")
    }

    fn input(&self) -> Json {
        json!({ "A": self.matrix, "ell": self.width })
    }

    fn function(&self) -> Vec<f64> {
        self.of(&self.matrix)
    }

    fn check_derivative(&self, output: &Json) -> Result<()> {
        check::slopes(&numbers(output), &self.matrix, |matrix| self.of(matrix))
    }
}
