//! From a candidate to its certificate.

use super::active_set::ActiveSet;
use super::certificate::Certificate;
use super::conditions::Conditions;
use super::criteria::{Criteria, PrimalDual};
use super::effects::{self, Caveat};
use super::first_order::{self, TOTAL_WEIGHT};
use super::preconditioner::{Aid, Preconditioner};
use super::residuals::Residuals;
use super::system::{System, Vectors};
use super::valley::Profile;
use super::zeros::{mark_vanishing_rows, snap_to_bounds};
use super::{branches, curvature, dependence, newton_step, noise};
use crate::linalg::vector::{greater, worst};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::{Domain, Problem, unlifted};

/// An objective below this fraction of its variation is as good as zero.
const VANISHED: f64 = 1e-20;
/// Where multipliers diverge, each further digit of complementarity may move the objective.
const DIVERGING_WEIGHT: f64 = 100.0;
/// A variable is named as part of a step if it moves this fraction as far as the foremost.
const PROMINENT: f64 = 0.1;

/// The buffers of the check. Of a lifted problem it judges the unlifted variables and rows.
#[derive(Debug, Default)]
pub struct Check {
    at: Conditions,
    /// The rows at the point with its small variables snapped to zero or to a bound.
    snapped: Linearisation,
    active: ActiveSet,
    preconditioner: Preconditioner,
    vectors: Vectors,
    profile: Profile,
}

impl Check {
    /// Drops the analysis of a problem whose structure has changed.
    pub fn forget_structure(&mut self) {
        self.preconditioner = Preconditioner::default();
    }

    /// The first-order residuals alone. They can refuse a point, and are not enough to pass one.
    pub fn measure(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        criteria: &Criteria,
    ) -> Residuals {
        unlifted(problem, |problem| {
            (self.at).evaluate(problem, candidate, criteria, &mut self.vectors.solution);
            self.snapped.reserve_like(&self.at.at);
            mark_vanishing_rows(&mut self.at, problem, &mut self.snapped);
            first_order::residuals(&self.at, problem)
        })
    }

    /// Runs the tests in order of cost, until one refuses the point.
    pub fn certify(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        criteria: &Criteria,
        aid: &mut Aid<'_>,
    ) -> Certificate {
        self.certify_or_defer(problem, candidate, criteria, aid, &|_| false)
    }

    /// The same, but the test of curvature is left to [`Check::complete`] if it `defers`, given the
    /// other findings.
    pub fn certify_or_defer(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        criteria: &Criteria,
        aid: &mut Aid<'_>,
        defers: &dyn Fn(&Certificate) -> bool,
    ) -> Certificate {
        let residuals = self.measure(problem, candidate, criteria);
        let (acceptable, size) = (criteria.tolerance.acceptable, self.at.objective);
        let mut found = Certificate {
            objective: self.at.at.objective,
            size,
            residuals,
            ..Certificate::default()
        };
        if !residuals.within(acceptable) {
            return found;
        }
        let (mut system, profile, snapped) = self.system(problem, candidate, aid);
        let residuals = &mut found.residuals;
        if !system.problem.is_quadratic() {
            let (at, point) = (system.at, &mut system.vectors.point);
            let noise = unlifted(system.problem, |problem| {
                noise::residual(at, problem, point)
            });
            residuals.stationarity = worst(residuals.stationarity, noise);
        }
        let (feasibility, dependent_row) = dependence::examine(&mut system);
        residuals.feasibility = worst(residuals.feasibility, feasibility);
        if !residuals.within(acceptable) {
            return found;
        }
        let gain = newton_step::gain(&mut system);
        residuals.stationarity = worst(
            residuals.stationarity,
            size.gated_fraction(TOTAL_WEIGHT * gain),
        );
        if !residuals.within(acceptable) {
            found.is_ill_conditioned = true;
            return found;
        }
        let (at, domain) = (system.at, system.problem.domain());
        found.unsettled = first_order::least_settled(at, domain).1;
        if gain < acceptable * size.value && size.value > VANISHED * size.variation {
            found.unsettled = greater(
                first_order::steepness(at, domain) / size.value,
                found.unsettled,
            );
        }
        found.dependent_row = dependent_row;
        found.diverging_row = branches::find_diverging(&mut system, snapped);
        if found.diverging_row.is_some() {
            found.residuals.complementarity *= DIVERGING_WEIGHT;
        }
        found.is_deferred = system.is_sound && found.diverging_row.is_none() && defers(&found);
        if !found.is_deferred {
            seek_lower_point(&mut system, profile, &mut found);
        }
        found
    }

    /// Runs the test that a candidate's certificate has deferred.
    pub fn complete(
        &mut self,
        problem: &mut dyn Problem,
        (candidate, found): (PrimalDual<'_>, &mut Certificate),
        criteria: &Criteria,
        aid: &mut Aid<'_>,
    ) {
        self.measure(problem, candidate, criteria);
        let (mut system, profile, _) = self.system(problem, candidate, aid);
        seek_lower_point(&mut system, profile, found);
        found.is_deferred = false;
    }

    /// The test of curvature alone: whether a nearby point is lower than a stationary one.
    pub fn is_saddle(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        criteria: &Criteria,
        aid: &mut Aid<'_>,
    ) -> bool {
        self.measure(problem, candidate, criteria);
        let (mut system, profile, _) = self.system(problem, candidate, aid);
        curvature::finds_lower_point(&mut system, profile)
    }

    /// The absolute test of Newton's gain alone.
    pub fn is_gain_within_gate(
        &mut self,
        problem: &mut dyn Problem,
        candidate: PrimalDual<'_>,
        criteria: &Criteria,
    ) -> bool {
        self.measure(problem, candidate, criteria);
        let (size, aid) = (self.at.objective, &mut Aid::None);
        let (mut system, ..) = self.system(problem, candidate, aid);
        let gain = TOTAL_WEIGHT * newton_step::gain(&mut system);
        system.is_sound && size.absolute_fraction(gain) <= criteria.tolerance.gate()
    }

    fn system<'a, 'b>(
        &'a mut self,
        problem: &'a mut dyn Problem,
        candidate: PrimalDual<'a>,
        aid: &'a mut Aid<'b>,
    ) -> (System<'a, 'b>, &'a mut Profile, &'a mut Linearisation) {
        self.profile.level = None;
        self.at.measure_radii(problem.domain());
        let buffers = (
            &mut self.active,
            &mut self.preconditioner,
            &mut self.vectors,
        );
        let system = System::new(problem, candidate, &self.at, aid, buffers);
        (system, &mut self.profile, &mut self.snapped)
    }

    /// Whether this is the candidate last measured.
    pub fn is_at(&self, candidate: PrimalDual<'_>) -> bool {
        candidate.x.starts_with(&self.at.at.x)
            && candidate.multipliers.starts_with(&self.at.multipliers)
    }

    /// The largest violation at the point last measured that is far more than rounding, or zero.
    pub fn clear_violation(&self, problem: &dyn Problem) -> f64 {
        first_order::clear_violation(&self.at, problem)
    }

    /// The lower point, after a certificate that found a saddle.
    pub fn lower_point(&self) -> &[f64] {
        &self.vectors.point
    }

    /// The variables that Newton's step moves most, after a certificate that it refused.
    pub fn unsettled_variables(&self) -> impl Iterator<Item = usize> {
        let moves = self.vectors.solution.iter().zip(&self.at.variables);
        let moves = moves.map(|(d, terms)| d.abs() / terms.size);
        let least = PROMINENT * moves.clone().fold(0.0, greater);
        (moves.enumerate()).filter_map(move |(j, length)| (length > least).then_some(j))
    }

    /// Writes the point last measured with its small variables snapped, and tells whether it has any.
    pub fn snap(&self, domain: &Domain, out: &mut Vec<f64>) -> bool {
        snap_to_bounds(&self.at, domain, out)
    }

    /// Writes the multipliers at the point last measured. A barrier leaves a trace of one on every
    /// row, which is written as zero if the residuals then stay within `allowed`.
    pub fn write_multipliers(&mut self, problem: &mut dyn Problem, allowed: f64, out: &mut [f64]) {
        let (count, at) = (self.at.rows.len(), &mut self.at);
        out[..count].copy_from_slice(&at.multipliers);
        unlifted(problem, |problem| {
            if at.drop_idle_multipliers(problem.domain())
                && !first_order::residuals(at, problem).within(allowed)
            {
                at.restore_multipliers(&out[..count]);
            }
        });
        out[..count].copy_from_slice(&at.multipliers);
    }

    /// Writes the bounds' multipliers at the point last measured.
    pub fn write_bound_multipliers(&self, domain: &Domain, out: &mut [f64]) {
        for (j, out) in out[..self.at.variables.len()].iter_mut().enumerate() {
            *out = self.at.bound_multiplier(domain, j);
        }
    }

    /// Visits what deserves a warning at the point last measured, which has this certificate.
    pub fn find_caveats(
        &mut self,
        problem: &mut dyn Problem,
        certificate: &Certificate,
        mut visit: impl FnMut(usize, Caveat),
    ) {
        let buffers = [&mut self.vectors.point, &mut self.snapped.rows];
        unlifted(problem, |problem| {
            let degenerate = effects::degenerate_row(&self.at, problem.domain());
            match (
                degenerate.or(certificate.diverging_row),
                certificate.dependent_row,
            ) {
                (Some(row), _) => visit(row, Caveat::Degenerate),
                (None, Some(row)) => visit(row, Caveat::NonUniqueDual),
                (None, None) => {}
            }
            effects::find(
                &self.at,
                problem,
                certificate.level_variable,
                buffers,
                visit,
            );
        });
    }
}

fn seek_lower_point(system: &mut System<'_, '_>, profile: &mut Profile, found: &mut Certificate) {
    found.is_saddle = curvature::finds_lower_point(system, profile)
        || found.diverging_row.is_some() && branches::finds_lower_point(system);
    found.level_variable = profile.level;
    if !system.is_sound {
        found.residuals.stationarity = f64::NAN;
    }
}
