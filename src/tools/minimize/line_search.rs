//! Finds a step that meets Wolfe's conditions, and backs away from undefined points.
//!
//! Where values differ only by rounding the slope decides, as in Hager and Zhang's approximate
//! conditions. So a minimum is placed as exactly as its gradient allows.

use super::search::{Ending, Sample, Search, dot};

const DECREASE: f64 = 1e-4;
const CURVATURE: f64 = 0.9;
/// A step that ends on a slope this many times its first has run up against a wall, from which the
/// way back is slow.
const WALL: f64 = 1e3;
const MOST_TRIALS: usize = 200;

/// What a line search has found.
pub enum Step {
    /// The slope has risen, so the step tells of the curvature. With its length.
    Curved(f64, Sample),
    /// It only leads lower.
    Lower(Sample),
    None,
}

/// Searches from `start`, and tries a length of 1 first.
pub fn along(search: &Search, start: &Sample, direction: &[f64]) -> Result<Step, Ending> {
    let first_slope = dot(&start.gradient, direction);
    if !(first_slope < 0.0 && first_slope.is_finite()) {
        return Ok(Step::None);
    }
    // The step that is sought is longer than `short`, which leads to `lower`, and shorter than `long`.
    let (mut short, mut lower, mut long, mut length) = (0.0, None::<Sample>, f64::INFINITY, 1.0);
    // Only once, since beside a kink every shorter step may be just as steep.
    let mut has_met_wall = false;
    for trial in 0..MOST_TRIALS {
        let (near, width) = (lower.as_ref().unwrap_or(start), length - short);
        let Some(sample) = search.trial(&start.x, length, direction)? else {
            // Going right up to the edge of the domain would leave no room to turn.
            if lower.is_some() {
                break;
            }
            (long, length) = (length, length * if trial < 4 { 0.5 } else { 0.01 });
            continue;
        };
        if sample.x == near.x && long.is_finite() {
            break;
        }
        let slope = dot(&sample.gradient, direction);
        let has_fallen =
            sample.value < near.value && sample.value <= start.value + DECREASE * length * first_slope;
        let is_level = (sample.value - near.value).abs() <= near.noise() && slope <= -CURVATURE * first_slope;
        if !(has_fallen || is_level) {
            // The lowest point of a parabola through the two.
            let fall = -dot(&near.gradient, direction) * width;
            let share = 0.5 * fall / (sample.value - near.value + fall);
            (long, length) = (length, short + width * if share > 0.1 { share.min(0.5) } else { 0.1 });
        } else if search.runaway(&sample).is_some() {
            return Ok(Step::Lower(sample));
        } else if slope > -WALL * first_slope && !has_met_wall {
            (long, length, has_met_wall) = (length, short.midpoint(length), true);
        } else if slope >= CURVATURE * first_slope {
            return Ok(Step::Curved(length, sample));
        } else {
            (short, lower) = (length, Some(sample));
            length = if long.is_finite() { short.midpoint(long) } else { 4.0 * short };
        }
        if length == short || length == long {
            break;
        }
    }
    Ok(lower.filter(|lower| lower.value < start.value).map_or(Step::None, Step::Lower))
}
