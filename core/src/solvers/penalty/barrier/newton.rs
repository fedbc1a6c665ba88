//! The main phase: Newton steps with the penalty centred on the latest multipliers and so stiff
//! that it only regularises.

use super::finish::{Ending, Judge};
use super::run::{Errors, Run};
use super::step::Softness;
use crate::linalg::vector::max_norm;
use crate::solvers::driver::Failure;

/// The penalty's `δ` for multipliers of size one.
const SOFTNESS: f64 = 1e-10;
/// A barrier problem is solved when its error is this multiple of `μ`.
pub const BARRIER_ERROR: f64 = 10.0;
/// `μ` then falls by the factor or is raised to the power, whichever is less.
const BARRIER_FALL: (f64, f64) = (0.2, 1.5);
/// A relative step that only stirs the last digits.
const TINY_STEP: f64 = 1e-14;
/// A run that has not cut its violation by this factor in so many steps turns to restoration.
const CRAWL: (f64, usize) = (0.9, 10);
/// How often a feasible point's multipliers are estimated afresh before the phase gives up.
const MOST_RECOVERIES: usize = 3;

impl Run<'_, '_> {
    /// Iterates until the verifier is satisfied or no progress is possible.
    pub fn newton(&mut self) -> Result<Ending, Failure> {
        let mut judge = Judge::new(self);
        self.space.filter.restart(self.space.point.violation);
        let (mut tiny_steps, mut recoveries) = (0, 0);
        let (mut mark, mut crawling) = (self.space.point.violation, 0);
        let mut watchdog = super::watchdog::Watchdog::new();
        let give_up = self.monitor.iterations()
            + (self.monitor.settings().max_iterations / 5).max(2000.0 as usize);
        loop {
            let errors = self.errors(1.0);
            let softness = SOFTNESS / max_norm(&self.space.duals.y).max(1.0);
            self.report(&errors, softness);
            if !watchdog.is_watching()
                && let Some(ending) = judge.review(self, &errors, tiny_steps > 0)
            {
                return Ok(ending);
            }
            if self.space.layout.m > 0
                && self.monitor.iterations() > give_up
                && !watchdog.is_watching()
            {
                return Ok(judge.review_stuck(self).unwrap_or(Ending::Stalled));
            }
            self.monitor.advance()?;
            let lowered = !watchdog.is_watching()
                && self.lower_barrier(&errors, judge.least_mu, tiny_steps > 0);
            self.linearise(1.0);
            self.space
                .targets
                .copy_from_slice(&self.space.point.residuals);
            let found = self.find_step(Softness::Relative(softness));
            if watchdog.is_watching() {
                watchdog.follow(self, found);
                continue;
            }
            if true
                && errors.primal < 1e-8
                && errors.primal > 1e-14
                && max_norm(&self.space.duals.y) > 1e5
                && self.concessions < 3
                && (self.left() > 0.01 || self.length < Some(0.3))
                && self.verify().feasibility() < 0.5 * self.monitor.settings().target_tolerance()
            {
                self.concessions += 1;
                self.concede(false);
                continue;
            }
            let feasible = self.is_feasible(1e-2 * self.monitor.settings().target_tolerance());
            let tiny = found && self.relative_step() <= TINY_STEP;
            tiny_steps = if tiny {
                1 + if lowered { 0 } else { tiny_steps }
            } else {
                0
            };
            let hopeless = !feasible && (crawling >= CRAWL.1 || !self.step_reduces_violation());
            let moved = found
                && tiny_steps < 3
                && !hopeless
                && if tiny {
                    self.take_step_on_trust()
                } else {
                    watchdog.search(self) || self.take_step_if_error_falls(&errors)
                };
            if moved {
                if self.space.point.violation < CRAWL.0 * mark || self.length > Some(0.05) {
                    (mark, crawling) = (self.space.point.violation, 0);
                } else {
                    crawling += 1;
                }
                if self.halvings == 0 {
                    self.space.filter.blocked = 0;
                }
                if self.space.filter.blocked >= 20.0 as usize {
                    self.space.filter.clear();
                }
                if false {
                    if self.halvings >= 3.0 as usize {
                        self.shift.least = (self.shift.current * 4.0).max(1e-8);
                    } else if self.halvings == 0 {
                        self.shift.least = if self.shift.least > 1e-8 {
                            self.shift.least * 0.1
                        } else {
                            0.0
                        };
                    }
                }
                continue;
            }
            if let Some(ending) = judge.review_stuck(self) {
                return Ok(ending);
            }
            if feasible || self.is_feasible(1e-9) {
                recoveries += 1;
                if recoveries > MOST_RECOVERIES {
                    return Ok(Ending::Stalled);
                }
                self.space.filter.clear();
                self.shift.least = 0.0;
                self.estimate_multipliers();
                tiny_steps = 1;
            } else {
                if let Some(ending) = self.restore()? {
                    return Ok(ending);
                }
                tiny_steps = 0;
            }
            (mark, crawling) = (self.space.point.violation, 0);
        }
    }

    /// Lowers `μ` for as long as the point solves the barrier problem, and tells whether it did.
    fn lower_barrier(&mut self, errors: &Errors, least: f64, mut forced: bool) -> bool {
        let before = self.mu;
        while self.mu > least
            && (forced
                || self.space.layout.limits.is_empty()
                || errors.at(self.mu) <= BARRIER_ERROR * self.mu)
        {
            self.mu = (BARRIER_FALL.0 * self.mu)
                .min(self.mu.powf(BARRIER_FALL.1))
                .max(least);
            forced = false;
        }
        if self.mu < before {
            self.space.filter.clear();
        }
        self.mu < before
    }

    /// Whether the linearised rows can be brought nearer to their limits at all.
    fn step_reduces_violation(&self) -> bool {
        self.left() <= 0.9 || self.space.point.violation < 1e-6
    }

    /// The share of the squared violation that the step would leave if the rows were linear.
    fn left(&self) -> f64 {
        let residuals = self.space.point.residuals.iter().enumerate();
        let (mut left, mut now) = (0.0, 0.0);
        for (i, r) in residuals {
            left += (r + self.space.row_change(i)).powi(2);
            now += r * r;
        }
        left / now
    }

    /// Near a solution, rounding in the values can hide the progress of a good step. Its effect
    /// on the optimality conditions still shows.
    fn take_step_if_error_falls(&mut self, errors: &Errors) -> bool {
        if !self.take_step_on_trust() {
            return false;
        }
        let falls = self.errors(1.0).at(self.mu) <= 0.9 * errors.at(self.mu);
        if falls {
            self.space.filter.clear();
        } else {
            self.return_to_anchor();
        }
        falls
    }
}
