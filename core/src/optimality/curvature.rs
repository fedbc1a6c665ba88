//! The search for negative curvature on the critical cone.
//!
//! Conjugate gradients from a random right-hand side cannot converge without meeting it, if there is
//! any. A saddle is then proved by a lower point that keeps the rows, so rounding and valleys of
//! minima raise no alarm.

use super::active_set::{Activity, outward_move, outward_sign};
use super::system::{Outcome, Purpose, System, Vectors};
use super::trial::{self, Change};
use super::valley::Profile;
use crate::linalg::vector::{ROUNDING, finite_magnitude, greater, lesser, max_norm, scatter};
use crate::line_search::backtrack;
use crate::nlp::problem::unlifted;

/// The longest trial move, in scale factors, unless the fall there would be too slight to see.
const LONGEST: f64 = 4e-2;
/// The shortest where the curvature is not negative, and only a higher order could lead down.
const SHORTEST_IF_FLAT: f64 = 2e-3;
const SHORTER: f64 = 0.25;
/// The least fall that shows a saddle, as a residual.
const CLEAR_FALL: f64 = 1e-11;
/// The fraction of it that must be left once the rows are restored. Nearly dependent rows take back
/// most of the move.
const KEPT: f64 = 0.25;
/// The longest move is to promise this multiple of the least fall that can be seen.
const VISIBLE: f64 = 1e3;
/// The most times that weakly active constraints are held because they block a direction.
const MOST_ROUNDS: usize = 4;
/// Every face of the cone is searched if their number, times n + m, is at most this.
const FACES_BUDGET: usize = 4096;
/// The directions tried where the Hessian is singular. A product of k variables falls along half of them.
const FLAT_DIRECTIONS: usize = 12;
/// With more variables than this, only one is.
const FEW_VARIABLES: usize = 1000;

/// Whether a nearby point, left in the system, shows that the candidate is no minimum.
pub fn finds_lower_point(system: &mut System<'_, '_>, profile: &mut Profile) -> bool {
    let (at, n) = (system.at, system.at.variables.len());
    let activity = &system.active.activity;
    let (is_straight, is_convex, is_quadratic) = unlifted(system.problem, |problem| {
        let is_straight =
            |i: usize| problem.is_linear_row(i) || activity[n + i] == Activity::Inactive;
        (
            (0..at.rows.len()).all(is_straight),
            problem.is_convex(),
            problem.is_quadratic(),
        )
    });
    if is_straight && is_convex {
        return false;
    }
    let has_weak = activity.iter().any(|activity| activity.may_release());
    if has_weak {
        release(system);
        system.prepare();
    }
    let has_higher_orders = !(is_straight && is_quadratic);
    let mut curvature = least_curvature(system, 0);
    if !(has_higher_orders || curvature.is_some_and(|curvature| curvature < 0.0)) {
        return false;
    }
    if falls(system, curvature) {
        return true;
    }
    let direction = &system.vectors.solution;
    if has_higher_orders
        && unlifted(system.problem, |problem| {
            profile.falls(problem, at, direction)
        })
    {
        system.vectors.point.clone_from(&profile.point);
        return true;
    }
    if has_weak && curvature.is_some_and(|curvature| curvature < 0.0) {
        let activity = &system.active.activity;
        let weak = activity
            .iter()
            .filter(|activity| activity.may_release())
            .count();
        if weak <= (FACES_BUDGET / activity.len()).checked_ilog2().unwrap_or(0) as usize {
            return (1..1 << weak).any(|face| falls_on_face(system, face));
        }
        let Vectors {
            solution, saved, ..
        } = &mut *system.vectors;
        saved.clone_from(solution);
        return [1.0, -1.0]
            .into_iter()
            .any(|side| falls_within_cone(system, side));
    }
    for round in 1..FLAT_DIRECTIONS {
        if !has_higher_orders || curvature.is_none() || n > FEW_VARIABLES {
            break;
        }
        curvature = least_curvature(system, round);
        if falls(system, curvature) {
            return true;
        }
    }
    false
}

/// Leaves only the strongly active constraints in the system.
fn release(system: &mut System<'_, '_>) {
    let n = system.at.variables.len();
    system
        .active
        .hold_only(n, |_, activity| activity == Activity::Strong);
}

/// Holds the weakly active constraints that the bits of `face` choose. On the smallest face with any
/// descent, every direction of negative curvature is feasible on one side (Cottle, Habetler and
/// Lemke, 1970).
fn falls_on_face(system: &mut System<'_, '_>, mut face: usize) -> bool {
    release(system);
    for k in 0..system.active.activity.len() {
        if system.active.activity[k].may_release() {
            if face & 1 == 1 {
                system.active.hold(system.at.variables.len(), k);
            }
            face >>= 1;
        }
    }
    system.prepare();
    let curvature = least_curvature(system, 0);
    curvature.is_some_and(|curvature| curvature < 0.0) && falls(system, curvature)
}

/// The exact test on a cone is NP-hard. This holds the constraints that block one `side` of the
/// direction, and looks again among the rest.
fn falls_within_cone(system: &mut System<'_, '_>, side: f64) -> bool {
    release(system);
    system
        .vectors
        .solution
        .copy_from_slice(&system.vectors.saved);
    let mut sign = side;
    for _ in 0..MOST_ROUNDS {
        let direction = (&system.vectors.solution[..], sign);
        if !system
            .active
            .hold_blocking(system.at, system.problem, direction)
        {
            break;
        }
        system.prepare();
        let curvature = least_curvature(system, 0);
        if !curvature.is_some_and(|curvature| curvature < 0.0) {
            break;
        }
        if falls(system, curvature) {
            return true;
        }
        let weak =
            (0..system.active.activity.len()).filter(|&k| system.active.activity[k].may_release());
        let outward =
            |k: usize| outward_move(system.at, system.problem, &system.vectors.solution, k);
        sign = -weak.map(outward).sum::<f64>().signum();
    }
    false
}

/// Leaves a direction one scale factor long, which leans towards the least curvature. Returns
/// `dᵀHd` if that is not positive.
fn least_curvature(system: &mut System<'_, '_>, round: usize) -> Option<f64> {
    for j in 0..system.at.variables.len() {
        let draw = match system.active.activity[j].may_release() {
            true => -outward_sign(system.at, system.problem, j) * scatter(j, round + 1).abs(),
            false => scatter(j, round + 1),
        };
        system.vectors.solution[j] =
            draw * finite_magnitude(system.preconditioner.units[j].recip());
    }
    let outcome = system.solve(Purpose::Curvature);
    match (outcome, system.normalise()) {
        (Outcome::Curvature(curvature), Some(factor)) => Some(curvature * factor * factor),
        _ => None,
    }
}

/// Whether values rise alike on both sides, so that no higher order outweighs the second.
fn is_parabola(system: &mut System<'_, '_>) -> bool {
    let [ahead, behind] =
        [1.0, -1.0].map(|side| trial::change(system, side * SHORTER * LONGEST).whole);
    ahead < 2.0 * behind && behind < 2.0 * ahead
}

/// Whether values fall clearly along either side of the direction, which has this `curvature`.
fn falls(system: &mut System<'_, '_>, curvature: Option<f64>) -> bool {
    let size = system.at.objective;
    if system.vectors.solution.iter().all(|&d| d == 0.0) {
        return false;
    }
    // A move of t promises a fall of −κt²/2.
    let least_fall = greater(
        ROUNDING * system.at.at.objective.abs(),
        size.gain_of(CLEAR_FALL),
    );
    let (longest, shortest) =
        match curvature.map(|curvature| (-2.0 * least_fall / curvature).sqrt()) {
            Some(seen) if seen.is_finite() => (
                (VISIBLE.sqrt() * seen).clamp(
                    LONGEST,
                    greater(max_norm(&system.vectors.solution).recip(), 1.0),
                ),
                lesser(greater(seen, f64::EPSILON), SHORTEST_IF_FLAT),
            ),
            _ => (LONGEST, SHORTEST_IF_FLAT),
        };
    if curvature.is_none() && is_parabola(system) {
        return false;
    }
    let clear_fall = |change: Change| {
        let fall = -change.whole - 2.0 * change.first_order.abs();
        (change.is_feasible && fall > 0.0 && !size.is_less(fall, CLEAR_FALL)).then_some(fall)
    };
    let mut falls_twice = |length: f64| {
        let promised = clear_fall(trial::change(system, SHORTER * length))
            .and_then(|_| clear_fall(trial::change(system, length)));
        promised.is_some_and(|promised| {
            (trial::restore(system, length).and_then(clear_fall))
                .is_some_and(|fall| fall > KEPT * promised)
        })
    };
    let falls = |length: f64| falls_twice(length) || falls_twice(-length);
    backtrack(
        longest,
        shortest,
        |length| SHORTER * SHORTER * length,
        falls,
    )
    .is_some()
}
