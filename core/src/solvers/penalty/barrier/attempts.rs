//! The plan of a run. One path can end in a local trap of the violation or stall where another
//! does not, so a failure is believed only when different approaches agree on it.

use super::finish::Ending;
use super::run::Run;
use super::start::COLD;
use crate::solvers::driver::{Failure, State};
use crate::solvers::verify::scatter;

/// How an attempt comes near the feasible set before the main phase takes over.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Approach {
    /// From the earlier solution's multipliers.
    Warm,
    /// The main phase from the first step.
    Direct,
    /// Along the minimisers of ever stiffer penalties, which lets the objective steer.
    Penalty,
    /// By minimising the violation, from a start scattered by this share of each variable's reach.
    Feasibility(f64),
}

const PLAN: [Approach; 7] = [
    Approach::Warm,
    Approach::Direct,
    Approach::Penalty,
    Approach::Feasibility(0.0),
    Approach::Feasibility(0.1),
    Approach::Feasibility(1.0),
    Approach::Feasibility(3.0),
];
const MOST_ESCAPES: usize = 20;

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
        let margin = if state.warm { 1e-9 } else { COLD.margin };
        if !self.find_footing(&state.x, margin) {
            return Err(Failure::Evaluation {
                at: self.space.x().to_vec(),
            });
        }
        self.choose_scales();
        let linear = (0..self.space.layout.m).all(|i| self.problem.is_linear_row(i));
        let mut infeasible = false;
        for (round, &approach) in PLAN[usize::from(!state.warm)..]
            .iter()
            .enumerate()
            .take(9.0 as usize)
        {
            if self.space.layout.m == 0
                && round > 0
                && matches!(approach, Approach::Penalty | Approach::Feasibility(0.0))
            {
                continue;
            }
            let ending = match self.attempt(approach, round, state) {
                Err(Failure::IterationLimit) if self.space.best.residual.is_some() => return Ok(()),
                Err(Failure::IterationLimit) if infeasible && self.space.best.violation > 0.0 => {
                    break;
                }
                ending => ending?,
            };
            match ending {
                Ending::Converged => return Ok(()),
                Ending::Unbounded => return Err(Failure::Unbounded),
                Ending::Infeasible if linear && self.space.best.violation > 0.0 => {
                    return Err(Failure::Infeasible);
                }
                Ending::Infeasible => infeasible = true,
                Ending::Stalled => {}
            }
        }
        Err(if infeasible && self.space.best.violation > 0.0 {
            Failure::Infeasible
        } else {
            Failure::Stalled
        })
    }

    fn attempt(
        &mut self,
        approach: Approach,
        round: usize,
        state: &State,
    ) -> Result<Ending, Failure> {
        if round > 0 {
            let spread = match approach {
                Approach::Feasibility(spread) => spread,
                _ => 0.0,
            };
            self.place(&state.x, COLD.margin, |j| spread * scatter(j, round));
            if !self.differentiate() {
                return Ok(Ending::Stalled);
            }
        }
        self.concessions = 0;
        self.restorations = 0;
        if !self.settle(if approach == Approach::Warm {
            1e-9
        } else {
            COLD.margin
        }) {
            return Ok(Ending::Stalled);
        }
        let mu = COLD.mu;
        match approach {
            Approach::Warm => self.start_warm(state),
            Approach::Direct => self.start_cold(mu),
            Approach::Penalty => {
                self.start_cold(mu);
                self.follow_penalty_path()?;
            }
            Approach::Feasibility(_) => {
                self.space.filter.restart(f64::INFINITY);
                let goal = 1e-6 * self.space.point.violation.min(1.0);
                if goal > 0.0
                    && !self.minimise_violation(|space| space.point.violation <= goal)?
                    && !self.is_feasible(1e-5)
                {
                    return Ok(Ending::Infeasible);
                }
                self.start_cold(mu);
            }
        }
        self.descend_to_minimum()
    }

    /// Runs the main phase, and again from below each saddle that it stops at.
    fn descend_to_minimum(&mut self) -> Result<Ending, Failure> {
        let mut lower = Vec::new();
        let mut saddle = f64::INFINITY;
        for _ in 0..MOST_ESCAPES {
            let ending = self.newton()?;
            let objective = self.space.best.objective;
            let gained = (saddle - objective) * self.space.layout.objective_scale > 1e-9;
            if ending != Ending::Converged || !gained || !self.find_way_down(&mut lower) {
                return Ok(ending);
            }
            saddle = objective;
            self.space.best.residual = None;
            self.place(&lower, 1e-4, |_| 0.0);
            if !(self.settle(1e-4) && self.differentiate()) {
                break;
            }
            self.mu = 1e-4;
            self.centre_multipliers(f64::INFINITY);
            self.estimate_multipliers();
        }
        Ok(Ending::Stalled)
    }
}
