//! A preconditioner made from the Hessian products of earlier steps, by limited-memory BFGS (Morales
//! and Nocedal, 2000). It spares conjugate gradients the finding of the same few outlying
//! eigenvalues at every step.

use std::cell::RefCell;

use crate::linalg::conjugate_gradient::Preconditioner;
use crate::linalg::vector::dot;
use crate::line_search::Point;
use crate::solvers::unconstrained::secant::History;

/// With no history it is the identity.
pub struct Recycled<'a> {
    pub history: &'a History,
    pub at: &'a Point,
    /// Room for the history's weights, and the last residual as preconditioned.
    pub room: &'a RefCell<[Vec<f64>; 2]>,
}

impl Preconditioner for Recycled<'_> {
    fn project(&self, residual: &mut [f64]) -> f64 {
        if self.history.is_empty() {
            return ().project(residual);
        }
        let [weights, preconditioned] = &mut *self.room.borrow_mut();
        (*residual).clone_into(preconditioned);
        self.history.multiply(preconditioned, weights);
        self.at.mask(preconditioned);
        dot(residual, preconditioned)
    }

    fn turn(&self, residual: &[f64], beta: f64, direction: &mut [f64]) {
        let [_, preconditioned] = &*self.room.borrow();
        ().turn(
            if self.history.is_empty() {
                residual
            } else {
                preconditioned
            },
            beta,
            direction,
        );
    }
}
