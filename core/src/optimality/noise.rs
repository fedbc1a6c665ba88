//! Whether the objective's value means anything at a point.
//!
//! Large terms may cancel where no derivative shows them, as in `ln_gamma(y + r) − ln_gamma(r)` for
//! a huge `r`. A solver then climbs their rounding errors. A tiny move shows those (Moré and Wild, 2011).

use super::conditions::Conditions;
use crate::linalg::vector::{finite_magnitude, greater, lesser, perturbation};
use crate::nlp::problem::{Problem, move_within};

/// The move, as a fraction of each variable. It changes the last third of the bits.
const MOVE: f64 = 1e-10;
/// The moves to each side. Rounding errors may repeat by chance.
const SAMPLES: usize = 3;
/// The noise may be this many gates of max(|f|, 1).
const ALLOWED: f64 = 10.0;

/// The change in the objective that the derivatives cannot explain, as a residual, if it refuses the
/// point. It must show on both sides, unlike a jump.
pub fn residual(at: &Conditions, problem: &mut dyn Problem, point: &mut [f64]) -> f64 {
    let (x, mut least) = (&at.at.x, f64::INFINITY);
    let terms = |j: usize| {
        finite_magnitude(at.at.gradient[j] * x[j]) + MOVE * at.hessian_diagonal[j] * x[j] * x[j]
    };
    let explained = MOVE * (0..x.len()).map(terms).sum::<f64>();
    for side in [MOVE, -MOVE] {
        let mut noise = 0.0;
        for sample in 0..SAMPLES {
            for (j, point) in point.iter_mut().enumerate() {
                *point = x[j]
                    * (1.0 + side * perturbation(j, 0).signum() * perturbation(j, sample).abs());
            }
            move_within(point, &problem.domain().lower, &problem.domain().upper);
            let change = finite_magnitude(problem.objective(point) - at.at.objective);
            noise = greater(change - explained, noise);
        }
        least = lesser(noise / greater(at.at.objective.abs(), 1.0) / ALLOWED, least);
        if least <= at.tolerance.gate() {
            return 0.0;
        }
    }
    least
}
