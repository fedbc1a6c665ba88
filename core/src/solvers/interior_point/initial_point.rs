//! The first iterate: inside the bounds, where every function is defined, and with multipliers
//! (Wächter and Biegler, 2006, section 3.6).

use super::barrier_update::COLD_MU;
use super::iterate::Iterate;
use super::kkt_system::KktSystem;
use crate::linalg::vector::{all_finite, greater, max_norm};
use crate::nlp::initial_point::{Repair, push_inside};
use crate::nlp::problem::Problem;
use crate::nlp::scaling::Scaled;

/// κ1 and κ2, the bound push: of a cold start, and of a warm one.
pub const COLD_PUSH: f64 = 1e-2;
pub const WARM_PUSH: f64 = 1e-9;
/// For a start from another mesh, whose active bounds are in doubt. Its square is the least μ there.
pub const ROUND_PUSH: f64 = 1e-4;
/// A warm start has `μ = max(μ₀·min(‖r‖∞, 1)⁵, push)`.
const WARM_POWER: i32 = 5;
/// Thousands of bounds at μ₀ would swamp the objective. So with p bounds and `F = Σ|∂ⱼf|·max(|xⱼ|, 1)`, a
/// cold start has `μ = μ₀·min(κF/p, 1)`. κ is this from an infeasible start, and 1 from a feasible one.
const BOUNDS_PER_OBJECTIVE_SCALE: f64 = 100.0;
/// An equation holds a variable on a bound if they agree to this relative difference.
const ON_BOUND: f64 = 1e-14;

/// Sets the variables to the scaled `origin`, moved by `offset(j)` scale factors and into the bounds.
pub fn place(
    problem: &dyn Problem,
    iterate: &mut Iterate,
    origin: &[f64],
    push: f64,
    offset: &dyn Fn(usize) -> f64,
) {
    let (domain, w) = (problem.domain(), &mut iterate.point.w);
    for (j, (x, &origin)) in w.iter_mut().zip(origin).enumerate() {
        *x = push_inside(
            origin + offset(j) * greater(origin.abs(), 1.0),
            domain.bounds(j),
            push,
        );
    }
    put_on_pins(problem, iterate);
}

fn put_on_pins(problem: &dyn Problem, iterate: &mut Iterate) {
    for &(j, is_upper) in &iterate.layout.pins {
        let (lower, upper) = problem.domain().bounds(j);
        iterate.point.w[j] = if is_upper { upper } else { lower };
    }
}

/// Places the variables at or near `origin`, where the functions and their slopes are finite, and
/// lists the bounds. `false` if there seems to be no such point.
pub fn find(problem: &mut dyn Problem, iterate: &mut Iterate, origin: &[f64], push: f64) -> bool {
    iterate.layout.pins.clear();
    iterate.lay_out(problem);
    let mut is_defined_at =
        |iterate: &mut Iterate, offset: &dyn Fn(usize) -> f64, needs_slopes: bool| {
            place(problem, iterate, origin, push, offset);
            is_defined(problem, iterate) && !(needs_slopes && has_blind_row(problem, iterate))
        };
    let is_found = is_defined_at(iterate, &|_| 0.0, true)
        || Repair::Search.run(|offset| is_defined_at(iterate, offset, false))
        || is_defined_at(iterate, &|_| 0.0, false);
    if is_found {
        pin_variables(problem, iterate);
    }
    is_found
}

/// Pins the variables that an equation holds on a bound, unless a function is undefined there.
fn pin_variables(problem: &mut dyn Problem, iterate: &mut Iterate) {
    let domain = problem.domain();
    for i in 0..iterate.layout.m {
        let (&[j], true) = (
            iterate.pattern.row(i),
            iterate.layout.is_equation[i] && problem.is_linear_row(i),
        ) else {
            continue;
        };
        let (j, slope) = (j as usize, iterate.jacobian[iterate.pattern.span(i).start]);
        let held = iterate.point.w[j] + (domain.row_lower[i] - iterate.point.residuals[i]) / slope;
        let is_on =
            |bound: f64| held.is_finite() && (held - bound).abs() <= ON_BOUND * held.abs().max(1.0);
        if is_on(domain.lower[j]) || is_on(domain.upper[j]) {
            iterate.layout.pins.push((j, !is_on(domain.lower[j])));
        }
    }
    if iterate.layout.pins.is_empty() {
        return;
    }
    iterate.layout.pins.sort_unstable();
    iterate.trial.w.copy_from_slice(&iterate.point.w);
    put_on_pins(problem, iterate);
    if !is_defined(problem, iterate) {
        iterate.layout.pins.clear();
        iterate.point.w.copy_from_slice(&iterate.trial.w);
        is_defined(problem, iterate);
    }
    iterate.lay_out(problem);
}

/// Leaves the rows' values in the point's residuals.
fn is_defined(problem: &mut dyn Problem, iterate: &mut Iterate) -> bool {
    let x = &iterate.point.w[..iterate.layout.n];
    problem.constraints(x, &mut iterate.point.residuals);
    problem.objective(x).is_finite()
        && all_finite(&iterate.point.residuals)
        && iterate.differentiate(problem)
}

/// Whether a violated row has no slope to follow.
fn has_blind_row(problem: &dyn Problem, iterate: &Iterate) -> bool {
    iterate
        .point
        .residuals
        .iter()
        .enumerate()
        .any(|(i, &value)| {
            problem.domain().nearest_allowed(i, value) != value
                && !problem.is_linear_row(i)
                && iterate.row(i).all(|(_, slope)| slope == 0.0)
        })
}

/// Completes the point from its variables, with slacks pushed inside their bounds. `false` if a
/// function is undefined there.
pub fn complete(problem: &mut dyn Problem, iterate: &mut Iterate, push: f64) -> bool {
    let Iterate { layout, point, .. } = iterate;
    let (x, slacks) = point.w.split_at_mut(layout.n);
    problem.constraints(x, slacks);
    layout.relaxations.fill(0.0);
    for (i, slack) in slacks.iter_mut().enumerate() {
        *slack = push_inside(*slack, layout.range(problem.domain(), layout.n + i), push);
    }
    for (slack, bound) in point.slacks.iter_mut().zip(&layout.bounds) {
        *slack = (bound.slack(&point.w))
            .max(f64::EPSILON * push * bound.at.abs())
            .max(f64::MIN_POSITIVE);
    }
    point.evaluate(problem, layout)
}

/// Sets the multipliers of a cold start, and returns its μ.
pub fn start_cold(problem: &dyn Problem, iterate: &mut Iterate, kkt: &mut KktSystem) -> f64 {
    let changes = iterate
        .gradient
        .iter()
        .zip(iterate.x())
        .map(|(g, x)| g.abs() * greater(x.abs(), 1.0));
    let objective_scale = changes.sum::<f64>().max(1.0);
    let affordable = objective_scale
        * if iterate.point.violation == 0.0 {
            1.0
        } else {
            BOUNDS_PER_OBJECTIVE_SCALE
        };
    let fraction = (affordable / iterate.duals.z.len() as f64).min(1.0);
    iterate.duals.z.fill(fraction);
    kkt.estimate_multipliers(problem, iterate);
    COLD_MU * fraction
}

/// Takes the multipliers of an earlier solution, and returns a μ that suits how far from optimal
/// they now are.
pub fn start_warm(problem: &Scaled<'_>, iterate: &mut Iterate, [rows, bounds]: [&[f64]; 2]) -> f64 {
    let (
        Iterate {
            layout,
            point,
            duals,
            ..
        },
        scales,
    ) = (iterate, problem.scales());
    for ((y, given), size) in duals.y.iter_mut().zip(rows).zip(&scales.rows) {
        *y = given * size / scales.objective;
    }
    for (z, bound) in duals.z.iter_mut().zip(&layout.bounds) {
        let given = match bound.index().checked_sub(layout.n) {
            None => bounds[bound.index()] * scales.variables[bound.index()] / scales.objective,
            Some(i) => duals.y[i],
        };
        *z = (-bound.sign() * given).max(0.0);
    }
    (COLD_MU * max_norm(&point.residuals).min(1.0).powi(WARM_POWER)).max(WARM_PUSH)
}
