//! Inputs for `examples/tree_lstm.ml`, and its loss in plain Rust.

use super::random::Random;
use super::{check, dot, sigmoid};
use anyhow::Result;
use mljit::Value;

const VOCABULARY: usize = 100;
const SIZE: usize = 32;
const PHRASES: usize = 64;
const WORDS_IN_A_PHRASE: usize = 20;

enum Phrase {
    Word(usize),
    Pair(Box<[Phrase; 2]>),
}

pub fn arguments() -> Vec<Value> {
    vec![model(), Value::array(examples().iter().map(|(phrase, label)| (phrase.value(), *label)))]
}

pub fn check(value: &[f64], gradient: &[f64]) -> Result<()> {
    let (model, examples) = (model().reals(), examples());
    check::agree(value, &[loss(&model, &examples)])?;
    check::slopes(gradient, &model, |model| vec![loss(model, &examples)])
}

fn model() -> Value {
    let mut random = Random::new(6);
    let mut vector = |length: usize, bound: f64| Value::from(random.reals(length, -bound, bound));
    let mut model = vec![("words", Value::array((0..VOCABULARY).map(|_| vector(SIZE, 1.0))))];
    for name in ["input", "keep_left", "keep_right", "update", "output"] {
        let weights = Value::array((0..SIZE).map(|_| vector(2 * SIZE, 0.3)));
        model.push((name, Value::record([("weights", weights), ("bias", vector(SIZE, 0.3))])));
    }
    model.push(("readout", vector(SIZE, 1.0)));
    Value::record(model)
}

fn examples() -> Vec<(Phrase, f64)> {
    let mut random = Random::new(8);
    (0..PHRASES)
        .map(|_| (Phrase::new(&mut random, WORDS_IN_A_PHRASE), [-1.0, 1.0][random.below(2)]))
        .collect()
}

/// `model` is the words' vectors, the weights and bias of each of five layers, and the readout.
fn loss(model: &[f64], examples: &[(Phrase, f64)]) -> f64 {
    let (words, rest) = model.split_at(VOCABULARY * SIZE);
    let (layers, readout) = rest.split_at(rest.len() - SIZE);
    let cost = |(phrase, label): &(Phrase, f64)| {
        (-label * dot(readout, &phrase.encode(words, layers).0)).exp().ln_1p()
    };
    examples.iter().map(cost).sum::<f64>() / examples.len() as f64
}

impl Phrase {
    fn new(random: &mut Random, words: usize) -> Self {
        if words == 1 {
            return Self::Word(random.below(VOCABULARY));
        }
        let left = 1 + random.below(words - 1);
        Self::Pair(Box::new([Self::new(random, left), Self::new(random, words - left)]))
    }

    fn value(&self) -> Value {
        match self {
            Self::Word(word) => Value::variant("Word", [Value::from(*word as i64)]),
            Self::Pair(parts) => Value::variant("Pair", parts.iter().map(Self::value)),
        }
    }

    /// The hidden state and the memory cell.
    fn encode(&self, words: &[f64], layers: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let [(hidden_left, cell_left), (hidden_right, cell_right)] = match self {
            Self::Word(word) => return words[word * SIZE..][..SIZE].iter().map(|&x| (x.tanh(), x)).unzip(),
            Self::Pair(parts) => parts.each_ref().map(|part| part.encode(words, layers)),
        };
        let both = [hidden_left, hidden_right].concat();
        let unit = |i: usize| {
            let [input, keep_left, keep_right, update, output] = [0, 1, 2, 3, 4].map(|layer| {
                let (weights, bias) = layers[layer * layers.len() / 5..].split_at(2 * SIZE * SIZE);
                dot(&weights[2 * SIZE * i..], &both) + bias[i]
            });
            let kept = sigmoid(keep_left) * cell_left[i] + sigmoid(keep_right) * cell_right[i];
            let cell = sigmoid(input) * update.tanh() + kept;
            (sigmoid(output) * cell.tanh(), cell)
        };
        (0..SIZE).map(unit).unzip()
    }
}
