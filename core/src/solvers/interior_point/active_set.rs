//! The primal-dual active-set method of Hintermüller, Ito and Kunisch (2002), for warm starts.
//!
//! A barrier needs several steps for each bound that joins or leaves. Near an earlier solution it
//! is quicker to guess which bounds hold, take a whole Newton step as if they were equations, and
//! guess again from what it breaks. Nothing makes that converge, so it gets only a few steps.

use super::barrier_update::Barrier;
use super::context::Context;
use super::ingredients::Ingredients;
use super::iterate::Iterate;
use super::step::Step;
use super::termination::{Ending, Termination};
use crate::linalg::vector::add_scaled;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;

/// Σ of an active bound, whose slack is therefore its multiplier over this.
const ACTIVE_SIGMA: f64 = 1e14;
/// The multiplier that a bound joins with, which the next step replaces.
const FIRST_MULTIPLIER: f64 = 1.0;
/// The guesses are hopeless once the violation is this multiple of the first, or of one.
const DIVERGING: f64 = 10.0;

/// Iterates from a warm start's point and multipliers. Any ending but convergence is a stall.
pub fn run(method: &mut Ingredients, context: &mut Context<'_, '_>) -> Result<Ending, Failure> {
    let mut termination = Termination::new();
    let (Iterate { point, duals, .. }, barrier) = (&mut method.iterate, Barrier::new(0.0));
    let hopeless = DIVERGING * point.violation.max(1.0);
    for (z, slack) in duals.z.iter_mut().zip(&mut point.slacks) {
        if *z > *slack {
            *slack = *z / ACTIVE_SIGMA;
        } else {
            *z = 0.0;
        }
    }
    loop {
        let errors = method.iterate.errors(1.0);
        context.report(
            &method.iterate,
            &errors,
            method.dual_regularisation(&errors),
        );
        match termination.test(context, method, (barrier, &errors), false) {
            Some(ending @ (Ending::Converged | Ending::Drafted)) => return Ok(ending),
            None if method.iterate.point.violation <= hopeless => {}
            _ => return Ok(Ending::Stalled),
        }
        if context.monitor.is_out_of_iterations() {
            return Err(Failure::IterationLimit);
        }
        let has_direction = method.find_direction(context, barrier, &errors);
        // This counts as no iteration, or a run that has only one would never move.
        if !(has_direction && method.kkt.shift == 0.0) {
            return Ok(Ending::Stalled);
        }
        context.monitor.advance()?;
        if !take_whole_step(&mut context.problem, &mut method.iterate, &method.kkt.step) {
            return Ok(Ending::Stalled);
        }
    }
}

/// Takes the step, stopping each variable and slack at any bound that it would cross. Those bounds
/// join, and the ones whose multiplier turns negative leave.
fn take_whole_step(problem: &mut dyn Problem, iterate: &mut Iterate, step: &Step) -> bool {
    let Iterate {
        layout,
        point,
        duals,
        ..
    } = iterate;
    add_scaled(&mut point.w, 1.0, &step.w);
    add_scaled(&mut duals.y, 1.0, &step.y);
    for ((bound, z), dz) in layout.bounds.iter().zip(&mut duals.z).zip(&step.z) {
        let is_crossed = bound.slack(&point.w) < 0.0;
        *z = match *z > 0.0 {
            true => (*z + dz).max(0.0),
            false if is_crossed => FIRST_MULTIPLIER,
            false => 0.0,
        };
        if *z > 0.0 || is_crossed {
            point.w[bound.index()] = bound.at;
        }
    }
    for ((bound, slack), z) in layout.bounds.iter().zip(&mut point.slacks).zip(&duals.z) {
        *slack = bound
            .slack(&point.w)
            .max(z / ACTIVE_SIGMA)
            .max(f64::MIN_POSITIVE);
    }
    iterate.length = Some(1.0);
    point.evaluate_functions(problem, layout) && iterate.differentiate(problem)
}
