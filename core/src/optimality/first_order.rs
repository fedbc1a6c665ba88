//! The first-order residuals.
//!
//! An equation is judged by its componentwise backward error (Oettli and Prager, 1964): what is
//! left of it, as a share of its own terms. A slope that fails this may still be harmless, and is
//! then judged by what following it would gain.

use super::conditions::{Conditions, RowTerms, VariableTerms};
use super::residuals::Residuals;
use crate::linalg::vector::{ROUNDING, greater, lesser, worst};
use crate::nlp::problem::{Domain, Problem};
use crate::nlp::scaling::Sizes;

/// The weight of a sum of gains beside that of any one of them.
pub const TOTAL_WEIGHT: f64 = 0.1;
/// A variable is sharp if its curvature over a typical move is this multiple of the objective's
/// typical size, as in `x·ln(x)` near 0. Its typical size then says nothing of it.
const SHARP: f64 = 1e4;
/// A variable that is not sharp has settled within this share of its size from a bound.
const ON_BOUND: f64 = 2e-5;

/// What a degenerate row may be off by, as a share of its terms over a large move. The objective
/// varies as a root of that, so double precision cannot do much better.
const DEGENERATE_NOISE: f64 = 1e-10;

/// The violation of row `i` that rounding does not explain.
pub fn violation(at: &Conditions, problem: &dyn Problem, i: usize) -> f64 {
    let (value, terms) = (at.at.rows[i], at.rows[i]);
    let outside = (value - problem.domain().nearest_allowed(i, value)).abs();
    // In a linear row, data such as cos(π/2) stand for zero.
    let noisy = if outside > 0.0 && problem.is_linear_row(i) {
        terms.ambient
    } else {
        terms.own
    };
    worst(
        0.0,
        outside
            - if terms.is_degenerate {
                DEGENERATE_NOISE * terms.ambient
            } else {
                ROUNDING * noisy
            },
    )
}

pub fn feasibility(at: &Conditions, problem: &dyn Problem) -> f64 {
    let of_row = |i: usize| {
        let RowTerms {
            size,
            ambient,
            vanishes,
            ..
        } = at.rows[i];
        match violation(at, problem, i) {
            0.0 => 0.0,
            violation => violation / if vanishes { ambient } else { size },
        }
    };
    let of_variable = |j: usize| {
        let (lower, upper) = problem.domain().bounds(j);
        let outside = worst(0.0, worst(lower - at.at.x[j], at.at.x[j] - upper));
        if outside == 0.0 {
            0.0
        } else {
            outside / at.variables[j].size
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
        // A multiplier of the wrong sign promises a gain over a large move.
        let slack = if slack == f64::INFINITY {
            terms.ambient
        } else {
            slack - ROUNDING * terms.own
        };
        let gain = y.abs() * greater(slack, 0.0);
        gains.by_closing = worst(gains.by_closing, gain);
        gains.total += gain + y.abs() * violation(at, problem, i);
    }
    let mut backward_error = if at.at.objective.is_finite() {
        0.0
    } else {
        f64::NAN
    };
    for j in 0..at.variables.len() {
        backward_error = worst(backward_error, judge_slope(at, domain, j, &mut gains));
    }
    let closing = worst(gains.by_closing, TOTAL_WEIGHT * gains.total);
    Residuals {
        feasibility: feasibility(at, problem),
        stationarity: worst(backward_error, at.objective.share(gains.by_moving)),
        complementarity: at.objective.share(closing),
    }
}

/// The backward error of variable `j`'s slope, or zero if its gain is less and joins `gains`.
#[inline]
fn judge_slope(at: &Conditions, domain: &Domain, j: usize, gains: &mut Gains) -> f64 {
    let VariableTerms {
        size,
        slope,
        pull,
        leverage,
    } = at.variables[j];
    // Huge multipliers can cancel by luck, so their rounding counts against them.
    let doubt = f64::EPSILON * pull;
    let steepness = slope.abs() + doubt;
    let room = match slope.abs() > doubt {
        true => worst(0.0, at.room(domain, j) - ROUNDING * at.at.x[j].abs()),
        false => f64::INFINITY,
    };
    if steepness == 0.0 || room == 0.0 {
        return 0.0;
    }
    // A typical size may be far too small, so the move goes on until curvature or a row ends it.
    let unhindered = steepness / greater(at.curvatures[j], steepness * leverage);
    let distance = greater(unhindered, size);
    let (gain, backward_error) = (
        steepness * lesser(room, distance),
        steepness / at.slope_terms(j),
    );
    if !at.objective.is_less(gain, backward_error) {
        return backward_error;
    }
    let largest = if room < distance {
        &mut gains.by_closing
    } else {
        &mut gains.by_moving
    };
    *largest = greater(gain, *largest);
    gains.total += gain;
    0.0
}

/// The largest relative move that a variable has yet to make, among those that the objective's
/// own curvature decides. A trace amount can be wrong many times over at no cost to the objective.
pub fn unsettled(at: &Conditions, domain: &Domain, typical: &Sizes) -> f64 {
    let of_variable = |j: usize| {
        let (VariableTerms { size, slope, .. }, curvature) = (at.variables[j], at.curvatures[j]);
        let room = at.room(domain, j);
        let is_sharp =
            curvature * size * size > SHARP * at.objective.first_order.max(typical.objective);
        if curvature == 0.0 || at.at.gradient[j] == 0.0 || !is_sharp && room <= ON_BOUND * size {
            return 0.0;
        }
        let terms = at.slope_terms(j) + if is_sharp { 0.0 } else { curvature * size };
        lesser(curvature * room / slope.abs(), slope.abs() / terms)
    };
    (0..at.variables.len()).map(of_variable).fold(0.0, greater)
}

/// The largest share of the objective that a variable's slope is worth over its own magnitude.
/// Where large terms cancel, it can be far above the gain that curvature allows.
pub fn steepness(at: &Conditions, domain: &Domain) -> f64 {
    let of_variable = |(j, terms): (usize, &VariableTerms)| {
        terms.slope.abs() * lesser(at.at.x[j].abs(), at.room(domain, j))
    };
    at.variables
        .iter()
        .enumerate()
        .map(of_variable)
        .fold(0.0, greater)
        / at.objective.value
}
