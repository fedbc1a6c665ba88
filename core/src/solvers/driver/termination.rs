//! When a run has converged: the best point that has passed the check, and the patience for better.

use crate::linalg::vector::{ROUNDING, greater, max_norm, zeroed};
use crate::nlp::problem::{Problem, unlifted};
use crate::nlp::scaling::{Estimator, Scales};
use crate::optimality::sets::Finding;
use crate::optimality::{
    Aid, Caveat, Certificate, Check, Criteria, PrimalDual, Residuals, SMALL, Tolerance,
};

/// The tests that a run spends on its target without halving the error of an acceptable point.
const PATIENCE: usize = 10;
/// The weight of an unsettled variable's relative move beside the residuals.
const UNSETTLED_WEIGHT: f64 = 1e-3;
/// A difference of this many tolerances is clear, in an objective or a violation.
pub const REFUTING: f64 = 10.0;

/// The best point that has passed the check, unless it is a saddle.
#[derive(Debug, Default)]
struct Incumbent {
    x: Vec<f64>,
    multipliers: Vec<f64>,
    certificate: Certificate,
    /// Where to start again, if it is a saddle.
    lower: Vec<f64>,
}

/// The largest of the residuals and the weighted move of an unsettled variable.
fn error(found: &Certificate) -> f64 {
    (found.residuals.largest()).max(UNSETTLED_WEIGHT * found.unsettled)
}

/// What a run has shown so far. It can only withhold the check's verdict.
#[derive(Debug, Default)]
pub struct TerminationTest {
    criteria: Criteria,
    check: Check,
    incumbent: Incumbent,
    has_incumbent: bool,
    has_been_feasible: bool,
    /// The variables that Newton's step moves most, if it alone refused the last point.
    unsettled: Vec<usize>,
    /// The objective at the first point that passed, and the residual that lets one pass. That is
    /// the acceptable one, until a lower point shows it to be too generous.
    first_objective: f64,
    passing: f64,
    /// The error and the complementarity when each last halved, and the tests since.
    record: f64,
    complementarity_record: f64,
    idle_tests: usize,
    /// The lowest feasible start or restart, and its objective. No answer may be worse.
    start: Vec<f64>,
    ceiling: Option<f64>,
    /// Room for a snapped point and for zero multipliers.
    snapped: Vec<f64>,
    zeros: Vec<f64>,
}

impl TerminationTest {
    /// Reads the problem's typical sizes.
    pub fn read_scales(&mut self, problem: &mut dyn Problem) {
        Estimator::default().estimate(problem, &mut self.criteria.typical);
    }

    /// Forgets the sizes and the analysis, since the problem has changed.
    pub fn forget_problem(&mut self) {
        self.criteria.typical.objective = 0.0;
        self.check.forget_structure();
    }

    pub fn has_scales(&self) -> bool {
        self.criteria.typical.objective > 0.0
    }

    /// The sizes at the model's own start.
    pub fn typical(&self) -> &Scales {
        &self.criteria.typical
    }

    pub fn tolerance(&self) -> Tolerance {
        self.criteria.tolerance
    }

    /// For a test that finds its own point below a saddle.
    pub fn criteria_and_restart(&mut self) -> (&Criteria, &mut Vec<f64>) {
        (&self.criteria, &mut self.incumbent.lower)
    }

    /// Forgets what the attempts of the last solve have seen. One that is not warm reads new sizes.
    pub fn begin_solve(&mut self, is_warm: bool) {
        self.has_been_feasible = false;
        if !is_warm {
            self.criteria.typical.objective = 0.0;
        }
    }

    /// Whether this solve has seen a point that refutes a finding of infeasibility.
    pub fn has_been_feasible(&self) -> bool {
        self.has_been_feasible
    }

    fn note_feasibility(&mut self, found: Residuals) -> Residuals {
        self.has_been_feasible |= found.feasibility() <= REFUTING * self.tolerance().acceptable;
        found
    }

    /// Forgets the last run.
    pub fn reset(&mut self, tolerance: Tolerance) {
        (self.criteria.tolerance, self.passing) = (tolerance, tolerance.acceptable);
        self.unsettled.clear();
        self.discard();
    }

    /// Prepares for a run from `start`, and returns the objective there.
    pub fn begin(&mut self, problem: &mut dyn Problem, start: &[f64]) -> f64 {
        // A later solve is not to allocate.
        for buffer in [
            &mut self.snapped,
            &mut self.incumbent.lower,
            &mut self.start,
        ] {
            buffer.clear();
            buffer.reserve(start.len());
        }
        self.unsettled.reserve(start.len());
        self.ceiling = None;
        self.lower_ceiling(problem, start)
    }

    /// Makes a start the ceiling if it is feasible and the lowest so far, and returns its objective.
    pub fn lower_ceiling(&mut self, problem: &mut dyn Problem, start: &[f64]) -> f64 {
        let rows = zeroed(&mut self.zeros, problem.row_count());
        unlifted(problem, |problem| {
            let start = &start[..problem.variable_count()];
            let rows = &mut rows[..problem.row_count()];
            problem.constraints(start, rows);
            let holds = |(i, &value): (usize, &f64)| {
                problem.domain().violation(i, value) <= ROUNDING * value.abs()
            };
            let is_feasible = rows.iter().enumerate().all(holds);
            rows.fill(0.0);
            let value = problem.objective(start);
            if is_feasible && value < self.ceiling.unwrap_or(f64::INFINITY) {
                start.clone_into(&mut self.start);
                self.ceiling = Some(value);
            }
            value
        })
    }

    /// Gives up the incumbent.
    pub fn discard(&mut self) {
        (self.has_incumbent, self.record, self.idle_tests) = (false, f64::INFINITY, 0);
    }

    /// The first-order residuals at a point, which is not kept.
    pub fn measure(&mut self, problem: &mut dyn Problem, candidate: PrimalDual<'_>) -> Residuals {
        let found = self.check.measure(problem, candidate, &self.criteria);
        self.note_feasibility(found)
    }

    /// Puts a point to the check, and keeps it, or a snapping of it, if it is the best that has passed.
    pub fn test(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        aid: &mut Aid<'_>,
    ) -> Residuals {
        let found = self.certify(problem, candidate, aid);
        self.unsettled.clear();
        if found.is_ill_conditioned {
            self.unsettled.extend(self.check.unsettled_variables());
        }
        self.note_feasibility(found.residuals);
        self.challenge(&found);
        self.idle_tests += usize::from(self.has_incumbent);
        self.offer(candidate, &found);
        let is_near = found.residuals.feasibility() <= SMALL;
        let Tolerance { target, acceptable } = self.tolerance();
        let is_refused = match found.size.may_vanish() {
            true => !found.residuals.within(target),
            false => {
                !self.has_incumbent
                    && found.residuals.feasibility() <= target
                    && !found.residuals.within(acceptable)
            }
        };
        if is_near && is_refused {
            return self.test_snapped(problem, candidate, &found, aid);
        }
        found.residuals
    }

    /// A run goes on from a point that misses the target, saddle or not. So the search for negative
    /// curvature waits, if the solver's matrix will still be at hand for [`TerminationTest::complete`].
    fn certify(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        aid: &mut Aid<'_>,
    ) -> Certificate {
        let (may_wait, target) = (matches!(aid, Aid::Matrix(_)), self.tolerance().target);
        let defers = |found: &Certificate| may_wait && error(found) > target;
        (self.check).certify_or_defer(problem, candidate, &self.criteria, aid, &defers)
    }

    /// Runs the test that the incumbent's certificate has deferred, if any.
    pub fn complete(&mut self, problem: &mut dyn Problem, aid: &mut Aid<'_>) {
        let Incumbent {
            x,
            multipliers,
            certificate,
            lower,
            ..
        } = &mut self.incumbent;
        if !(self.has_incumbent && certificate.is_deferred) {
            return;
        }
        let candidate = PrimalDual { x, multipliers };
        (self.check).complete(problem, (candidate, certificate), &self.criteria, aid);
        if certificate.is_saddle {
            self.check.lower_point().clone_into(lower);
        }
        if certificate.residuals.stationarity().is_nan() {
            self.discard();
        }
    }

    /// [`TerminationTest::test`] for a run that is about to do better, so that only the target is worth a certificate.
    pub fn test_strictly(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        aid: &mut Aid<'_>,
    ) -> Residuals {
        let (Tolerance { target, acceptable }, passing) = (self.tolerance(), self.passing);
        (self.criteria.tolerance.acceptable, self.passing) = (target, target);
        let found = self.test(problem, candidate, aid);
        (self.criteria.tolerance.acceptable, self.passing) = (acceptable, passing);
        found
    }

    /// Where variables vanish, or the objective and the multipliers do, no relative test passes until
    /// they are exactly zero. This tries them so.
    fn test_snapped(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        found: &Certificate,
        aid: &mut Aid<'_>,
    ) -> Residuals {
        let (mut snapped, zeros) = (
            std::mem::take(&mut self.snapped),
            std::mem::take(&mut self.zeros),
        );
        let has_small = self.check.snap(problem.domain(), &mut snapped);
        snapped.extend_from_slice(&candidate.x[snapped.len()..]);
        let drops = found.size.may_vanish() && max_norm(candidate.multipliers) != 0.0;
        let others = [
            (drops, candidate.x, &zeros[..]),
            (has_small && drops, &snapped[..], &zeros[..]),
            (has_small, &snapped[..], candidate.multipliers),
        ];
        let to_beat = found.residuals.largest().min(self.tolerance().acceptable);
        let highest = found.objective + found.size.value + ROUNDING * found.size.variation;
        let better = others
            .into_iter()
            .filter(|other| other.0)
            .find_map(|(_, x, multipliers)| {
                let other = PrimalDual { x, multipliers };
                let certificate = self.certify(problem, other, aid);
                (certificate.residuals.within(to_beat) && certificate.objective <= highest).then(
                    || {
                        self.offer(other, &certificate);
                        certificate.residuals
                    },
                )
            });
        (self.snapped, self.zeros) = (snapped, zeros);
        better.unwrap_or(found.residuals)
    }

    /// Gives up the incumbent for good if a feasible point is clearly lower.
    fn challenge(&mut self, found: &Certificate) {
        let Tolerance { target, acceptable } = self.tolerance();
        let fall = self.first_objective - found.objective;
        if self.has_incumbent
            && found.residuals.feasibility() <= target
            && !found.size.is_less(fall, REFUTING * acceptable)
            && fall > 0.0
        {
            self.passing = (self.passing / REFUTING).max(target);
            self.discard();
        }
    }

    /// Makes the point that was last certified the incumbent, if it passes and is no worse.
    fn offer(&mut self, candidate: PrimalDual<'_>, found: &Certificate) {
        let (Tolerance { target, acceptable }, incumbent) = (self.tolerance(), &mut self.incumbent);
        let fall = incumbent.certificate.objective - found.objective;
        let is_clear = self.has_incumbent
            && !found.size.is_less(fall.abs(), REFUTING * acceptable)
            && fall != 0.0;
        let to_beat = match self.has_incumbent && !(is_clear && fall > 0.0) {
            true => incumbent.certificate.residuals.largest().max(target),
            false => self.passing,
        };
        let is_higher = is_clear && fall < 0.0 && incumbent.certificate.residuals.within(target);
        if is_higher || !found.residuals.within(to_beat) {
            return;
        }
        if !self.has_incumbent {
            self.first_objective = found.objective;
        }
        // A trace amount follows the barrier down for many decades before it settles.
        let complementarity = found.residuals.complementarity();
        let is_following = UNSETTLED_WEIGHT * found.unsettled > target
            && complementarity < 0.5 * self.complementarity_record;
        if is_following || !self.has_incumbent {
            (self.complementarity_record, self.idle_tests) = (complementarity, 0);
        }
        candidate.x.clone_into(&mut incumbent.x);
        candidate.multipliers.clone_into(&mut incumbent.multipliers);
        if found.is_saddle {
            self.check.lower_point().clone_into(&mut incumbent.lower);
        }
        (incumbent.certificate, self.has_incumbent) = (*found, true);
        if error(found) < 0.5 * self.record {
            (self.record, self.idle_tests) = (error(found), 0);
        }
    }

    /// Whether a point has passed, or would but for a lower one nearby.
    pub fn has_incumbent(&self) -> bool {
        self.has_incumbent
    }

    /// Whether the incumbent has reached the target, or is not being improved on.
    pub fn is_satisfied(&self) -> bool {
        self.has_incumbent
            && (error(&self.incumbent.certificate) <= self.tolerance().target
                || self.idle_tests > PATIENCE)
    }

    /// What the incumbent is. One that is worse than a feasible start counts as a saddle, and a saddle
    /// is given up.
    pub fn conclude(&mut self, problem: &mut dyn Problem) -> Finding {
        self.complete(problem, &mut Aid::None);
        let Certificate {
            objective,
            size,
            is_saddle,
            ..
        } = self.incumbent.certificate;
        let is_above = |ceiling: f64| {
            let rise = objective - ceiling - ROUNDING * objective.abs();
            rise > 0.0 && !size.is_less(rise, REFUTING * self.tolerance().acceptable)
        };
        if !self.has_incumbent {
            return Finding::Unsettled;
        } else if !(is_saddle || self.ceiling.is_some_and(is_above)) {
            return Finding::Minimum;
        } else if !is_saddle {
            self.incumbent.lower.clone_from(&self.start);
        }
        self.discard();
        Finding::Saddle
    }

    /// Writes the point below the last saddle. Lifted variables keep their values.
    pub fn write_restart(&self, x: &mut [f64]) {
        x[..self.incumbent.lower.len()].copy_from_slice(&self.incumbent.lower);
    }

    /// Writes the incumbent over a point and its multipliers, visits what deserves a warning there,
    /// and returns its residuals.
    pub fn write_incumbent(
        &mut self,
        problem: &mut dyn Problem,
        (x, multipliers): (&mut [f64], &mut [f64]),
        warn: impl FnMut(usize, Caveat),
    ) -> Residuals {
        let Self {
            incumbent,
            check,
            criteria,
            ..
        } = self;
        x.copy_from_slice(&incumbent.x);
        multipliers.copy_from_slice(&incumbent.multipliers);
        if !check.is_at(PrimalDual { x, multipliers }) {
            check.measure(problem, PrimalDual { x, multipliers }, criteria);
        }
        let residuals = incumbent.certificate.residuals;
        check.write_multipliers(
            problem,
            greater(residuals.largest(), criteria.tolerance.target),
            multipliers,
        );
        check.find_caveats(problem, &incumbent.certificate, warn);
        residuals
    }

    /// The largest violation at the point last measured that is far more than rounding, or zero.
    pub fn clear_violation(&self, problem: &dyn Problem) -> f64 {
        self.check.clear_violation(problem)
    }

    /// Writes the bounds' multipliers at the point last measured or written.
    pub fn write_bound_multipliers(&self, problem: &dyn Problem, out: &mut [f64]) {
        self.check.write_bound_multipliers(problem.domain(), out);
    }

    /// The variables that Newton's step moves most, if it alone refused the last point tested.
    pub fn unsettled_variables(&self) -> &[usize] {
        &self.unsettled
    }
}
