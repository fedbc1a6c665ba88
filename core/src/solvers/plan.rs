//! What `solve()` tries, in what order, and why it goes on.
//!
//! [`PLAN`] is the order, [`Solve::calls_for`] says when a step is taken, and [`Solve::run`] what it
//! runs. Each gives a candidate, of which [`Solve::offer`] keeps the best. All steps count towards one
//! limit on iterations and one on time.

use super::automatic::{Choice, Choose, DefaultSolver};
use super::driver::{
    Attempt, FIRST_ORDER_ITERATIONS, Method, Monitor, REFUTING, Rank, Stop, StopSignal, Tests,
    Trace,
};
use super::equations::Equations;
use super::frank_wolfe::FrankWolfe;
use super::interior_point::{self, Approach};
use super::least_squares::{CHEAP_FIT, Fit, LevenbergMarquardt};
use super::prepared::{Candidate, Prepared, Restatement, Start};
use super::unconstrained::Newton;
use crate::nlp::failure::{Failure, SolveErrorKind};
use crate::nlp::problem::{Form, Problem};
use crate::nlp::view::Goal;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    /// The solver that the user named. No other step is then taken.
    Given,
    /// Newton's method for a square system.
    Equations,
    /// Levenberg-Marquardt for a sum of squares.
    Fit,
    /// The interior-point method from an earlier solution: by its active set, then with a barrier.
    ActiveSet,
    WarmPredictorCorrector,
    Warm,
    /// The general method with norms as they stand. A run that needs long is circling a norm's tip.
    BriefNorms,
    /// Newton's method without constraints, or Frank-Wolfe over sets.
    Descent,
    /// The interior-point method from here on, with norms as constraints.
    PredictorCorrector,
    LeastViolation,
    /// From an earlier solution's point alone. The later steps begin at the model's own start.
    Resumed,
    Direct,
    /// With the curved rows relaxed, as complementarity conditions need.
    Relaxed,
    /// Towards feasibility first, from a start perturbed by this many scale factors, with this seed.
    Feasibility(f64, usize),
    PenaltyPath,
    PatientNorms,
    /// From the best point so far.
    FitFromBest,
    GeneralFromBest,
}

const PLAN: [Step; 22] = [
    Step::Given,
    Step::Equations,
    Step::Fit,
    Step::ActiveSet,
    Step::WarmPredictorCorrector,
    Step::Warm,
    Step::BriefNorms,
    Step::Descent,
    Step::PredictorCorrector,
    Step::LeastViolation,
    Step::Resumed,
    Step::Direct,
    Step::LeastViolation,
    Step::Relaxed,
    Step::Feasibility(0.0, 0),
    Step::PenaltyPath,
    Step::Feasibility(0.1, 3),
    Step::Feasibility(1.0, 4),
    Step::Feasibility(3.0, 5),
    Step::PatientNorms,
    Step::FitFromBest,
    Step::GeneralFromBest,
];

/// Beyond this many variables and rows an attempt is dear, and a perturbed start rarely helps.
const LARGE: usize = 2000;
/// The most multiplications that are spent on a Gauss-Newton matrix. It saturates at 32 bits.
const DEAREST_FIT: usize = 1e10 as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Full,
    /// A stall is final. A finding of infeasibility is still put to the test.
    Low,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub solver: &'a dyn Choose,
    pub default: DefaultSolver,
    pub start: Start<'a>,
    pub effort: Effort,
    /// The minimised objective at and above which an answer is of no interest. A convex programme
    /// stops once its dual bound is there.
    pub cutoff: f64,
    /// The iterations of a run that is to leave its last iterate, and to allocate nothing.
    pub bound: Option<usize>,
    pub signal: &'a StopSignal,
}

impl<'a> Request<'a> {
    pub fn new(
        solver: &'a dyn Choose,
        default: DefaultSolver,
        start: Start<'a>,
        signal: &'a StopSignal,
    ) -> Self {
        Self {
            solver,
            default,
            start,
            effort: Effort::Full,
            cutoff: f64::INFINITY,
            bound: None,
            signal,
        }
    }
}

/// What a solve leaves, whatever its outcome.
#[derive(Debug, Default)]
pub struct Summary {
    pub best: Candidate,
    pub attempts: Vec<Attempt>,
    pub trace: Trace,
}

impl Summary {
    pub fn iterations(&self) -> usize {
        self.attempts.iter().map(Attempt::iterations).sum()
    }
}

pub fn solve(
    problem: &mut Prepared,
    request: Request<'_>,
    tests: &mut Tests,
    summary: &mut Summary,
) -> Result<Stop, Failure> {
    let mut monitor = Monitor::new(
        request.solver.settings(),
        problem.sense(),
        tests,
        request.signal,
    );
    (monitor.bound, monitor.cutoff) = (request.bound, request.cutoff);
    summary.attempts.clear();
    summary.attempts.reserve(PLAN.len());
    let mut outcome = Solve::new(problem, request, &mut monitor, summary).follow_plan();
    // Far out, rounding hides any conflict. So the model is unbounded only if the plan, with no
    // objective, finds a feasible point.
    if matches!(outcome, Err(Failure::Unbounded)) && !problem.state.multipliers.is_empty() {
        let (far, goal) = (
            std::mem::take(&mut summary.best),
            problem.replace_goal(Goal::FEASIBILITY),
        );
        monitor.cutoff = f64::INFINITY;
        let cold = Request {
            start: Start::Cold,
            ..request
        };
        outcome = Err(
            match Solve::new(problem, cold, &mut monitor, summary).follow_plan() {
                Ok(_) => {
                    summary.best = far;
                    Failure::Unbounded
                }
                Err(Failure::Unbounded) => Failure::Stalled,
                Err(failure) => failure,
            },
        );
        problem.replace_goal(goal);
        problem.state.scratch = None;
        monitor.termination.forget_problem();
    }
    summary.trace = monitor.into_trace();
    outcome
}

/// The method for any objective.
#[derive(Clone, Copy, PartialEq)]
enum General {
    Newton,
    FrankWolfe,
    InteriorPoint,
}

struct Solve<'a, 'm> {
    problem: &'a mut Prepared,
    request: Request<'a>,
    choice: Choice<'a>,
    monitor: &'a mut Monitor<'m>,
    summary: &'a mut Summary,
    /// Whether there are norms that have not yet been found to need rewriting.
    tries_norms: bool,
    /// How each step has ended.
    endings: [Option<Result<Stop, SolveErrorKind>>; PLAN.len()],
    /// The best candidate's outcome and rank, and whether it violates a row by far more than rounding.
    outcome: Result<Stop, Failure>,
    rank: Rank,
    violates_clearly: bool,
    /// Whether the general method has no more to give: it has answered, or cannot run.
    is_settled: bool,
    /// The cold attempts that have ended at a least violation, and whether one has proved a conflict.
    findings: usize,
    has_proof: bool,
    /// Whether Levenberg-Marquardt has seen the model degenerate, and later refuted an answer so.
    has_degenerated: bool,
    has_refuted: bool,
}

impl<'a, 'm> Solve<'a, 'm> {
    fn new(
        problem: &'a mut Prepared,
        request: Request<'a>,
        monitor: &'a mut Monitor<'m>,
        summary: &'a mut Summary,
    ) -> Self {
        let choice = request.solver.choice(request.default);
        let may_rewrite = matches!(choice, Choice::Automatic(default) if default != DefaultSolver::OnlyFrankWolfe);
        monitor
            .termination
            .begin_solve(matches!(request.start, Start::Warm(_)));
        Self {
            tries_norms: may_rewrite && !problem.rewrites_norms && problem.traits.has_norms,
            problem,
            request,
            choice,
            monitor,
            summary,
            endings: [None; PLAN.len()],
            outcome: Err(Failure::Stalled),
            rank: Rank::WORST,
            violates_clearly: false,
            is_settled: false,
            findings: 0,
            has_proof: false,
            has_degenerated: false,
            has_refuted: false,
        }
    }

    fn follow_plan(mut self) -> Result<Stop, Failure> {
        for (position, step) in PLAN.into_iter().enumerate() {
            if !self.calls_for(step) {
                continue;
            }
            let before = self.monitor.iterations();
            let (name, outcome) = self.run(step);
            if matches!(outcome, Err(Failure::Declined)) && self.monitor.iterations() == before {
                continue;
            }
            let attempt = Attempt {
                name,
                iterations: self.monitor.iterations() - before,
                outcome: outcome.as_ref().copied().map_err(Failure::kind),
            };
            log::debug!(target: "vincolo", "{attempt}");
            self.summary.attempts.push(attempt);
            self.endings[position] = Some(attempt.outcome);
            self.note(step, &outcome);
            let is_spent = self.monitor.iterations() >= self.monitor.limit();
            let is_tentative = matches!(
                step,
                Step::Equations
                    | Step::ActiveSet
                    | Step::Warm
                    | Step::BriefNorms
                    | Step::PredictorCorrector
                    | Step::LeastViolation
            );
            let is_above_cutoff = matches!(outcome, Err(Failure::AboveCutoff));
            self.offer(step, outcome);
            match attempt.outcome {
                _ if is_above_cutoff => return Err(Failure::AboveCutoff),
                _ if step == Step::Given => return self.outcome,
                Err(SolveErrorKind::Unbounded | SolveErrorKind::InvalidOption) => {
                    return self.outcome;
                }
                Err(SolveErrorKind::TimeLimit) => return Err(Failure::TimeLimit),
                Err(SolveErrorKind::Interrupted) => return Err(Failure::Interrupted),
                Err(SolveErrorKind::IterationLimit) if is_spent => {
                    return self.outcome.or(Err(Failure::IterationLimit));
                }
                Ok(_) | Err(SolveErrorKind::Stalled | SolveErrorKind::IterationLimit)
                    if self.request.effort == Effort::Low && !is_tentative =>
                {
                    break;
                }
                _ => {}
            }
        }
        let is_infeasible = self.has_proof || self.findings > 0 && !self.has_been_feasible();
        match self.outcome {
            Err(_) if is_infeasible && self.violates_clearly => Err(Failure::Infeasible),
            Err(Failure::Infeasible | Failure::IterationLimit) => Err(Failure::Stalled),
            outcome => outcome,
        }
    }

    fn calls_for(&mut self, step: Step) -> bool {
        let is_automatic = matches!(self.choice, Choice::Automatic(_));
        let is_warm = matches!(self.request.start, Start::Warm(_));
        let is_interior = self.general(step) == General::InteriorPoint;
        match step {
            _ if matches!(self.choice, Choice::Given(_)) => step == Step::Given,
            // Where the model degenerated, another method's answer may lie in the same valley.
            Step::FitFromBest if self.outcome.is_ok() => self.has_degenerated,
            Step::FitFromBest => {
                (self.ending(Step::Fit).is_some() || self.rank < Rank::WORST && !self.has_proof)
                    && self.fit().is_some()
            }
            Step::GeneralFromBest => self.has_refuted,
            _ if self.is_settled => false,
            Step::Given => false,
            Step::Equations => {
                is_automatic && self.request.bound.is_none() && self.problem.traits.is_square
            }
            // Affine residuals gain only accuracy, so it must be cheap and have no active set to find.
            Step::Fit => self.fit().is_some_and(|fit| {
                !fit.is_linear
                    || !(self.tries_norms || fit.has_inequalities || fit.cost > CHEAP_FIT)
            }),
            Step::BriefNorms => self.tries_norms,
            Step::PatientNorms => {
                self.ending(Step::BriefNorms) == Some(Err(SolveErrorKind::IterationLimit))
            }
            Step::Descent => !is_interior,
            _ if !is_interior => false,
            Step::ActiveSet => is_warm && self.problem.traits.has_inequalities,
            Step::WarmPredictorCorrector => is_warm && self.is_quadratic_programme(step),
            Step::Warm => is_warm && self.ending(Step::WarmPredictorCorrector).is_none(),
            Step::PredictorCorrector => self.is_quadratic_programme(step),
            // Linear rows are infeasible only by proof, which is sought once a cold start has failed.
            Step::LeastViolation => {
                self.ending(step).is_none()
                    && (self
                        .ending(Step::PredictorCorrector)
                        .or(self.ending(Step::Direct)))
                    .is_some()
                    && self.view().row_count() > 0
                    && self.has_linear_rows()
            }
            _ if self.has_shown_infeasibility() => false,
            Step::Resumed => is_warm,
            Step::Direct => true,
            Step::Relaxed => !self.has_linear_rows(),
            Step::Feasibility(..) | Step::PenaltyPath => self.view().row_count() > 0,
        }
    }

    /// Runs a step, and gives its name and its outcome.
    fn run(&mut self, step: Step) -> (&'static str, Result<Stop, Failure>) {
        let (given, best) = (self.request.start, Start::At(&self.summary.best.variables));
        let [cold, resumed] = match given {
            Start::Warm(earlier) => [Start::Cold, Start::At(earlier.variables)],
            _ => [given; 2],
        };
        let general = self.general(step);
        let default_limit = match (self.choice, general) {
            (Choice::Automatic(_), General::FrankWolfe) => FIRST_ORDER_ITERATIONS,
            _ => self.monitor.settings().iteration_limit(),
        };
        self.monitor.set_limit(default_limit);
        // With rows there are other ways to try, so each gets max(2000, limit / 5) iterations.
        let has_rows = !self.problem.domain.row_lower.is_empty()
            || self.problem.traits.has_norms
            || self.problem.traits.has_other_kinks;
        let part = if has_rows {
            (self.monitor.limit() / 5).max(2000)
        } else {
            usize::MAX
        };
        let (newton, frank_wolfe) = (Newton::default(), FrankWolfe::default());
        let (general_name, general_method, brief): (_, &dyn Method, _) = match general {
            General::Newton => ("Newton's method", &newton, 30),
            General::FrankWolfe => ("Frank-Wolfe", &frank_wolfe, usize::MAX),
            General::InteriorPoint => ("interior point", &Approach::Direct, 100),
        };
        let (fit, all) = (&LevenbergMarquardt::thrifty(), usize::MAX);
        #[rustfmt::skip]
        let (name, method, start, budget): (_, &dyn Method, _, _) = match (step, self.choice) {
            (_, Choice::Given(method)) => (self.request.solver.name(), method, given, all),
            (Step::Equations, _) => ("Newton's method for equations", &Equations, given, 60),
            (Step::Fit, _) => ("Levenberg-Marquardt", fit, given, 1000),
            (Step::ActiveSet, _) => ("active set, warm start", &Approach::ActiveSet, given, 8),
            (Step::WarmPredictorCorrector, _) => ("predictor-corrector, warm start", &Approach::PredictorCorrector, given, 50),
            (Step::Warm, _) => ("interior point, warm start", &Approach::Warm, given, 50),
            (Step::BriefNorms, _) => (general_name, general_method, given, brief),
            (Step::Given | Step::Descent | Step::PatientNorms, _) => (general_name, general_method, given, all),
            (Step::PredictorCorrector, _) => ("predictor-corrector", &Approach::PredictorCorrector, cold, 500),
            (Step::LeastViolation, _) => ("least violation", &Approach::LeastViolation, cold, all),
            (Step::Resumed, _) => ("interior point, from the earlier point", &Approach::Direct, resumed, part),
            (Step::Direct, _) => ("interior point", &Approach::Direct, cold, part),
            (Step::Relaxed, _) => ("interior point, relaxed", &Approach::Relaxed, cold, part),
            (Step::Feasibility(spread, seed), _) => (
                if spread == 0.0 { "interior point, feasibility first" } else { "interior point, perturbed start" },
                &Approach::Feasibility { spread, seed }, cold, part,
            ),
            (Step::PenaltyPath, _) => ("interior point, penalty path", &Approach::PenaltyPath, cold, part),
            (Step::FitFromBest, _) => ("Levenberg-Marquardt, from the best point", fit, best, if self.outcome.is_ok() { 1000 } else { all }),
            (Step::GeneralFromBest, _) => (general_name, general_method, best, all),
        };
        let how = self.restatement(step, method.form());
        self.monitor.allow(budget);
        let outcome = self.problem.attempt((method, how), start, self.monitor);
        if matches!(
            (step, &outcome),
            (Step::Fit | Step::FitFromBest, Err(Failure::Declined))
        ) {
            self.problem.fit = Some(None);
        }
        (name, outcome)
    }

    /// Notes what an outcome means for the later steps.
    fn note(&mut self, step: Step, outcome: &Result<Stop, Failure>) {
        let is_cold = matches!(
            step,
            Step::PredictorCorrector
                | Step::LeastViolation
                | Step::Direct
                | Step::Feasibility(..)
                | Step::PenaltyPath
        );
        match (step, outcome) {
            // A variable may have lost its effect because a long step has landed on a plateau.
            (Step::Fit, Ok(_)) => self.is_settled = !self.problem.has_doubts(),
            (Step::Fit, Err(Failure::IllConditioned { .. })) => self.has_degenerated = true,
            (_, Ok(_)) => {
                self.is_settled = true;
                self.problem.rewrites_norms |= self.tries_norms && !self.keeps_norms(step);
            }
            (Step::Descent, Err(Failure::Infeasible)) => self.has_proof = true,
            (_, Err(Failure::Infeasible)) if is_cold && self.has_linear_rows() => {
                self.has_proof = true
            }
            (_, Err(Failure::Infeasible)) if is_cold => self.findings += 1,
            (Step::Direct, Err(Failure::Evaluation { .. })) => self.is_settled = true,
            (_, Err(Failure::TooLarge { .. })) if step != Step::BriefNorms => {
                self.is_settled = true
            }
            _ => {}
        }
    }

    /// Keeps the last attempt's candidate if it is the best. An optimum gives way only to another that
    /// is no higher, or to a feasible point that is clearly lower.
    fn offer(&mut self, step: Step, outcome: Result<Stop, Failure>) {
        let typical = self.monitor.termination.typical();
        let is_final = matches!(
            outcome,
            Err(Failure::Unbounded | Failure::InvalidOption { .. })
        );
        let is_unranked = is_final
            || self.request.bound.is_some()
            || self.is_settled && outcome.is_ok() && self.outcome.is_err() && !self.has_degenerated;
        let rank = match outcome {
            Err(Failure::Evaluation { .. } | Failure::TooLarge { .. } | Failure::Declined) => {
                Rank::WORST
            }
            _ if is_unranked => Rank::default(),
            _ => self.problem.rank(&typical.rows),
        };
        let margin = self.monitor.settings().tolerance().acceptable * self.rank.objective.abs();
        let is_better = match (self.outcome.is_ok(), outcome.is_ok()) {
            _ if is_unranked => true,
            (true, true) => rank.objective <= self.rank.objective + margin,
            (true, false) => {
                step == Step::FitFromBest
                    && rank.objective < self.rank.objective - REFUTING * margin
            }
            (false, is_optimal) => is_optimal || rank <= self.rank,
        };
        if !is_better {
            return;
        }
        self.has_refuted = self.outcome.is_ok()
            && matches!(outcome, Err(Failure::IllConditioned { .. }))
            && !self.monitor.is_out_of_budget();
        self.violates_clearly =
            outcome.is_err() && rank < Rank::WORST && self.problem.violates_clearly(self.monitor);
        self.problem
            .write_candidate([&typical.variables, &typical.rows], &mut self.summary.best);
        (self.outcome, self.rank) = (outcome, rank);
    }

    fn ending(&self, step: Step) -> Option<Result<Stop, SolveErrorKind>> {
        (PLAN.iter().zip(self.endings))
            .find_map(|(&other, ending)| ending.filter(|_| other == step))
    }

    fn keeps_norms(&self, step: Step) -> bool {
        self.tries_norms
            && matches!(
                step,
                Step::Equations
                    | Step::Fit
                    | Step::ActiveSet
                    | Step::Warm
                    | Step::BriefNorms
                    | Step::PatientNorms
                    | Step::FitFromBest
            )
    }

    fn general(&self, step: Step) -> General {
        let (traits, domain) = (self.problem.traits, &self.problem.domain);
        let is_free = domain.row_lower.is_empty() && domain.blocks.is_empty() && !traits.has_bounds;
        match self.choice {
            Choice::Automatic(DefaultSolver::OnlyFrankWolfe) => General::FrankWolfe,
            _ if traits.has_other_kinks || traits.has_norms && !self.keeps_norms(step) => {
                General::InteriorPoint
            }
            Choice::Automatic(DefaultSolver::FrankWolfe) => General::FrankWolfe,
            Choice::Automatic(_) if is_free => General::Newton,
            _ => General::InteriorPoint,
        }
    }

    /// The problem that the cold interior-point steps see.
    fn view(&mut self) -> &mut dyn Problem {
        let how = Restatement {
            form: interior_point::FORM,
            keeps_norms: false,
            holds_fixed: false,
        };
        self.problem.view(how, self.monitor)
    }

    fn restatement(&self, step: Step, form: Form) -> Restatement {
        Restatement {
            form,
            keeps_norms: self.keeps_norms(step),
            holds_fixed: matches!(
                step,
                Step::ActiveSet | Step::WarmPredictorCorrector | Step::Warm
            ),
        }
    }

    fn is_quadratic_programme(&mut self, step: Step) -> bool {
        let view = self
            .problem
            .view(self.restatement(step, interior_point::FORM), self.monitor);
        view.is_quadratic() && (0..view.row_count()).all(|i| view.is_linear_row(i))
    }

    fn has_linear_rows(&mut self) -> bool {
        let view = self.view();
        (0..view.row_count()).all(|i| view.is_linear_row(i))
    }

    fn has_been_feasible(&self) -> bool {
        self.monitor.termination.has_been_feasible()
    }

    /// Rows that are proved to disagree within the tolerance may yet be relaxed.
    fn has_shown_infeasibility(&mut self) -> bool {
        let view = self.view();
        let is_large = view.variable_count() + view.row_count() > LARGE;
        (self.has_proof || is_large && self.findings >= 2) && !self.has_been_feasible()
    }

    /// What is known of the objective's squares, if Levenberg-Marquardt may take the model.
    fn fit(&mut self) -> Option<Fit> {
        let traits = self.problem.traits;
        let is_smooth = !(traits.has_other_kinks || traits.has_norms && !self.tries_norms);
        if !(matches!(self.choice, Choice::Automatic(_))
            && is_smooth
            && self.problem.domain.blocks.is_empty()
            && self.problem.sense() != 0.0)
        {
            return None;
        }
        if self.problem.fit.is_none() {
            // Only a lifted problem's rows are sure to have a Jacobian of modest size.
            let form = match self.problem.domain.row_lower.is_empty() {
                true => LevenbergMarquardt::thrifty().form(),
                false => interior_point::FORM,
            };
            let how = Restatement {
                form,
                keeps_norms: true,
                holds_fixed: false,
            };
            self.problem.fit = Some(LevenbergMarquardt::survey(
                self.problem.view(how, self.monitor),
            ));
        }
        self.problem.fit?.filter(|fit| fit.cost < DEAREST_FIT)
    }
}
