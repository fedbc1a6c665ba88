//! Newton's equations with the exact Hessian, for large residuals. Conjugate gradients solve them in
//! a few products, since the Gauss-Newton factors are their preconditioner.

use std::cell::RefCell;

use super::damped_system::DampedSystem;
use crate::linalg::conjugate_gradient::{Preconditioner, Recurrence};
use crate::linalg::vector::{add_scaled, dot};

/// The most products in one solve.
const MOST_PRODUCTS: usize = 50;

#[derive(Debug, Default)]
pub struct ConjugateGradient {
    pub recurrence: Recurrence,
    preconditioned: Vec<f64>,
}

/// The factors, and `M⁻¹r` for the last residual.
struct Factors<'a>(RefCell<(&'a mut DampedSystem, &'a mut Vec<f64>)>);

impl Preconditioner for Factors<'_> {
    fn project(&self, residual: &mut [f64]) -> f64 {
        let (system, z) = &mut *self.0.borrow_mut();
        residual.clone_into(z);
        system.solve(z);
        dot(residual, z)
    }

    fn turn(&self, _: &[f64], beta: f64, direction: &mut [f64]) {
        (direction.iter_mut().zip(self.0.borrow().1.iter())).for_each(|(d, z)| *d = beta * *d - z);
    }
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
    /// Overwrites `v` with `(H + λD² + δC²)⁻¹v`, until the squared residual has fallen to the fraction
    /// `accuracy`, or as far as the curvature is positive.
    pub fn solve(
        &mut self,
        system: &mut DampedSystem,
        mut hessian: impl FnMut(&[f64], &mut [f64]),
        accuracy: f64,
        v: &mut [f64],
    ) -> Curvature {
        let (factors, cg) = (
            Factors(RefCell::new((system, &mut self.preconditioned))),
            &mut self.recurrence,
        );
        v.iter_mut().for_each(|v| *v = -*v);
        cg.begin(v, &factors);
        v.fill(0.0);
        let goal = accuracy * cg.residual_square();
        for steps in 0..MOST_PRODUCTS {
            if cg.residual_square() <= goal {
                break;
            }
            let curvature = cg.curvature(|direction, product| {
                let system = &factors.0.borrow().0;
                hessian(direction, product);
                for (j, (product, d)) in product.iter_mut().zip(direction).enumerate() {
                    *product = if system.is_held(j) {
                        0.0
                    } else {
                        *product + system.shift(j) * d
                    };
                }
            });
            if curvature <= 0.0 || !curvature.is_finite() {
                return Curvature::Negative { steps };
            }
            add_scaled(v, cg.residual_square() / curvature, cg.direction());
            cg.advance(curvature, &factors);
        }
        Curvature::Positive
    }
}
