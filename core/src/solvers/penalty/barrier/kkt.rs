//! The Newton system, with the slacks and the limits' multipliers eliminated:
//!
//! ```text
//! [ H + Σx + shift·M        Jᵀ      ] [dx]
//! [        J         −(δ + 1/Σs)    ] [dy] = rhs
//! ```

use std::sync::Arc;

use crate::linalg::ldl::Ldl;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, worst};
use crate::problem::Problem;

/// Added to the diagonal, relative to the Jacobian's entries, so that elimination in a fixed
/// order meets no zero pivot. Refinement takes it out again.
const STATIC_PIVOT: f64 = 1e-8;
/// Refinement ends at this relative residual, or when a round fails to gain this factor.
const REFINED: f64 = 1e-10;
const LEAST_GAIN: f64 = 0.5;
const MOST_REFINEMENTS: usize = 8;

/// What a factorisation says of the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// Positive along the rows, so the step descends.
    Positive,
    Indefinite,
    /// A pivot vanished or dependent rows were lost in rounding.
    Singular,
}

#[derive(Debug)]
pub struct Kkt {
    pub jacobian: Arc<Pattern>,
    hessian: Arc<Pattern>,
    n: usize,
    /// Each row is that of `H` or `J`, and ends on the diagonal.
    lower: Pattern,
    /// The matrix with zeros on its diagonal.
    values: Vec<f64>,
    hessian_diagonal: Vec<f64>,
    /// What the caller adds to the diagonal.
    pub diagonal: Vec<f64>,
    /// The largest square in each column, then in each row, of `J`.
    pub sizes: Vec<f64>,
    ldl: Ldl,
    /// Stands in for `ldl` once its fixed order has failed.
    pivoting: Option<Ldl>,
    pub rhs: Vec<f64>,
    pub solution: Vec<f64>,
    correction: Vec<f64>,
    residual: Vec<f64>,
}

impl Kkt {
    pub fn new(problem: &dyn Problem) -> Self {
        let (jacobian, hessian) = (problem.jacobian_pattern(), problem.hessian_pattern());
        let (n, m) = (problem.variable_count(), problem.row_count());
        let mut lower = Pattern::new(n + m);
        let mut columns = Vec::with_capacity(n + 1);
        for row in 0..n + m {
            columns.clear();
            columns.extend_from_slice(match row.checked_sub(n) {
                None => hessian.row(row),
                Some(i) => jacobian.row(i),
            });
            columns.push(row as u32);
            lower.push_row(&mut columns);
        }
        let vector = || vec![0.0; n + m];
        Self {
            ldl: Ldl::analyse(&lower),
            pivoting: None,
            values: vec![0.0; lower.len()],
            hessian_diagonal: vec![0.0; n],
            diagonal: vector(),
            sizes: vector(),
            rhs: vector(),
            solution: vector(),
            correction: vector(),
            residual: vector(),
            jacobian,
            hessian,
            n,
            lower,
        }
    }

    /// Whether the analysis holds for `problem`.
    pub fn fits(&self, problem: &dyn Problem) -> bool {
        self.jacobian == problem.jacobian_pattern() && self.hessian == problem.hessian_pattern()
    }

    /// Returns to the fixed order, so that a run does not depend on the one before.
    pub fn reset(&mut self) {
        self.pivoting = None;
    }

    pub fn pivots(&self) -> bool {
        self.ldl.pivots() || self.pivoting.is_some()
    }

    /// Changes to a factorisation that pivots. `false` if there is none to change to.
    pub fn start_pivoting(&mut self) -> bool {
        if self.pivots() {
            return false;
        }
        self.pivoting = Ldl::pivoting(&self.lower);
        self.pivoting.is_some()
    }

    /// Evaluates the Hessian of `sigma·f + weightsᵀc`. Entries that are not finite count as zero.
    pub fn load_hessian(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        sigma: f64,
        weights: &[f64],
    ) {
        // It is written at the front of its block and spread out from the back.
        let packed = &mut self.values[..self.hessian.len()];
        problem.hessian(x, sigma, weights, packed);
        for value in packed.iter_mut().filter(|value| !value.is_finite()) {
            *value = 0.0;
        }
        for row in (0..self.n).rev() {
            let (from, to) = (self.hessian.span(row), self.lower.span(row));
            let has_diagonal = from.len() == to.len();
            self.hessian_diagonal[row] = if has_diagonal {
                self.values[from.end - 1]
            } else {
                0.0
            };
            if from.start != to.start {
                self.values.copy_within(from, to.start);
            }
        }
    }

    pub fn clear_hessian(&mut self) {
        self.values[..self.lower.span(self.n - 1).end].fill(0.0);
        self.hessian_diagonal.fill(0.0);
    }

    pub fn load_jacobian(&mut self, jacobian: &[f64]) {
        self.sizes.fill(0.0);
        let (column_sizes, row_sizes) = self.sizes.split_at_mut(self.n);
        for (i, row_size) in row_sizes.iter_mut().enumerate() {
            let places = &mut self.values[self.lower.span(self.n + i)];
            for ((j, entry), place) in self.jacobian.row_entries(i, jacobian).zip(places) {
                *place = entry;
                *row_size = row_size.max(entry * entry);
                column_sizes[j] = column_sizes[j].max(entry * entry);
            }
        }
    }

    fn set_diagonal(&mut self, static_pivot: f64) {
        for (row, (&added, &size)) in self.diagonal.iter().zip(&self.sizes).enumerate() {
            self.values[self.lower.span(row).end - 1] = match self.hessian_diagonal.get(row) {
                Some(own) => own + added + static_pivot * 1.0 * size.min(1.0),
                None => added.min(-static_pivot * 1.0 * size.min(1.0)),
            };
        }
    }

    pub fn factor(&mut self) -> Curvature {
        let pivots = self.pivots();
        self.set_diagonal(if pivots { 0.0 } else { STATIC_PIVOT });
        let ldl = self.pivoting.as_mut().unwrap_or(&mut self.ldl);
        let inertia = ldl.factor(&self.values);
        if !pivots {
            self.set_diagonal(0.0);
        }
        match inertia {
            Some(inertia) if inertia.positive == self.n => Curvature::Positive,
            Some(inertia) if inertia.positive < self.n => Curvature::Indefinite,
            _ => Curvature::Singular,
        }
    }

    /// Solves for `rhs` into `solution` with iterative refinement, and returns the relative
    /// residual.
    pub fn solve(&mut self) -> f64 {
        self.solution.copy_from_slice(&self.rhs);
        let ldl = self.pivoting.as_mut().unwrap_or(&mut self.ldl);
        ldl.solve(&mut self.solution);
        let size = self.weighted_norm(&self.rhs).max(f64::MIN_POSITIVE);
        let mut error = self.find_residual();
        let mut rounds = 0;
        for _ in 0..MOST_REFINEMENTS {
            if error <= REFINED * size || error.is_nan() {
                break;
            }
            rounds += 1;
            std::mem::swap(&mut self.correction, &mut self.residual);
            let ldl = self.pivoting.as_mut().unwrap_or(&mut self.ldl);
            ldl.solve(&mut self.correction);
            add_scaled(&mut self.solution, -1.0, &self.correction);
            let previous = std::mem::replace(&mut error, self.find_residual());
            if error > previous {
                add_scaled(&mut self.solution, 1.0, &self.correction);
                error = previous;
            }
            if error > LEAST_GAIN * previous {
                break;
            }
        }
        error / size
    }

    /// Writes `K·solution − rhs` and returns its norm.
    fn find_residual(&mut self) -> f64 {
        for (residual, rhs) in self.residual.iter_mut().zip(&self.rhs) {
            *residual = -rhs;
        }
        self.lower
            .add_symmetric_product(&self.values, &self.solution, &mut self.residual);
        self.weighted_norm(&self.residual)
    }

    /// The largest entry, with the huge equations of slack rows brought down to size.
    fn weighted_norm(&self, v: &[f64]) -> f64 {
        let pairs = v.iter().zip(&self.diagonal);
        pairs.fold(0.0, |most, (v, diagonal)| {
            worst(most, v.abs() / (-diagonal).max(1.0))
        })
    }
}
