//! When to ask the check of optimality, how low μ must go for it, and when to give up.

use super::barrier_update::{Barrier, Errors};
use super::context::Context;
use super::ingredients::Ingredients;
use super::iterate::Iterate;
use crate::linalg::vector::{dot, max_norm};
use crate::optimality::StallTest;

struct Parameters {
    /// The check is asked once the solver's own error is within this multiple of the target.
    worth_asking: f64,
    /// Or once it is this small and no longer halves.
    near: f64,
    /// A step that leaves less than this fraction of the error shows Newton's fast convergence.
    fast: f64,
    /// The last μ is at first this times `τ·min(max(|f|, small_objective)·min(many_pairs/p, 1), 1)`, for p bounds.
    last_mu: f64,
    /// Beyond this many bounds it is the sum of their products that the check sees.
    many_pairs: f64,
    /// An objective is not expected to end below this fraction of its size.
    small_objective: f64,
    /// If the check wants less, the last μ is cut by at most this factor at a time, and to this.
    deepest_cut: f64,
    least_mu: f64,
    /// The run has stalled after so many iterations in which the objective keeps this many digits.
    patience: usize,
    noise: f64,
    /// A round may end on a long step once so many have failed to halve its error.
    slow_steps: usize,
    /// The weight of `yᵀc / f` in a round's error.
    worth: f64,
    /// The residual at which a point may show a stall.
    feasible: f64,
}

const PARAMETERS: Parameters = Parameters {
    worth_asking: 2.0,
    near: 1e-3,
    fast: 0.01,
    last_mu: 0.01,
    many_pairs: 50.0,
    small_objective: 1e-3,
    deepest_cut: 1e-3,
    least_mu: 1e-60,
    patience: 40,
    noise: 1e-10,
    slow_steps: 8,
    worth: 0.01,
    feasible: 1e-6,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The check has accepted a point.
    Converged,
    /// The run's own figures are as small as a draft needs.
    Drafted,
    /// The violation is locally least.
    Infeasible,
    /// Linear rows are proved to have no feasible point.
    Conflict,
    Unbounded,
    /// The dual bound has passed the objective cutoff.
    AboveCutoff,
    Stalled,
}

#[derive(Debug)]
pub struct Termination {
    /// The least μ that the check seems to need, and the factor on it that refusals have called for.
    mu_floor: f64,
    strictness: f64,
    last_error: f64,
    slow_steps: usize,
    stall: StallTest,
    /// Whether the check has just refused a point that solves the last barrier problem.
    pub is_refused: bool,
}

impl Termination {
    pub fn new() -> Self {
        Self {
            mu_floor: 0.0,
            strictness: PARAMETERS.last_mu,
            last_error: 0.0,
            slow_steps: 0,
            stall: StallTest::default(),
            is_refused: false,
        }
    }

    /// Forgets what it has learnt in the former sizes.
    pub fn rescale(&mut self) {
        *self = Self {
            stall: self.stall,
            ..Self::new()
        };
    }

    /// Whether the iterate is far from an optimum.
    pub fn is_far(&self) -> bool {
        self.last_error > PARAMETERS.near
    }

    pub fn mu_floor(&self) -> f64 {
        (self.strictness * self.mu_floor).max(PARAMETERS.least_mu)
    }

    /// The ending, if the iterate is one. `is_idle` says that the last step changed nothing.
    pub fn test(
        &mut self,
        context: &mut Context<'_, '_>,
        method: &mut Ingredients,
        (barrier, errors): (Barrier, &Errors),
        is_idle: bool,
    ) -> Option<Ending> {
        let iterate = &method.iterate;
        let objective = context.objective(iterate);
        if (context.monitor.unboundedness).has_diverged(context.variables(iterate), objective) {
            return Some(Self::give_up(context, method));
        }
        if context.finds_endless_ray(iterate) {
            return Some(Ending::Unbounded);
        }
        let target = context.monitor.termination.tolerance().target;
        let round = context.monitor.settings().round;
        let aim = round.map_or(target, |round| round.accuracy.min(target));
        let (residual, gap) =
            self.estimate_error(iterate, errors, (aim, round.map_or(1.0, |x| x.strictness)));
        // Under large multipliers, a residual that is small can still be worth much of the objective.
        let weighted = round.map_or(0.0, |_| {
            let worth = dot(&iterate.duals.y, &iterate.point.residuals).abs();
            worth / iterate.point.objective.abs().max(1.0)
        });
        let gap = gap.max(PARAMETERS.worth * weighted);
        let error = residual.max(gap);
        let last_error = std::mem::replace(&mut self.last_error, error);
        self.is_refused = false;
        let is_slow = error <= PARAMETERS.near && error > 0.5 * last_error && last_error > 0.0;
        self.slow_steps += usize::from(is_slow);
        // Rounding may keep the residual from a round's aim. That is no reason to leave a gap, and a
        // long step is no sign of rounding.
        let has_settled = || {
            max_norm(&method.kkt.step.w).powi(2) <= aim || self.slow_steps > PARAMETERS.slow_steps
        };
        let is_slow = is_slow
            && (round.is_none()
                || is_idle
                || gap <= PARAMETERS.worth_asking * aim && has_settled());
        let is_last = context.monitor.is_out_of_iterations();
        let has_accepted = context.monitor.termination.has_incumbent();
        let is_due = error <= PARAMETERS.worth_asking * aim
            && round.is_none_or(|round| context.monitor.iterations() > round.iterations);
        if let Some(round) = round.filter(|round| round.is_draft && iterate.length.is_some())
            && (error <= round.accuracy || (is_slow && error <= target))
            && context.is_acceptably_feasible(iterate)
        {
            context.keep(iterate);
            return Some(Ending::Drafted);
        }
        if is_due || is_slow || is_idle || is_last || has_accepted {
            let will_improve =
                error < PARAMETERS.fast * last_error && !(is_idle || is_last || has_accepted);
            let found = context.test(&method.iterate, &mut method.kkt, will_improve);
            if context.monitor.termination.is_satisfied() {
                return Some(Ending::Converged);
            }
            let is_held_back = barrier.is_centred(errors) && found.complementarity() > target;
            self.is_refused =
                barrier.mu <= 2.0 * self.mu_floor() && (barrier.is_solved(errors) || is_held_back);
            if self.is_refused {
                let missing = if found.within(target) {
                    0.0
                } else {
                    target / found.largest()
                };
                self.strictness *= (PARAMETERS.last_mu * missing).max(PARAMETERS.deepest_cut);
            }
        }
        let iterate = &method.iterate;
        if iterate.is_feasible(PARAMETERS.feasible) {
            self.stall.note(
                objective
                    + barrier.mu * iterate.point.barrier.abs() * context.problem.scales().objective,
                PARAMETERS.noise * objective.abs(),
                error,
            );
        } else {
            self.stall = StallTest::default();
        }
        if self.stall.has_stalled(PARAMETERS.patience) {
            return Some(Self::give_up(context, method));
        }
        context
            .monitor
            .is_out_of_budget()
            .then(|| Self::give_up(context, method))
    }

    /// A guess at the check's residual, from the solver's own figures: of the equations, and of complementarity.
    fn estimate_error(
        &mut self,
        iterate: &Iterate,
        errors: &Errors,
        (target, strictness): (f64, f64),
    ) -> (f64, f64) {
        let objective = iterate
            .point
            .objective
            .abs()
            .max(PARAMETERS.small_objective);
        let per_pair = (PARAMETERS.many_pairs / iterate.layout.bounds.len() as f64).min(1.0);
        let objective_scale = strictness * (objective * per_pair).min(1.0);
        self.mu_floor = target * objective_scale;
        let dual = errors.dual / max_norm(&iterate.gradient).max(1.0);
        (
            errors.primal.max(dual),
            errors.greatest_product / objective_scale,
        )
    }

    /// The ending at an iterate that the run cannot leave, unless it is a mere stall.
    pub fn test_stuck(context: &mut Context<'_, '_>, method: &mut Ingredients) -> Option<Ending> {
        let Ingredients { iterate, kkt, .. } = method;
        let is_near = iterate.is_feasible(PARAMETERS.near)
            && context.test(iterate, kkt, false).within(PARAMETERS.near);
        if context.monitor.termination.has_incumbent() {
            return Some(Ending::Converged);
        }
        let (test, objective) = (&context.monitor.unboundedness, context.objective(iterate));
        let is_unbounded = test.has_diverged(context.variables(iterate), objective)
            || test.is_far_down(context.variables(iterate), objective);
        let x: Vec<f64> = context
            .variables(iterate)
            .take_while(|_| is_unbounded)
            .collect();
        let is_unbounded = is_unbounded && !is_near;
        (is_unbounded && test.confirms(context.problem.inner, &x)).then(|| {
            context.keep(iterate);
            Ending::Unbounded
        })
    }

    pub fn give_up(context: &mut Context<'_, '_>, method: &mut Ingredients) -> Ending {
        Self::test_stuck(context, method).unwrap_or(Ending::Stalled)
    }
}
