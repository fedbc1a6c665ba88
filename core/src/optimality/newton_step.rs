//! The forward error in the objective: what Newton's step on the active set would gain. Along a
//! flat valley every partial derivative is small long before the bottom.

use super::system::{Outcome, Purpose, System};
use super::trial;
use crate::linalg::vector::{ROUNDING, finite_magnitude, greater, lesser};

/// The second length at which values are tried, as a fraction of the first.
const SHORTER: f64 = 0.25;

/// `−∇Lᵀd` for Newton's step `d`, shortened to one scale factor. The step is left in the system.
pub fn gain(system: &mut System<'_, '_>) -> f64 {
    gain_by_closing(system) + gain_on_active_set(system)
}

/// What the variables that are held gain on the way to their bounds. Beside an offset, a small
/// backward error can hide it.
fn gain_by_closing(system: &System<'_, '_>) -> f64 {
    let (at, n) = (system.at, system.at.variables.len());
    let of_variable = |j: usize| {
        let (partial, bound_slack) = (
            at.variables[j].partial.abs(),
            at.bound_slack(system.problem.domain(), j),
        );
        let way = lesser(
            bound_slack - ROUNDING * at.at.x[j].abs(),
            partial / at.hessian_diagonal[j],
        );
        finite_magnitude(partial * greater(way, 0.0))
    };
    (0..n)
        .filter(|&j| system.active.is_held(n, j))
        .map(of_variable)
        .sum()
}

fn gain_on_active_set(system: &mut System<'_, '_>) -> f64 {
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
        *rhs = -terms.partial;
        if system.preconditioner.units[j] > 0.0 {
            most += terms.partial.abs()
                * lesser(at.bound_slack(system.problem.domain(), j), terms.size);
        }
    }
    if most == 0.0 || at.objective.is_less(most, 0.1 * target) {
        return most;
    }
    let accuracy = at.objective.gain_of(target);
    let Outcome::Curvature(_) = system.solve(Purpose::Step { accuracy }) else {
        return gain_along(system, most);
    };
    let swap = |system: &mut System<'_, '_>| {
        std::mem::swap(&mut system.vectors.solution, &mut system.vectors.saved)
    };
    swap(system);
    let before = gain_along(system, most);
    swap(system);
    system.normalise(|terms| terms.size);
    before + gain_along(system, most)
}

/// The gain of the step that the system holds, which is known to be at most `most`.
fn gain_along(system: &mut System<'_, '_>, most: f64) -> f64 {
    let (at, target) = (system.at, system.at.tolerance.target);
    let (mut gain, mut noise, mut length) = (0.0, 0.0, 1.0);
    for (j, (d, terms)) in system
        .vectors
        .solution
        .iter()
        .zip(&at.variables)
        .enumerate()
    {
        if *d != 0.0 {
            gain -= terms.partial * d;
            noise += ROUNDING * at.partial_terms(j) * d.abs();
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
