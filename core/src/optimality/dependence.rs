//! Weighted sums of the active rows whose gradients nearly cancel.
//!
//! On a fine grid each row is met to many digits while the answer is far off. The multipliers `w` of
//! Newton's step towards the rows give a sum `wᵀc(x)` that shows it, since its own terms are small.
//! If its gradient cancels altogether, the rows are dependent and their multipliers are not unique.

use super::active_set::Activity;
use super::first_order::{noise, violation};
use super::system::System;
use crate::linalg::vector::{ROUNDING, finite_magnitude, greater, max_norm, perturbation, worst};
use crate::nlp::problem::unlifted;

/// The steps of inverse iteration, each of which makes the gradients cancel further.
const ITERATIONS: usize = 3;
/// It ends once the regularisation takes less than this fraction of a right-hand side.
const INDEPENDENT: f64 = 1e-4;
/// The weight of a sum's backward error beside that of one row, and where rows have run off so far
/// that only the sum can be trusted.
const WEIGHTS: [f64; 2] = [0.1, 1e4];
/// Gradients are dependent if they cancel to this fraction.
const DEPENDENT: f64 = 1e-10;
/// A row is part of a dependence if its weight is this fraction of the largest.
const INVOLVED: f64 = 1e-3;

/// The largest backward error of a sum, and a row whose multiplier is not unique.
pub fn examine(system: &mut System<'_, '_>) -> (f64, Option<usize>) {
    if !system.has_rows() {
        return (0.0, None);
    }
    system.with_stiff_rows(|system| (feasibility(system), dependent_row(system)))
}

/// The largest backward error of the sums that Newton's step towards the rows gives.
fn feasibility(system: &mut System<'_, '_>) -> f64 {
    let (at, n) = (system.at, system.at.variables.len());
    let weights = &mut system.vectors.work[0];
    weights.fill(0.0);
    unlifted(system.problem, |problem| {
        for (i, &value) in at.at.rows.iter().enumerate() {
            let outside = value - problem.domain().nearest_allowed(i, value);
            let is_noise = violation(at, problem, i) == 0.0 && !at.rows[i].is_far;
            weights[n + i] = if is_noise { 0.0 } else { -outside };
        }
    });
    let is_lost = (0..at.rows.len()).any(|i| at.rows[i].is_lost && system.active.is_held(n, n + i));
    let (mut error, weight) = (0.0, WEIGHTS[usize::from(is_lost)]);
    for _ in 0..ITERATIONS {
        let Some(left) = iterate(system) else { break };
        error = worst(error, weight * backward_error(system));
        if left < INDEPENDENT {
            break;
        }
        restate(system);
    }
    error
}

/// The first of some binding rows whose gradients are dependent in the free variables.
fn dependent_row(system: &mut System<'_, '_>) -> Option<usize> {
    let (at, n) = (system.at, system.at.variables.len());
    if max_norm(&at.multipliers) == 0.0 {
        return None;
    }
    let is_binding = |system: &System<'_, '_>, k: usize| {
        k >= n
            && system.active.activity[k] >= Activity::Binding
            && at.at.row(k - n).any(|(_, entry)| entry != 0.0)
    };
    for k in 0..n + at.rows.len() {
        let draw = || finite_magnitude(system.preconditioner.units[k].recip()) * perturbation(k, 2);
        system.vectors.work[0][k] = if is_binding(system, k) { draw() } else { 0.0 };
    }
    for round in 0..ITERATIONS {
        if round > 0 {
            restate(system);
        }
        iterate(system).filter(|&left| left >= INDEPENDENT)?;
    }
    for k in 0..n + at.rows.len() {
        system.vectors.work[0][k] *= f64::from(is_binding(system, k));
    }
    add_gradients(system);
    let ([weights, sum], units) = (&system.vectors.work, &system.preconditioner.units);
    let free = (0..n).filter(|&j| units[j] > 0.0);
    let left: f64 = free.map(|j| sum[j].abs() * at.variables[j].size).sum();
    let part = |i: usize| finite_magnitude(weights[n + i] * at.rows[i].scaled_terms);
    let largest = (0..at.rows.len()).map(part).fold(0.0, greater);
    let whole: f64 = (0..at.rows.len()).map(part).sum();
    (0..at.rows.len()).find(|&i| left < DEPENDENT * whole && part(i) >= INVOLVED * largest)
}

/// Replaces the rows' right-hand side `r` by `w`, and returns `‖δw‖/‖r‖`, the part of it that the
/// step leaves. `None` if it is zero.
fn iterate(system: &mut System<'_, '_>) -> Option<f64> {
    let n = system.at.variables.len();
    let norm = |system: &System<'_, '_>, entry: fn(f64, f64) -> f64| {
        let rows = system.vectors.work[0]
            .iter()
            .zip(&system.preconditioner.units);
        (rows.skip(n)).fold(0.0, |most, (&v, &unit)| {
            greater(finite_magnitude(entry(v, unit)), most)
        })
    };
    let given = norm(system, |r, unit| r * unit);
    (given > 0.0).then(|| {
        system.precondition();
        system.preconditioner.row_regularisation * norm(system, |w, unit| w / unit) / given
    })
}

/// Makes `−δw` the next right-hand side, for the rows that are held.
fn restate(system: &mut System<'_, '_>) {
    let (n, preconditioner) = (system.at.variables.len(), &*system.preconditioner);
    for (k, (w, &unit)) in system.vectors.work[0]
        .iter_mut()
        .zip(&preconditioner.units)
        .enumerate()
    {
        *w = match k >= n && unit > 0.0 && system.active.is_held(n, k) {
            true => -preconditioner.row_regularisation * *w / unit / unit,
            false => 0.0,
        };
    }
}

/// Writes `Jᵀw` to the second work vector, and `|J|ᵀ|w|` to the solution.
fn add_gradients(system: &mut System<'_, '_>) {
    let (n, [weights, sum]) = (system.at.variables.len(), &mut system.vectors.work);
    sum.fill(0.0);
    system.vectors.solution.fill(0.0);
    for (i, &weight) in weights[n..].iter().enumerate().filter(|(_, w)| **w != 0.0) {
        for (j, entry) in system.at.at.row(i).filter(|(_, entry)| entry.is_finite()) {
            sum[j] += weight * entry;
            system.vectors.solution[j] += (weight * entry).abs();
        }
    }
}

/// The violation of `wᵀc(x) ≤ wᵀb`, as a fraction of `|w|ᵀ|constants| + |Jᵀw|ᵀs`.
fn backward_error(system: &mut System<'_, '_>) -> f64 {
    let (at, n) = (system.at, system.at.variables.len());
    let (mut excess, mut terms) = (0.0, 0.0);
    unlifted(system.problem, |problem| {
        for (i, weight) in system.vectors.work[0][n..].iter_mut().enumerate() {
            let domain = problem.domain();
            let bound = if *weight > 0.0 {
                domain.row_upper[i]
            } else {
                domain.row_lower[i]
            };
            if bound.is_infinite() || *weight == 0.0 {
                *weight = 0.0;
                continue;
            }
            let forgiven = if at.rows[i].is_far { 0.0 } else { noise(at, i) };
            excess += *weight * (at.at.rows[i] - bound) - weight.abs() * forgiven;
            let row = at.rows[i];
            terms += weight.abs()
                * if row.vanishes {
                    row.capped
                } else {
                    row.constant
                };
        }
    });
    if excess <= 0.0 {
        return 0.0;
    }
    add_gradients(system);
    let vectors = &*system.vectors;
    for (j, (sum, magnitude)) in vectors.work[1].iter().zip(&vectors.solution).enumerate() {
        terms += greater(sum.abs() - ROUNDING * magnitude, 0.0) * at.capped_size(j);
    }
    excess / greater(terms, excess)
}
