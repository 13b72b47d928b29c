//! The workloads in plain Rust, to check mljit's results against and to compare its speed with.

use std::f64::consts::PI;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Each sample point with the polynomial's error there.
fn llsq_errors(x: &[f64], n: usize) -> impl Iterator<Item = (f64, f64)> {
    (0..n).map(move |i| {
        let t = 2.0 * i as f64 / (n - 1) as f64 - 1.0;
        let (total, _) = x.iter().fold((0.0, 1.0), |(total, power), c| (total + c * power, power * t));
        (t, total - if t == 0.0 { 0.0 } else { t.signum() })
    })
}

pub fn llsq(x: &[f64], n: usize) -> f64 {
    0.5 * llsq_errors(x, n).map(|(_, error)| error * error).sum::<f64>()
}

pub fn llsq_gradient(x: &[f64], n: usize) -> Vec<f64> {
    let mut gradient = vec![0.0; x.len()];
    for (t, error) in llsq_errors(x, n) {
        let mut term = error;
        for slope in &mut gradient {
            *slope += term;
            term *= t;
        }
    }
    gradient
}

fn largest(x: &[f64]) -> f64 {
    x.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

pub fn lse(x: &[f64]) -> f64 {
    let shift = largest(x);
    shift + x.iter().map(|x| (x - shift).exp()).sum::<f64>().ln()
}

pub fn lse_gradient(x: &[f64]) -> Vec<f64> {
    let shift = largest(x);
    let mut weights: Vec<f64> = x.iter().map(|x| (x - shift).exp()).collect();
    let scale = 1.0 / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= scale);
    weights
}

/// The last component at time 2.
pub fn ode(x: &[f64], steps: usize) -> f64 {
    let (n, h) = (x.len(), 2.0 / steps as f64);
    let [mut y, mut probe, mut slope, mut total] = [(); 4].map(|()| vec![0.0; n]);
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
    y[n - 1]
}

/// The minor of the given rows, each `width` long, and of the columns whose bits are set.
pub fn det(rows: &[f64], width: usize, columns: u32) -> f64 {
    if columns.is_power_of_two() {
        return rows[columns.trailing_zeros() as usize];
    }
    let (mut total, mut sign, mut left) = (0.0, 1.0, columns);
    while left != 0 {
        let column = left.trailing_zeros();
        total += sign * rows[column as usize] * det(&rows[width..], width, columns ^ (1 << column));
        (sign, left) = (-sign, left & (left - 1));
    }
    total
}

/// `mixture` is all of alpha, mu, q and l in turn, and `points` has a row of `d` for each point.
pub fn gmm(mixture: &[f64], points: &[f64], [d, k]: [usize; 2], m: f64, gamma: f64) -> f64 {
    let (alpha, rest) = mixture.split_at(k);
    let (mu, rest) = rest.split_at(k * d);
    let (q, l) = rest.split_at(k * d);
    let diagonals: Vec<f64> = q.iter().map(|q| q.exp()).collect();
    let offsets: Vec<f64> =
        alpha.iter().zip(q.chunks(d)).map(|(alpha, q)| alpha + q.iter().sum::<f64>()).collect();

    let (mut total, mut image, mut terms) = (0.0, vec![0.0; d], vec![0.0; k]);
    for point in points.chunks(d) {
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
        total += lse(&terms);
    }

    let (count, dimension) = ((points.len() / d) as f64, d as f64);
    let freedom = dimension + m + 1.0;
    let log_gammas: f64 = (0..d).map(|j| libm::lgamma((freedom - j as f64) / 2.0)).sum();
    let log_multivariate_gamma = dimension * (dimension - 1.0) / 4.0 * PI.ln() + log_gammas;
    total - count * (dimension / 2.0 * (2.0 * PI).ln() + lse(alpha))
        + k as f64 * (freedom * dimension * (gamma / 2.0_f64.sqrt()).ln() - log_multivariate_gamma)
        - gamma * gamma / 2.0 * (dot(&diagonals, &diagonals) + dot(l, l))
        + m * q.iter().sum::<f64>()
}

pub enum Phrase {
    Word(usize),
    Pair(Box<[Phrase; 2]>),
}

/// `model` is the words' vectors, the weights and bias of each of five layers, and the readout.
pub fn tree_lstm(model: &[f64], examples: &[(Phrase, f64)], size: usize) -> f64 {
    let (rest, readout) = model.split_at(model.len() - size);
    let (words, layers) = rest.split_at(rest.len() - 5 * size * (2 * size + 1));
    let cost = |(phrase, label): &(Phrase, f64)| {
        (-label * dot(readout, &encode(phrase, words, layers, size).0)).exp().ln_1p()
    };
    examples.iter().map(cost).sum::<f64>() / examples.len() as f64
}

/// The hidden state and the memory cell.
fn encode(phrase: &Phrase, words: &[f64], layers: &[f64], size: usize) -> (Vec<f64>, Vec<f64>) {
    let [(hidden_left, cell_left), (hidden_right, cell_right)] = match phrase {
        Phrase::Word(word) => return words[word * size..][..size].iter().map(|&x| (x.tanh(), x)).unzip(),
        Phrase::Pair(parts) => parts.each_ref().map(|part| encode(part, words, layers, size)),
    };
    let both = [hidden_left, hidden_right].concat();
    let unit = |i: usize| {
        let [input, keep_left, keep_right, update, output] = [0, 1, 2, 3, 4].map(|layer| {
            let (weights, bias) = layers[layer * layers.len() / 5..].split_at(2 * size * size);
            dot(&weights[2 * size * i..], &both) + bias[i]
        });
        let gate = |x: f64| 1.0 / (1.0 + (-x).exp());
        let cell =
            gate(input) * update.tanh() + gate(keep_left) * cell_left[i] + gate(keep_right) * cell_right[i];
        (gate(output) * cell.tanh(), cell)
    };
    (0..size).map(unit).unzip()
}
