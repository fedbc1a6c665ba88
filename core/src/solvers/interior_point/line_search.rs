//! The filter line search, and the signs that it should give way to restoration.

use super::barrier_update::Errors;
use super::centrality_corrector;
use super::trials::Trials;
use super::watchdog::Watchdog;
use crate::linalg::vector::dot;

struct Parameters {
    /// Section 3.9: a relative step that only stirs the last digits is taken untested.
    tiny_step: f64,
    most_tiny_steps: usize,
    /// The search crawls after so many steps this short that together gain little.
    crawl_steps: usize,
    crawl_length: f64,
    /// The fraction of the violation, or of the error, that a step of little gain leaves.
    little_gain: f64,
    /// A step that gains little on the linearised rows shows them to conflict, above this residual.
    conflict: f64,
}

const PARAMETERS: Parameters = Parameters {
    tiny_step: 1e-14,
    most_tiny_steps: 3,
    crawl_steps: 20,
    crawl_length: 0.05,
    little_gain: 0.9,
    conflict: 1e-6,
};

/// Residuals too small for restoration to be of use.
pub const NEARLY_FEASIBLE: f64 = 1e-9;

#[derive(Debug)]
pub struct LineSearch {
    pub watchdog: Watchdog,
    pub tiny_steps: usize,
    short_steps: usize,
    /// The violation before the short steps.
    violation: f64,
}

impl LineSearch {
    pub fn new(violation: f64) -> Self {
        Self {
            watchdog: Watchdog::new(),
            tiny_steps: 0,
            short_steps: 0,
            violation,
        }
    }

    /// Counts short steps afresh, from a point with this violation.
    pub fn resume(&mut self, violation: f64) {
        (self.violation, self.short_steps) = (violation, 0);
    }

    /// Moves along the step. `false` if it leads nowhere.
    pub fn take_step(&mut self, trials: &mut Trials<'_>, errors: &Errors) -> bool {
        let crawls = self.short_steps >= PARAMETERS.crawl_steps;
        let conflicts = || {
            errors.primal >= PARAMETERS.conflict && fraction_left(trials) > PARAMETERS.little_gain
        };
        if (crawls || conflicts()) && !trials.iterate.is_feasible(NEARLY_FEASIBLE) {
            return false;
        }
        let has_moved = if trials.kkt.step.size <= PARAMETERS.tiny_step {
            self.tiny_steps += 1;
            self.tiny_steps < PARAMETERS.most_tiny_steps && trials.take_tentatively()
        } else {
            self.tiny_steps = 0;
            centrality_corrector::correct(trials.kkt, trials.iterate, trials.barrier);
            self.watchdog.search(trials) || lowers_error(trials, errors)
        };
        let violation = trials.iterate.point.violation;
        if violation < PARAMETERS.little_gain * self.violation
            || trials.iterate.length > Some(PARAMETERS.crawl_length)
        {
            self.resume(violation);
        } else {
            self.short_steps += 1;
        }
        has_moved
    }
}

/// The fraction of the squared violation that the step would leave if the rows were linear.
fn fraction_left(trials: &Trials<'_>) -> f64 {
    let (iterate, residuals) = (&*trials.iterate, &trials.iterate.point.residuals);
    let left = residuals
        .iter()
        .enumerate()
        .map(|(i, r)| (r + iterate.row_change(i, &trials.kkt.step)).powi(2));
    left.sum::<f64>() / dot(residuals, residuals)
}

/// The soft restoration of section 3.3. Near a solution, rounding in the values can hide the
/// progress of a good step, but its effect on the optimality error still shows.
fn lowers_error(trials: &mut Trials<'_>, errors: &Errors) -> bool {
    if !trials.take_tentatively() {
        return false;
    }
    let mu = trials.barrier.mu;
    let falls = trials.iterate.errors(1.0).at(mu) <= PARAMETERS.little_gain * errors.at(mu);
    if falls {
        trials.filter.clear();
    } else {
        trials.iterate.take_back(trials.problem);
    }
    falls
}
