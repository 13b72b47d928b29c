//! Looks along narrow valleys, in which every real on its own seems to be at its best.
//!
//! Each real's axis is made conjugate to the directions before it, and then probed as far as it
//! takes to show its own curvature. So a valley is found even if that is 1e-20 of the walls'.

use super::search::{Ending, Sample, Search, dot};

/// The share of the value by which a probe should bend the function.
const BEND: f64 = 1e-6;
const MOST_PROBES: usize = 6;

/// A step, and what it does to the gradient.
struct Direction {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

/// Where Newton's method leads along each valley, and along all at once. `scales` are a [`Scaling`](super::scaling::Scaling)'s.
pub fn bottoms(search: &Search, scales: &[f64]) -> Result<Vec<Sample>, Ending> {
    let (best, mut directions) = (&search.best, Vec::<Direction>::new());
    let (mut bottoms, mut whole) = (Vec::new(), vec![0.0; scales.len()]);
    for (index, scale) in scales.iter().enumerate() {
        let mut step = vec![0.0; scales.len()];
        step[index] = scale * (BEND * best.value.abs()).sqrt();
        // The second pass takes out what rounding has left of the first.
        for earlier in directions.iter().chain(&directions) {
            let share = dot(&earlier.change, &step) / earlier.curvature;
            add(&mut step, -share, &earlier.step);
        }
        let Some(direction) = probe(search, step)? else { continue };
        let length = -dot(&best.gradient, &direction.step) / direction.curvature;
        bottoms.extend(search.trial(&best.x, length, &direction.step)?);
        add(&mut whole, length, &direction.step);
        directions.push(direction);
    }
    bottoms.extend(search.trial(&best.x, 1.0, &whole)?);
    Ok(bottoms)
}

/// Lengthens a step until the function clearly bends upwards along it, if it does.
fn probe(search: &Search, mut step: Vec<f64>) -> Result<Option<Direction>, Ending> {
    let best = &search.best;
    for _ in 0..MOST_PROBES {
        let Some(sample) = search.trial(&best.x, 1.0, &step)? else { break };
        let mut change = sample.gradient;
        add(&mut change, -1.0, &best.gradient);
        let curvature = dot(&change, &step);
        if curvature > 0.01 * BEND * best.value.abs() {
            return Ok(Some(Direction { step, change, curvature }));
        }
        step.iter_mut().for_each(|entry| *entry *= 100.0);
    }
    Ok(None)
}

fn add(total: &mut [f64], factor: f64, vector: &[f64]) {
    total.iter_mut().zip(vector).for_each(|(total, entry)| *total += factor * entry);
}
