//! Gauss-Newton's quadratic model of a sum of squares.

use std::sync::Arc;

use super::squares_of;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{ROUNDING, all_finite, dot, fit, greater, shed, zeroed};
use crate::nlp::problem::Problem;

#[derive(Debug, Default)]
pub struct FitPoint {
    pub x: Vec<f64>,
    pub residuals: Vec<f64>,
    pub value: f64,
}

impl FitPoint {
    pub fn shed(&mut self) {
        shed(&mut self.x);
        shed(&mut self.residuals);
    }

    /// Evaluates everything at `self.x`. A value that is not finite comes out as infinite.
    pub fn evaluate(&mut self, problem: &mut dyn Problem) {
        let squares = squares_of(problem);
        fit(&mut self.residuals, squares.count());
        let value = squares.evaluate(&self.x, &mut self.residuals);
        self.value = if value.is_finite() {
            value
        } else {
            f64::INFINITY
        };
    }
}

#[derive(Debug)]
pub struct Quadratic {
    pub pattern: Arc<Pattern>,
    pub jacobian: Vec<f64>,
    /// `W`, with any weight that is negative taken as zero.
    pub weights: Vec<f64>,
    pub has_negative_weight: bool,
    pub gradient: Vec<f64>,
    /// The norm of each column of `√W·J`.
    pub column_norms: Vec<f64>,
    /// `½rᵀWr`, which is the objective if that is a plain sum of squares.
    pub size: f64,
    /// What rounding may have put into the objective.
    pub noise: f64,
    /// Room for a number for each residual.
    pub changes: Vec<f64>,
}

impl Quadratic {
    pub fn new(pattern: Arc<Pattern>) -> Self {
        let (of_rows, of_columns) = (
            || vec![0.0; pattern.height()],
            || vec![0.0; pattern.width()],
        );
        Self {
            jacobian: vec![0.0; pattern.len()],
            weights: of_rows(),
            has_negative_weight: false,
            gradient: of_columns(),
            column_norms: of_columns(),
            size: 0.0,
            noise: 0.0,
            changes: Vec::new(),
            pattern,
        }
    }

    /// Moves the model to `point`. `false` if a slope is not finite there.
    pub fn centre(&mut self, problem: &mut dyn Problem, point: &FitPoint) -> bool {
        let squares = squares_of(problem);
        squares.jacobian(&point.x, &mut self.jacobian);
        squares.weights(&point.residuals, &mut self.weights);
        self.has_negative_weight = self.weights.iter().any(|&weight| weight < 0.0);
        self.gradient.fill(0.0);
        self.column_norms.fill(0.0);
        let (mut size, mut cancelled) = (0.0, 0.0);
        for (i, &residual) in point.residuals.iter().enumerate() {
            let (slope, weight) = (self.weights[i] * residual, greater(self.weights[i], 0.0));
            let mut terms = residual.abs();
            for (j, entry) in self.pattern.row_entries(i, &self.jacobian) {
                self.gradient[j] += slope * entry;
                self.column_norms[j] += weight * entry * entry;
                terms += (entry * point.x[j]).abs();
            }
            self.weights[i] = weight;
            size += 0.5 * weight * residual * residual;
            cancelled += (slope * terms).abs();
        }
        self.column_norms
            .iter_mut()
            .for_each(|norm| *norm = norm.sqrt());
        self.size = size;
        self.noise = f64::EPSILON * cancelled + ROUNDING * point.value.abs();
        all_finite(&self.gradient) && all_finite(&self.column_norms)
    }

    /// The fall that Gauss-Newton's model predicts for a step.
    pub fn gain(&mut self, step: &[f64]) -> f64 {
        -dot(&self.gradient, step) - 0.5 * self.curvature(step)
    }

    /// `stepᵀ·JᵀWJ·step`
    pub fn curvature(&mut self, step: &[f64]) -> f64 {
        let changes = zeroed(&mut self.changes, self.weights.len());
        self.pattern.add_product(&self.jacobian, step, changes);
        let squares = changes
            .iter()
            .zip(&self.weights)
            .map(|(change, weight)| weight * change * change);
        squares.sum()
    }

    /// `½eᵀWe`, where `e` is how far the residuals have bent away from their tangents over a step.
    pub fn bend(&mut self, from: &FitPoint, to: &FitPoint, step: &[f64]) -> f64 {
        self.changes.clone_from(&from.residuals);
        self.pattern
            .add_product(&self.jacobian, step, &mut self.changes);
        let parts = self.changes.iter().zip(&to.residuals).zip(&self.weights);
        parts
            .map(|((straight, bent), weight)| 0.5 * weight * (bent - straight).powi(2))
            .sum()
    }

    /// Writes `JᵀW(offset + J·v)`, where `offset` gives a number for each residual.
    pub fn project(&mut self, offset: impl Fn(usize) -> f64, v: &[f64], out: &mut [f64]) {
        self.changes.clear();
        self.changes.extend((0..self.weights.len()).map(offset));
        self.pattern
            .add_product(&self.jacobian, v, &mut self.changes);
        (self.changes.iter_mut().zip(&self.weights)).for_each(|(change, weight)| *change *= weight);
        out.fill(0.0);
        self.pattern
            .add_transposed_product(&self.jacobian, &self.changes, out);
    }
}
