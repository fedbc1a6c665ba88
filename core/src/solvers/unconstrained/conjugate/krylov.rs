//! The recurrence of the linear conjugate gradient method.

use crate::linalg::vector::{add_scaled, dot};

/// The gradient `g` and the direction `d` of a quadratic whose matrix `Q` is known by its
/// products. The caller keeps the point.
#[derive(Debug)]
pub struct Krylov {
    residual: Vec<f64>,
    residual_square: f64,
    direction: Vec<f64>,
    product: Vec<f64>,
}

impl Krylov {
    pub fn new(size: usize) -> Self {
        Self {
            residual: vec![0.0; size],
            residual_square: 0.0,
            direction: vec![0.0; size],
            product: vec![0.0; size],
        }
    }

    pub fn begin(&mut self, gradient: &[f64]) {
        self.residual.copy_from_slice(gradient);
        self.residual_square = dot(gradient, gradient);
        for (d, g) in self.direction.iter_mut().zip(gradient) {
            *d = -g;
        }
    }

    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// `‖g‖²`, which is also `−gᵀd`.
    pub fn residual_square(&self) -> f64 {
        self.residual_square
    }

    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    /// `dᵀQd`
    pub fn curvature(&mut self, multiply: impl FnOnce(&[f64], &mut [f64])) -> f64 {
        multiply(&self.direction, &mut self.product);
        dot(&self.direction, &self.product)
    }

    /// Moves on by `α = ‖g‖²/dᵀQd`: `g⁺ = g + αQd`, `β = ‖g⁺‖²/‖g‖²`, `d⁺ = −g⁺ + βd`.
    pub fn advance(&mut self, curvature: f64) {
        let before = self.residual_square;
        add_scaled(&mut self.residual, before / curvature, &self.product);
        self.residual_square = dot(&self.residual, &self.residual);
        let beta = self.residual_square / before;
        for (d, g) in self.direction.iter_mut().zip(&self.residual) {
            *d = beta * *d - g;
        }
    }
}
