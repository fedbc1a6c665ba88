//! Algorithm A of Wächter and Biegler (2006), the filter line-search interior-point method.

use super::barrier_update::{Barrier, COLD_MU, Errors};
use super::context::Context;
use super::inertia_correction::InertiaCorrection;
use super::ingredients::Ingredients;
use super::line_search::{LineSearch, NEARLY_FEASIBLE};
use super::restoration::{LARGEST_MULTIPLIER, Restoration};
use super::termination::{Ending, Termination};
use crate::linalg::vector::max_norm;
use crate::nlp::failure::Failure;
use crate::nlp::scaling::REVISION_PERIOD;

/// Where the bounds leave the rows no inside, multipliers grow without limit, and their part of the
/// Hessian then damps every step. Beyond this size they are estimated afresh as μ changes.
const DIVERGING_MULTIPLIER: f64 = 1e5;
/// A sum of squares gets Gauss-Newton's matrix while `|Δf| > 0.2·|f|` (Fletcher and
/// Xu, 1987), since its residuals are then far from their final values.
const FAST_CHANGE: f64 = 0.2;

impl Ingredients {
    /// Iterates until the check is satisfied or no progress is possible. If it `relaxes`, the curved
    /// rows are off by μ throughout.
    pub fn run(
        &mut self,
        context: &mut Context<'_, '_>,
        mu: f64,
        relaxes: bool,
    ) -> Result<Ending, Failure> {
        if relaxes {
            self.iterate.relax(&mut context.problem, mu);
        }
        let mut termination = Termination::new();
        let (mut barrier, mut restoration) = (Barrier::new(mu), Restoration::default());
        let (mut line_search, mut last_objective) = (self.restart(), f64::INFINITY);
        loop {
            let errors = self.iterate.errors(1.0);
            context.report(&self.iterate, &errors, self.dual_regularisation(&errors));
            if line_search.watchdog.is_watching() {
                context.monitor.advance()?;
                barrier.set_tau(&errors);
                let has_direction = self.find_direction(context, barrier, &errors);
                line_search
                    .watchdog
                    .follow(&mut self.trials(context, barrier), has_direction);
                continue;
            }
            // check convergence for the overall problem.
            let is_idle = line_search.tiny_steps > 0;
            if let Some(ending) = termination.test(context, self, (barrier, &errors), is_idle) {
                return Ok(ending);
            }
            context.monitor.advance()?;
            // check convergence for the barrier problem.
            if self.update_barrier(
                context,
                &mut barrier,
                &errors,
                termination.mu_floor(),
                is_idle,
            ) {
                line_search.tiny_steps = 0;
                if relaxes {
                    self.iterate.relax(&mut context.problem, barrier.mu);
                }
            }
            // compute the search direction, and search along it.
            let objective = context.objective(&self.iterate);
            let change = std::mem::replace(&mut last_objective, objective) - objective;
            let is_early = mu >= COLD_MU
                && termination.is_far()
                && change.abs() > FAST_CHANGE * objective.abs();
            context.problem.inner.use_gauss_newton(is_early);
            let has_direction = self.find_direction(context, barrier, &errors);
            context.problem.inner.use_gauss_newton(false);
            let has_moved =
                has_direction && line_search.take_step(&mut self.trials(context, barrier), &errors);
            // The sizes follow the iterates.
            let is_due = !has_moved
                || termination.is_refused
                || context.monitor.iterations().is_multiple_of(REVISION_PERIOD);
            if is_due
                && !line_search.watchdog.is_watching()
                && let Some(factor) = context.follow_scales(&mut self.iterate)
            {
                barrier.mu = (barrier.mu * factor).min(COLD_MU);
                termination.rescale();
                line_search = self.restart();
            } else if !has_moved {
                // the feasibility restoration phase.
                if let Some(ending) = Termination::test_stuck(context, self) {
                    return Ok(ending);
                }
                line_search.tiny_steps = usize::from(self.iterate.is_feasible(NEARLY_FEASIBLE));
                if let Some(ending) = restoration.restore(
                    context,
                    (&mut self.iterate, &mut self.kkt),
                    &mut self.filter,
                    barrier.mu,
                )? {
                    return Ok(ending);
                }
                line_search.resume(self.iterate.point.violation);
            }
        }
    }

    /// Tells whether μ has changed, which makes a new barrier problem.
    fn update_barrier(
        &mut self,
        context: &Context<'_, '_>,
        barrier: &mut Barrier,
        errors: &Errors,
        floor: f64,
        is_idle: bool,
    ) -> bool {
        let iterate = &mut self.iterate;
        let has_fallen = barrier.update(errors, floor, is_idle || iterate.layout.bounds.is_empty());
        if has_fallen && self.kkt.shift > 0.0 && max_norm(&iterate.duals.y) > DIVERGING_MULTIPLIER {
            iterate.centre_multipliers(barrier.mu, LARGEST_MULTIPLIER);
            self.kkt.estimate_multipliers(&context.problem, iterate);
            iterate.errors(1.0);
        }
        let has_changed = barrier.free_jam(iterate.length.unwrap_or(1.0), errors) || has_fallen;
        if has_changed {
            self.filter.clear();
        }
        has_changed
    }

    fn restart(&mut self) -> LineSearch {
        self.inertia = InertiaCorrection::default();
        self.filter.restart(self.iterate.point.violation);
        LineSearch::new(self.iterate.point.violation)
    }
}
