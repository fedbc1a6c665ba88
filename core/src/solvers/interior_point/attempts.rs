//! Carries out the attempts that [`strategy`] calls for.

use super::context::Context;
use super::ingredients::Ingredients;
use super::initial_point::{self, COLD_PUSH, WARM_PUSH};
use super::iterate::Iterate;
use super::restoration::minimise_violation;
use super::termination::{Ending, Termination};
use super::{active_set, least_squares_start, penalty_path, predictor_corrector};
use crate::linalg::vector::{greater, max_norm, scatter};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::solvers::strategy::{self, Approach, Situation};

/// The share of the violation that a feasibility approach leaves.
const APPROACHED: f64 = 1e-6;
/// At a least violation, the rows in conflict have at least this share of the largest.
const CONFLICTING: f64 = 1e-4;
/// The bound push and μ of the first restart from below a refuted point. Each further one from the
/// same height is ten times as careful.
const ESCAPE_PUSH: f64 = 1e-4;

/// The start as it was given, in the problem's own units.
#[derive(Debug, Default)]
pub struct Start {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    pub is_warm: bool,
}

pub struct Attempts<'a, 'm> {
    pub context: Context<'a, 'm>,
    pub method: &'a mut Ingredients,
    pub start: &'a Start,
    /// Room for a scaled point.
    pub origin: &'a mut Vec<f64>,
}

impl Attempts<'_, '_> {
    pub fn run(&mut self) -> Result<(), Failure> {
        let (problem, iterate) = (&mut self.context.problem, &mut self.method.iterate);
        problem.scale_point(&self.start.x, self.origin);
        let push = if self.start.is_warm {
            WARM_PUSH
        } else {
            COLD_PUSH
        };
        if !initial_point::find(problem, iterate, self.origin, push) {
            return Err(Failure::Evaluation {
                at: self.context.variables(iterate).collect(),
            });
        }
        let situation = Situation {
            is_warm: self.start.is_warm,
            has_bounds: !iterate.layout.bounds.is_empty(),
            rows: iterate.layout.m,
            variables: iterate.layout.n,
            is_linear: (0..iterate.layout.m).all(|i| problem.is_linear_row(i)),
            is_quadratic: problem.is_quadratic(),
        };
        let (mut findings, mut may_conflict, mut is_proved) = (0, situation.rows > 0, false);
        for (round, approach) in strategy::approaches(situation).enumerate() {
            let deadline =
                self.context.monitor.iterations().saturating_add(
                    approach.budget(situation, self.context.monitor.iteration_limit()),
                );
            match self.attempt(approach, round, deadline) {
                Ok(Ending::Converged) => return Ok(()),
                Ok(Ending::Unbounded) => return Err(Failure::Unbounded),
                Ok(Ending::Declined) => {}
                Ok(_) if situation.is_linear => {
                    if approach.is_cold() && std::mem::take(&mut may_conflict) {
                        is_proved = self.proves_conflict()?;
                    }
                    // Rows that disagree within the tolerance may yet be relaxed.
                    if is_proved && !self.context.has_been_feasible() {
                        break;
                    }
                }
                Ok(Ending::Infeasible) if approach.is_cold() => findings += 1,
                Ok(_) => {}
                Err(failure) => return Err(failure),
            }
            if findings >= strategy::findings_needed(situation) && !self.context.has_been_feasible()
            {
                break;
            }
        }
        let is_infeasible = is_proved || findings > 0 && !self.context.has_been_feasible();
        Err(if is_infeasible {
            Failure::Infeasible
        } else {
            Failure::Stalled
        })
    }

    fn attempt(
        &mut self,
        approach: Approach,
        round: usize,
        deadline: usize,
    ) -> Result<Ending, Failure> {
        if !self.place(approach, round) {
            return Ok(Ending::Stalled);
        }
        let (context, Ingredients { iterate, kkt, .. }) = (&mut self.context, &mut *self.method);
        let given = [&self.start.multipliers[..], &self.start.bound_multipliers];
        let mu = match approach {
            Approach::ActiveSet => {
                initial_point::start_warm(&context.problem, iterate, given);
                let termination = &mut Termination::new(deadline);
                let ending = active_set::run(self.method, context, termination)?;
                let is_minimum = ending == Ending::Converged && !self.finds_restart();
                return Ok(if is_minimum {
                    Ending::Converged
                } else {
                    Ending::Stalled
                });
            }
            // Its start takes two factorisations.
            Approach::PredictorCorrector if context.monitor.is_out_of_iterations() => {
                return Ok(Ending::Declined);
            }
            Approach::PredictorCorrector => {
                let problem = &mut context.problem;
                problem.hessian(iterate.x(), 1.0, &iterate.duals.y, kkt.matrix.hessian_mut());
                if !(kkt.matrix.is_convex()
                    && least_squares_start::find(problem, iterate, kkt, 1.0))
                {
                    return Ok(Ending::Declined);
                }
                let ending = predictor_corrector::minimise(
                    self.method,
                    context,
                    &mut Termination::new(deadline),
                )?;
                let is_refuted = ending == Ending::Converged && self.finds_restart();
                return Ok(if is_refuted { Ending::Stalled } else { ending });
            }
            Approach::Warm => {
                let mu = initial_point::start_warm(&context.problem, iterate, given);
                let slacks = iterate.duals.z.iter_mut().zip(&iterate.point.slacks);
                slacks.for_each(|(z, slack)| *z = greater(*z, mu / slack));
                mu
            }
            Approach::Resumed | Approach::Direct => {
                initial_point::start_cold(&context.problem, iterate, kkt)
            }
            Approach::Feasibility { .. } => {
                let goal = APPROACHED * iterate.point.violation.min(1.0);
                let is_near = |iterate: &Iterate| iterate.point.violation <= goal;
                if goal > 0.0
                    && let Some(ending) = minimise_violation(context, iterate, kkt, is_near)?
                    && !context.is_acceptably_feasible(iterate)
                    && context.follow_sizes(iterate).is_none()
                {
                    return Ok(ending);
                }
                initial_point::start_cold(&context.problem, iterate, kkt)
            }
            Approach::PenaltyPath => {
                let mu = initial_point::start_cold(&context.problem, iterate, kkt);
                penalty_path::follow(context, iterate, kkt, mu)?;
                mu
            }
        };
        self.descend_to_minimum(mu, deadline)
    }

    /// Whether linear rows are proved to conflict. The best point is then one of least violation.
    fn proves_conflict(&mut self) -> Result<bool, Failure> {
        let iterate = &self.method.iterate;
        let least = CONFLICTING * max_norm(&iterate.point.residuals);
        let residuals =
            (iterate.point.residuals.iter()).map(|&r| if r.abs() < least { 0.0 } else { r });
        let is_proved = self
            .context
            .proves_conflict(iterate, iterate.duals.y.iter().copied())
            || self.context.proves_conflict(iterate, residuals)
            || self.context.implies_conflict(iterate);
        let is_placed = self.place(Approach::PredictorCorrector, 1);
        let Ingredients { iterate, kkt, .. } = &mut *self.method;
        Ok(is_placed
            && least_squares_start::find(&mut self.context.problem, iterate, kkt, 0.0)
            && predictor_corrector::minimise_violation(self.method, &mut self.context)?
            || is_proved)
    }

    /// Makes the primal point that an approach starts from. `false` if a function is undefined there.
    fn place(&mut self, approach: Approach, round: usize) -> bool {
        let (problem, iterate) = (&mut self.context.problem, &mut self.method.iterate);
        let (push, spread) = match approach {
            Approach::ActiveSet | Approach::Warm => (WARM_PUSH, 0.0),
            Approach::Feasibility { scatter } => (COLD_PUSH, scatter),
            _ => (COLD_PUSH, 0.0),
        };
        if round == 0 {
            return initial_point::complete(problem, iterate, push);
        }
        if push == COLD_PUSH {
            problem.resize(self.context.monitor.termination.typical());
            iterate.lay_out(problem);
        }
        let origin = match self.start.is_warm && approach.is_cold() {
            true => &problem.inner.domain().start,
            false => &self.start.x,
        };
        problem.scale_point(origin, self.origin);
        let mut is_defined_at = |offset: &dyn Fn(usize) -> f64| {
            initial_point::place(problem, iterate, self.origin, push, offset);
            initial_point::complete(problem, iterate, push) && iterate.differentiate(problem)
        };
        is_defined_at(&|j| spread * scatter(j, round))
    }

    /// Runs the main loop, and again from below each point that turns out to be no minimum.
    fn descend_to_minimum(&mut self, mut mu: f64, deadline: usize) -> Result<Ending, Failure> {
        let (mut push, mut height) = (ESCAPE_PUSH, f64::INFINITY);
        for _ in 0..strategy::MOST_ESCAPES {
            let termination = &mut Termination::new(deadline);
            let ending = self.method.run(&mut self.context, mu, termination)?;
            let has_accepted = self.context.monitor.termination.has_incumbent();
            if !(has_accepted && self.finds_restart()) {
                return match ending {
                    _ if has_accepted => Ok(Ending::Converged),
                    Ending::Stalled if self.context.monitor.iterations() < deadline => {
                        self.examine_stall()
                    }
                    ending => Ok(ending),
                };
            }
            let Ingredients { iterate, kkt, .. } = &mut *self.method;
            let objective = self.context.objective(iterate);
            if objective
                >= std::mem::replace(&mut height, objective) - ESCAPE_PUSH * objective.abs()
            {
                push *= 0.1;
            }
            let problem = &mut self.context.problem;
            initial_point::place(problem, iterate, self.origin, push, &|_| 0.0);
            if !(initial_point::complete(problem, iterate, push) && iterate.differentiate(problem))
            {
                break;
            }
            mu = push;
            iterate.centre_multipliers(mu, f64::INFINITY);
            kkt.estimate_multipliers(problem, iterate);
        }
        Ok(Ending::Stalled)
    }

    /// An offset in the variables makes the scaled residuals tiny, so that a run can stall as if it were
    /// feasible. If it never was, this goes on to a least violation.
    fn examine_stall(&mut self) -> Result<Ending, Failure> {
        let (context, Ingredients { iterate, kkt, .. }) = (&mut self.context, &mut *self.method);
        if !iterate.is_feasible(APPROACHED)
            || context.is_acceptably_feasible(iterate)
            || context.has_been_feasible()
        {
            return Ok(Ending::Stalled);
        }
        let ending = minimise_violation(context, iterate, kkt, |_| false)?;
        Ok(ending
            .filter(|_| !context.is_acceptably_feasible(iterate))
            .unwrap_or(Ending::Stalled))
    }

    /// Whether the incumbent is given up for a lower point, which is left in `origin`.
    fn finds_restart(&mut self) -> bool {
        self.method.iterate.x().clone_into(self.origin);
        self.context.finds_restart(self.origin)
    }
}
