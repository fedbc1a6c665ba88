//! Quantities on their way to zero.
//!
//! Beside its own terms, `x == 0` is as wrong at 1e-30 as at 1, and so is the slope of `x⁴`. Such
//! a residual may instead be a small unit, which no threshold can tell. Evaluating the model with
//! the small variables at exactly zero can.

use super::conditions::Conditions;
use super::first_order::{noise, violation};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem};

/// A variable is small within this fraction of its size from zero or from a bound, and a term is
/// small below this fraction of its row.
pub const SMALL: f64 = 1e-4;
/// The most times that small variables are put back because some row needs them.
const MOST_ROUNDS: usize = 3;

/// Writes the point with its small variables rounded off, and tells whether there were any.
pub fn snap_to_bounds(at: &Conditions, domain: &Domain, out: &mut Vec<f64>) -> bool {
    out.clear();
    out.extend(at.at.x.iter().enumerate().map(|(j, &x)| {
        let (lower, upper) = domain.bounds(j);
        let is_near = |end: &f64| {
            (x - end).abs() <= SMALL * at.variables[j].size && (lower..=upper).contains(end)
        };
        [0.0, lower, upper].into_iter().find(is_near).unwrap_or(x)
    }));
    *out != at.at.x
}

/// Marks the rows that miss `tolerance` only because all their terms vanish: they hold once the
/// small variables are rounded off. A variable is not small if some other row cannot do without it.
pub fn mark_vanishing_rows(
    at: &mut Conditions,
    problem: &mut dyn Problem,
    rounded: &mut Linearisation,
) {
    let tolerance = at.tolerance.target;
    let is_suspect = |at: &Conditions, problem: &dyn Problem, i: usize| {
        let violation = violation(at, problem, i);
        violation > tolerance * at.rows[i].magnitude && violation <= SMALL * at.rows[i].capped
    };
    let rows = 0..at.rows.len();
    if !(rows.clone().any(|i| is_suspect(at, problem, i))
        && snap_to_bounds(at, problem.domain(), &mut rounded.x))
    {
        return;
    }
    for _ in 0..MOST_ROUNDS {
        rounded.evaluate_rows(problem);
        for i in rows.clone() {
            let (domain, value) = (problem.domain(), rounded.rows[i]);
            let outside = domain.violation(i, value);
            at.rows[i].vanishes = outside <= noise(at, i)
                || outside <= SMALL * at.row_terms(rounded, domain, i).magnitude;
        }
        let mut is_consistent = true;
        for i in rows.clone().filter(|&i| !at.rows[i].vanishes) {
            for (j, partial) in at.at.row(i) {
                if (partial * (at.at.x[j] - rounded.x[j])).abs() > SMALL * at.rows[i].magnitude {
                    (rounded.x[j], is_consistent) = (at.at.x[j], false);
                }
            }
        }
        if is_consistent {
            break;
        }
    }
    for i in rows {
        let kept = at.row_terms(rounded, problem.domain(), i).magnitude;
        at.rows[i].vanishes &= kept <= 0.5 * at.rows[i].magnitude;
    }
}
