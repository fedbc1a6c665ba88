//! The box that bounds, and rows in one variable, confine a fit to.

use crate::linalg::vector::zeroed;
use crate::nlp::problem::{Domain, Problem};

#[derive(Debug, Default)]
pub struct Limits {
    /// Both are empty if nothing is limited.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Each row's slope, and the limits that it puts on its variable.
    rows: Vec<RowLimits>,
    buffers: [Vec<f64>; 2],
}

#[derive(Clone, Copy, Debug)]
struct RowLimits {
    variable: usize,
    slope: f64,
    lower: f64,
    upper: f64,
}

impl Limits {
    /// Whether every row is linear in a single variable.
    pub fn suffice_for(problem: &dyn Problem) -> bool {
        let mut rows = 0..problem.row_count();
        problem.domain().blocks.is_empty()
            && rows.clone().all(|i| problem.is_linear_row(i))
            && rows.all(|i| problem.jacobian_pattern().row(i).len() == 1)
    }

    /// Reads the box of a problem that it [suffices for](Limits::suffice_for). `false` if the box
    /// is empty.
    pub fn read(&mut self, problem: &mut dyn Problem, x: &[f64]) -> bool {
        let Domain { lower, upper, .. } = problem.domain();
        let is_limited =
            problem.row_count() > 0 || lower.iter().chain(upper).any(|end| end.is_finite());
        let len = if is_limited { x.len() } else { 0 };
        lower[..len].clone_into(&mut self.lower);
        upper[..len].clone_into(&mut self.upper);
        self.rows.clear();
        if problem.row_count() == 0 {
            return true;
        }
        let pattern = problem.jacobian_pattern();
        let [values, slopes] = self
            .buffers
            .each_mut()
            .map(|buffer| zeroed(buffer, pattern.height()));
        problem.constraints(x, values);
        problem.jacobian(x, slopes);
        for (i, variable) in pattern.entries() {
            let (domain, slope) = (problem.domain(), slopes[i]);
            let constant = values[i] - slope * x[variable];
            let [a, b] =
                [domain.row_lower[i], domain.row_upper[i]].map(|limit| (limit - constant) / slope);
            let (lower, upper) = (a.min(b), a.max(b));
            self.lower[variable] = self.lower[variable].max(lower);
            self.upper[variable] = self.upper[variable].min(upper);
            self.rows.push(RowLimits {
                variable,
                slope,
                lower,
                upper,
            });
        }
        let has_room = |row: &RowLimits| self.lower[row.variable] <= self.upper[row.variable];
        self.rows
            .iter()
            .all(|row| row.slope.is_normal() && has_room(row))
    }

    /// Whether any variable is limited other than by being fixed.
    pub fn has_inequalities(problem: &dyn Problem) -> bool {
        let Domain {
            lower,
            upper,
            row_lower,
            row_upper,
            ..
        } = problem.domain();
        let mut ranges = lower
            .iter()
            .zip(upper)
            .chain(row_lower.iter().zip(row_upper));
        ranges.any(|(lower, upper)| lower < upper && (lower.is_finite() || upper.is_finite()))
    }

    #[inline]
    fn ends(&self, j: usize) -> Option<[f64; 2]> {
        Some([*self.lower.get(j)?, self.upper[j]])
    }

    #[inline]
    pub fn clamp(&self, j: usize, value: f64) -> f64 {
        self.ends(j)
            .map_or(value, |[lower, upper]| value.clamp(lower, upper))
    }

    /// `value + step`, and exactly a limit if the step is the way to it.
    #[inline]
    pub fn land(&self, j: usize, value: f64, step: f64) -> f64 {
        let ends = self.ends(j);
        ends.and_then(|ends| ends.into_iter().find(|end| end - value == step))
            .unwrap_or_else(|| self.clamp(j, value + step))
    }

    /// Whether a variable is on a limit that its slope pushes it against.
    #[inline]
    pub fn holds(&self, j: usize, value: f64, slope: f64) -> bool {
        self.ends(j).is_some_and(|[lower, upper]| {
            value <= lower && (slope > 0.0 || value >= upper) || value >= upper && slope < 0.0
        })
    }

    /// Writes the multipliers that balance the `gradient`, on the first row that holds each variable.
    pub fn write_multipliers(&mut self, x: &[f64], gradient: &[f64], multipliers: &mut [f64]) {
        let left = &mut self.buffers[0];
        if !self.rows.is_empty() {
            gradient.clone_into(left);
        }
        for (row, multiplier) in self.rows.iter().zip(multipliers) {
            let (value, slope) = (x[row.variable], &mut left[row.variable]);
            let holds = if *slope > 0.0 {
                value <= row.lower
            } else {
                value >= row.upper
            };
            *multiplier = if holds {
                0.0 - std::mem::take(slope) / row.slope
            } else {
                0.0
            };
        }
    }
}
