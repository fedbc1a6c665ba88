//! A primal point with its function values, and the multipliers that go with it.

use super::layout::Layout;
use super::step::Step;
use crate::problem::Problem;

/// A gap this small beside its limit is lost in the subtraction, so it is carried instead.
const RESOLUTION: f64 = 1e-12;
/// The share of a gap that a slack gives up to follow its row.
const FOLLOW: f64 = 0.5;

#[derive(Debug, Default)]
pub struct Point {
    pub w: Vec<f64>,
    /// The distance to each limit, always positive.
    pub gaps: Vec<f64>,
    /// `c(x) − s`, scaled.
    pub residuals: Vec<f64>,
    /// The scaled objective.
    pub objective: f64,
    /// The barrier for a weight of one.
    pub barrier: f64,
    /// The sum of the residuals' magnitudes.
    pub violation: f64,
}

/// Multipliers of the scaled problem, such that `∇f + Jᵀy − Σ sign·z = 0`.
#[derive(Debug, Default)]
pub struct Duals {
    pub y: Vec<f64>,
    /// One a limit, always positive.
    pub z: Vec<f64>,
}

impl Duals {
    pub fn resize(&mut self, layout: &Layout) {
        fit(&mut self.y, layout.m);
        fit(&mut self.z, layout.limits.len());
    }
}

impl Point {
    pub fn resize(&mut self, layout: &Layout) {
        fit(&mut self.w, layout.n + layout.m);
        fit(&mut self.gaps, layout.limits.len());
        fit(&mut self.residuals, layout.m);
    }

    /// The barrier function `f + μ·barrier`.
    pub fn value(&self, mu: f64) -> f64 {
        self.objective + mu * self.barrier
    }

    /// Moves to `from + length·step`, which must leave every gap positive.
    pub fn step_from(&mut self, from: &Self, step: &Step, length: f64, layout: &Layout) {
        for ((w, from), step) in self.w.iter_mut().zip(&from.w).zip(&step.w) {
            *w = from + length * step;
        }
        for ((gap, from), limit) in self.gaps.iter_mut().zip(&from.gaps).zip(&layout.limits) {
            *gap = limit.gap(&self.w);
            if *gap <= RESOLUTION * limit.at.abs() {
                let carried = from + length * limit.sign() * step.w[limit.index()];
                *gap = carried.max(f64::EPSILON * from).max(f64::MIN_POSITIVE);
                self.w[limit.index()] = limit.at + limit.sign() * *gap;
            }
        }
    }

    /// Evaluates the functions and the barrier, and tells whether all are finite.
    pub fn evaluate(&mut self, problem: &mut dyn Problem, layout: &Layout) -> bool {
        if !self.evaluate_functions(problem, layout) {
            return false;
        }
        self.follow_rows(layout);
        self.barrier = barrier(&self.gaps, layout);
        self.barrier.is_finite()
    }

    /// Evaluates the functions alone, and tells whether all are finite.
    pub fn evaluate_functions(&mut self, problem: &mut dyn Problem, layout: &Layout) -> bool {
        let (x, slacks) = self.w.split_at(layout.n);
        if !x.iter().all(|x| x.is_finite()) {
            return false;
        }
        self.objective = layout.objective_scale * problem.objective(x);
        if layout.m > 0 {
            problem.constraints(x, &mut self.residuals);
        }
        for (i, residual) in self.residuals.iter_mut().enumerate() {
            *residual = layout.row_scales[i] * *residual - slacks[i] - layout.row_shifts[i];
        }
        self.sum_residuals();
        (self.objective + self.violation).is_finite()
    }

    fn sum_residuals(&mut self) {
        self.violation = self.residuals.iter().map(|r| r.abs()).sum();
    }

    /// Moves a slack to its row's value where that keeps most of its gaps, so that the curvature
    /// of a satisfied row does not count as a violation.
    fn follow_rows(&mut self, layout: &Layout) {
        let first = layout
            .limits
            .partition_point(|limit| limit.index() < layout.n);
        let mut gaps = &mut self.gaps[first..];
        for limits in layout.limits[first..].chunk_by(|a, b| a.index() == b.index()) {
            let own = gaps.split_off_mut(..limits.len()).unwrap_or_default();
            let index = limits[0].index();
            let residual = &mut self.residuals[index - layout.n];
            if limits
                .iter()
                .zip(&*own)
                .all(|(limit, gap)| -limit.sign() * *residual <= FOLLOW * gap)
            {
                for (limit, gap) in limits.iter().zip(own) {
                    *gap += limit.sign() * *residual;
                }
                self.w[index] += std::mem::take(residual);
            }
        }
        if first < layout.limits.len() {
            self.sum_residuals();
        }
    }
}

/// Gives `buffer` this length. A new one takes no memory until it is written.
pub fn fit(buffer: &mut Vec<f64>, len: usize) {
    if buffer.capacity() < len {
        *buffer = vec![0.0; len];
    }
    buffer.resize(len, 0.0);
}

/// `Σ −ln(gap)` with the damping, taking one logarithm for each long run of factors.
fn barrier(gaps: &[f64], layout: &Layout) -> f64 {
    const SAFE: std::ops::Range<f64> = 1e-150..1e150;
    let (mut total, mut product) = (0.0, 1.0);
    for (&gap, limit) in gaps.iter().zip(&layout.limits) {
        total += limit.damping() * gap;
        if SAFE.contains(&(product * gap)) {
            product *= gap;
        } else {
            total -= f64::ln(product) + gap.ln();
            product = 1.0;
        }
    }
    total - f64::ln(product)
}
