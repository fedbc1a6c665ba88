//! A primal point with its function values.

use super::layout::Layout;
use crate::linalg::vector::{all_finite, fit};
use crate::nlp::problem::Problem;

/// A bound slack this small beside its bound is lost in the subtraction, so it is carried instead.
const RESOLUTION: f64 = 1e-12;
/// The fraction of a bound slack that a row's slack gives up to follow its row.
const RESET_FRACTION: f64 = 0.5;

#[derive(Debug, Default)]
pub struct Primal {
    pub w: Vec<f64>,
    /// The distance to each bound, always positive.
    pub slacks: Vec<f64>,
    /// `c(x) − s`
    pub residuals: Vec<f64>,
    pub objective: f64,
    /// The barrier for a weight of one.
    pub barrier: f64,
    /// θ, the sum of the residuals' magnitudes.
    pub violation: f64,
}

impl Primal {
    pub fn resize(&mut self, layout: &Layout) {
        fit(&mut self.w, layout.n + layout.m);
        fit(&mut self.slacks, layout.bounds.len());
        fit(&mut self.residuals, layout.m);
    }

    /// The barrier function φ.
    pub fn value(&self, mu: f64) -> f64 {
        self.objective + mu * self.barrier
    }

    /// Moves to `from + length·step`, which must leave every bound slack positive.
    pub fn step_from(&mut self, from: &Self, step: &[f64], length: f64, layout: &Layout) {
        for ((w, from), step) in self.w.iter_mut().zip(&from.w).zip(step) {
            *w = from + length * step;
        }
        for ((slack, from), bound) in self.slacks.iter_mut().zip(&from.slacks).zip(&layout.bounds) {
            *slack = bound.slack(&self.w);
            if *slack <= RESOLUTION * bound.at.abs() {
                let carried = from + length * bound.widening(step);
                *slack = carried.max(f64::EPSILON * from).max(f64::MIN_POSITIVE);
                self.w[bound.index()] = bound.at + bound.sign() * *slack;
            }
        }
    }

    /// Evaluates the functions and the barrier, and tells whether all are finite.
    pub fn evaluate(&mut self, problem: &mut dyn Problem, layout: &Layout) -> bool {
        if !self.evaluate_functions(problem, layout) {
            return false;
        }
        self.reset_slacks(layout);
        self.barrier = barrier(&self.slacks, layout);
        self.barrier.is_finite()
    }

    /// Evaluates the functions alone, and tells whether all are finite.
    pub fn evaluate_functions(&mut self, problem: &mut dyn Problem, layout: &Layout) -> bool {
        if !all_finite(&self.w[..layout.n]) {
            return false;
        }
        self.objective = problem.objective(&self.w[..layout.n]);
        self.evaluate_rows(problem, layout);
        (self.objective + self.violation).is_finite()
    }

    pub fn evaluate_rows(&mut self, problem: &mut dyn Problem, layout: &Layout) {
        let (x, slacks) = self.w.split_at(layout.n);
        problem.constraints(x, &mut self.residuals);
        for ((residual, slack), relaxation) in self
            .residuals
            .iter_mut()
            .zip(slacks)
            .zip(&layout.relaxations)
        {
            *residual = *residual - slack - relaxation;
        }
        self.sum_residuals();
    }

    fn sum_residuals(&mut self) {
        self.violation = self.residuals.iter().map(|r| r.abs()).sum();
    }

    /// The slack reset of Byrd, Hribar and Nocedal (1999): moves a slack to its row's value where
    /// that keeps clear of its bounds, so that the curvature of a satisfied row is no violation.
    fn reset_slacks(&mut self, layout: &Layout) {
        let first = layout
            .bounds
            .partition_point(|bound| bound.index() < layout.n);
        let mut slacks = &mut self.slacks[first..];
        for bounds in layout.bounds[first..].chunk_by(|a, b| a.index() == b.index()) {
            let own = slacks.split_off_mut(..bounds.len()).unwrap_or_default();
            let index = bounds[0].index();
            let residual = &mut self.residuals[index - layout.n];
            if (bounds.iter().zip(&*own))
                .all(|(bound, slack)| -bound.sign() * *residual <= RESET_FRACTION * slack)
            {
                for (bound, slack) in bounds.iter().zip(own) {
                    *slack += bound.sign() * *residual;
                }
                self.w[index] += std::mem::take(residual);
            }
        }
        if first < layout.bounds.len() {
            self.sum_residuals();
        }
    }
}

/// `Σ −ln(slack)` with the damping, taking one logarithm for each long run of factors.
fn barrier(slacks: &[f64], layout: &Layout) -> f64 {
    const SAFE: std::ops::Range<f64> = 1e-150..1e150;
    let (mut total, mut product) = (0.0, 1.0);
    for (&slack, bound) in slacks.iter().zip(&layout.bounds) {
        total += bound.damping() * slack;
        if SAFE.contains(&(product * slack)) {
            product *= slack;
        } else {
            total -= f64::ln(product) + slack.ln();
            product = 1.0;
        }
    }
    total - f64::ln(product)
}
