//! The recurrence of the conjugate gradient method (Hestenes and Stiefel, 1952), with the
//! projection and preconditioning of Gould, Hribar and Nocedal (2001).

use super::vector::{add_scaled, dot, zeroed};

/// A preconditioner `M`, within a subspace.
pub trait Preconditioner {
    /// Takes from `residual` its part normal to the subspace, and returns `rᵀM⁻¹r` for the rest.
    fn project(&self, residual: &mut [f64]) -> f64 {
        dot(residual, residual)
    }

    /// An entry of a diagonal `M⁻¹`.
    fn inverse(&self, _index: usize) -> f64 {
        1.0
    }

    /// `d ← βd − M⁻¹r`, for the residual that was last projected.
    fn turn(&self, residual: &[f64], beta: f64, direction: &mut [f64]) {
        for (index, (d, r)) in direction.iter_mut().zip(residual).enumerate() {
            *d = beta * *d - self.inverse(index) * r;
        }
    }
}

/// The identity, on the whole space.
impl Preconditioner for () {}

/// The entries of a diagonal `M⁻¹`. A zero holds its variable still.
#[derive(Debug, Default)]
pub struct Diagonal(pub Vec<f64>);

impl Preconditioner for Diagonal {
    fn project(&self, residual: &mut [f64]) -> f64 {
        residual.iter().zip(&self.0).map(|(r, w)| r * r * w).sum()
    }

    fn inverse(&self, index: usize) -> f64 {
        self.0[index]
    }
}

/// The gradient `g` and the direction `d` of a quadratic whose matrix `Q` is known by its
/// products. The caller keeps the point, and decides when to stop.
#[derive(Debug, Default)]
pub struct Recurrence {
    residual: Vec<f64>,
    residual_square: f64,
    direction: Vec<f64>,
    product: Vec<f64>,
}

impl Recurrence {
    pub fn begin(&mut self, gradient: &[f64], preconditioner: &impl Preconditioner) {
        gradient.clone_into(&mut self.residual);
        zeroed(&mut self.direction, gradient.len());
        self.product.resize(gradient.len(), 0.0);
        self.residual_square = preconditioner.project(&mut self.residual);
        preconditioner.turn(&self.residual, 0.0, &mut self.direction);
    }

    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// `gᵀM⁻¹g`, which is also `−gᵀd`.
    pub fn residual_square(&self) -> f64 {
        self.residual_square
    }

    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    /// `Qd`, after [`Recurrence::curvature`].
    pub fn product(&self) -> &[f64] {
        &self.product
    }

    /// `dᵀQd`
    pub fn curvature(&mut self, multiply: impl FnOnce(&[f64], &mut [f64])) -> f64 {
        multiply(&self.direction, &mut self.product);
        dot(&self.direction, &self.product)
    }

    /// Moves on by `α = gᵀM⁻¹g / dᵀQd`: `g⁺ = g + αQd`, and `d⁺ = −M⁻¹g⁺ + βd`.
    pub fn advance(&mut self, curvature: f64, preconditioner: &impl Preconditioner) {
        let before = self.residual_square;
        add_scaled(&mut self.residual, before / curvature, &self.product);
        self.residual_square = preconditioner.project(&mut self.residual);
        preconditioner.turn(
            &self.residual,
            self.residual_square / before,
            &mut self.direction,
        );
    }
}
