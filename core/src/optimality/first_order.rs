//! The first-order residuals.
//!
//! An equation is judged by its componentwise backward error (Oettli and Prager, 1964): what is
//! left of it, as a fraction of its own terms. A slope that fails this may still be harmless, and is
//! then judged by what following it would gain.

use super::conditions::{Conditions, RowTerms, VariableTerms};
use super::residuals::Residuals;
use crate::linalg::vector::{ROUNDING, all_finite, greater, lesser, worst};
use crate::nlp::problem::{Domain, Problem};

/// The weight of a sum of gains beside that of any one of them.
pub const TOTAL_WEIGHT: f64 = 0.1;
/// A variable is sharp if its curvature over a typical move is this multiple of the objective's
/// typical size, as in `x·ln(x)` near 0. Its typical size then says nothing of it.
const SHARP: f64 = 1e4;
/// A variable that is not sharp has settled within this fraction of its size from a bound.
const ON_BOUND: f64 = 2e-5;

const WELL_ABOVE_ROUNDING: f64 = 1e-12;
/// Dust is at most this fraction of a row's capped terms.
const DUST: f64 = 8.0 * ROUNDING;
/// An unbalanced derivative times a move of at most 1 may be this many gates of max(|f|, 1).
const UNBALANCED: f64 = 100.0;

/// `8ε·max(Tᵢ, |cᵢ|)`
fn rounding(at: &Conditions, i: usize) -> f64 {
    ROUNDING * greater(at.rows[i].magnitude, at.at.rows[i].abs())
}

/// The violation of row `i` that rounding can explain. A constant such as cos(π/2) is dust, and
/// stands for zero, if it is below both the absolute gate and the rounding of the row's capped terms.
pub fn noise(at: &Conditions, i: usize) -> f64 {
    let RowTerms {
        capped, constant, ..
    } = at.rows[i];
    let dust = lesser(DUST * capped, at.tolerance.gate());
    greater(rounding(at, i), if constant <= dust { dust } else { 0.0 })
}

/// The violation of row `i` that it cannot.
pub fn violation(at: &Conditions, problem: &dyn Problem, i: usize) -> f64 {
    match problem.domain().violation(i, at.at.rows[i]) {
        0.0 => 0.0,
        outside => worst(0.0, outside - noise(at, i)),
    }
}

/// `max violationᵢ / min(Sᵢ, 1)` for the scaled terms `Sᵢ`, over the rows that are violated by far more than
/// rounding. `Infeasible` requires that there is one.
pub fn clear_violation(at: &Conditions, problem: &dyn Problem) -> f64 {
    (at.rows.iter().enumerate())
        .map(|(i, terms)| (violation(at, problem, i), terms))
        .filter(|(violation, terms)| *violation > WELL_ABOVE_ROUNDING * terms.magnitude)
        .map(|(violation, terms)| violation / lesser(terms.scaled_terms, 1.0))
        .fold(0.0, greater)
}

/// An absolute figure if it refuses the point, and otherwise zero.
fn gated(at: &Conditions, figure: f64) -> f64 {
    if figure <= at.tolerance.gate() {
        0.0
    } else {
        figure
    }
}

fn feasibility(at: &Conditions, problem: &dyn Problem) -> f64 {
    let of_row = |i: usize| {
        let terms = at.rows[i];
        // A point that has run this far meets any linear row, if it is rounded the right way.
        let blur = ROUNDING * terms.magnitude - at.slack(problem.domain(), i);
        match violation(at, problem, i) {
            _ if terms.is_lost && blur > 0.0 && problem.is_linear_row(i) => lesser(blur, 1.0),
            0.0 => 0.0,
            violation => worst(
                violation
                    / if terms.vanishes {
                        terms.capped
                    } else {
                        terms.size
                    },
                match violation > at.tolerance.gate() * terms.absolute_unit() {
                    true => lesser(violation, 1.0),
                    false => 0.0,
                },
            ),
        }
    };
    let of_variable = |j: usize| {
        let (lower, upper) = problem.domain().bounds(j);
        let outside = worst(0.0, worst(lower - at.at.x[j], at.at.x[j] - upper));
        if outside == 0.0 {
            0.0
        } else {
            outside / at.capped_size(j)
        }
    };
    let rows = (0..at.rows.len()).map(of_row);
    rows.chain((0..at.variables.len()).map(of_variable))
        .fold(0.0, worst)
}

/// The gains in the objective that are still to be had.
#[derive(Default)]
struct Gains {
    /// The largest by moving one variable, and by closing the gap to one limit.
    by_moving: f64,
    by_closing: f64,
    total: f64,
}

pub fn residuals(at: &Conditions, problem: &dyn Problem) -> Residuals {
    let (domain, mut gains) = (problem.domain(), Gains::default());
    for (i, &y) in at
        .multipliers
        .iter()
        .enumerate()
        .filter(|(_, y)| **y != 0.0)
    {
        let (value, terms) = (at.at.rows[i], at.rows[i]);
        let slack = if y > 0.0 {
            domain.row_upper[i] - value
        } else {
            value - domain.row_lower[i]
        };
        // A multiplier of the wrong sign promises a gain over one scale factor.
        let slack = if slack == f64::INFINITY {
            terms.scaled_terms
        } else {
            slack - noise(at, i)
        };
        let gain = y.abs() * greater(slack, 0.0);
        gains.by_closing = worst(gains.by_closing, gain);
        gains.total += gain + y.abs() * violation(at, problem, i);
    }
    // Sizes that have overflowed would excuse anything.
    let mut backward_error = if all_finite(&[
        at.at.objective,
        at.objective.value,
        at.objective.first_order,
        at.objective.variation,
    ]) {
        0.0
    } else {
        f64::NAN
    };
    for j in 0..at.variables.len() {
        backward_error = worst(backward_error, judge_partial(at, domain, j, &mut gains));
    }
    let blurred = gated(at, at.objective.noise / greater(at.at.objective.abs(), 1.0));
    let unbalanced = gated(at, unbalanced_by_degenerate_rows(at, domain));
    let closing = worst(gains.by_closing, TOTAL_WEIGHT * gains.total);
    Residuals {
        feasibility: feasibility(at, problem),
        stationarity: worst(
            worst(backward_error, worst(blurred, unbalanced)),
            at.objective.fraction(gains.by_moving),
        ),
        complementarity: at.objective.fraction(closing),
    }
}

/// Diverging multipliers make `H` as large as they are, so beside them curvature excuses no derivative.
/// Nor is dust harmless there: times such a multiplier, it can hold the point away from the optimum.
fn unbalanced_by_degenerate_rows(at: &Conditions, domain: &Domain) -> f64 {
    if !at.rows.iter().any(|terms| terms.is_degenerate) {
        return 0.0;
    }
    let size = greater(at.objective.value, lesser(at.typical_objective, 1.0));
    let held = |i: usize| {
        at.multipliers[i].abs() * greater(domain.violation(i, at.at.rows[i]) - rounding(at, i), 0.0)
    };
    let degenerate = (0..at.rows.len()).filter(|&i| at.rows[i].is_degenerate);
    worst(steepness(at, domain), degenerate.map(held).sum()) / (UNBALANCED * size)
}

/// The backward error of variable `j`'s slope, or zero if its gain is less and joins `gains`.
#[inline]
fn judge_partial(at: &Conditions, domain: &Domain, j: usize, gains: &mut Gains) -> f64 {
    let VariableTerms {
        size,
        partial,
        multiplier_terms,
        column_norm,
        ..
    } = at.variables[j];
    // Huge multipliers can cancel by luck, so their rounding counts against them.
    let uncertainty = f64::EPSILON * multiplier_terms;
    let steepness = partial.abs() + uncertainty;
    let bound_slack = match partial.abs() > uncertainty {
        true => worst(0.0, at.bound_slack(domain, j) - ROUNDING * at.at.x[j].abs()),
        false => f64::INFINITY,
    };
    if steepness == 0.0 || bound_slack == 0.0 {
        return 0.0;
    }
    // A typical size may be far too small, so the move goes on until curvature or a row ends it.
    let unhindered = steepness / greater(at.hessian_diagonal[j], steepness * column_norm);
    let distance = greater(unhindered, size);
    let (gain, backward_error) = (
        steepness * lesser(bound_slack, distance),
        steepness / at.partial_terms(j),
    );
    if !at.objective.is_less(gain, backward_error) {
        return backward_error;
    }
    let by_unit_move =
        steepness * lesser(steepness / at.hessian_diagonal[j], lesser(bound_slack, 1.0));
    let unbalanced = gated(
        at,
        by_unit_move / (UNBALANCED * greater(at.objective.value, 1.0)),
    );
    if unbalanced > 0.0 {
        return lesser(unbalanced, backward_error);
    }
    let largest = if bound_slack < distance {
        &mut gains.by_closing
    } else {
        &mut gains.by_moving
    };
    *largest = greater(gain, *largest);
    gains.total += gain;
    0.0
}

/// The variable with the largest relative move yet to make, and that move, among those that the
/// objective's own curvature decides.
/// A trace amount can be wrong many times over at no cost to the objective.
pub fn least_settled(at: &Conditions, domain: &Domain) -> (usize, f64) {
    let of_variable = |j: usize| {
        let (VariableTerms { size, partial, .. }, curvature) =
            (at.variables[j], at.hessian_diagonal[j]);
        let bound_slack = at.bound_slack(domain, j);
        let is_sharp =
            curvature * size * size > SHARP * at.objective.first_order.max(at.typical_objective);
        if curvature == 0.0
            || at.at.gradient[j] == 0.0
            || !is_sharp && bound_slack <= ON_BOUND * size
        {
            return 0.0;
        }
        let terms = at.partial_terms(j) + if is_sharp { 0.0 } else { curvature * size };
        lesser(
            curvature * bound_slack / partial.abs(),
            partial.abs() / terms,
        )
    };
    let moves = (0..at.variables.len()).map(of_variable).enumerate();
    moves.fold(
        (0, 0.0),
        |most, next| if next.1 > most.1 { next } else { most },
    )
}

/// `maxⱼ |∂ⱼL|·min(|xⱼ|, slack)`. Where large terms cancel, it can be far above the gain that
/// curvature allows.
pub fn steepness(at: &Conditions, domain: &Domain) -> f64 {
    let of_variable = |(j, terms): (usize, &VariableTerms)| {
        terms.partial.abs() * lesser(at.at.x[j].abs(), at.bound_slack(domain, j))
    };
    at.variables
        .iter()
        .enumerate()
        .map(of_variable)
        .fold(0.0, greater)
}
