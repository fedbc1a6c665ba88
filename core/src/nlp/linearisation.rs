//! A problem's values and first derivatives at one point.

use std::sync::Arc;

use super::problem::{Domain, Problem};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{finite_magnitude, least_positive};

#[derive(Debug, Default)]
pub struct Linearisation {
    pub x: Vec<f64>,
    pub objective: f64,
    pub gradient: Vec<f64>,
    pub rows: Vec<f64>,
    jacobian: Vec<f64>,
    /// `None` if there are no rows.
    pattern: Option<Arc<Pattern>>,
}

impl Linearisation {
    /// Evaluates everything at `self.x`.
    pub fn evaluate(&mut self, problem: &mut dyn Problem) {
        self.gradient.resize(self.x.len(), 0.0);
        self.objective = problem.gradient(&self.x, &mut self.gradient);
        self.evaluate_rows(problem);
    }

    pub fn evaluate_rows(&mut self, problem: &mut dyn Problem) {
        self.rows.resize(problem.row_count(), 0.0);
        self.pattern = (!self.rows.is_empty()).then(|| problem.jacobian_pattern());
        let entries = self.pattern.as_ref().map_or(0, |pattern| pattern.len());
        self.jacobian.resize(entries, 0.0);
        problem.constraints(&self.x, &mut self.rows);
        problem.jacobian(&self.x, &mut self.jacobian);
    }

    /// The distance from row `i` to its nearer limit, or to the other if it is on that.
    pub fn distance_to_limit(&self, domain: &Domain, i: usize) -> f64 {
        let limits = [domain.row_lower[i], domain.row_upper[i]];
        least_positive(limits.map(|limit| finite_magnitude(limit - self.rows[i])))
    }

    /// The `(variable, slope)` pairs of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, slopes) = match &self.pattern {
            Some(pattern) => (pattern.row(i), &self.jacobian[pattern.span(i)]),
            None => (&[][..], &[][..]),
        };
        (columns.iter().zip(slopes)).map(|(&j, &slope)| (j as usize, slope))
    }
}
