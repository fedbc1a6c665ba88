//! The verdict on a point and its multipliers, and the best point that has passed.

use super::conditions::Conditions;
use super::effects::{self, Doubt};
use super::first_order::{self, TOTAL_WEIGHT};
use super::residuals::Residuals;
use super::second_order::{LeastCurvature, NewtonStep, Search};
use super::zeros::{SMALL, mark_vanishing_rows, round_off};
use crate::linalg::vector::{ROUNDING, greater, worst, zeroed};
use crate::nlp::problem::Problem;
use crate::nlp::scaling::{Estimator, Sizes};

/// The reviews that a run spends on its target without halving the error of an acceptable point.
const PATIENCE: usize = 10;
/// The reviews that it spends on refuting a point that only a damped step vouches for.
const CONFIRMING: usize = 3;
/// An objective below this share of its variation is as good as zero.
const VANISHED: f64 = 1e-20;
/// The weight of an unsettled variable's relative move beside the residuals.
const UNSETTLED_WEIGHT: f64 = 1e-3;
/// A feasible point refutes an acceptable one if it is lower by this many tolerances.
const REFUTING: f64 = 10.0;
/// A variable is named as part of a direction if it moves this share as far as the foremost.
const PROMINENT: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tolerance {
    /// The residual that a run aims for.
    pub target: f64,
    /// The residual that counts as optimal, where a run can get no further.
    pub acceptable: f64,
}

/// A point that has passed, before the search for a saddle.
#[derive(Debug, Default)]
struct Accepted {
    x: Vec<f64>,
    multipliers: Vec<f64>,
    objective: f64,
    residuals: Residuals,
    /// The largest of the residuals and the weighted move of an unsettled variable.
    error: f64,
    is_searched: bool,
    /// Whether it was judged by a damped step, which can hide a long way down a valley.
    is_damped: bool,
}

/// Judges points of one problem. Of a lifted problem it reads the unlifted variables and rows.
#[derive(Debug, Default)]
pub struct Check {
    tolerance: Tolerance,
    typical: Sizes,
    conditions: Conditions,
    /// The conditions at a point with its small parts rounded off.
    rounded: Conditions,
    search: Search,
    accepted: Accepted,
    has_accepted: bool,
    /// Whether only Newton's step refused the point last reviewed.
    is_flat: bool,
    /// Whether that step would leave the objective as it is, and not take it towards zero.
    is_level: bool,
    /// The objective at the first point that passed, and the residual that lets one pass. That is
    /// the acceptable one, until a lower point shows it to be too generous.
    first_objective: f64,
    passing: f64,
    /// The error and the complementarity when each last halved, and the reviews since.
    record: f64,
    complementarity_record: f64,
    idle_reviews: usize,
    /// The start, and its objective if it is feasible. No answer may be worse.
    start: Vec<f64>,
    ceiling: Option<f64>,
}

/// Runs `work` on the problem before lifting.
fn unlifted<R>(problem: &mut dyn Problem, work: impl FnOnce(&mut dyn Problem) -> R) -> R {
    match problem.unlifted() {
        Some(written) => work(written),
        None => work(problem),
    }
}

impl Check {
    /// Reads the problem's typical sizes.
    pub fn read_sizes(&mut self, problem: &mut dyn Problem) {
        Estimator::default().estimate(problem, &mut self.typical);
    }

    /// Forgets the sizes, since the problem has changed.
    pub fn forget_sizes(&mut self) {
        self.typical.objective = 0.0;
    }

    pub fn has_sizes(&self) -> bool {
        self.typical.objective > 0.0
    }

    /// The sizes at the model's own start.
    pub fn typical(&self) -> &Sizes {
        &self.typical
    }

    pub fn tolerance(&self) -> Tolerance {
        self.tolerance
    }

    /// Prepares for a run from `start`, and returns the objective there.
    pub fn begin(&mut self, problem: &mut dyn Problem, start: &[f64], tolerance: Tolerance) -> f64 {
        self.is_flat = false;
        (self.tolerance, self.passing) = (tolerance, tolerance.acceptable);
        self.conditions.variables.clear();
        self.discard();
        unlifted(problem, |problem| {
            start[..problem.variable_count()].clone_into(&mut self.start);
            let rows = zeroed(&mut self.rounded.at.rows, problem.row_count());
            problem.constraints(&self.start, rows);
            let holds = |(i, &value): (usize, &f64)| {
                (value - problem.domain().nearest_allowed(i, value)).abs() <= ROUNDING * value.abs()
            };
            let is_feasible = rows.iter().enumerate().all(holds);
            let value = problem.objective(&self.start);
            self.ceiling = is_feasible.then_some(value);
            value
        })
    }

    /// Reserves what roundings need, so that a later solve does not allocate.
    pub fn reserve(&mut self, problem: &mut dyn Problem) {
        if self.rounded.variables.is_empty() {
            unlifted(problem, |problem| {
                self.rounded.at.x.clone_from(&self.start);
                zeroed(&mut self.rounded.multipliers, problem.row_count());
                self.rounded.evaluate(problem, &self.typical);
            });
        }
    }

    /// Gives up the accepted point.
    pub fn discard(&mut self) {
        (self.has_accepted, self.record, self.idle_reviews) = (false, f64::INFINITY, 0);
        self.search.profile.level = None;
    }

    /// The first-order residuals at `x` with these multipliers of the rows.
    pub fn measure(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        multipliers: &[f64],
    ) -> Residuals {
        unlifted(problem, |problem| {
            let at = &mut self.conditions;
            x[..problem.variable_count()].clone_into(&mut at.at.x);
            multipliers[..problem.row_count()].clone_into(&mut at.multipliers);
            at.evaluate(problem, &self.typical);
            mark_vanishing_rows(at, problem, self.tolerance.target, &mut self.rounded.at);
            first_order::residuals(at, problem)
        })
    }

    /// Judges a point, and keeps it, or a rounding of it, if it is the best that has passed.
    /// `aim` is the step from it towards the optimum, if the solver has one.
    pub fn review(
        &mut self,
        problem: &mut dyn Problem,
        (x, multipliers): (&[f64], &[f64]),
        aim: Option<NewtonStep<'_>>,
    ) -> Residuals {
        let found = self.measure(problem, x, multipliers);
        unlifted(problem, |problem| {
            let mut found = self.with_newton_gain(problem, found, aim);
            if !found.within(self.tolerance.target) && found.feasibility <= SMALL {
                found = self.try_roundings(problem, found, aim);
            }
            self.consider(problem, found, aim.is_some_and(|step| step.is_damped));
            found
        })
    }

    fn with_newton_gain(
        &mut self,
        problem: &mut dyn Problem,
        mut found: Residuals,
        aim: Option<NewtonStep<'_>>,
    ) -> Residuals {
        let (at, search) = (&self.conditions, &mut self.search);
        self.is_flat = found.within(self.tolerance.acceptable);
        if self.is_flat {
            let gain = search.newton_gain(problem, at, aim, self.tolerance.target);
            self.is_level = gain < self.tolerance.acceptable * at.objective.value
                && at.objective.value > VANISHED * at.objective.variation;
            found.stationarity = worst(found.stationarity, at.objective.share(TOTAL_WEIGHT * gain));
            self.is_flat = !found.within(self.tolerance.acceptable);
        }
        found
    }

    /// Where the objective vanishes, so may the multipliers and some variables, and no relative
    /// test passes until they are exactly zero. This tries them so, and keeps what does better.
    fn try_roundings(
        &mut self,
        problem: &mut dyn Problem,
        found: Residuals,
        aim: Option<NewtonStep<'_>>,
    ) -> Residuals {
        let size = self.conditions.objective;
        if size.value > SMALL * size.variation {
            return found;
        }
        let has_multipliers = self.conditions.multipliers.iter().any(|&y| y != 0.0);
        for (rounds_point, drops_multipliers) in [(false, true), (true, true), (true, false)] {
            let (at, other) = (&self.conditions, &mut self.rounded);
            other.at.x.clone_from(&at.at.x);
            if drops_multipliers && !has_multipliers
                || rounds_point && !round_off(at, problem.domain(), &mut other.at.x)
            {
                continue;
            }
            other.multipliers.clone_from(&at.multipliers);
            if drops_multipliers {
                other.multipliers.fill(0.0);
            }
            other.evaluate(problem, &self.typical);
            if !rounds_point {
                other.rows.clone_from(&at.rows);
            }
            let residuals = first_order::residuals(other, problem);
            let rise = other.at.objective - at.at.objective;
            if residuals.within(self.tolerance.acceptable)
                && rise <= size.value + ROUNDING * size.variation
            {
                std::mem::swap(&mut self.conditions, &mut self.rounded);
                let residuals = self.with_newton_gain(problem, residuals, aim);
                if residuals.within(found.largest().min(self.tolerance.acceptable)) {
                    return residuals;
                }
                std::mem::swap(&mut self.conditions, &mut self.rounded);
            }
        }
        found
    }

    fn consider(&mut self, problem: &dyn Problem, found: Residuals, is_damped: bool) {
        let Tolerance { target, acceptable } = self.tolerance;
        // Along a flat valley, slopes are small long before the bottom.
        let (value, size) = (self.conditions.at.objective, self.conditions.objective);
        let is_below = |other: f64| !size.is_less(other - value, REFUTING * acceptable);
        let is_lower = is_below(self.accepted.objective);
        let fall = self.accepted.objective - value;
        let is_refuted =
            is_below(self.first_objective) || self.accepted.is_damped && self.is_flat && fall > 0.0;
        if self.has_accepted && found.feasibility <= target && is_refuted {
            self.passing = (self.passing / REFUTING).max(target);
            self.discard();
        }
        self.idle_reviews += usize::from(self.has_accepted);
        let (at, accepted) = (&self.conditions, &mut self.accepted);
        let to_beat = if self.has_accepted && !is_lower {
            accepted.residuals.largest().max(target)
        } else {
            self.passing
        };
        let is_higher = self.has_accepted
            && !at.objective.is_less(-fall, REFUTING * acceptable)
            && accepted.residuals.within(target);
        if is_higher || !found.within(to_beat) {
            return;
        }
        if !self.has_accepted {
            self.first_objective = value;
        }
        let mut unsettled = first_order::unsettled(at, problem.domain(), &self.typical);
        // A trace amount follows the barrier down for many decades before it settles.
        let is_following = UNSETTLED_WEIGHT * unsettled > target
            && found.complementarity < 0.5 * self.complementarity_record;
        if is_following || !self.has_accepted {
            (self.complementarity_record, self.idle_reviews) = (found.complementarity, 0);
        }
        if self.is_level {
            unsettled = greater(first_order::steepness(at, problem.domain()), unsettled);
        }
        accepted.x.clone_from(&at.at.x);
        accepted.multipliers.clone_from(&at.multipliers);
        (accepted.objective, accepted.residuals) = (at.at.objective, found);
        accepted.error = found.largest().max(UNSETTLED_WEIGHT * unsettled);
        accepted.is_damped = is_damped;
        (accepted.is_searched, self.has_accepted) = (false, true);
        if accepted.error < 0.5 * self.record {
            (self.record, self.idle_reviews) = (accepted.error, 0);
        }
    }

    /// The variables of the best point that has passed.
    pub fn accepted(&self) -> Option<&[f64]> {
        self.has_accepted.then_some(&self.accepted.x)
    }

    /// Whether a point has reached the target, or has passed and is not being improved on.
    pub fn is_satisfied(&self) -> bool {
        let is_confirmed = !self.accepted.is_damped || self.idle_reviews >= CONFIRMING;
        let is_on_target = self.accepted.error <= self.tolerance.target && is_confirmed;
        self.has_accepted && (is_on_target || self.idle_reviews > PATIENCE)
    }

    fn return_to_accepted(&mut self, problem: &mut dyn Problem) {
        let accepted = std::mem::take(&mut self.accepted);
        if !self.conditions.are_at(&accepted.x, &accepted.multipliers) {
            self.measure(problem, &accepted.x, &accepted.multipliers);
        }
        self.accepted = accepted;
    }

    /// A lower point that refutes the accepted one, which is then given up: one near a saddle or a
    /// maximum, or a feasible start.
    pub fn way_down(
        &mut self,
        problem: &mut dyn Problem,
        known: LeastCurvature<'_>,
    ) -> Option<&[f64]> {
        if !self.has_accepted || std::mem::replace(&mut self.accepted.is_searched, true) {
            return None;
        }
        self.return_to_accepted(problem);
        let at = &self.conditions;
        if unlifted(problem, |problem| {
            self.search.finds_way_down(problem, at, known)
        }) {
            self.discard();
            return Some(&self.search.point);
        }
        let rise = at.at.objective - self.ceiling? - ROUNDING * at.at.objective.abs();
        if rise > 0.0
            && !at
                .objective
                .is_less(rise, REFUTING * self.tolerance.acceptable)
        {
            self.discard();
            return Some(&self.start);
        }
        None
    }

    /// Writes the accepted point over the first entries of these, and returns its residuals.
    pub fn write_accepted(
        &mut self,
        problem: &mut dyn Problem,
        x: &mut [f64],
        multipliers: &mut [f64],
    ) -> Residuals {
        self.return_to_accepted(problem);
        let (at, accepted) = (&mut self.conditions, &self.accepted);
        // A barrier leaves a trace of a multiplier on every row, which reads better as zero.
        unlifted(problem, |problem| {
            let allowed = greater(accepted.residuals.largest(), self.tolerance.target);
            if at.drop_idle_multipliers(problem.domain())
                && !first_order::residuals(at, problem).within(allowed)
            {
                at.restore_multipliers(&accepted.multipliers);
            }
        });
        x[..accepted.x.len()].copy_from_slice(&accepted.x);
        multipliers[..at.multipliers.len()].copy_from_slice(&at.multipliers);
        accepted.residuals
    }

    /// Writes the bounds' multipliers at the point last judged.
    pub fn write_bound_multipliers(&self, problem: &dyn Problem, out: &mut [f64]) {
        for (j, out) in out[..self.conditions.variables.len()]
            .iter_mut()
            .enumerate()
        {
            *out = self.conditions.bound_multiplier(problem.domain(), j);
        }
    }

    /// Visits the variables and rows that are doubtful at the point last judged.
    pub fn find_doubts(&mut self, problem: &mut dyn Problem, mut visit: impl FnMut(usize, Doubt)) {
        let buffers = [&mut self.search.point, &mut self.rounded.at.rows];
        unlifted(problem, |problem| {
            if let Some(row) = effects::degenerate_row(
                &self.conditions,
                problem.domain(),
                self.tolerance.acceptable,
            ) {
                visit(row, Doubt::Degenerate);
            }
            let level = self.search.profile.level;
            effects::find(
                &self.conditions,
                problem,
                &self.typical,
                level,
                buffers,
                visit,
            )
        });
    }

    /// If only Newton's step refused the point last reviewed, the variables that it moves most.
    pub fn flat_variables(&self) -> Vec<usize> {
        let shares = self.search.direction.iter().zip(&self.conditions.variables);
        let shares = shares.map(|(d, terms)| d.abs() / terms.size);
        let least = PROMINENT * shares.clone().fold(0.0, greater);
        shares
            .enumerate()
            .filter(|&(_, share)| self.is_flat && share > least)
            .map(|(j, _)| j)
            .collect()
    }
}
