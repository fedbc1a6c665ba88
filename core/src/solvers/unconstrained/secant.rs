//! What steps show of the curvature.

use std::collections::VecDeque;

use crate::linalg::vector::{add_scaled, dot};
use crate::line_search::Point;

/// The step `s = x⁺ − x` and the change of the gradient `y = ∇f⁺ − ∇f`.
#[derive(Debug)]
pub struct Secant {
    pub s: Vec<f64>,
    pub y: Vec<f64>,
    /// `sᵀy`
    pub curvature: f64,
    /// `sᵀy / yᵀy`, Barzilai and Borwein's estimate of the inverse Hessian.
    pub scale: f64,
}

impl Secant {
    pub fn new(size: usize) -> Self {
        Self {
            s: vec![0.0; size],
            y: vec![0.0; size],
            curvature: 0.0,
            scale: 0.0,
        }
    }

    /// Takes in a step, and tells whether the function curves upwards along it. Wolfe's
    /// conditions ensure that it does; the other rules do not.
    pub fn measure(&mut self, from: &Point, to: &Point) -> bool {
        subtract(&to.x, &from.x, &mut self.s);
        subtract(&to.gradient, &from.gradient, &mut self.y);
        from.mask(&mut self.y);
        self.weigh()
    }

    /// The same for a direction and its product with the Hessian.
    pub fn copy(&mut self, direction: &[f64], product: &[f64]) -> bool {
        self.s.copy_from_slice(direction);
        self.y.copy_from_slice(product);
        self.weigh()
    }

    fn weigh(&mut self) -> bool {
        self.curvature = dot(&self.s, &self.y);
        self.scale = self.curvature / dot(&self.y, &self.y);
        self.curvature > 0.0 && self.curvature.is_normal() && self.scale.is_normal()
    }
}

/// The last few secants, newest first, as limited-memory BFGS's estimate of the inverse Hessian.
#[derive(Debug, Default)]
pub struct History(VecDeque<Secant>);

impl History {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Lets `write` fill a new secant, in place of the oldest once there are `memory`. If that
    /// fails, all are forgotten.
    pub fn remember(
        &mut self,
        memory: usize,
        size: usize,
        write: impl FnOnce(&mut Secant) -> bool,
    ) {
        let oldest = (self.0.len() >= memory)
            .then(|| self.0.pop_back())
            .flatten();
        let mut secant = oldest.unwrap_or_else(|| Secant::new(size));
        if write(&mut secant) {
            self.0.push_front(secant);
        } else {
            self.clear();
        }
    }

    /// Becomes a copy of `other`.
    pub fn follow(&mut self, other: &Self) {
        self.0.truncate(other.0.len());
        for secant in other.0.iter().rev() {
            self.remember(other.0.len(), secant.s.len(), |own| {
                own.copy(&secant.s, &secant.y)
            });
        }
    }

    /// Multiplies `v` by the estimate, by the two-loop recursion.
    pub fn multiply(&self, v: &mut [f64], weights: &mut Vec<f64>) {
        weights.clear();
        for secant in &self.0 {
            let weight = dot(&secant.s, v) / secant.curvature;
            add_scaled(v, -weight, &secant.y);
            weights.push(weight);
        }
        if let Some(newest) = self.0.front() {
            v.iter_mut().for_each(|v| *v *= newest.scale);
        }
        for (secant, weight) in self.0.iter().zip(&*weights).rev() {
            add_scaled(v, weight - dot(&secant.y, v) / secant.curvature, &secant.s);
        }
    }
}

fn subtract(a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a - b;
    }
}
