//! The search for negative curvature on the critical cone.
//!
//! Conjugate gradients from a random right-hand side cannot converge without meeting it, if there is
//! any. A saddle is then proved by a lower point that keeps the rows, so rounding and valleys of
//! minima raise no alarm.

use fastrand::Rng;

use super::active_set::{Activity, outward_move, outward_sign};
use super::system::{Outcome, Purpose, System, Vectors};
use super::trend::{SIDES, Trend, follow};
use super::valley::Profile;
use crate::linalg::vector::{finite_magnitude, greater};
use crate::nlp::problem::unlifted;

/// The most times that weakly active constraints are held because they block a direction.
const MOST_ROUNDS: usize = 4;
/// Every face of the cone is searched if their number, times n + m, is at most this.
const BUDGET: usize = 4096;
/// The directions tried where the Hessian is singular. A product of k variables falls along half of them.
const FLAT_DIRECTIONS: usize = 12;
/// A direction is flat if `dᵀHd` is below this fraction of the objective. Up to `max(6, BUDGET/(n + m))`
/// are held in turn, which in a small model is all of them.
const FLAT: f64 = 1e-3;
const DEFLATIONS: usize = 6;
/// A direction barely moves a constraint below this fraction of its radius.
const BARELY: f64 = 0.1;
/// With more variables than this, only one direction is tried.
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
    if n == 0 || is_straight && is_convex {
        return false;
    }
    let has_weak = activity.iter().any(|activity| activity.may_release());
    if has_weak {
        release(system);
        system.prepare();
    }
    let has_higher_orders = !(is_straight && is_quadratic);
    let mut curvature = least_curvature(system, 0);
    let is_indefinite = curvature.is_some_and(|kappa| kappa < 0.0);
    if !(has_higher_orders || is_indefinite) {
        return false;
    }
    let mut trend = follow(system, curvature);
    if trend == Trend::Falls {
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
    if has_weak && is_indefinite && falls_on_cone(system) {
        return true;
    }
    if n > FEW_VARIABLES {
        return false;
    }
    let most_deflations = (BUDGET / system.active.activity.len()).max(DEFLATIONS);
    let (mut rounds, mut deflations) = (1..FLAT_DIRECTIONS, 0..most_deflations);
    if has_weak && is_indefinite {
        release(system);
        system.prepare();
        (curvature, rounds) = (least_curvature(system, 0), 0..0);
    }
    let flat = if has_higher_orders {
        FLAT * at.objective.value
    } else {
        0.0
    };
    while trend != Trend::Falls && curvature.is_some_and(|kappa| kappa <= flat) {
        let is_singular = trend == Trend::Rises && curvature.is_some_and(|kappa| kappa <= 0.0);
        let round = match rounds.next().filter(|_| is_singular) {
            Some(round) => round,
            None if deflations.next().is_some() => {
                deflate(system);
                0
            }
            None => break,
        };
        curvature = least_curvature(system, round);
        trend = follow(system, curvature);
    }
    trend == Trend::Falls
}

/// Searches the faces of the critical cone, where the direction crosses weakly active constraints.
fn falls_on_cone(system: &mut System<'_, '_>) -> bool {
    let activity = &system.active.activity;
    let weak = activity
        .iter()
        .filter(|activity| activity.may_release())
        .count();
    if weak <= (BUDGET / activity.len()).checked_ilog2().unwrap_or(0) as usize {
        return (1..1 << weak).any(|face| falls_on_face(system, face));
    }
    let Vectors {
        solution, saved, ..
    } = &mut *system.vectors;
    saved.clone_from(solution);
    SIDES
        .into_iter()
        .any(|side| falls_within_cone(system, side))
}

/// Holds the weakly active constraints that the direction barely moves, since they may be all that blocks
/// it. If there are none, it holds the variable that moves most: a valley of minima hides other directions.
fn deflate(system: &mut System<'_, '_>) {
    let (at, active, direction) = (system.at, &mut *system.active, &system.vectors.solution);
    let (n, mut has_held) = (at.variables.len(), false);
    for k in 0..active.activity.len() {
        if active.activity[k].may_release()
            && !active.is_held(n, k)
            && outward_move(at, system.problem, direction, k).abs() < BARELY
        {
            active.hold(n, k);
            has_held = true;
        }
    }
    let length = |j: &usize| direction[*j].abs() / at.variables[*j].radius;
    if !has_held && let Some(j) = (0..n).max_by(|a, b| length(a).total_cmp(&length(b))) {
        active.hold(n, j);
    }
    system.prepare();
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
    curvature.is_some_and(|curvature| curvature < 0.0) && follow(system, curvature) == Trend::Falls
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
        if follow(system, curvature) == Trend::Falls {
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

/// Leaves a direction one radius long, which leans towards the least curvature. Returns `dᵀHd`,
/// unless nothing is free to move.
fn least_curvature(system: &mut System<'_, '_>, round: usize) -> Option<f64> {
    // One stream a round, since `perturbation` gives some variables the same signs in every round.
    let mut random = Rng::with_seed(round as u64);
    for j in 0..system.at.variables.len() {
        let sign = if random.bool() { 1.0 } else { -1.0 };
        let draw = 0.5
            * (1.0 + random.f64())
            * match system.active.activity[j].may_release() {
                true => -outward_sign(system.at, system.problem, j),
                false => sign,
            };
        system.vectors.solution[j] =
            draw * finite_magnitude(system.preconditioner.units[j].recip());
    }
    let outcome = system.solve(Purpose::Curvature);
    let factor = system.normalise(|terms| terms.radius)?;
    Some(match outcome {
        Outcome::Curvature(curvature) => curvature * factor * factor,
        _ => greater(system.curvature(), f64::MIN_POSITIVE),
    })
}
