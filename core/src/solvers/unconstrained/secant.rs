//! What one step shows of the curvature.

use crate::linalg::vector::dot;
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
        self.curvature = dot(&self.s, &self.y);
        self.scale = self.curvature / dot(&self.y, &self.y);
        self.curvature > 0.0 && self.curvature.is_normal() && self.scale.is_normal()
    }
}

fn subtract(a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a - b;
    }
}
