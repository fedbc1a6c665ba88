//! Newton's equations with the exact Hessian, for large residuals. Conjugate gradients solve them in
//! a few products, since the Gauss-Newton factors are their preconditioner.

use super::damped_system::DampedSystem;
use crate::linalg::vector::{add_scaled, dot, zeroed};

/// The most products in one solve.
const MOST_PRODUCTS: usize = 50;

#[derive(Debug, Default)]
pub struct ConjugateGradient {
    residual: Vec<f64>,
    product: Vec<f64>,
    /// The last direction of search.
    pub direction: Vec<f64>,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    Positive,
    /// Along the last direction, after so many steps.
    Negative {
        steps: usize,
    },
}

impl ConjugateGradient {
    /// Overwrites `v` with `(H + λD² + δC²)⁻¹v`, until the squared residual has fallen to the share
    /// `accuracy`, or as far as the curvature is positive.
    pub fn solve(
        &mut self,
        system: &mut DampedSystem,
        mut hessian: impl FnMut(&[f64], &mut [f64]),
        accuracy: f64,
        v: &mut [f64],
    ) -> Curvature {
        v.clone_into(&mut self.residual);
        v.fill(0.0);
        let direction = zeroed(&mut self.direction, v.len());
        let (mut square, mut goal) = (f64::INFINITY, None);
        for steps in 0..MOST_PRODUCTS {
            self.product.clone_from(&self.residual);
            system.solve(&mut self.product);
            let before = std::mem::replace(&mut square, dot(&self.residual, &self.product));
            if square <= *goal.get_or_insert(accuracy * square) {
                break;
            }
            (direction.iter_mut().zip(&self.product))
                .for_each(|(d, z)| *d = z + square / before * *d);
            hessian(direction, &mut self.product);
            for (j, (product, d)) in self.product.iter_mut().zip(&*direction).enumerate() {
                *product = if system.is_held(j) {
                    0.0
                } else {
                    *product + system.shift(j) * d
                };
            }
            let curvature = dot(direction, &self.product);
            if curvature <= 0.0 || !curvature.is_finite() {
                return Curvature::Negative { steps };
            }
            add_scaled(v, square / curvature, direction);
            add_scaled(&mut self.residual, -square / curvature, &self.product);
        }
        Curvature::Positive
    }
}
