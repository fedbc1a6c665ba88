//! What Newton's steps ask of a quadratic model.

use crate::linalg::vector::dot;
use crate::line_search::{Objective, Point};

/// The quadratic model `m(d) = ∇fᵀd + ½dᵀHd` at a point, over the variables that are not held.
pub trait Quadratic: Send {
    /// Moves the model to `at`.
    fn centre(&mut self, f: &mut dyn Objective, at: &Point);

    /// Writes the model's minimiser, or a descent direction if it has none.
    fn direction(&mut self, f: &mut dyn Objective, at: &Point, d: &mut [f64]) -> Option<()>;

    /// Writes a near minimiser within `radius`, and returns the model's value there.
    fn within(
        &mut self,
        f: &mut dyn Objective,
        at: &Point,
        radius: f64,
        d: &mut [f64],
    ) -> Option<f64>;

    /// Whether it has positive definite factors of `H`.
    fn factorise(&mut self) -> bool {
        false
    }

    /// Overwrites `v` with `H⁻¹v`, by those factors.
    fn apply_inverse(&mut self, _v: &mut [f64]) {}

    /// Whether the Hessian was found positive definite.
    fn is_definite(&self) -> bool;

    /// Whether the last step took so many products that a factorisation would cost less.
    fn is_exhausted(&self) -> bool;

    /// Forgets what earlier steps have shown.
    fn renew(&mut self);
}

/// The `τ ≥ 0` with `‖d + τp‖ = radius`, for `d` within the ball.
pub fn to_boundary(d: &[f64], p: &[f64], radius: f64) -> f64 {
    let (dp, pp) = (dot(d, p), dot(p, p));
    let room = (radius * radius - dot(d, d)).max(0.0);
    ((dp * dp + pp * room).sqrt() - dp) / pp
}
