//! Bundle adjustment, in which every camera, point and observation is a copy of one.

use super::{Names, Problem, rotate};
use crate::workloads::check::{self, numbers};
use anyhow::Result;
use serde_json::{Value as Json, json};

const CAMERA: [f64; 11] = [0.4, -0.9, 0.3, 2.5, -1.5, -20.0, 500.0, 4.0, -6.0, 0.05, 0.004];
const POINT: [f64; 3] = [6.0, 1.0, -2.0];
const WEIGHT: f64 = 0.6;
const FEATURE: [f64; 2] = [-300.0, -150.0];

pub struct Ba {
    cameras: Vec<[f64; 11]>,
    points: Vec<[f64; 3]>,
    observations: Vec<(f64, [f64; 2])>,
}

impl Ba {
    pub fn new(n: usize, m: usize, p: usize) -> Self {
        Self { cameras: vec![CAMERA; n], points: vec![POINT; m], observations: vec![(WEIGHT, FEATURE); p] }
    }

    fn sizes(&self) -> [usize; 3] {
        [self.cameras.len(), self.points.len(), self.observations.len()]
    }
}

fn error(camera: &[f64], point: &[f64], weight: f64, feature: [f64; 2]) -> [f64; 2] {
    let [x, y, z] = rotate(&camera[..3], [0, 1, 2].map(|i| point[i] - camera[3 + i]));
    let square = (x * x + y * y) / (z * z);
    let scale = camera[6] * (1.0 + square * (camera[9] + square * camera[10])) / z;
    [weight * (scale * x + camera[7] - feature[0]), weight * (scale * y + camera[8] - feature[1])]
}

impl Problem for Ba {
    fn names(&self) -> Names {
        Names::jacobian("ba")
    }

    fn input(&self) -> Json {
        let [n, m, p] = self.sizes();
        json!({ "n": n, "m": m, "p": p, "cam": CAMERA, "x": POINT, "w": WEIGHT, "feat": FEATURE })
    }

    fn function(&self) -> Vec<f64> {
        let [n, m, p] = self.sizes();
        let mut errors = Vec::with_capacity(3 * p);
        for (i, &(weight, feature)) in self.observations.iter().enumerate() {
            errors.extend(error(&self.cameras[i % n], &self.points[i % m], weight, feature));
        }
        errors.extend(self.observations.iter().map(|(weight, _)| 1.0 - weight * weight));
        errors
    }

    fn check_function(&self, output: &Json) -> Result<()> {
        let (errors, p) = (self.function(), self.observations.len());
        let expected = json!({
            "reproj_error": { "elements": errors[..2], "repeated": p },
            "w_err": { "element": errors[2 * p], "repeated": p },
        });
        check::agree_json(output, &expected)
    }

    /// The output is the first observation's two rows, and the last entry of the matrix.
    fn check_derivative(&self, output: &Json) -> Result<()> {
        let [n, m, p] = self.sizes();
        let first_weight = 11 * n + 3 * m;
        let columns = (0..11).chain(11 * n..11 * n + 3).chain([first_weight]).cycle().take(30);
        check::agree_json(&output["cols"], &columns.chain([first_weight + p - 1]).collect())?;
        check::agree_json(&output["rows"], &(0..30).map(|row| 15 * row).chain([31 * p]).collect())?;

        let values = numbers(&output["vals"]);
        let (block, last) = values.split_at(values.len().min(30));
        check::agree(last, &[-2.0 * WEIGHT])?;
        let unknowns = [&CAMERA[..], &POINT, &[WEIGHT]].concat();
        check::slopes(block, &unknowns, |at| error(&at[..11], &at[11..14], at[14], FEATURE).into())
    }
}
