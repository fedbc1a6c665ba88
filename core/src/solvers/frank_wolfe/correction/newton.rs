//! The Newton direction within the current face, by preconditioned conjugate gradients.

use super::local::{Local, Piece, Position};
use super::shape::Shape;
use crate::linalg::vector::{add_scaled, dot, max_norm};

/// Rounding delays conjugate gradients by up to this multiple of their count in theory.
const DELAY: usize = 5;
/// The most products for one direction, so that limits and observers are heard from.
const PRODUCTS: usize = 1000;
/// Once the direction leaves the face, the iteration goes on for as long again and this many
/// products more: a better direction drops more of the right vertices at once.
const OVERRUN: usize = 4;

/// The direction, to a relative residual of `forcing`, for the Hessian prepared `at` this
/// position. Along negative curvature it goes to the edge of the face.
pub fn direction(
    local: &mut Local<'_>,
    at: &Position<'_>,
    metric: &[f64],
    forcing: f64,
) -> Vec<f64> {
    let face = Face::new(local, &at.w, metric);
    let [mut step, mut scaled, mut product] = [(); 3].map(|()| vec![0.0; at.w.len()]);
    let mut residual: Vec<f64> = at.gradient.iter().map(|slope| -slope).collect();
    let mut size = face.precondition(local, &mut residual, &mut scaled);
    let (enough, mut search) = (forcing * forcing * size, scaled.clone());
    let (mut limit, mut inside) = (PRODUCTS.min(DELAY * face.dimension), true);
    let mut count = 0;
    while count < limit && size > enough {
        count += 1;
        local.multiply(at, &search, &mut product);
        let length = size / dot(&search, &product);
        if !(length > 0.0 && length.is_finite()) {
            if inside {
                extend_to_edge(local, &at.w, &search, &mut step);
            }
            break;
        }
        add_scaled(&mut step, length, &search);
        if inside && local.reach(&at.w, &step) < 1.0 {
            (limit, inside) = (limit.min(2 * count + OVERRUN), false);
        }
        add_scaled(&mut residual, -length, &product);
        let before = std::mem::replace(
            &mut size,
            face.precondition(local, &mut residual, &mut scaled),
        );
        for (search, scaled) in search.iter_mut().zip(&scaled) {
            *search = scaled + size / before * *search;
        }
    }
    step
}

fn extend_to_edge(local: &Local<'_>, w: &[f64], search: &[f64], step: &mut [f64]) {
    let reached: Vec<f64> = w.iter().zip(&*step).map(|(w, step)| w + step).collect();
    let length = match local.reach(&reached, search) {
        length if length.is_finite() => length,
        _ => max_norm(&reached).max(1.0) / max_norm(search),
    };
    add_scaled(step, length, search);
}

/// The directions that keep every active bound, sum and sphere.
struct Face<'a> {
    w: &'a [f64],
    /// The inverse of the metric, and zero for a coordinate on its bound.
    give: Vec<f64>,
    dimension: usize,
}

impl<'a> Face<'a> {
    fn new(local: &Local<'_>, w: &'a [f64], metric: &[f64]) -> Self {
        let mut give = vec![0.0; w.len()];
        let mut dimension = 0;
        for Piece { span, shape, .. } in &local.pieces {
            for at in span
                .clone()
                .filter(|&at| shape.is_free(at - span.start, w[at]))
            {
                give[at] = metric[at].recip();
                dimension += 1;
            }
        }
        Self { w, give, dimension }
    }

    /// Takes from `residual` its part normal to the face, writes the preconditioned rest to
    /// `scaled`, and returns their product.
    fn precondition(&self, local: &Local<'_>, residual: &mut [f64], scaled: &mut [f64]) -> f64 {
        for (Piece { span, shape, .. }, &pressure) in local.pieces.iter().zip(&local.pressures) {
            let (residual, give) = (&mut residual[span.clone()], &self.give[span.clone()]);
            match shape {
                Shape::Simplex => remove_normal(residual, give, |_| 1.0),
                Shape::Ball { .. } if pressure > 0.0 => {
                    remove_normal(residual, give, |i| self.w[span.start + i]);
                }
                _ => {}
            }
        }
        for ((scaled, residual), give) in scaled.iter_mut().zip(&*residual).zip(&self.give) {
            *scaled = residual * give;
        }
        dot(residual, scaled)
    }
}

/// Twice, because the first pass leaves the rounding of a normal part that can be nearly all.
fn remove_normal(residual: &mut [f64], give: &[f64], normal: impl Fn(usize) -> f64) {
    for _ in 0..2 {
        let (mut overlap, mut squared) = (0.0, 0.0);
        for (i, (residual, give)) in residual.iter().zip(give).enumerate() {
            overlap += give * normal(i) * residual;
            squared += give * normal(i) * normal(i);
        }
        let multiplier = overlap / squared;
        for (i, residual) in residual.iter_mut().enumerate() {
            *residual -= multiplier * normal(i);
        }
    }
}
