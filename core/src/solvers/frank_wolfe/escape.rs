//! Looks for descent from a critical point, which may be a saddle or a maximum.
//!
//! The point is nudged towards vertices that the gradient is nearly indifferent to, and then
//! corrected. At a local minimum the correction comes back; elsewhere it runs away downhill.

use fastrand::Rng;

use super::active::ActiveSet;
use super::active::part::Chart;
use super::correction::{self, Goal};
use crate::linalg::vector::max_norm;
use crate::line_search::evaluated::Evaluated;
use crate::nlp::problem::Problem;
use crate::nlp::region::{Body, Region};
use crate::nlp::sets::Set;
use crate::solvers::driver::Monitor;

/// The length of the nudge, as a fraction of the way to a vertex.
const NUDGE: f64 = 1e-2;
/// The random tilt of the gradient that breaks its ties, relative to its largest entry.
const TILT: f64 = 1e-3;

struct Tilt {
    seed: u64,
    sign: f64,
    /// The fraction of the nudge that goes towards its vertex.
    fraction: f64,
}

/// Opposite tilts move every tied variable; a third, and unequal shares, break symmetries.
const TILTS: [Tilt; 3] = [
    Tilt {
        seed: 2,
        sign: 1.0,
        fraction: 1.0,
    },
    Tilt {
        seed: 2,
        sign: -1.0,
        fraction: 0.4,
    },
    Tilt {
        seed: 3,
        sign: 1.0,
        fraction: 0.25,
    },
];
/// The moves that are tried from a point with no gradient, their length, and their most vertices.
const SPREADS: u64 = 12;
const SPREAD: f64 = 0.5;
const MOST_AXES: usize = 32;
/// The correction has come back once its gap is this fraction of that after the nudge.
const RETURNED: f64 = 1e-4;
/// Negative curvature shows within this many rounds of correction.
const ROUNDS: usize = 6;

/// An active set and its point, lower than `point` by more than `margin`, if one is found.
/// The problem may be left with a working set.
pub fn lower_point(
    problem: &mut dyn Problem,
    region: &Region,
    (active, point): (&ActiveSet, &Evaluated),
    spare: &mut Evaluated,
    margin: f64,
    monitor: &Monitor<'_>,
) -> Option<(ActiveSet, Evaluated)> {
    let level = point.value - margin - point.noise();
    // Opposite nudges, if there may be an odd term such as x³, which falls on one side only.
    let sides = if problem.is_quadratic() { 1 } else { 2 };
    let tilted = [1.0, -1.0]
        .into_iter()
        .take(sides)
        .map(|side| nudge(region, active, point, side));
    // Where the gradient vanishes, a product of many variables may fall only if all of them move.
    let is_level = !problem.is_quadratic() && max_norm(&point.gradient) == 0.0;
    let spread = (0..SPREADS)
        .filter(|_| is_level)
        .map(|seed| spread(region, active, point, seed));
    tilted.chain(spread).find_map(|mut nudged| {
        let mut near = point.clone();
        nudged.compose(region, &mut near.x);
        nudged.working_set(problem);
        if !near.evaluate(problem) {
            return None;
        }
        let goal = Goal {
            gap: f64::INFINITY,
            fraction: RETURNED,
            rounds: ROUNDS,
        };
        let points = [&mut near, &mut *spare];
        correction::correct(problem, region, &mut nudged, points, goal, monitor);
        (near.value < level).then_some((nudged, near))
    })
}

/// Moves towards the vertex of each axis, on a side chosen at random.
fn spread(region: &Region, active: &ActiveSet, point: &Evaluated, seed: u64) -> ActiveSet {
    let (mut random, mut spread, n) = (Rng::with_seed(seed), active.clone(), point.x.len());
    let (mut vertex, axes) = (point.x.clone(), n.min(MOST_AXES));
    for axis in 0..axes {
        let sign = |j: usize| {
            if j % axes == axis {
                random.f64() - 0.5
            } else {
                0.0
            }
        };
        let direction: Vec<f64> = (0..n).map(sign).collect();
        if region.minimise(&direction, &point.x, &mut vertex).is_ok() {
            for part in &mut spread.parts {
                part.move_towards(&vertex[part.variables.clone()], SPREAD / axes as f64);
            }
        }
    }
    spread
}

fn nudge(region: &Region, active: &ActiveSet, point: &Evaluated, side: f64) -> ActiveSet {
    let mut random = Rng::with_seed(1);
    let mut nudged = active.clone();
    for part in &mut nudged.parts {
        if let Chart::Mixture(mixture) = &mut part.chart {
            for weight in &mut mixture.weights {
                *weight *= 1.0 + side * NUDGE * (random.f64() - 0.5);
            }
            mixture.tidy(part.variables.len());
        }
    }
    let mut vertex = point.x.clone();
    for Tilt {
        seed,
        sign,
        fraction,
    } in TILTS
    {
        random.seed(seed);
        let (side, step) = (sign * side, fraction * NUDGE);
        let direction = tilted(region, &point.gradient, || side * (random.f64() - 0.5));
        if region.minimise(&direction, &point.x, &mut vertex).is_ok() {
            for part in &mut nudged.parts {
                part.move_towards(&vertex[part.variables.clone()], step);
            }
        }
    }
    nudged
}

fn tilted(region: &Region, gradient: &[f64], mut random: impl FnMut() -> f64) -> Vec<f64> {
    let mut direction = gradient.to_vec();
    for factor in &region.factors {
        let own = &mut direction[factor.variables.clone()];
        let largest = max_norm(own);
        let tilt = if largest > 0.0 { TILT * largest } else { 1.0 };
        // A shortest-path oracle that has seen only costs must not be given a negative one.
        let costs = matches!(factor.body, Body::Set(Set::Oracle(_)))
            && largest > 0.0
            && own.iter().all(|&slope| slope >= 0.0);
        for slope in own {
            *slope += tilt * random();
            if costs {
                *slope = slope.abs();
            }
        }
    }
    direction
}
