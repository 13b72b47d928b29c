//! Comparisons of results with what they should be.

use super::dot;
use super::random::Random;
use anyhow::{Context, Result, ensure};
use serde_json::Value as Json;

/// The numbers of nested arrays, from left to right.
pub fn numbers(json: &Json) -> Vec<f64> {
    match json.as_array() {
        Some(items) => items.iter().flat_map(numbers).collect(),
        None => vec![json.as_f64().unwrap_or(f64::NAN)],
    }
}

/// The two may differ by 1e-7 of the largest expected entry.
pub fn agree(actual: &[f64], expected: &[f64]) -> Result<()> {
    ensure!(actual.len() == expected.len(), "there are {} numbers, not {}", actual.len(), expected.len());
    let largest = expected.iter().fold(0.0, |largest, x| x.abs().max(largest));
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        ensure!((actual - expected).abs() <= 1e-7 * largest, "entry {index} is {actual:e}, not {expected:e}");
    }
    Ok(())
}

/// The shapes must be the same, and each member of an object must [`agree`] on its own.
pub fn agree_json(actual: &Json, expected: &Json) -> Result<()> {
    ensure!(same_shape(actual, expected), "the result has the wrong shape");
    let Some(members) = expected.as_object() else { return agree(&numbers(actual), &numbers(expected)) };
    members.iter().try_for_each(|(name, member)| agree_json(&actual[name], member).context(name.clone()))
}

fn same_shape(a: &Json, b: &Json) -> bool {
    match (a, b) {
        (Json::Array(a), Json::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_shape(a, b))
        }
        (Json::Object(a), Json::Object(b)) => a.len() == b.len(),
        _ => a.is_number() && b.is_number(),
    }
}

/// Compares a Jacobian, given row by row, with central differences in a few random directions.
pub fn slopes(jacobian: &[f64], point: &[f64], function: impl Fn(&[f64]) -> Vec<f64>) -> Result<()> {
    let mut random = Random::new(7);
    for _ in 0..3 {
        let step: Vec<f64> = point.iter().map(|x| x.abs().max(0.1) * random.between(-1e-5, 1e-5)).collect();
        let at =
            |sign: f64| function(&point.iter().zip(&step).map(|(x, h)| x + sign * h).collect::<Vec<_>>());
        let changes: Vec<f64> =
            at(1.0).iter().zip(at(-1.0)).map(|(above, below)| (above - below) / 2.0).collect();
        predicts(jacobian, &step, &changes)?;
    }
    Ok(())
}

/// Whether a Jacobian accounts for the changes that a small step makes.
pub fn predicts(jacobian: &[f64], step: &[f64], changes: &[f64]) -> Result<()> {
    let entries = step.len() * changes.len();
    ensure!(jacobian.len() == entries, "the derivative has {} entries, not {entries}", jacobian.len());
    for (index, (row, change)) in jacobian.chunks(step.len()).zip(changes).enumerate() {
        let predicted = dot(row, step);
        let scale: f64 = row.iter().zip(step).map(|(slope, h)| (slope * h).abs()).sum();
        ensure!(
            (predicted - change).abs() <= 1e-6 * scale,
            "the derivative has output {index} change by {predicted:e}, but it changes by {change:e}"
        );
    }
    Ok(())
}
