//! A problem's values and first derivatives at one point.

use std::sync::Arc;

use super::problem::Problem;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{finite_magnitude, greater, lesser};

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

    /// Makes room for the point and the rows of `other`, so that a later evaluation does not allocate.
    pub fn reserve_like(&mut self, other: &Self) {
        let buffers = [&mut self.x, &mut self.rows, &mut self.jacobian];
        for (buffer, like) in buffers
            .into_iter()
            .zip([&other.x, &other.rows, &other.jacobian])
        {
            buffer.clear();
            buffer.reserve(like.len());
        }
    }

    /// Whether no variable can change row `i`.
    pub fn is_constant(&self, i: usize, problem: &dyn Problem) -> bool {
        self.row(i)
            .all(|(_, entry)| entry == 0.0 && problem.is_linear_row(i))
    }

    /// Zeroes the entries of the Jacobian that are below this `fraction` of the largest in both their
    /// row and their column.
    pub fn drop_specks(&mut self, fraction: f64) {
        let Some(pattern) = &self.pattern else { return };
        let mut in_column = vec![0.0; self.x.len()];
        for ((_, j), &entry) in pattern.entries().zip(&self.jacobian) {
            in_column[j] = greater(finite_magnitude(entry), in_column[j]);
        }
        for i in 0..pattern.height() {
            let row = &mut self.jacobian[pattern.span(i)];
            let in_row = row
                .iter()
                .fold(0.0, |most, &entry| greater(finite_magnitude(entry), most));
            for (entry, &j) in row.iter_mut().zip(pattern.row(i)) {
                *entry *=
                    f64::from(entry.abs() >= fraction * lesser(in_row, in_column[j as usize]));
            }
        }
    }

    /// `maxⱼ |Jᵢⱼ|·sⱼ`
    pub fn largest_change(&self, i: usize, sizes: &[f64]) -> f64 {
        let changes = self
            .row(i)
            .map(|(j, entry)| finite_magnitude(entry) * sizes[j]);
        changes.fold(0.0, greater)
    }

    pub fn jacobian(&self) -> &[f64] {
        &self.jacobian
    }

    /// The `(variable, partial)` pairs of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, slopes) = match &self.pattern {
            Some(pattern) => (pattern.row(i), &self.jacobian[pattern.span(i)]),
            None => (&[][..], &[][..]),
        };
        (columns.iter().zip(slopes)).map(|(&j, &partial)| (j as usize, partial))
    }
}
