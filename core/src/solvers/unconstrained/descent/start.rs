//! Moves a start off a point where the function or its gradient is undefined.

use crate::line_search::{Objective, Point};
use crate::solvers::driver::Failure;

/// The moves tried, relative to each variable. All of one sign come first, since the usual cause
/// is a root or a logarithm at 0. A larger move would hide a start outside the domain.
const NUDGES: [f64; 4] = [1e-4, -1e-4, 1e-2, -1e-2];

/// Evaluates `point` at `x`, or as near it as the results are finite.
pub fn settle(f: &mut dyn Objective, x: &[f64], point: &mut Point) -> Result<(), Failure> {
    point.x.copy_from_slice(x);
    if point.evaluate(f) {
        return Ok(());
    }
    // Unequal parts also separate variables whose difference is the trouble.
    let mut random = fastrand::Rng::with_seed(0);
    let direction: Vec<f64> = x
        .iter()
        .map(|x| (0.5 + random.f64()) * x.abs().max(1.0))
        .collect();
    for nudge in NUDGES {
        point.place(f, x, nudge, &direction);
        if point.evaluate(f) {
            return Ok(());
        }
    }
    Err(Failure::Evaluation { at: x.to_vec() })
}
