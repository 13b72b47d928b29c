//! Kingma and Ba's Adam. At a set rate it would circle the minimum for ever, so the rate is halved
//! whenever it stops finding lower points.

use super::scaling::Scaling;
use super::search::{Ending, Search};
use super::verdict::{stop_if_done, way_on};
use std::convert::Infallible;

/// How much of each running mean is kept at a step: that of the gradient, and that of its square.
const DECAYS: (f64, f64) = (0.9, 0.999);
/// How many steps may find nothing lower before the rate is halved.
const PATIENCE: usize = 50;

/// Goes on until the search has some [`Ending`].
pub fn run(search: &mut Search, first_rate: f64) -> Result<Infallible, Ending> {
    let mut rate = first_rate;
    loop {
        let before = search.best.x.clone();
        descend(search, rate)?;
        if search.is_near_best(&before) {
            stop_if_done(search)?;
        }
        rate /= 2.0;
        let beside: Vec<f64> = search.best.x.iter().map(|x| x + rate).collect();
        if search.is_same_place(&search.best.x, &beside)
            || search.best.gradient.iter().all(|&slope| slope == 0.0)
        {
            search.move_to(way_on(search, Scaling::of(search)?)?)?;
            rate = first_rate;
        }
    }
}

/// Goes on from the best point, for as long as this rate finds better ones.
fn descend(search: &mut Search, rate: f64) -> Result<(), Ending> {
    let mut here = search.best.clone();
    // The mean and the root mean square of each slope, and the weight that each has gathered.
    let (mut moments, mut weights) = (vec![(0.0, 0.0); here.x.len()], (0.0, 0.0));
    let mut idle_steps = 0;
    while idle_steps < PATIENCE {
        weights = (DECAYS.0 * weights.0 + (1.0 - DECAYS.0), DECAYS.1 * weights.1 + (1.0 - DECAYS.1));
        let entry = |((mean, size), slope): (&mut (f64, f64), &f64)| {
            *mean = DECAYS.0 * *mean + (1.0 - DECAYS.0) * slope;
            *size = (DECAYS.1.sqrt() * *size).hypot((1.0 - DECAYS.1).sqrt() * slope);
            if *size > 0.0 { -(*mean / weights.0) / (*size / weights.1.sqrt()) } else { 0.0 }
        };
        let direction: Vec<f64> = moments.iter_mut().zip(&here.gradient).map(entry).collect();
        let mut trials =
            (0..10).map(|halvings| search.trial(&here.x, rate / f64::from(1 << halvings), &direction));
        let Some(next) = trials.find_map(Result::transpose).transpose()? else { break };
        if search.is_same_place(&here.x, &next.x) {
            break;
        }
        here = next;
        idle_steps += 1;
        if here.value < search.best.value {
            (search.best, idle_steps) = (here.clone(), 0);
        }
        search.count(here.value)?;
    }
    Ok(())
}
