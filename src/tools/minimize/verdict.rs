//! Decides whether the best point is a minimum. Every method, and every limit, ends through this.
//!
//! A small gradient proves nothing: it is also small on a plateau, at a saddle, and on the floor of a
//! narrow valley that still falls. So a point is a minimum only if Newton's method gains nothing from
//! it, and each direction is accounted for:
//!
//! | along a direction, the function | so the point is |
//! |---|---|
//! | is a parabola, to well beyond its lowest point | a minimum |
//! | rises on both sides in another way, or is level up to a rim or for ever | a degenerate minimum |
//! | falls | not the end of the search |
//! | is level, and falls or tails off further away | on a plateau, or has run off along a valley |

use super::curvature::{Direction, Model, Noise};
use super::profile::{End, Profile, Side};
use super::scaling::{MOST_PROBED_SINGLY, Scaling};
use super::search::{Caveat, Ending, Sample, Search};
use crate::api::ErrorKind;
use crate::tools::point::irregular;
use std::collections::BTreeSet;

/// A step of this share of each real's size is negligible.
const NEAR: f64 = 1e-6;
/// One of this share is a long way.
const FAR: f64 = 0.1;
/// A real that has moved this many times its starting size may be running off.
const GROWN: f64 = 30.0;
/// How many directions are taken from the gradient, when there are too many reals to take them all.
const KRYLOV: usize = 16;
/// How many calls the walks along soft directions may take, unless the search itself took more.
const LEAST_BUDGET: usize = 10_000;

/// Why the search is over, or else a better point to go on from. `scaling` is of the best point.
pub fn way_on(search: &Search, scaling: Scaling) -> Result<Sample, Ending> {
    if let Some(wall) = scaling.wall {
        return Err(if wall.kind() == ErrorKind::Memory {
            Ending::Limit(wall)
        } else {
            Ending::Stuck(Some(wall))
        });
    }
    let examination =
        Examination { search, budget: search.calls() + search.calls().max(LEAST_BUDGET), scaling: &scaling };
    match examination.conclude() {
        Err(Ending::Converged(_)) if !scaling.is_settled => {
            scaling.lower.filter(|lower| is_progress(search, lower)).ok_or(Ending::Stuck(None))
        }
        conclusion => conclusion,
    }
}

/// Fails if the best point is a minimum or on a plateau, although its method could go on.
pub fn stop_if_done(search: &Search) -> Result<(), Ending> {
    let scaling = Scaling::of(search)?;
    if scaling.is_settled { way_on(search, scaling).map(drop) } else { Ok(()) }
}

/// For a point whose gradient is as small as the user asked, which may still be no minimum.
pub fn within_tolerance(search: &Search) -> Ending {
    match Scaling::of(search).and_then(|scaling| way_on(search, scaling)) {
        Ok(better) if search.reach(&search.best, &better.since(&search.best)) > FAR => {
            Ending::Converged(Some(Caveat::StillFalling))
        }
        Ok(_) | Err(Ending::Stuck(_)) => Ending::Converged(None),
        Err(ending) => ending,
    }
}

/// Whether a point is lower than the best by enough to matter.
fn is_progress(search: &Search, lower: &Sample) -> bool {
    let (best, gain) = (&search.best, search.best.value - lower.value);
    let is_near = search.reach(best, &lower.since(best)) <= NEAR;
    // A minimum of zero could be polished until the value underflows.
    let is_polish =
        gain >= 0.1 * best.value.abs() && gain.max(best.value.abs()) <= 1e-10 * search.fall_to(best);
    gain > best.noise() && !(is_near && (is_polish || gain <= 1e-10 * best.value.abs()))
}

struct Examination<'a> {
    search: &'a Search<'a>,
    scaling: &'a Scaling,
    /// The count of calls at which no more walks are begun.
    budget: usize,
}

impl Examination<'_> {
    fn conclude(&self) -> Result<Sample, Ending> {
        let (search, best) = (self.search, &self.search.best);
        let (noise, mut here) = (Noise::at(search, best)?, best.clone());
        let is_lower = |it: &Sample| it.value < best.value - noise.tolerance() && is_progress(search, it);
        let mut model = self.model(&here, noise)?;
        // A model that is made on the floor of a valley sees more than one that is made just beside it.
        for _ in 0..2 {
            let gain = model.gain(&here);
            let bottom = model.relax(search, here.clone(), |_, left| left <= 1e-8 * gain)?;
            let (way, has_settled) =
                (search.reach(best, &bottom.since(best)), model.gain(&bottom) < 1e-4 * gain);
            // Where rounding hides a change in the value, the gradient still places a minimum.
            if is_lower(&bottom)
                || (has_settled && (NEAR..FAR).contains(&way) && self.is_bracketed(&model, &here)?)
            {
                return Ok(bottom);
            }
            if !has_settled || way > NEAR || model.soft.is_empty() {
                break;
            }
            (model, here) = (self.model(&bottom, noise)?, bottom);
        }
        for direction in std::mem::take(&mut model.firm) {
            let is_firm = direction.brackets_minimum(search, &here)?;
            if is_firm { &mut model.firm } else { &mut model.soft }.push(direction);
        }
        self.walk(&model, &here, noise, &is_lower).or_else(|ending| self.scatter(&is_lower)?.ok_or(ending))
    }

    fn is_bracketed(&self, model: &Model, here: &Sample) -> Result<bool, Ending> {
        model.firm.iter().try_fold(true, |all, it| Ok(all && it.brackets_minimum(self.search, here)?))
    }

    fn model(&self, here: &Sample, noise: Noise) -> Result<Model, Ending> {
        let (search, count, mut model) = (self.search, here.x.len(), Model::default());
        let size = |i: usize| search.size_at(here, i);
        if count <= MOST_PROBED_SINGLY {
            // The last real of a valley is the one that is moved along it, and should be the one that has run off.
            let mut order: Vec<usize> = (0..count).collect();
            order.sort_by(|&a, &b| search.growth(here, a).total_cmp(&search.growth(here, b)));
            for pivot in order {
                let axis: Vec<f64> = (0..count).map(|i| if i == pivot { size(i) } else { 0.0 }).collect();
                model.extend(search, here, noise, &axis, pivot)?;
            }
            return Ok(model);
        }
        // As conjugate gradients would go, then the way that the search came, and then the idle reals.
        for round in 0..KRYLOV + 2 {
            let seed: Vec<f64> = match round {
                ..KRYLOV => {
                    model.residual(here).iter().zip(&self.scaling.scales).map(|(g, s)| g * s * s).collect()
                }
                KRYLOV => (0..count).map(|i| here.x[i] - search.start(i)).collect(),
                _ => (0..count)
                    .map(|i| if self.scaling.is_idle[i] { irregular(i) * size(i) } else { 0.0 })
                    .collect(),
            };
            let reach = search.reach(here, &seed);
            let seed: Vec<f64> = seed.iter().map(|entry| entry / reach).collect();
            let mut rest = seed.clone();
            model.conjugate(&mut rest);
            if reach.is_normal()
                && search.reach(here, &rest) > 1e-3
                && (round >= KRYLOV || model.soft.is_empty())
            {
                let pivot = (0..count)
                    .max_by(|&a, &b| (rest[a] / size(a)).abs().total_cmp(&(rest[b] / size(b)).abs()));
                model.extend(search, here, noise, &seed, pivot.unwrap_or_default())?;
            }
        }
        Ok(model)
    }

    /// Walks to both sides along each soft direction.
    fn walk(
        &self,
        model: &Model,
        origin: &Sample,
        noise: Noise,
        is_lower: &dyn Fn(&Sample) -> bool,
    ) -> Result<Sample, Ending> {
        let search = self.search;
        let (mut degenerate, mut flat) = (BTreeSet::new(), BTreeSet::new());
        let (mut is_plateau, mut has_risen) = (false, !model.firm.is_empty());
        for direction in &model.soft {
            let reals = self.reals_along(model, origin, direction);
            degenerate.extend(&reals);
            if search.calls() > self.budget {
                continue;
            }
            let profile = Profile { search, model, origin, noise, direction };
            let sides = [profile.side(1.0)?, profile.side(-1.0)?];
            let is_level = sides.iter().any(|side| side.level_for >= FAR);
            let is_lost = sides.iter().any(|side| side.level_for < FAR) && self.has_strayed(origin, &reals);
            if is_level || is_lost {
                flat.extend(reals);
            }
            is_plateau |= is_lost;
            for (Side { level_for, end }, other) in sides.iter().zip(sides.iter().rev()) {
                match end {
                    End::Falls(lower) if *level_for >= FAR => {
                        is_plateau |= origin.value - lower.value > 1e-6 * origin.value.abs();
                    }
                    End::Falls(lower) if is_lower(lower) => return Ok(lower.clone()),
                    End::Rises(inner, step) if other.level_for >= FAR && !is_plateau => {
                        (is_plateau, has_risen) = (profile.is_tail(inner, step, other)?, true);
                    }
                    End::Falls(_) | End::Rises(..) => has_risen = true,
                    End::Never | End::Undefined => {}
                }
            }
        }
        let has_run_off = flat.iter().any(|&i| search.growth(origin, i) > GROWN);
        // So far out, rounding may hide a slope that has led all the way there.
        let is_hidden = has_run_off && noise.tolerance() > search.fall_to(origin);
        Err(if (is_plateau || is_hidden || !has_risen) && !flat.is_empty() {
            Ending::Flat { reals: flat.into_iter().collect(), has_run_off }
        } else {
            Ending::Converged(
                (!degenerate.is_empty()).then(|| Caveat::Degenerate(degenerate.into_iter().collect())),
            )
        })
    }

    /// The reals that move along the floor of a valley.
    fn reals_along(&self, model: &Model, origin: &Sample, direction: &Direction) -> Vec<usize> {
        let (search, mut step) = (self.search, direction.step.clone());
        model.conjugate(&mut step);
        // Beside a real that has grown, a tiny one is more likely to be its reciprocal than to be zero.
        let has_grown = search.growth(origin, direction.pivot) > GROWN;
        let size = |i: usize| if has_grown { origin.x[i].abs() } else { search.size_at(origin, i) };
        let least = 1e-3 * search.reach(origin, &step);
        (0..step.len()).filter(|&i| step[i].abs() > least * size(i)).collect()
    }

    /// Whether the reals of a valley are orders of magnitude from their start. There it may be too narrow
    /// and too curved to follow, and so its seeming to rise nearby shows no minimum.
    fn has_strayed(&self, origin: &Sample, reals: &[usize]) -> bool {
        let growth = reals.iter().map(|&i| self.search.growth(origin, i)).fold(0.0, f64::max);
        let has_shrunk = reals.iter().any(|&i| origin.x[i].abs() < 1e-4 * self.search.start(i).abs());
        reals.len() > 1 && growth > if has_shrunk { GROWN } else { 1e4 }
    }

    /// Tries a few directions that move every real, since a saddle such as `x * y` is level along each alone.
    fn scatter(&self, is_lower: &dyn Fn(&Sample) -> bool) -> Result<Option<Sample>, Ending> {
        let (search, best, count) = (self.search, &self.search.best, self.search.best.x.len());
        for pattern in 0..8 {
            let direction: Vec<f64> =
                (0..count).map(|i| irregular(pattern * count + i) * search.size(i)).collect();
            for length in [1e-2, -1e-2, 1e-4, -1e-4] {
                if let Some(lower) = search.trial(&best.x, length, &direction)?.filter(is_lower) {
                    return Ok(Some(lower));
                }
            }
        }
        Ok(None)
    }
}
