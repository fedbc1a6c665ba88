//! The forward error in the objective: what Newton's step on the active set would gain. Along a
//! flat valley every partial derivative is small long before the bottom.

use super::system::{Outcome, Purpose, System};
use super::trial;
use crate::linalg::vector::{ROUNDING, greater, lesser};

/// The second length at which values are tried, as a fraction of the first.
const SHORTER: f64 = 0.25;

/// `−∇Lᵀd` for Newton's step `d`, shortened to one scale factor. The step is left in the system.
pub fn gain(system: &mut System<'_, '_>) -> f64 {
    let (at, target) = (system.at, system.at.tolerance.target);
    // No step within the bounds and the scale factors gains more than Σ |∇ⱼL|·min(slack, sⱼ).
    let mut most = 0.0;
    for (j, (rhs, terms)) in system
        .vectors
        .solution
        .iter_mut()
        .zip(&at.variables)
        .enumerate()
    {
        *rhs = -terms.slope;
        if system.preconditioner.units[j] > 0.0 {
            most += terms.slope.abs() * lesser(at.room(system.problem.domain(), j), terms.size);
        }
    }
    if most == 0.0 || at.objective.is_less(most, 0.1 * target) {
        return most;
    }
    if matches!(
        system.solve(Purpose::Step {
            accuracy: at.objective.gain_of(target)
        }),
        Outcome::Curvature(_)
    ) {
        system.normalise();
    }
    let (mut gain, mut noise, mut length) = (0.0, 0.0, 1.0);
    for (j, (d, terms)) in system
        .vectors
        .solution
        .iter()
        .zip(&at.variables)
        .enumerate()
    {
        if *d != 0.0 {
            gain -= terms.slope * d;
            noise += ROUNDING * at.slope_terms(j) * d.abs();
            length = greater(d.abs() / terms.size, length);
        }
    }
    let promised = lesser(greater(gain / length, 0.0), most);
    if gain > noise || at.objective.is_less(promised, target) {
        return promised;
    }
    // Rounding could explain the derivative along this step, so the values decide.
    let mut fall = |length: f64| {
        let change = trial::change(system, length);
        if change.is_feasible {
            greater(-change.whole, 0.0)
        } else {
            0.0
        }
    };
    lesser(fall(1.0 / length), fall(SHORTER / length))
}
