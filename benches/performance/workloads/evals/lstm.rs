//! The loss of an LSTM with diagonal weights.

use super::{Names, Problem, rows};
use crate::workloads::check::{self, numbers};
use crate::workloads::random::Random;
use crate::workloads::sigmoid;
use anyhow::Result;
use serde_json::{Value as Json, json};

pub struct Lstm {
    /// Eight rows for each layer, and three for the input and output.
    parameters: Vec<f64>,
    state: Vec<f64>,
    sequence: Vec<f64>,
    width: usize,
}

impl Lstm {
    pub fn new(layers: usize, length: usize, width: usize) -> Self {
        let mut random = Random::new(10);
        Self {
            parameters: random.reals((8 * layers + 3) * width, 0.0, 1.0),
            state: random.reals(2 * layers * width, 0.0, 1.0),
            sequence: (0..length * width).map(|_| random.below(2) as f64).collect(),
            width,
        }
    }

    fn loss(&self, parameters: &[f64]) -> f64 {
        let width = self.width;
        let (main, extra) = parameters.split_at(parameters.len() - 3 * width);
        let (mut state, mut signal, mut total) = (self.state.clone(), vec![0.0; width], 0.0);
        for (input, truth) in self.sequence.chunks(width).zip(self.sequence.chunks(width).skip(1)) {
            (0..width).for_each(|i| signal[i] = input[i] * extra[i]);
            for (layer, state) in main.chunks(8 * width).zip(state.chunks_mut(2 * width)) {
                let (hidden, cell) = state.split_at_mut(width);
                for i in 0..width {
                    let gate = |number: usize, x: f64| {
                        x * layer[number * width + i] + layer[(number + 4) * width + i]
                    };
                    let admitted = sigmoid(gate(1, hidden[i])) * gate(3, hidden[i]).tanh();
                    cell[i] = cell[i] * sigmoid(gate(0, signal[i])) + admitted;
                    hidden[i] = sigmoid(gate(2, signal[i])) * cell[i].tanh();
                    signal[i] = hidden[i];
                }
            }
            (0..width).for_each(|i| signal[i] = signal[i] * extra[width + i] + extra[2 * width + i]);
            let normaliser = (2.0 + signal.iter().map(|x| x.exp()).sum::<f64>()).ln();
            total += truth.iter().zip(&signal).map(|(truth, x)| truth * (normaliser - x)).sum::<f64>();
        }
        total / (self.sequence.len() - width) as f64
    }
}

impl Problem for Lstm {
    fn names(&self) -> Names {
        Names::jacobian("lstm")
    }

    fn input(&self) -> Json {
        let (main, extra) = self.parameters.split_at(self.parameters.len() - 3 * self.width);
        json!({
            "main_params": rows(main, 4 * self.width),
            "extra_params": rows(extra, self.width),
            "state": rows(&self.state, self.width),
            "sequence": rows(&self.sequence, self.width),
        })
    }

    fn function(&self) -> Vec<f64> {
        vec![self.loss(&self.parameters)]
    }

    fn check_derivative(&self, output: &Json) -> Result<()> {
        check::slopes(&numbers(output), &self.parameters, |parameters| vec![self.loss(parameters)])
    }
}
