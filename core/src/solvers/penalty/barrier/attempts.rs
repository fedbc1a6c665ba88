//! The plan of a run. One path can end in a local trap of the violation or stall where another
//! does not, so a failure is believed only when different approaches agree on it.

use super::finish::Ending;
use super::run::{History, Run};
use super::start::{COLD_MARGIN, WARM_MARGIN};
use crate::solvers::driver::{Failure, State};
use crate::solvers::verify::scatter;

/// How an attempt comes near the feasible set before the main phase takes over.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Approach {
    /// From the earlier solution's active limits, without a barrier.
    Active,
    /// From the earlier solution's multipliers.
    Warm,
    /// The main phase from the first step.
    Direct,
    /// By minimising the violation, from a start scattered by this share of each variable's reach.
    Feasibility(f64),
    /// Along the minimisers of ever stiffer penalties, which lets the objective steer.
    Penalty,
}

const PLAN: [Approach; 8] = [
    Approach::Active,
    Approach::Warm,
    Approach::Direct,
    Approach::Feasibility(0.0),
    Approach::Penalty,
    Approach::Feasibility(0.1),
    Approach::Feasibility(1.0),
    Approach::Feasibility(3.0),
];
/// With more variables and rows than this, two findings of infeasibility end the run.
const COSTLY_SIZE: usize = 2000;
/// The iterations of a warm attempt, after which a cold one is the better bet.
const WARM_BUDGET: usize = 50;
/// The main phase of another attempt on a problem with rows gets this many iterations, or one in
/// so many of the limit if that is more.
const BUDGET: (usize, usize) = (2000, 5);
/// The share of the violation that a feasibility approach leaves.
const APPROACHED: f64 = 1e-6;
/// The best point refutes a finding of infeasibility if it is within this many tolerances.
const REFUTING: f64 = 100.0;
const MOST_ESCAPES: usize = 20;
/// The margin and the `μ` of the restart from below a saddle.
const ESCAPE_BARRIER: f64 = 1e-4;
/// Scaled objectives this close show that an escape has led back.
const SAME_OBJECTIVE: f64 = 1e-9;

impl Run<'_, '_> {
    /// Solves from `state`, and leaves the best point there.
    pub fn solve(mut self, state: &mut State) -> Result<(), Failure> {
        self.space.kkt.reset();
        self.space.best.reset(state);
        let outcome = self.follow_plan(state);
        state.x.copy_from_slice(&self.space.best.x);
        state
            .multipliers
            .copy_from_slice(&self.space.best.multipliers);
        outcome
    }

    fn follow_plan(&mut self, state: &State) -> Result<(), Failure> {
        if !self.find_footing(&state.x, if state.warm { WARM_MARGIN } else { COLD_MARGIN }) {
            return Err(Failure::Evaluation {
                at: self.space.x().to_vec(),
            });
        }
        self.pin_variables();
        self.choose_scales();
        let has_rows = self.space.layout.m > 0;
        let has_limits = !self.space.layout.limits.is_empty();
        let plan = PLAN.into_iter().filter(|approach| match approach {
            Approach::Active => state.warm && has_limits,
            Approach::Warm => state.warm,
            Approach::Feasibility(0.0) | Approach::Penalty => has_rows,
            _ => true,
        });
        let mut findings = 0;
        for (round, approach) in plan.enumerate() {
            match self.attempt(approach, round, state) {
                Ok(Ending::Converged) => return Ok(()),
                Ok(Ending::Unbounded) => return Err(Failure::Unbounded),
                Ok(Ending::Stalled) => {}
                Ok(Ending::Infeasible) => {
                    findings += 1;
                    if findings >= self.findings_needed() && !self.has_been_feasible() {
                        break;
                    }
                }
                Err(Failure::IterationLimit) if findings > 0 && !self.has_been_feasible() => break,
                Err(failure) => return Err(failure),
            }
        }
        let infeasible = findings > 0 && !self.has_been_feasible();
        Err(if infeasible {
            Failure::Infeasible
        } else {
            Failure::Stalled
        })
    }

    /// How many attempts must find the problem infeasible to make the rest needless.
    fn findings_needed(&self) -> usize {
        let layout = &self.space.layout;
        if (0..layout.m).all(|i| self.problem.is_linear_row(i)) {
            1
        } else if layout.n + layout.m > COSTLY_SIZE {
            2
        } else {
            PLAN.len()
        }
    }

    fn has_been_feasible(&mut self) -> bool {
        let (best, acceptable) = (
            &self.space.best,
            self.monitor.settings().acceptable_tolerance(),
        );
        let verifier = self.monitor.verifier();
        best.violation == 0.0
            && verifier
                .measure(self.problem, &best.x, &best.multipliers)
                .feasibility()
                <= REFUTING * acceptable
    }

    fn attempt(
        &mut self,
        approach: Approach,
        round: usize,
        state: &State,
    ) -> Result<Ending, Failure> {
        self.history = History::default();
        let (margin, spread) = match approach {
            Approach::Active | Approach::Warm => (WARM_MARGIN, 0.0),
            Approach::Feasibility(spread) => (COLD_MARGIN, spread),
            Approach::Direct | Approach::Penalty => (COLD_MARGIN, 0.0),
        };
        if round > 0 {
            self.place(&state.x, margin, |j| spread * scatter(j, round));
        }
        if !(self.settle(margin) && (round == 0 || self.differentiate())) {
            return Ok(Ending::Stalled);
        }
        match approach {
            Approach::Active => {
                self.start_warm(state, false);
                let converged = self.guess_active_limits()? == Ending::Converged;
                if converged && !self.find_way_down(&mut Vec::new(), false) {
                    return Ok(Ending::Converged);
                }
                self.space.best.residual = None;
                return Ok(Ending::Stalled);
            }
            Approach::Warm => {
                self.start_warm(state, true);
                return self.descend_to_minimum(WARM_BUDGET);
            }
            Approach::Direct => self.start_cold(),
            Approach::Feasibility(_) => {
                let goal = APPROACHED * self.space.point.violation.min(1.0);
                let near = goal == 0.0
                    || self.minimise_violation(|space| space.point.violation <= goal)?;
                if !near && !self.is_acceptably_feasible() {
                    return Ok(Ending::Infeasible);
                }
                self.start_cold();
            }
            Approach::Penalty => {
                self.start_cold();
                self.follow_penalty_path()?;
            }
        }
        let budget = (self.monitor.settings().max_iterations / BUDGET.1).max(BUDGET.0);
        self.descend_to_minimum(if self.space.layout.m > 0 {
            budget
        } else {
            usize::MAX
        })
    }

    /// Runs the main phase, and again from below each saddle that it stops at.
    fn descend_to_minimum(&mut self, budget: usize) -> Result<Ending, Failure> {
        let mut lower = Vec::new();
        let mut saddle = f64::INFINITY;
        for _ in 0..MOST_ESCAPES {
            let outcome = self.newton(budget);
            if matches!(outcome, Err(Failure::IterationLimit)) {
                self.verify();
            }
            let ending = match outcome {
                Ok(Ending::Infeasible | Ending::Stalled) | Err(Failure::IterationLimit)
                    if self.space.best.residual.is_some() =>
                {
                    Ending::Converged
                }
                outcome => outcome?,
            };
            let objective = self.space.best.objective * self.space.layout.objective_scale;
            let returned =
                (std::mem::replace(&mut saddle, objective) - objective).abs() <= SAME_OBJECTIVE;
            if ending != Ending::Converged || !self.find_way_down(&mut lower, returned) {
                return Ok(ending);
            }
            self.space.best.residual = None;
            self.place(&lower, ESCAPE_BARRIER, |_| 0.0);
            if !(self.settle(ESCAPE_BARRIER) && self.differentiate()) {
                break;
            }
            self.mu = ESCAPE_BARRIER;
            self.centre_multipliers(f64::INFINITY);
            self.estimate_multipliers();
        }
        Ok(Ending::Stalled)
    }
}
