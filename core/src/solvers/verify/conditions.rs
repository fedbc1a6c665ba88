//! The terms of the first-order conditions at one point.

use super::{greater, lesser, reach, zero};
use crate::linalg::pattern::Pattern;
use crate::problem::{Domain, Problem};

/// The relative error of a value that took a few operations to compute.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Rounding never excuses more of a violation than this, relative to the row.
const EXCUSABLE_VIOLATION: f64 = 4e-6;
/// A limit is clearly slack beyond this share of a large move.
pub const CLEARLY_SLACK: f64 = 1e-2;

#[derive(Debug, Default)]
pub struct Conditions {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub objective: f64,
    pub gradient: Vec<f64>,
    pub rows: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// `∇f + Jᵀy`
    pub slopes: Vec<f64>,
    /// `|J|ᵀ|y|`, or empty if there are no rows.
    pub pulls: Vec<f64>,
    pub size: Size,
    pub row_sizes: Vec<Size>,
}

/// How large a function is at the point, by its value and its gradient `g`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    /// `max |gⱼ|`
    pub steepest: f64,
    /// `Σ |gⱼ xⱼ|` for a row, and the largest of those and `|f|` for the objective.
    pub terms: f64,
    /// The first-order change over a large move of one variable.
    pub variation: f64,
    /// For a row, its terms and its limit together, or infinity if those say nothing of its size.
    pub own: f64,
}

impl Size {
    /// The most that the violation of a row with this value is ever divided by.
    #[inline]
    pub fn cap(&self, value: f64) -> f64 {
        greater(greater(lesser(self.steepest, self.terms), value.abs()), 1.0)
    }

    /// The violation that rounding alone may cause.
    #[inline]
    pub fn rounding(&self, value: f64) -> f64 {
        lesser(
            ROUNDING * (self.terms + value.abs()),
            EXCUSABLE_VIOLATION * self.cap(value),
        )
    }
}

/// The value nearest to `value` that row `i` may take.
#[inline]
pub fn nearest_allowed(domain: &Domain, i: usize, value: f64) -> f64 {
    lesser(greater(value, domain.row_lower[i]), domain.row_upper[i])
}

impl Conditions {
    pub fn are_at(&self, x: &[f64], multipliers: &[f64]) -> bool {
        self.x == x && self.multipliers == multipliers
    }

    pub fn evaluate(&mut self, problem: &mut dyn Problem, x: &[f64], multipliers: &[f64]) {
        x.clone_into(&mut self.x);
        multipliers.clone_into(&mut self.multipliers);
        self.gradient.resize(x.len(), 0.0);
        self.objective = problem.gradient(x, &mut self.gradient);
        self.measure_objective(problem.domain());
        self.rows.resize(multipliers.len(), 0.0);
        self.row_sizes.clear();
        if multipliers.is_empty() {
            self.slopes.clone_from(&self.gradient);
            self.pulls.clear();
            return;
        }
        // Zero multipliers balance a zero gradient exactly, and no others do better.
        if self.size.steepest == 0.0 {
            self.multipliers.fill(0.0);
        }
        let pattern = problem.jacobian_pattern();
        self.jacobian.resize(pattern.len(), 0.0);
        problem.constraints(x, &mut self.rows);
        problem.jacobian(x, &mut self.jacobian);
        self.measure_rows(problem, &pattern);
        self.balance(&pattern);
    }

    fn measure_objective(&mut self, domain: &Domain) {
        let mut size = Size {
            terms: self.objective.abs(),
            ..Size::default()
        };
        for (j, (slope, &value)) in self.gradient.iter().zip(&self.x).enumerate() {
            size.steepest = greater(slope.abs(), size.steepest);
            size.terms = greater((slope * value).abs(), size.terms);
            size.variation = greater(slope.abs() * reach(domain, j, value), size.variation);
        }
        self.size = size;
    }

    fn measure_rows(&mut self, problem: &dyn Problem, pattern: &Pattern) {
        let domain = problem.domain();
        self.row_sizes.extend((0..pattern.height()).map(|i| {
            let mut size = Size::default();
            for (j, entry) in pattern
                .row_entries(i, &self.jacobian)
                .filter(|(_, entry)| entry.is_finite())
            {
                size.steepest = greater(size.steepest, entry.abs());
                size.terms += (entry * self.x[j]).abs();
                size.variation = greater(size.variation, entry.abs() * reach(domain, j, self.x[j]));
            }
            let limit = nearest_allowed(domain, i, self.rows[i]).abs();
            let is_zero =
                limit == 0.0 || limit <= ROUNDING * size.variation && problem.is_linear_row(i);
            size.own = if is_zero {
                f64::INFINITY
            } else {
                size.terms + limit
            };
            size
        }));
    }

    fn balance(&mut self, pattern: &Pattern) {
        self.slopes.clone_from(&self.gradient);
        zero(&mut self.pulls, self.x.len());
        for (i, multiplier) in self
            .multipliers
            .iter()
            .enumerate()
            .filter(|(_, y)| **y != 0.0)
        {
            for (j, entry) in pattern.row_entries(i, &self.jacobian) {
                self.slopes[j] += entry * multiplier;
                self.pulls[j] += (entry * multiplier).abs();
            }
        }
    }

    /// Zeroes the multipliers of clearly slack rows, and tells whether that changed any.
    pub fn drop_idle_multipliers(&mut self, problem: &dyn Problem) -> bool {
        let (domain, mut changed) = (problem.domain(), false);
        for (i, multiplier) in self.multipliers.iter_mut().enumerate() {
            let slack = lesser(
                self.rows[i] - domain.row_lower[i],
                domain.row_upper[i] - self.rows[i],
            );
            if *multiplier != 0.0 && slack > CLEARLY_SLACK * self.row_sizes[i].variation {
                (*multiplier, changed) = (0.0, true);
            }
        }
        if changed {
            self.balance(&problem.jacobian_pattern());
        }
        changed
    }

    /// The distance to the bound that variable `j` is pushed towards.
    #[inline]
    pub fn room(&self, domain: &Domain, j: usize) -> f64 {
        if self.slopes[j] > 0.0 {
            self.x[j] - domain.lower[j]
        } else {
            domain.upper[j] - self.x[j]
        }
    }

    /// The multiplier of variable `j`'s bounds, which is zero unless one is near and pushed on.
    pub fn bound_multiplier(&self, domain: &Domain, j: usize) -> f64 {
        let near = self.room(domain, j) <= CLEARLY_SLACK * reach(domain, j, self.x[j]);
        if near { 0.0 - self.slopes[j] } else { 0.0 }
    }
}
