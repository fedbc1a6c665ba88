//! The check of the optimality conditions that stands between every solver and `Ok`.
//! docs/optimality.md derives it.

mod conditions;
mod saddle;
mod survey;

use self::conditions::{Conditions, Scales};
use self::saddle::SaddleSearch;
use self::survey::Survey;
use super::driver::State;
use crate::linalg::vector::worst;
use crate::problem::{Domain, Problem};

/// Beyond this residual a point is too far from optimal for its exact scales to matter.
const HOPELESS: f64 = 1e-2;
/// A residual that is not worth another evaluation to reduce.
const NEGLIGIBLE: f64 = 1e-9;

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

    /// The largest product of a multiplier and the slack of its limit.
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
}

impl Verifier {
    /// Forgets what it learnt of the previous problem.
    pub fn reset(&mut self) {
        self.survey.forget();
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
        let Self {
            conditions, survey, ..
        } = self;
        conditions.evaluate(problem, x, multipliers);
        if !survey.covers(problem.domain(), x) {
            let rough = conditions.judge(problem.domain(), x, Scales::Unsurveyed);
            if !rough.within(HOPELESS) && !conditions.may_be_rounding(x, &rough) {
                return rough;
            }
            survey.begin(problem, x, conditions);
        }
        loop {
            let found = conditions.judge(problem.domain(), x, Scales::Surveyed(survey));
            if found.within(NEGLIGIBLE) || !survey.extend(problem, x, conditions) {
                return found;
            }
        }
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
        self.saddle.search(problem, x, &self.conditions)
    }

    /// Whether `state` meets the first-order conditions. Its residuals and bound multipliers are
    /// written either way.
    pub fn confirm_first_order(
        &mut self,
        problem: &mut dyn Problem,
        state: &mut State,
        tolerance: f64,
    ) -> bool {
        state.residuals = self.measure(problem, &state.x, &state.multipliers);
        let Conditions {
            multipliers,
            bound_multipliers,
            ..
        } = &self.conditions;
        state.multipliers[..multipliers.len()].copy_from_slice(multipliers);
        state.bound_multipliers[..bound_multipliers.len()].copy_from_slice(bound_multipliers);
        state.residuals.within(tolerance)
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
    value.abs().max(1.0).min(domain.upper[j] - domain.lower[j])
}

/// A fixed scatter of numbers of magnitude ½ to 1, which no model's symmetry is likely to share.
#[inline]
pub(crate) fn scatter(index: usize, round: usize) -> f64 {
    let mut rng = fastrand::Rng::with_seed(((round as u64) << 40) + index as u64);
    let draw = rng.f64() - 0.5;
    draw + 0.5_f64.copysign(draw)
}

/// Makes `buffer` hold `len` zeros.
fn zero(buffer: &mut Vec<f64>, len: usize) {
    buffer.clear();
    buffer.resize(len, 0.0);
}
