//! Mehrotra's starting point (1992, section 7), for any bounds: the nearest point that meets the
//! rows and the multipliers that best balance the gradient, each moved well inside its bounds.

use super::iterate::Iterate;
use super::kkt_system::{KktSystem, RIGID};
use crate::linalg::vector::{add_scaled, greater, lesser, max_norm};
use crate::nlp::kkt_matrix::Inertia;
use crate::nlp::problem::Problem;

/// δc in the two least-squares problems.
const REGULARISATION: f64 = 1e-8;
/// Each slack is pushed to this fraction of the worst violation, and likewise each multiplier.
const OVERSHOOT: f64 = 0.5;
/// But at least this, in the problem's sizes.
const LEAST_PUSH: f64 = 1e-2;
/// A bound is far beyond this many pushes.
const FAR: f64 = 10.0;
/// Between two bounds, an entry keeps at most this fraction of the width from each.
const BOX_FRACTION: f64 = 0.25;

/// The objective has this `weight`, and the point ends this fraction of the way back to where it was.
/// `false` if the rows cannot be factorised or a function is not finite.
pub fn find(
    problem: &mut dyn Problem,
    iterate: &mut Iterate,
    kkt: &mut KktSystem,
    weight: f64,
    kept: f64,
) -> bool {
    iterate.trial.w.copy_from_slice(&iterate.point.w);
    let (n, matrix) = (iterate.layout.n, &mut kkt.matrix);
    matrix.hessian_mut().fill(0.0);
    matrix.set_jacobian(&iterate.jacobian);
    matrix.diagonal[..n].fill(1.0);
    (iterate.layout.held.iter()).for_each(|&j| matrix.diagonal[j] = RIGID);
    for (entry, &is_fixed) in matrix.diagonal[n..]
        .iter_mut()
        .zip(&iterate.layout.is_equation)
    {
        *entry = if is_fixed { -REGULARISATION } else { -1.0 };
    }
    if matrix.factor() != Inertia::Correct {
        return false;
    }
    let Iterate {
        layout,
        point,
        duals,
        gradient,
        trial,
        ..
    } = &mut *iterate;
    matrix.rhs.fill(0.0);
    add_scaled(&mut matrix.rhs[n..], -1.0, &point.residuals);
    matrix.solve_roughly();
    // The slack of an inequality moves by its row's multiplier.
    for (index, (w, step)) in point.w.iter_mut().zip(&matrix.solution).enumerate() {
        let (lower, upper) = layout.range(problem.domain(), index);
        if lower < upper
            && layout
                .pins
                .binary_search_by_key(&index, |pin| pin.0)
                .is_err()
        {
            *w += step;
        }
    }
    matrix.rhs.fill(0.0);
    add_scaled(&mut matrix.rhs[..n], -weight, gradient);
    matrix.solve_roughly();
    duals.y.copy_from_slice(&matrix.solution[n..]);
    // What is left of the Lagrangian's slope in each entry of `w` is minus the solution.
    let (mut primal_push, mut dual_push) = (0.0, 0.0);
    for ((bound, slack), z) in layout
        .bounds
        .iter()
        .zip(&mut point.slacks)
        .zip(&mut duals.z)
    {
        (*slack, *z) = (bound.slack(&point.w), -bound.widening(&matrix.solution));
        primal_push = greater(-*slack, primal_push);
        dual_push = greater(-*z, dual_push);
    }
    let primal_push = greater(OVERSHOOT * primal_push, LEAST_PUSH);
    let dual_push = greater(
        OVERSHOOT * dual_push,
        LEAST_PUSH * (weight * max_norm(gradient)).max(1.0),
    );
    let lone = || {
        layout
            .bounds
            .iter()
            .zip(&point.slacks)
            .zip(&duals.z)
            .filter(|((bound, _), _)| bound.damping() > 0.0)
    };
    let (mut gap, mut slacks, mut forces) = (0.0, f64::MIN_POSITIVE, f64::MIN_POSITIVE);
    for ((_, &slack), &z) in lone() {
        let (slack, z) = (
            greater(slack, 0.0) + primal_push,
            greater(z, 0.0) + dual_push,
        );
        (gap, slacks, forces) = (gap + slack * z, slacks + slack, forces + z);
    }
    let (primal_push, dual_push) = (
        primal_push + 0.5 * gap / forces,
        dual_push + 0.5 * gap / slacks,
    );
    for bound in &layout.bounds {
        let (lower, upper) = layout.range(problem.domain(), bound.index());
        let (push, slack) = (
            lesser(primal_push, BOX_FRACTION * (upper - lower)),
            bound.slack(&point.w),
        );
        if slack < push {
            point.w[bound.index()] = bound.at + bound.sign() * push;
        }
    }
    for ((bound, slack), z) in layout
        .bounds
        .iter()
        .zip(&mut point.slacks)
        .zip(&mut duals.z)
    {
        *slack = bound.slack(&point.w).max(f64::EPSILON * bound.at.abs());
        // A far bound gets no larger product than a near one.
        *z = (greater(*z, 0.0) + dual_push) * lesser(FAR * greater(primal_push, 1.0) / *slack, 1.0);
    }
    if kept > 0.0 {
        (point.w.iter_mut().zip(&trial.w)).for_each(|(w, before)| *w += kept * (before - *w));
        for (slack, bound) in point.slacks.iter_mut().zip(&layout.bounds) {
            *slack = greater(bound.slack(&point.w), (1.0 - kept) * *slack);
        }
    }
    point.barrier = 0.0;
    iterate.trial.barrier = 0.0;
    iterate.point.evaluate_functions(problem, &iterate.layout) && iterate.differentiate(problem)
}
