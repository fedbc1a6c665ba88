//! Points whose multipliers diverge.
//!
//! At `c = d = 1e-20`, a multiplier of 1e20 on `c·d ≤ 0` balances any gradient, and proves nothing.
//! Descent is then sought directly, by projecting the gradient onto one branch of each such row.

use super::active_set::{Activity, outward_sign};
use super::system::{System, Vectors};
use super::zeros::snap_to_bounds;
use crate::linalg::vector::{ROUNDING, greater, lesser};
use crate::line_search::backtrack;
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Problem, move_within, unlifted};

const ALTERNATIONS: usize = 100;
/// The most times that constraints are held because they block the direction.
const MOST_ROUNDS: usize = 12;
/// The first and the last length of a trial move, in scale factors, and the ratio between two.
const LONGEST: f64 = 1e-2;
const SHORTEST: f64 = 1e-5;
const SHORTER: f64 = 0.1;
/// A force that vanishes over a move of t scale factors counts from `max(SIGNIFICANT, STIFF·t)` times
/// the objective's mean first-order change.
const SIGNIFICANT: f64 = 1e-3;
const STIFF: f64 = 1e5;
/// A multiplier beyond this multiple of the objective's change is not unique, and no price.
const DEAREST: f64 = 1e3;
/// A fall counts from this many tolerances.
const CLEAR: f64 = 10.0;

/// Lists the curved rows that still hold when the small variables are snapped, while a force that
/// they exert vanishes. Returns the first.
pub fn find_diverging(system: &mut System<'_, '_>, snapped: &mut Linearisation) -> Option<usize> {
    let (at, active) = (system.at, &mut *system.active);
    active.diverging.clear();
    active.diverging.reserve(at.rows.len());
    unlifted(system.problem, |problem| {
        let is_curved =
            |problem: &dyn Problem, i: usize| at.multipliers[i] != 0.0 && !problem.is_linear_row(i);
        if !((0..at.rows.len()).any(|i| is_curved(problem, i))
            && snap_to_bounds(at, problem.domain(), &mut snapped.x))
        {
            return;
        }
        snapped.evaluate_rows(problem);
        let mean_change = at.objective.first_order / at.variables.len() as f64;
        for i in (0..at.rows.len()).filter(|&i| is_curved(problem, i)) {
            let snap =
                |(j, _): (usize, f64)| (snapped.x[j] - at.at.x[j]).abs() / at.variables[j].size;
            let least = mean_change
                * greater(
                    STIFF * at.at.row(i).map(snap).fold(0.0, greater),
                    SIGNIFICANT,
                );
            let vanishes = |((j, entry), (_, there)): ((usize, f64), (usize, f64))| {
                there == 0.0 && (at.multipliers[i] * entry).abs() * at.variables[j].size > least
            };
            if problem.domain().violation(i, snapped.rows[i]) == 0.0
                && at.at.row(i).zip(snapped.row(i)).any(vanishes)
            {
                active.diverging.push(i);
            }
        }
    });
    active.diverging.first().copied()
}

/// Whether a point that keeps the diverging rows exactly, left in the system, is clearly lower.
pub fn finds_lower_point(system: &mut System<'_, '_>) -> bool {
    let (at, n) = (system.at, system.at.variables.len());
    let (domain, diverging) = (
        system.problem.domain(),
        std::mem::take(&mut system.active.diverging),
    );
    let is_kept = |i: usize| {
        domain.row_lower[i] == domain.row_upper[i] && diverging.binary_search(&i).is_err()
    };
    system.active.hold_only(n, |k, _| k >= n && is_kept(k - n));
    diverging
        .iter()
        .for_each(|i| system.active.activity[n + i] = Activity::Inactive);
    let mut is_lower = false;
    hold_bounds(system);
    for _ in 0..MOST_ROUNDS {
        system
            .preconditioner
            .equilibrate_by_scales(at, &system.active.diagonal);
        if !system.factor(false) {
            break;
        }
        let work = &mut system.vectors.work[0];
        work.fill(0.0);
        (work.iter_mut().zip(&at.at.gradient)).for_each(|(rhs, g)| *rhs = -g);
        system.precondition();
        system
            .vectors
            .solution
            .copy_from_slice(&system.vectors.work[0][..n]);
        if system.normalise(|terms| terms.size).is_none() {
            break;
        }
        let direction = (&system.vectors.solution[..], 1.0);
        if system.active.hold_blocking(at, system.problem, direction)
            || choose_branches(system, &diverging)
        {
            continue;
        }
        let falls = |length: f64| falls(system, &diverging, length);
        is_lower = backtrack(LONGEST, SHORTEST, |length| SHORTER * length, falls).is_some();
        break;
    }
    system.active.diverging = diverging;
    is_lower
}

/// Holds the bounds that bind in the projection of `−∇f` onto the cone of the equations and the
/// active bounds, which Dykstra's alternating projections (1983) find.
fn hold_bounds(system: &mut System<'_, '_>) {
    let (at, n) = (system.at, system.at.variables.len());
    system
        .preconditioner
        .equilibrate_by_scales(at, &system.active.diagonal);
    if !system.factor(false) {
        return;
    }
    let size = |j: usize| at.variables[j].size;
    // The point and the correction, in units of the scale factors.
    for j in 0..n {
        (system.vectors.solution[j], system.vectors.work[1][j]) =
            (-at.at.gradient[j] * size(j), 0.0);
    }
    for _ in 0..ALTERNATIONS {
        let vectors = &mut *system.vectors;
        vectors.work[0].fill(0.0);
        (0..n).for_each(|j| vectors.work[0][j] = vectors.solution[j] / size(j));
        system.precondition();
        let Vectors {
            solution,
            work: [projected, correction],
            ..
        } = &mut *system.vectors;
        for j in 0..n {
            let wanted = projected[j] / size(j) + correction[j];
            let is_active = system.active.activity[j] != Activity::Inactive;
            let is_blocked = is_active && wanted * outward_sign(at, system.problem, j) > 0.0;
            (solution[j], correction[j]) = if is_blocked {
                (0.0, wanted)
            } else {
                (wanted, 0.0)
            };
        }
    }
    for j in (0..n).filter(|&j| system.vectors.work[1][j] != 0.0) {
        system.active.hold(n, j);
    }
}

/// Writes the trial point, in which the variables that are held are snapped, and evaluates the rows.
fn place(system: &mut System<'_, '_>, length: f64) {
    let (at, vectors) = (system.at, &mut *system.vectors);
    unlifted(system.problem, |problem| {
        snap_to_bounds(at, problem.domain(), &mut vectors.point);
        for j in (0..at.variables.len()).filter(|&j| !system.active.is_held(at.variables.len(), j))
        {
            vectors.point[j] = at.at.x[j] + length * vectors.solution[j];
        }
        move_within(
            &mut vectors.point,
            &problem.domain().lower,
            &problem.domain().upper,
        );
        problem.constraints(&vectors.point, &mut vectors.rows);
    });
}

/// In each diverging row that the direction breaks, holds the variable that moves least. Tells
/// whether it held any.
fn choose_branches(system: &mut System<'_, '_>, diverging: &[usize]) -> bool {
    let (at, n, mut has_held) = (system.at, system.at.variables.len(), false);
    place(system, LONGEST);
    for &i in diverging {
        let length = |j: &usize| system.vectors.solution[*j].abs() / at.variables[*j].size;
        let moving = at.at.row(i).map(|(j, _)| j).filter(|j| length(j) > 0.0);
        if system.problem.domain().violation(i, system.vectors.rows[i]) > 0.0
            && let Some(j) = moving.min_by(|a, b| length(a).total_cmp(&length(b)))
        {
            system.active.hold(n, j);
            has_held = true;
        }
    }
    has_held
}

/// Whether the objective falls by more than the other rows' violations could have bought.
fn falls(system: &mut System<'_, '_>, diverging: &[usize], length: f64) -> bool {
    let (at, n) = (system.at, system.at.variables.len());
    place(system, length);
    let value = unlifted(system.problem, |problem| {
        problem.objective(&system.vectors.point)
    });
    let mut fall = at.at.objective - value - ROUNDING * value.abs();
    for (i, &row) in system.vectors.rows.iter().enumerate() {
        let violation = system.problem.domain().violation(i, row);
        let allowed = match diverging.binary_search(&i) {
            Ok(_) => 0.0,
            Err(_) if system.active.is_held(n, n + i) => length.powf(1.5) * at.rows[i].scaled_terms,
            Err(_) => system.problem.domain().violation(i, at.at.rows[i]),
        };
        if violation > allowed || violation.is_nan() {
            return false;
        }
        let price = lesser(
            at.multipliers[i].abs(),
            DEAREST * at.objective.first_order / at.rows[i].scaled_terms,
        );
        fall -= CLEAR * greater(price * violation, 0.0);
    }
    fall > 0.0 && !at.objective.is_less(fall, CLEAR * at.tolerance.acceptable)
}
