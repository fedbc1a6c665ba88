//! The main phase: Newton steps with the penalty centred on the latest multipliers, and so stiff
//! that it only regularises.

use super::finish::{Ending, Referee};
use super::run::{Errors, Run};
use super::step::Softness;
use super::watchdog::Watchdog;
use crate::linalg::vector::max_norm;
use crate::solvers::driver::Failure;

/// The penalty's `δ` for multipliers of size one.
const SOFTNESS: f64 = 1e-10;
/// A barrier problem is solved when its error is this multiple of `μ`.
pub const BARRIER_ERROR: f64 = 10.0;
/// `μ` then falls by the factor or is raised to the power, whichever gives less.
const BARRIER_FALL: (f64, f64) = (0.2, 1.5);
/// A relative step that only stirs the last digits, and how many in a row end the phase.
const TINY_STEP: (f64, usize) = (1e-14, 3);
/// Restoration takes over after `CRAWL_STEPS` steps shorter than `CRAWL_LENGTH` that together
/// leave more than `LITTLE_GAIN` of the violation, or one that cannot do better than that at all.
const CRAWL_STEPS: usize = 10;
const CRAWL_LENGTH: f64 = 0.05;
const LITTLE_GAIN: f64 = 0.9;
/// Residuals too small for restoration to be of use: at all, and before a line search has failed.
const NEARLY_FEASIBLE: (f64, f64) = (1e-9, 1e-6);
/// How often a feasible point's multipliers are estimated afresh before the phase gives up.
const MOST_RECOVERIES: usize = 3;
/// Signs that no multipliers exist: they pass the first figure, and steps either leave the second
/// of the squared violation or are shorter than the third.
const DEGENERACY: (f64, f64, f64) = (1e5, 0.01, 0.3);
/// Residuals below this are rounding, and not worth conceding.
const ROUNDING: f64 = 1e-14;
pub const MOST_CONCESSIONS: usize = 3;

/// The signs that the main phase is getting nowhere.
#[derive(Debug, Default)]
struct Symptoms {
    tiny_steps: usize,
    short_steps: usize,
    /// The violation before the short steps.
    violation: f64,
    recoveries: usize,
}

impl Run<'_, '_> {
    /// Iterates until the verifier is satisfied, no progress is possible, or `budget` iterations
    /// are spent.
    pub fn newton(&mut self, budget: usize) -> Result<Ending, Failure> {
        let mut referee = Referee::new(self, budget);
        let mut watchdog = Watchdog::new();
        let mut symptoms = Symptoms {
            violation: self.space.point.violation,
            ..Symptoms::default()
        };
        self.space.filter.restart(self.space.point.violation);
        self.history.has_factors = false;
        loop {
            let errors = self.errors(1.0);
            self.report(&errors, self.softness());
            if watchdog.is_watching() {
                self.monitor.advance()?;
                let found = self.find_newton_step(&errors);
                watchdog.follow(self, found);
                continue;
            }
            let idle = symptoms.tiny_steps > 0;
            if let Some(ending) = referee.review(self, &errors, idle) {
                return Ok(ending);
            }
            self.monitor.advance()?;
            if self.lower_barrier(&errors, referee.least_mu(), idle) {
                symptoms.tiny_steps = 0;
            }
            if self.find_newton_step(&errors)
                && self.take_step(&errors, &mut watchdog, &mut symptoms)
            {
                continue;
            }
            if let Some(ending) = referee.review_stuck(self) {
                return Ok(ending);
            }
            if let Some(ending) = self.recover(&mut symptoms)? {
                return Ok(ending);
            }
        }
    }

    pub fn softness(&self) -> f64 {
        SOFTNESS / max_norm(&self.space.duals.y).max(1.0)
    }

    /// Lowers `μ` for as long as the point solves the barrier problem, or once if it is `idle`.
    /// Tells whether it did.
    fn lower_barrier(&mut self, errors: &Errors, least: f64, idle: bool) -> bool {
        let before = self.mu;
        if self.space.layout.limits.is_empty() {
            self.mu = self.mu.min(least);
        }
        while self.mu > least
            && (idle && self.mu == before || errors.at(self.mu) <= BARRIER_ERROR * self.mu)
        {
            self.mu = (BARRIER_FALL.0 * self.mu)
                .min(self.mu.powf(BARRIER_FALL.1))
                .max(least);
        }
        if self.mu < before {
            self.space.filter.clear();
        }
        self.mu < before
    }

    pub fn find_newton_step(&mut self, errors: &Errors) -> bool {
        self.set_margin(errors.at(0.0));
        self.linearise(1.0);
        self.space
            .targets
            .copy_from_slice(&self.space.point.residuals);
        self.history.has_factors = self.find_step(Softness::Relative(self.softness()));
        self.history.has_factors
    }

    /// Moves along the step. `false` if it leads nowhere.
    fn take_step(
        &mut self,
        errors: &Errors,
        watchdog: &mut Watchdog,
        symptoms: &mut Symptoms,
    ) -> bool {
        if self.lacks_multipliers(errors) {
            self.concede(|residual, multiplier| residual * multiplier >= 0.0);
            return true;
        }
        let crawls =
            symptoms.short_steps >= CRAWL_STEPS && !self.space.is_feasible(NEARLY_FEASIBLE.0);
        let inconsistent = errors.primal >= NEARLY_FEASIBLE.1
            && self.space.share_left() > LITTLE_GAIN
            && !self.space.is_feasible(NEARLY_FEASIBLE.0);
        if crawls || inconsistent {
            return false;
        }
        let moved = if self.space.step.size <= TINY_STEP.0 {
            symptoms.tiny_steps += 1;
            symptoms.tiny_steps < TINY_STEP.1 && self.take_step_on_trust()
        } else {
            symptoms.tiny_steps = 0;
            self.centre_step();
            watchdog.search(self) || self.take_step_if_error_falls(errors)
        };
        let violation = self.space.point.violation;
        if violation < LITTLE_GAIN * symptoms.violation || self.length > Some(CRAWL_LENGTH) {
            (symptoms.violation, symptoms.short_steps) = (violation, 0);
        } else {
            symptoms.short_steps += 1;
        }
        moved
    }

    /// Whether the multipliers are growing without limit at a point that is feasible enough. The
    /// rows as they now stand then make a regular problem, where the true ones do not.
    fn lacks_multipliers(&mut self, errors: &Errors) -> bool {
        let target = self.monitor.settings().target_tolerance();
        (ROUNDING..target).contains(&errors.primal)
            && self.history.concessions < MOST_CONCESSIONS
            && max_norm(&self.space.duals.y) > DEGENERACY.0
            && (self.space.share_left() > DEGENERACY.1 || self.length < Some(DEGENERACY.2))
            && self.verify().feasibility() < 0.5 * target
    }

    /// Near a solution, rounding in the values can hide the progress of a good step. Its effect
    /// on the optimality conditions still shows.
    fn take_step_if_error_falls(&mut self, errors: &Errors) -> bool {
        if !self.take_step_on_trust() {
            return false;
        }
        let falls = self.errors(1.0).at(self.mu) <= LITTLE_GAIN * errors.at(self.mu);
        if falls {
            self.space.filter.clear();
        } else {
            self.return_to_anchor();
        }
        falls
    }

    /// Finds a way on from a point where no step helps, or else the ending.
    fn recover(&mut self, symptoms: &mut Symptoms) -> Result<Option<Ending>, Failure> {
        self.history.has_factors = false;
        let ending = if self.space.is_feasible(NEARLY_FEASIBLE.0) {
            symptoms.recoveries += 1;
            symptoms.tiny_steps = 1;
            self.space.filter.clear();
            (symptoms.recoveries > MOST_RECOVERIES).then_some(Ending::Stalled)
        } else {
            symptoms.tiny_steps = 0;
            self.restore()?
        };
        self.estimate_multipliers();
        (symptoms.violation, symptoms.short_steps) = (self.space.point.violation, 0);
        Ok(ending)
    }
}
