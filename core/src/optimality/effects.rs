//! What an optimum does not determine well.

use super::conditions::{Conditions, VariableTerms};
use super::first_order::least_settled;
use crate::linalg::vector::{greater, zeroed};
use crate::nlp::problem::{Domain, Problem};

/// The fraction of the objective, or of a row, below which one scale factor has no effect.
const NO_EFFECT: f64 = 1e-6;
/// A slope that is this fraction of its own terms has not come to rest at a minimum.
const UNSETTLED: f64 = 1e-3;
/// A variable that rows tie to others is arbitrary if it has this relative move yet to make.
const UNSEEN: f64 = 1e-2;
/// The length of the move that confirms it, as a fraction of the variable's size.
const PROBE: f64 = 0.5;
/// The most variables that are probed, since each costs an evaluation of the whole model.
const MOST_PROBED: usize = 8;
/// A variable has run off at this multiple of its typical size.
const FAR_OFF: f64 = 30.0;

/// Something about an answer that deserves a second look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caveat {
    NoEffect,
    RunOff,
    Degenerate,
    NonUniqueDual,
}

impl Caveat {
    /// Whether it is of a row. The others are of variables.
    pub fn is_of_row(self) -> bool {
        matches!(self, Self::Degenerate | Self::NonUniqueDual)
    }
}

/// The degenerate row whose remaining violation buys the most, if that is beyond the tolerance.
pub fn degenerate_row(at: &Conditions, domain: &Domain) -> Option<usize> {
    let bought = |i: usize| at.multipliers[i].abs() * greater(-at.slack(domain, i), 0.0);
    let rows = (0..at.rows.len()).filter(|&i| at.rows[i].is_degenerate);
    rows.max_by(|&a, &b| bought(a).total_cmp(&bought(b)))
        .filter(|&i| at.objective.fraction(bought(i)) > at.tolerance.acceptable)
}

/// Visits the variables that can make one scale factor and change neither the objective nor a row.
/// `level` is one that is known to do so if others follow it.
pub fn find(
    at: &Conditions,
    problem: &mut dyn Problem,
    level: Option<usize>,
    [point, rows]: [&mut Vec<f64>; 2],
    mut visit: impl FnMut(usize, Caveat),
) {
    let objective = greater(at.objective.value, f64::EPSILON * at.typical_objective);
    let mut probed = 0;
    // The objective may be too slight in a variable to have settled it, as in a discounted tail.
    let (unseen, distance) = least_settled(at, problem.domain());
    if distance > UNSEEN && at.variables[unseen].column_norm > 0.0 {
        visit(unseen, Caveat::NoEffect);
    }
    for (
        j,
        &VariableTerms {
            size,
            partial,
            column_norm,
            typical,
            ..
        },
    ) in at.variables.iter().enumerate()
    {
        let (x, (lower, upper)) = (at.at.x[j], problem.domain().bounds(j));
        let is_far_off = x.abs() >= FAR_OFF * typical;
        if is_far_off && level == Some(j) {
            visit(j, Caveat::RunOff);
            continue;
        }
        let effect = (at.at.gradient[j].abs() + at.hessian_diagonal[j] * size) * size;
        let is_flat = partial.abs() >= UNSETTLED * at.partial_terms(j)
            && effect <= NO_EFFECT * objective
            || effect <= f64::EPSILON * objective;
        let is_held = partial != 0.0 && at.bound_slack(problem.domain(), j) < PROBE * size;
        if !is_flat || column_norm * size > NO_EFFECT || is_held || probed == MOST_PROBED {
            continue;
        }
        probed += 1;
        point.clone_from(&at.at.x);
        let mut changes_nothing = |moved: f64| {
            point[j] = moved;
            problem.constraints(point, zeroed(rows, at.rows.len()));
            let is_kept =
                |i: usize| (rows[i] - at.at.rows[i]).abs() <= NO_EFFECT * at.rows[i].scaled_terms;
            (problem.objective(point) - at.at.objective).abs() <= NO_EFFECT * objective
                && (0..rows.len()).all(is_kept)
        };
        let mut sides = [x + PROBE * size, x - PROBE * size].into_iter();
        if sides.any(|moved| (lower..=upper).contains(&moved) && changes_nothing(moved)) {
            visit(
                j,
                if is_far_off {
                    Caveat::RunOff
                } else {
                    Caveat::NoEffect
                },
            );
        }
    }
}
