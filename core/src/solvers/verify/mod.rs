//! The check of the optimality conditions that stands between every solver and `Ok`.
//! docs/optimality.md derives it.

mod conditions;
mod judge;
mod saddle;
mod survey;

use self::conditions::{Conditions, nearest_allowed};
use self::judge::{judge, judge_roughly};
use self::saddle::SaddleSearch;
use self::survey::Survey;
use super::driver::State;
use crate::linalg::vector::worst;
use crate::problem::{Domain, Problem};

/// A residual that a new survey does not spend further probes on.
const NEGLIGIBLE: f64 = 1e-8;

/// When a solver goes on from a point that passes, since its figures are too small for the check.
pub struct Polishing {
    /// An objective is too small below this share of the scale that it is judged by.
    pub faint: f64,
    /// It is zero below this share.
    pub floor: f64,
    /// A change or a violation is settled at this share of the quantity itself.
    pub settled: f64,
    pub steps: usize,
}

pub const POLISH: Polishing = Polishing {
    faint: 1e-3,
    floor: 1e-30,
    settled: 1e-7,
    steps: 100,
};

/// How far a point is from the optimality conditions, each relative to the model's own scale.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Residuals {
    pub(crate) feasibility: f64,
    pub(crate) stationarity: f64,
    pub(crate) complementarity: f64,
}

impl Residuals {
    /// The largest violation of a bound or a constraint.
    pub fn feasibility(&self) -> f64 {
        self.feasibility
    }

    /// The largest entry of the Lagrangian's gradient.
    pub fn stationarity(&self) -> f64 {
        self.stationarity
    }

    /// The largest product of a multiplier and the slack of its limit, or a hundredth of all the
    /// first-order gains together if that is more.
    pub fn complementarity(&self) -> f64 {
        self.complementarity
    }

    /// The worst of the three, or NaN if any is.
    pub(crate) fn largest(&self) -> f64 {
        worst(
            self.feasibility,
            worst(self.stationarity, self.complementarity),
        )
    }

    pub(crate) fn within(&self, tolerance: f64) -> bool {
        self.largest() <= tolerance
    }
}

/// Evaluates the problem afresh and measures the KKT conditions. It keeps its buffers between
/// runs.
#[derive(Debug, Default)]
pub struct Verifier {
    conditions: Conditions,
    survey: Survey,
    saddle: SaddleSearch,
    /// The residuals at the point that `conditions` holds.
    latest: Option<Residuals>,
}

impl Verifier {
    /// Forgets what it learnt of the previous problem.
    pub fn reset(&mut self) {
        self.survey.forget();
        self.latest = None;
    }

    /// The first-order residuals at `x` with these row multipliers and the bound multipliers that
    /// suit them. It costs one gradient and one Jacobian, and a few more gradients the first time
    /// that it comes near an optimum.
    pub fn measure(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        multipliers: &[f64],
    ) -> Residuals {
        if let Some(written) = problem.unlifted() {
            let (n, m) = (written.variable_count(), written.row_count());
            return self.measure(written, &x[..n], &multipliers[..m]);
        }
        let known = self
            .latest
            .filter(|_| self.conditions.are_at(x, multipliers));
        known.unwrap_or_else(|| {
            self.conditions.evaluate(problem, x, multipliers);
            self.assess(problem, NEGLIGIBLE)
        })
    }

    /// Judges the conditions, surveying until the residuals are small `enough` or can fall no more.
    fn assess(&mut self, problem: &mut dyn Problem, mut enough: f64) -> Residuals {
        let Self {
            conditions,
            survey,
            latest,
            ..
        } = self;
        if survey.covers(problem.domain(), &conditions.x) {
            enough = 0.0;
        } else if let Some(rough) = judge_roughly(conditions, problem.domain()) {
            return *latest.insert(rough);
        } else {
            survey.begin(problem, conditions);
        }
        loop {
            let found = judge(conditions, problem.domain(), survey);
            if found.within(enough) || !survey.extend(problem, conditions) {
                return *latest.insert(found);
            }
        }
    }

    /// The largest violation at the point last measured, as a share of the row's own size. A row
    /// whose limit is zero has none.
    pub fn own_violation(&self, domain: &Domain) -> f64 {
        let rows = self.conditions.rows.iter().zip(&self.conditions.row_sizes);
        rows.enumerate().fold(0.0, |most, (i, (&value, size))| {
            greater(
                (value - nearest_allowed(domain, i, value)).abs() / size.own,
                most,
            )
        })
    }

    /// A nearby point that shows `x` to be a saddle or a maximum, if the search finds one. It is
    /// within the bounds, and satisfies the active rows to first order. Of a lifted problem it
    /// holds the unlifted variables only.
    ///
    /// `x` must be the point last measured. This replaces any prepared Hessian products.
    pub fn way_down(&mut self, problem: &mut dyn Problem, x: &[f64]) -> Option<&[f64]> {
        if let Some(written) = problem.unlifted() {
            let n = written.variable_count();
            return self.way_down(written, &x[..n]);
        }
        let variation = self.survey.variation(&self.conditions);
        self.saddle.search(problem, x, &self.conditions, variation)
    }

    /// Whether `state` meets the first-order conditions. Its residuals and bound multipliers are
    /// written either way.
    pub fn confirm_first_order(
        &mut self,
        problem: &mut dyn Problem,
        state: &mut State,
        tolerance: f64,
    ) -> bool {
        if let Some(written) = problem.unlifted() {
            return self.confirm_first_order(written, state, tolerance);
        }
        let (n, m) = (problem.variable_count(), problem.row_count());
        let (x, multipliers) = (&state.x[..n], &mut state.multipliers[..m]);
        let mut found = self.measure(problem, x, multipliers);
        if !found.within(tolerance) {
            found = self.assess(problem, tolerance);
        }
        // A barrier leaves a trace of a multiplier on every row, which reads better as zero.
        if found.within(tolerance) && self.conditions.drop_idle_multipliers(problem) {
            let tidied = judge(&self.conditions, problem.domain(), &self.survey);
            if tidied.within(tolerance) {
                found = *self.latest.insert(tidied);
            } else {
                self.conditions.evaluate(problem, x, multipliers);
            }
        }
        multipliers.copy_from_slice(&self.conditions.multipliers);
        for (j, multiplier) in state.bound_multipliers[..n].iter_mut().enumerate() {
            *multiplier = self.conditions.bound_multiplier(problem.domain(), j);
        }
        state.residuals = found;
        found.within(tolerance)
    }

    /// Whether `state` meets the first-order conditions and is no clear saddle or maximum. Its
    /// residuals and bound multipliers are written either way.
    pub fn confirm(
        &mut self,
        problem: &mut dyn Problem,
        state: &mut State,
        tolerance: f64,
    ) -> bool {
        self.confirm_first_order(problem, state, tolerance)
            && self.way_down(problem, &state.x).is_none()
    }
}

/// The distance that counts as a large move of variable `j` from `value`.
#[inline]
pub(crate) fn reach(domain: &Domain, j: usize, value: f64) -> f64 {
    lesser(greater(value.abs(), 1.0), domain.upper[j] - domain.lower[j])
}

/// A fixed scatter of numbers of magnitude ½ to 1, which no model's symmetry is likely to share.
#[inline]
pub(crate) fn scatter(index: usize, round: usize) -> f64 {
    let mut rng = fastrand::Rng::with_seed(((round as u64) << 40) + index as u64);
    let draw = rng.f64() - 0.5;
    draw + 0.5_f64.copysign(draw)
}

/// `f64::max` without its care for NaN, which costs more than the comparison. A NaN gives `b`.
#[inline]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The counterpart of [`greater`].
#[inline]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Makes `buffer` hold `len` zeros.
fn zero(buffer: &mut Vec<f64>, len: usize) {
    buffer.clear();
    buffer.resize(len, 0.0);
}
