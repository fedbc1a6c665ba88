//! Values at a point near the candidate, along the direction that the system holds.

use super::first_order::noise;
use super::system::System;
use crate::linalg::vector::{ROUNDING, add_scaled, greater, lesser};
use crate::nlp::problem::{move_within, unlifted};

/// The most steps of the chord method back onto the rows that are held.
const MOST_CORRECTIONS: usize = 10;
/// After a move of t radii, those rows must hold to `RESTORED·t²` of their terms.
const RESTORED: f64 = 1e-6;
/// Rounding excuses at most `BLURRED·t` of them.
const BLURRED: f64 = 1e-3;

/// The Lagrangian's change from the candidate to the trial point.
#[derive(Clone, Copy)]
pub struct Change {
    /// With what rounding may have taken off it put back.
    pub whole: f64,
    pub first_order: f64,
    pub rounding: f64,
    /// Whether no row that is left out of the system is more violated than before.
    pub is_feasible: bool,
}

/// Moves this multiple of the direction, within the bounds.
pub fn change(system: &mut System<'_, '_>, length: f64) -> Change {
    place(system, length);
    evaluate(system, length)
}

fn place(system: &mut System<'_, '_>, length: f64) {
    let vectors = &mut *system.vectors;
    vectors.point.copy_from_slice(&system.at.at.x);
    add_scaled(&mut vectors.point, length, &vectors.solution);
}

/// Makes that move, and corrects it until the rows that are held have the values that they had.
pub fn restore(system: &mut System<'_, '_>, length: f64) -> Option<Change> {
    place(system, length);
    system.with_stiff_rows(|system| correct(system, length))
}

fn correct(system: &mut System<'_, '_>, length: f64) -> Option<Change> {
    let (at, n) = (system.at, system.at.variables.len());
    for _ in 0..MOST_CORRECTIONS {
        let mut change = evaluate(system, length);
        let (vectors, mut is_restored) = (&mut *system.vectors, true);
        vectors.work[0].fill(0.0);
        for i in (0..at.rows.len()).filter(|i| system.active.is_held(n, n + i)) {
            let (value, before) = (vectors.rows[i], at.at.rows[i]);
            vectors.work[0][n + i] = before - value;
            let allowed = || {
                let moved = length.abs() * lesser(at.rows[i].capped, at.row_radius(i));
                greater(
                    RESTORED * length.abs() * moved,
                    lesser(noise(at, i), BLURRED * moved),
                )
            };
            // What is left of the row counts against the point, since its multiplier may be no price.
            change.whole += 2.0 * (at.multipliers[i] * (before - value)).abs();
            is_restored = is_restored && (before - value).abs() <= allowed();
        }
        if is_restored {
            return Some(change);
        }
        system.precondition();
        add_scaled(&mut system.vectors.point, 1.0, &system.vectors.work[0][..n]);
    }
    None
}

fn evaluate(system: &mut System<'_, '_>, length: f64) -> Change {
    let (at, active, vectors) = (system.at, &*system.active, &mut *system.vectors);
    let (n, point) = (at.variables.len(), &mut vectors.point);
    unlifted(system.problem, |problem| {
        move_within(point, &problem.domain().lower, &problem.domain().upper);
        let moved = (0..n).filter(|&j| point[j] != at.at.x[j]);
        let mut change = Change {
            whole: problem.objective(point) - at.at.objective,
            rounding: ROUNDING * at.at.objective.abs(),
            first_order: moved
                .map(|j| at.variables[j].partial * (point[j] - at.at.x[j]))
                .sum(),
            is_feasible: true,
        };
        problem.constraints(point, &mut vectors.rows);
        for (i, (&value, &before)) in vectors.rows.iter().zip(&at.at.rows).enumerate() {
            let (domain, y) = (problem.domain(), at.multipliers[i]);
            if y != 0.0 && at.at.row(i).any(|(j, _)| point[j] != at.at.x[j]) {
                change.rounding += ROUNDING * y.abs() * at.rows[i].magnitude;
            }
            // Leaving a constraint costs what the objective says, and gains nothing from its multiplier.
            let is_held = active.is_held(n, n + i);
            change.whole += if is_held { y * (value - before) } else { 0.0 };
            change.is_feasible &=
                is_held || domain.violation(i, value) <= domain.violation(i, before);
        }
        change.rounding *= greater(length.abs(), 1.0);
        change.whole += change.rounding;
        change
    })
}
