//! The ways from a start to the method's main loop. The plan says which are tried, and when.

use super::context::Context;
use super::ingredients::Ingredients;
use super::initial_point::{self, COLD_PUSH, ROUND_PUSH, WARM_PUSH};
use super::iterate::Iterate;
use super::restoration::minimise_violation;
use super::termination::{Ending, Termination};
use super::{active_set, least_squares_start, penalty_path, predictor_corrector};
use crate::linalg::vector::{greater, max_norm, perturbation};
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::solvers::driver::Stop;

/// The fraction of the violation that a feasibility approach leaves.
const APPROACHED: f64 = 1e-6;
/// At a least violation, the rows in conflict have at least this fraction of the largest.
const CONFLICTING: f64 = 1e-4;
/// The bound push and μ of the first restart from below a saddle.
const ESCAPE_PUSH: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Approach {
    /// Whole Newton steps on the bounds that were active in an earlier solution.
    ActiveSet,
    /// From that solution's point and multipliers, with a small barrier.
    Warm,
    /// For linear and convex quadratic programmes, from Mehrotra's start. A warm one begins halfway
    /// back from there to the earlier point (Skajaa, Andersen and Ye, 2013), and leaves out the earlier
    /// multipliers, which grow from solve to solve where the rows have no interior.
    PredictorCorrector,
    /// For linear rows: their least violation, and a proof of any conflict. It seeks no optimum.
    LeastViolation,
    Direct,
    /// With each curved row relaxed by μ, for rows that leave no interior (Scholtes, 2001; Raghunathan
    /// and Biegler, 2005). The multipliers then stay bounded.
    Relaxed,
    /// Towards feasibility first, from `x + spread·u·max(|x|, scale)` for a seeded `u` in `[−1, 1]`.
    Feasibility {
        spread: f64,
        seed: usize,
    },
    /// Along the minimisers of ever stiffer penalties.
    PenaltyPath,
}

/// The bound push of the last restart from below a saddle, and the objective there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Escape(Option<(f64, f64)>);

pub struct Launch<'a, 'm> {
    pub context: Context<'a, 'm>,
    pub method: &'a mut Ingredients,
    /// The scaled start.
    pub origin: &'a mut [f64],
}

impl Launch<'_, '_> {
    pub fn approach(&mut self, approach: Approach) -> Result<Stop, Failure> {
        let (context, Ingredients { iterate, kkt, .. }) = (&mut self.context, &mut *self.method);
        let is_round = context.monitor.settings().round.is_some();
        let push = match approach {
            Approach::Warm if is_round => ROUND_PUSH,
            Approach::ActiveSet | Approach::Warm => WARM_PUSH,
            _ => COLD_PUSH,
        };
        if let Approach::Feasibility { spread, seed } = approach {
            for (j, x) in self.origin.iter_mut().enumerate() {
                *x += spread * perturbation(j, seed) * greater(x.abs(), 1.0);
            }
        }
        if !initial_point::find(&mut context.problem, iterate, self.origin, push) {
            return Err(Failure::Evaluation {
                at: context.variables(iterate).collect(),
            });
        }
        if !initial_point::complete(&mut context.problem, iterate, push) {
            return Err(Failure::Stalled);
        }
        let mu = match approach {
            Approach::ActiveSet => {
                initial_point::start_warm(&context.problem, iterate, context.given_multipliers());
                let ending = active_set::run(self.method, context)?;
                return self.conclude(ending);
            }
            Approach::PredictorCorrector => {
                let kept = if context.is_warm() { 0.5 } else { 0.0 };
                let (problem, hessian) = (&mut context.problem, kkt.matrix.hessian_mut());
                problem.hessian(iterate.x(), 1.0, &iterate.duals.y, hessian);
                // Its start takes two factorisations, which a run without iterations is spared.
                if context.monitor.is_out_of_iterations()
                    || !kkt.matrix.is_convex()
                    || !least_squares_start::find(problem, iterate, kkt, 1.0, kept)
                {
                    return Err(Failure::Declined);
                }
                let ending = predictor_corrector::minimise(self.method, context)?;
                return self.conclude(ending);
            }
            Approach::LeastViolation => {
                let is_proved =
                    least_squares_start::find(&mut context.problem, iterate, kkt, 0.0, 0.0)
                        && predictor_corrector::minimise_violation(self.method, context)?;
                return self.conclude(match is_proved {
                    true => Ending::Conflict,
                    false => Ending::Stalled,
                });
            }
            Approach::Warm => {
                let given = context.given_multipliers();
                let mu = initial_point::start_warm(&context.problem, iterate, given);
                let mu = if is_round { mu.max(push * push) } else { mu };
                let slacks = iterate.duals.z.iter_mut().zip(&iterate.point.slacks);
                slacks.for_each(|(z, slack)| *z = greater(*z, mu / slack));
                mu
            }
            Approach::Direct | Approach::Relaxed => {
                initial_point::start_cold(&context.problem, iterate, kkt)
            }
            Approach::Feasibility { .. } => {
                let goal = APPROACHED * iterate.point.violation.min(1.0);
                let is_near = |iterate: &Iterate| iterate.point.violation <= goal;
                if goal > 0.0
                    && let Some(ending) = minimise_violation(context, iterate, kkt, is_near)?
                    && !context.is_acceptably_feasible(iterate)
                    && context.follow_scales(iterate).is_none()
                {
                    return self.conclude(ending);
                }
                initial_point::start_cold(&context.problem, iterate, kkt)
            }
            Approach::PenaltyPath => {
                let mu = initial_point::start_cold(&context.problem, iterate, kkt);
                penalty_path::follow(context, iterate, kkt, mu)?;
                mu
            }
        };
        self.descend(mu, approach)
    }

    /// Goes on from below a saddle. Each further restart from the same height has a tenth of the push.
    pub fn escape(
        &mut self,
        approach: Approach,
        Escape(last): &mut Escape,
    ) -> Result<Stop, Failure> {
        // Its few iterations would not do.
        if approach == Approach::ActiveSet {
            return Err(Failure::Stalled);
        }
        let Ingredients { iterate, kkt, .. } = &mut *self.method;
        let height = self.context.objective(iterate);
        let push = match *last {
            Some((push, before)) if height >= before - ESCAPE_PUSH * height.abs() => 0.1 * push,
            Some((push, _)) => push,
            None => ESCAPE_PUSH,
        };
        *last = Some((push, height));
        let problem = &mut self.context.problem;
        initial_point::place(problem, iterate, self.origin, push, &|_| 0.0);
        if !(initial_point::complete(problem, iterate, push) && iterate.differentiate(problem)) {
            return Err(Failure::Stalled);
        }
        iterate.centre_multipliers(push, f64::INFINITY);
        kkt.estimate_multipliers(problem, iterate);
        self.descend(push, approach)
    }

    fn descend(&mut self, mu: f64, approach: Approach) -> Result<Stop, Failure> {
        let ending = (self.method).run(&mut self.context, mu, approach == Approach::Relaxed)?;
        let (context, Ingredients { iterate, kkt, .. }) = (&mut self.context, &mut *self.method);
        // Steps that run off along a curved row stray from it, and only a point on it shows anything.
        let (test, objective) = (&context.monitor.unboundedness, context.objective(iterate));
        if ending == Ending::Stalled && test.is_far_down(context.variables(iterate), objective) {
            context.follow_scales(iterate);
            minimise_violation(context, iterate, kkt, |_| false)?;
            let ending = Termination::give_up(context, self.method);
            return self.conclude(ending);
        }
        self.conclude(ending)
    }

    /// Linear rows are infeasible only by proof.
    fn conclude(&mut self, ending: Ending) -> Result<Stop, Failure> {
        let (context, iterate) = (&mut self.context, &self.method.iterate);
        let is_linear = (0..iterate.layout.m).all(|i| context.problem.is_linear_row(i));
        let least = CONFLICTING * max_norm(&iterate.point.residuals);
        let residuals =
            (iterate.point.residuals.iter()).map(|&r| if r.abs() < least { 0.0 } else { r });
        Err(match ending {
            Ending::Converged => return Ok(Stop::Optimal),
            Ending::Drafted => return Ok(Stop::Gradient),
            Ending::Unbounded => Failure::Unbounded,
            Ending::AboveCutoff => Failure::AboveCutoff,
            Ending::Conflict => Failure::Infeasible,
            Ending::Infeasible if !is_linear => Failure::Infeasible,
            _ if is_linear
                && !context.is_warm()
                && (context.proves_conflict(iterate, iterate.duals.y.iter().copied())
                    || context.proves_conflict(iterate, residuals)
                    || context.implies_conflict(iterate)) =>
            {
                Failure::Infeasible
            }
            _ if context.monitor.is_out_of_budget() => Failure::IterationLimit,
            _ => Failure::Stalled,
        })
    }
}
