//! The check of the optimality conditions that stands between every solver and `Ok`.

use super::driver::State;
use crate::linalg::vector::{max_norm, worst};
use crate::problem::Problem;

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

    pub(crate) fn within(&self, tolerance: f64) -> bool {
        worst(
            self.feasibility,
            worst(self.stationarity, self.complementarity),
        ) <= tolerance
    }
}

/// Evaluates the problem afresh and measures the KKT conditions. It keeps its buffers between
/// runs.
#[derive(Debug, Default)]
pub struct Verifier {
    gradient: Vec<f64>,
    rows: Vec<f64>,
    jacobian: Vec<f64>,
    bound_multipliers: Vec<f64>,
}

impl Verifier {
    /// Forgets what it learnt of the previous problem.
    pub fn reset(&mut self) {
        self.bound_multipliers.clear();
    }

    /// The residuals at `x` with these row multipliers and the bound multipliers that suit them.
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
        self.gradient.resize(x.len(), 0.0);
        self.rows.resize(multipliers.len(), 0.0);
        let value = problem.gradient(x, &mut self.gradient);
        let scale = max_norm(&self.gradient).max(1.0);
        if !multipliers.is_empty() {
            let pattern = problem.jacobian_pattern();
            self.jacobian.resize(pattern.len(), 0.0);
            problem.constraints(x, &mut self.rows);
            problem.jacobian(x, &mut self.jacobian);
            pattern.add_transposed_product(&self.jacobian, multipliers, &mut self.gradient);
        }
        let domain = problem.domain();
        let mut found = Residuals::default();
        if !value.is_finite() {
            found.stationarity = f64::NAN;
        }
        let mut charge = |value: f64, lower: f64, upper: f64, multiplier: f64| -> f64 {
            let violation = worst(0.0, worst(lower - value, value - upper));
            found.feasibility = worst(found.feasibility, violation);
            let slack = if multiplier > 0.0 {
                upper - value
            } else {
                value - lower
            };
            multiplier.abs() * slack.clamp(0.0, 1.0) / scale
        };
        let (mut stationarity, mut complementarity) = (0.0, 0.0);
        for (i, &row) in self.rows.iter().enumerate() {
            complementarity = worst(
                complementarity,
                charge(
                    row,
                    domain.row_lower[i],
                    domain.row_upper[i],
                    multipliers[i],
                ),
            );
        }
        self.bound_multipliers.clear();
        for (j, &slope) in self.gradient.iter().enumerate() {
            let left = charge(x[j], domain.lower[j], domain.upper[j], -slope);
            stationarity = worst(stationarity, left);
            self.bound_multipliers.push(if left < slope.abs() / scale {
                -slope
            } else {
                0.0
            });
        }
        found.stationarity = worst(found.stationarity, stationarity);
        found.complementarity = complementarity;
        found
    }

    /// Whether `state` is optimal. Its residuals and bound multipliers are written either way.
    pub fn confirm(
        &mut self,
        problem: &mut dyn Problem,
        state: &mut State,
        tolerance: f64,
    ) -> bool {
        state.residuals = self.measure(problem, &state.x, &state.multipliers);
        state.bound_multipliers[..self.bound_multipliers.len()]
            .copy_from_slice(&self.bound_multipliers);
        state.residuals.within(tolerance)
    }
}
