//! What `solve()` tries, in what order, and why it goes on.
//!
//! [`PLAN`] is the order. [`Solve::calls_for`] says when a step is taken, [`Solve::run`] what it runs,
//! and [`Solve::take`] when the solve ends. Each step gives a candidate, and the best is kept. All
//! count towards one limit on iterations and one on time.

mod best;
mod facts;
mod request;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow::{self, Break, Continue};

use self::Step::*;
use self::best::{Best, Weight};
use self::facts::{General, Structure};
pub use self::request::{Effort, Request, Summary};
use super::automatic::{Choice, DefaultSolver};
use super::driver::{Attempt, FIRST_ORDER_ITERATIONS, Method, Monitor, Stop, Tests};
use super::equations::NewtonRaphson;
use super::frank_wolfe::FrankWolfe;
use super::interior_point::{self, Approach};
use super::least_squares::{CHEAP_FIT, LevenbergMarquardt};
use super::prepared::{Prepared, Restatement, Start};
use super::unconstrained::Newton;
use crate::nlp::failure::{Failure, SolveErrorKind as Kind};
use crate::nlp::problem::Form;
use crate::nlp::view::Goal;
use crate::optimality::Caveat;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    /// The solver that the user named. No other step is then taken.
    Given,
    /// Newton's method for a square system.
    Equations,
    /// The interior-point method with a small barrier, from where Newton's method ended near a root.
    NearRoot,
    /// Levenberg-Marquardt for a sum of squares.
    Fit,
    /// From an earlier solution: by its active set, and then by the interior-point method that suits.
    ActiveSet,
    WarmPredictorCorrector,
    Warm,
    /// The general method with norms as they stand. A run that needs long is circling a norm's tip,
    /// and the later steps have the norms as constraints.
    BriefNorms,
    /// Newton's method without constraints, or Frank-Wolfe over sets. If the model has no value at
    /// an earlier solution, it runs again from the model's own start.
    Descent,
    /// The interior-point method, by each of its [`Approach`]es, from the model's own start.
    PredictorCorrector,
    LeastViolation,
    Direct,
    Relaxed,
    FeasibilityFirst,
    PenaltyPath,
    /// From an earlier solution's point, without its multipliers.
    Resumed,
    /// From the start, moved at random by 0.1, 1 and 3 scale factors.
    Perturbed,
    /// From the best point, moved at random by one: basin hopping (Wales and Doye, 1997).
    Hop,
    /// From the best point as it is.
    FitFromBest,
    GeneralFromBest,
}

/// The steps, each with the most times that it is taken.
const PLAN: [(Step, usize); 21] = [
    (Given, 1),
    (Equations, 1),
    (NearRoot, 1),
    (Fit, 1),
    (ActiveSet, 1),
    (WarmPredictorCorrector, 1),
    (Warm, 1),
    (BriefNorms, 1),
    (Descent, 2),
    (PredictorCorrector, 1),
    (LeastViolation, 1),
    (Resumed, 1),
    (Direct, 1),
    (LeastViolation, 1),
    (Relaxed, 1),
    (FeasibilityFirst, 1),
    (PenaltyPath, 1),
    (Perturbed, 3),
    (Hop, 30),
    (FitFromBest, 1),
    (GeneralFromBest, 1),
];

/// Beyond this many variables and rows an attempt is dear, so two that agree show infeasibility.
const LARGE: usize = 2000;
/// A point is near a root if its scaled residuals have this norm.
const NEAR: f64 = 1e-3;
/// Dust in the data, or a state within rounding of its bound, can leave a relative violation of this
/// much. Only a proof makes that a conflict.
const DUST: f64 = 1e-6;

pub fn solve(
    problem: &mut Prepared,
    request: Request<'_>,
    tests: &mut Tests,
    summary: &mut Summary,
) -> Result<Stop, Failure> {
    let settings = request.solver.settings();
    let mut monitor = Monitor::new(settings, problem.sense(), tests, request.signal);
    (monitor.bound, monitor.cutoff) = (request.bound, request.cutoff);
    summary.attempts.clear();
    summary.attempts.reserve(PLAN.len());
    let mut outcome = Solve::new(problem, request, &mut monitor, summary).follow_plan();
    // Far out, rounding hides any conflict. So the model is unbounded only if the plan, with no
    // objective, finds a feasible point.
    if matches!(outcome, Err(Failure::Unbounded)) && !problem.state.multipliers.is_empty() {
        let far = std::mem::take(&mut summary.best);
        let (goal, start) = (problem.replace_goal(Goal::FEASIBILITY), Start::Cold);
        monitor.cutoff = f64::INFINITY;
        match Solve::new(problem, Request { start, ..request }, &mut monitor, summary).follow_plan()
        {
            Ok(_) => summary.best = far,
            Err(Failure::Unbounded) => outcome = Err(Failure::Stalled),
            failure => outcome = failure,
        }
        problem.replace_goal(goal);
        problem.state.scratch = None;
        monitor.termination.forget_problem();
    }
    summary.trace = monitor.into_trace();
    outcome
}

struct Solve<'a, 'm> {
    problem: &'a mut Prepared,
    request: Request<'a>,
    choice: Choice<'a>,
    monitor: &'a mut Monitor<'m>,
    summary: &'a mut Summary,
    best: Best,
    /// How each step last ended.
    endings: [Option<Result<Stop, Kind>>; PLAN.len()],
    /// Whether there are norms that have not yet been found to need rewriting.
    tries_norms: bool,
    /// Whether the general method has no more to give: it has answered, or cannot run.
    is_settled: bool,
    /// The attempts that have ended at a least violation, and whether one has proved a conflict.
    findings: usize,
    has_proof: bool,
    /// Whether Levenberg-Marquardt last ended in a valley where the model degenerates.
    has_degenerated: bool,
    /// Whether an answer lies on the tip of a norm that stands as it was written.
    lacks_duals: bool,
}

impl<'a, 'm> Solve<'a, 'm> {
    fn new(
        problem: &'a mut Prepared,
        request: Request<'a>,
        monitor: &'a mut Monitor<'m>,
        summary: &'a mut Summary,
    ) -> Self {
        let choice = request.solver.choice(request.default);
        let may_rewrite = matches!(
            choice,
            Choice::Automatic(DefaultSolver::Smooth | DefaultSolver::FrankWolfe)
        );
        monitor.termination.begin_solve(request.start.is_warm());
        Self {
            tries_norms: may_rewrite && problem.traits.has_norms && !problem.rewrites_norms,
            problem,
            request,
            choice,
            monitor,
            summary,
            best: Best::NONE,
            endings: [None; PLAN.len()],
            is_settled: false,
            findings: 0,
            has_proof: false,
            has_degenerated: false,
            lacks_duals: false,
        }
    }

    fn follow_plan(mut self) -> Result<Stop, Failure> {
        for (step, most) in PLAN {
            for round in 0..most {
                if self.calls_for(step)
                    && let Break(failure) = self.take(step, round)
                {
                    return failure.map_or(self.best.outcome, Err);
                }
            }
        }
        let violation = self.best.clear_violation;
        let is_infeasible = self.has_proof && violation > 0.0
            || self.findings > 0
                && self.best.is_near_a_finding()
                && !self.has_been_feasible()
                && violation > DUST;
        match self.best.outcome {
            Err(_) if is_infeasible => Err(Failure::Infeasible),
            Err(Failure::Infeasible | Failure::IterationLimit) => Err(Failure::Stalled),
            outcome => outcome,
        }
    }

    fn calls_for(&mut self, step: Step) -> bool {
        let is_automatic = matches!(self.choice, Choice::Automatic(_));
        let (is_warm, is_solved) = (self.request.start.is_warm(), self.best.outcome.is_ok());
        match step {
            _ if self.choice.method().is_some() => step == Given,
            // Another method's answer may lie in the valley where the model degenerated.
            FitFromBest if is_solved => self.has_degenerated,
            FitFromBest => {
                !self.has_proof && self.best.rank.violation.is_finite() && self.fit().is_some()
            }
            // That answer has been refuted.
            GeneralFromBest if self.is_settled => !is_solved && self.has_degenerated,
            _ if self.is_settled => false,
            Given => false,
            Equations => {
                is_automatic && self.problem.traits.is_square && self.request.bound.is_none()
            }
            NearRoot => self.ending(Equations).is_some() && self.best.rank.violation < NEAR,
            // Affine residuals gain only accuracy, so it must be cheap and have no active set to find.
            Fit => self.fit().is_some_and(|fit| {
                !fit.is_linear
                    || !(self.tries_norms || fit.has_inequalities || fit.cost > CHEAP_FIT)
            }),
            BriefNorms => self.tries_norms,
            _ if self.general(step) != General::InteriorPoint => {
                let is_due =
                    |ending: Result<Stop, Kind>| is_warm && ending == Err(Kind::Evaluation);
                step == Descent && self.ending(step).is_none_or(is_due)
            }
            Descent => false,
            ActiveSet => is_warm && self.problem.traits.has_inequalities,
            WarmPredictorCorrector => is_warm && self.shape(step).is_quadratic_programme,
            Warm => is_warm && self.ending(WarmPredictorCorrector).is_none(),
            PredictorCorrector => self.shape(step).is_quadratic_programme,
            // Linear rows are infeasible only by proof, which is sought once a cold start has failed.
            LeastViolation => {
                self.ending(PredictorCorrector)
                    .or(self.ending(Direct))
                    .is_some()
                    && self.ending(step).is_none()
                    && matches!(
                        self.shape(step),
                        Structure {
                            rows: 1..,
                            has_linear_rows: true,
                            ..
                        }
                    )
            }
            // Rows that are proved to disagree within the tolerance may yet be met well enough.
            _ if self.has_proof && !self.has_been_feasible() => false,
            _ if self.is_confirmed_infeasible() && self.shape(step).unknowns > LARGE => false,
            Resumed => is_warm,
            Direct => true,
            Relaxed => !self.shape(step).has_linear_rows,
            FeasibilityFirst | PenaltyPath | Perturbed => self.shape(step).rows > 0,
            // The violation has many local minima, so a lower one is likely.
            Hop => {
                self.findings >= 2
                    && !(self.is_confirmed_infeasible() || self.has_been_feasible())
                    && self.monitor.iterations() + self.part() <= self.monitor.limit()
            }
            // An attempt has reached a feasible point, and could not finish from there.
            GeneralFromBest => !is_solved && self.has_been_feasible() && self.shape(step).rows > 0,
        }
    }

    /// Runs a step, and gives its name and its outcome.
    fn run(&mut self, step: Step, round: usize) -> (&'static str, Result<Stop, Failure>) {
        let (given, best) = (self.request.start, Start::At(&self.summary.best.variables));
        let [cold, resumed] = match given {
            Start::Warm(earlier) => [Start::Cold, Start::At(earlier.variables)],
            _ => [given; 2],
        };
        let (newton, frank_wolfe) = (Newton::default(), FrankWolfe::default());
        let (general, any, brief): (_, &dyn Method, _) = match self.general(step) {
            General::Newton => ("Newton's method", &newton, 30),
            General::FrankWolfe => ("Frank-Wolfe", &frank_wolfe, usize::MAX),
            General::InteriorPoint => ("interior point", &Approach::Direct, 100),
        };
        self.monitor.set_limit(match self.general(step) {
            General::FrankWolfe if step != Given => FIRST_ORDER_ITERATIONS,
            _ => self.monitor.settings().iteration_limit(),
        });
        let (fit, part, all) = (&LevenbergMarquardt::thrifty(), self.part(), usize::MAX);
        let moved = |spread: f64, seed: usize| Approach::Feasibility { spread, seed };
        #[rustfmt::skip]
        let (name, method, start, budget): (_, &dyn Method, _, _) = match step {
            Given => (self.request.solver.name(), self.choice.method().unwrap_or(any), given, all),
            Equations => ("Newton's method for equations", &NewtonRaphson, given, 200),
            NearRoot => ("interior point, from Newton's last point", &Approach::Warm, best, 10),
            Fit => ("Levenberg-Marquardt", fit, given, 1000),
            ActiveSet => ("active set, warm start", &Approach::ActiveSet, given, 8),
            WarmPredictorCorrector => ("predictor-corrector, warm start", &Approach::PredictorCorrector, given, 50),
            Warm => ("interior point, warm start", &Approach::Warm, given, 50),
            BriefNorms => (general, any, given, brief),
            Descent => (general, any, [given, cold][round], all),
            PredictorCorrector => ("predictor-corrector", &Approach::PredictorCorrector, cold, 500),
            LeastViolation => ("least violation", &Approach::LeastViolation, cold, all),
            Resumed => ("interior point, from the earlier point", &Approach::Direct, resumed, part),
            Direct => ("interior point", &Approach::Direct, cold, part),
            Relaxed => ("interior point, relaxed", &Approach::Relaxed, cold, part),
            FeasibilityFirst => ("interior point, feasibility first", &moved(0.0, 0), cold, part),
            PenaltyPath => ("interior point, penalty path", &Approach::PenaltyPath, cold, part),
            Perturbed => ("interior point, perturbed start", &moved([0.1, 1.0, 3.0][round], 3 + round), cold, part),
            Hop => ("interior point, perturbed best point", &moved(1.0, 7 + round), best, part),
            FitFromBest => ("Levenberg-Marquardt, from the best point", fit, best, if self.is_settled { 1000 } else { all }),
            GeneralFromBest => (general, any, best, part),
        };
        self.monitor.allow(budget);
        let how = self.restatement(step, method.form());
        (
            name,
            self.problem.attempt((method, how), start, self.monitor),
        )
    }

    /// Takes a step. `Break` ends the solve: with this failure, or else with the best outcome.
    fn take(&mut self, step: Step, round: usize) -> ControlFlow<Option<Failure>> {
        let before = self.monitor.iterations();
        let (name, outcome) = self.run(step, round);
        let iterations = self.monitor.iterations() - before;
        if matches!(outcome, Err(Failure::Declined)) && iterations == 0 {
            if matches!(step, Fit | FitFromBest) {
                self.problem.fit = Some(None);
            }
            return Continue(());
        }
        let ending = outcome.as_ref().copied().map_err(Failure::kind);
        let attempt = Attempt {
            name,
            iterations,
            outcome: ending,
        };
        log::trace!(target: "vincolo", "{attempt}");
        self.summary.attempts.push(attempt);
        self.endings[step as usize] = Some(ending);
        self.note(step, &outcome);

        let is_final = step == Given
            || matches!(
                outcome,
                Err(Failure::Unbounded | Failure::AboveCutoff | Failure::InvalidOption { .. })
            );
        let is_first_answer = outcome.is_ok()
            && self.is_settled
            && (self.best.outcome.is_err() || self.lacks_duals)
            && !self.has_degenerated;
        let weight = match step {
            _ if is_final || is_first_answer || self.request.bound.is_some() => Weight::Final,
            NearRoot | Hop | FitFromBest | GeneralFromBest => Weight::Derived,
            _ => Weight::Independent,
        };
        self.best.offer(
            (outcome, weight),
            self.problem,
            self.monitor,
            &mut self.summary.best,
        );
        let is_spent = self.monitor.iterations() >= self.monitor.limit();
        let is_enough =
            self.request.effort == Effort::Low && matches!(step, Fit | Descent | Direct);
        match ending {
            _ if is_final || is_first_answer => Break(None),
            Err(Kind::TimeLimit) => Break(Some(Failure::TimeLimit)),
            Err(Kind::Interrupted) => Break(Some(Failure::Interrupted)),
            Err(Kind::IterationLimit) if is_spent => Break(
                self.best
                    .outcome
                    .is_err()
                    .then_some(Failure::IterationLimit),
            ),
            Ok(_) | Err(Kind::Stalled | Kind::IterationLimit) if is_enough => Break(None),
            _ => Continue(()),
        }
    }

    /// Notes what an outcome means for the later steps.
    fn note(&mut self, step: Step, outcome: &Result<Stop, Failure>) {
        match (step, outcome) {
            // A variable may have lost its effect only because a long step has landed on a plateau.
            (Fit, Ok(_)) => self.is_settled = self.problem.caveats().all(Caveat::is_of_row),
            // Diverging multipliers can hold a point that is no minimum, where a relaxed run goes by.
            (Direct, Ok(_))
                if self
                    .problem
                    .caveats()
                    .any(|caveat| matches!(caveat, Caveat::Degenerate))
                    && !self.shape(step).has_linear_rows => {}
            (Relaxed, Err(_)) if self.best.outcome.is_ok() => self.is_settled = true,
            (Fit | FitFromBest, _) => {
                self.has_degenerated = matches!(outcome, Err(Failure::IllConditioned { .. }))
                    && !self.monitor.is_out_of_budget();
            }
            // At a tip the slope is any within a cone, and only the norm's own rows tell the duals which.
            (_, Ok(_)) if self.keeps_norms(step) && self.has_duals_at_a_tip() => {
                self.lacks_duals = true
            }
            (_, Ok(_)) => {
                self.is_settled = true;
                self.problem.rewrites_norms |= self.tries_norms && !self.keeps_norms(step);
            }
            (Descent, Err(Failure::Infeasible)) => self.has_proof = true,
            (
                PredictorCorrector | LeastViolation | Direct | FeasibilityFirst | PenaltyPath
                | Perturbed,
                Err(Failure::Infeasible),
            ) => match self.shape(step).has_linear_rows {
                true => self.has_proof = true,
                false => self.findings += 1,
            },
            (Direct, Err(Failure::Evaluation { .. })) => self.is_settled = true,
            (_, Err(Failure::TooLarge { .. })) if step != BriefNorms => self.is_settled = true,
            _ => {}
        }
    }

    fn ending(&self, step: Step) -> Option<Result<Stop, Kind>> {
        self.endings[step as usize]
    }

    /// With rows there are other ways to try, so each gets max(2000, limit / 5) iterations.
    fn part(&self) -> usize {
        match self.problem.traits.has_rows || self.problem.traits.rewrites_kinks(false) {
            true => (self.monitor.limit() / 5).max(2000),
            false => usize::MAX,
        }
    }

    fn has_duals_at_a_tip(&mut self) -> bool {
        let sizes = &self.monitor.termination.typical().variables;
        self.request.bound.is_none() && self.problem.has_duals() && self.problem.is_at_a_tip(sizes)
    }

    fn has_been_feasible(&self) -> bool {
        self.monitor.termination.has_been_feasible()
    }

    /// Whether two attempts have ended at the least violation that any has found.
    fn is_confirmed_infeasible(&self) -> bool {
        self.findings >= 2 && self.best.sightings >= 2 && !self.has_been_feasible()
    }

    fn keeps_norms(&self, step: Step) -> bool {
        let is_early = (step as usize) <= BriefNorms as usize;
        self.tries_norms && (is_early || step == FitFromBest)
    }

    fn restatement(&self, step: Step, form: Form) -> Restatement {
        Restatement {
            form,
            keeps_norms: self.keeps_norms(step),
            holds_fixed: matches!(step, ActiveSet | WarmPredictorCorrector | Warm),
        }
    }

    fn general(&self, step: Step) -> General {
        General::of(self.problem, self.choice, self.keeps_norms(step))
    }

    fn shape(&mut self, step: Step) -> Structure {
        let how = self.restatement(step, interior_point::FORM);
        Structure::of(self.problem, how, self.monitor)
    }

    fn fit(&mut self) -> Option<super::least_squares::Fit> {
        let is_automatic = matches!(self.choice, Choice::Automatic(_));
        is_automatic.then(|| facts::fit(self.problem, self.tries_norms, self.monitor))?
    }
}
