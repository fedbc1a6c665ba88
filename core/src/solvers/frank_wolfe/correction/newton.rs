//! The Newton direction within the current face, by preconditioned conjugate gradients.

use super::local::{Local, Piece, Position};
use super::margins::Margins;
use super::shape::{Shape, remove_normal};
use crate::linalg::vector::{add_scaled, dot, max_norm};

/// Rounding delays conjugate gradients by up to this multiple of their count in theory.
const DELAY: usize = 5;
/// The most products for one direction, so that the time limit is heard from.
const PRODUCTS: usize = 1000;
/// Once the direction leaves the face, the iteration goes on for as long again and this many
/// products more: a better direction drops more of the right vertices at once.
const OVERRUN: usize = 4;

/// How far the Newton equations are solved.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The relative residual to reach.
    pub forcing: f64,
    /// The length in the metric up to which the quadratic model is trusted (Steihaug, 1983).
    pub trust: f64,
}

/// `aᵀ·diag(metric)·b`
pub fn inner(metric: &[f64], a: &[f64], b: &[f64]) -> f64 {
    (metric.iter().zip(a).zip(b))
        .map(|((metric, a), b)| metric * a * b)
        .sum()
}

/// The direction for the Hessian prepared `at` this position. Along negative curvature it goes
/// to the edge of the face or of the trusted region.
pub fn direction(
    local: &mut Local<'_>,
    at: &Position<'_>,
    metric: &[f64],
    effort: Effort,
) -> Vec<f64> {
    let face = Face::new(local, &at.w, metric);
    let [mut step, mut product] = [(); 2].map(|()| vec![0.0; at.w.len()]);
    let mut residual: Vec<f64> = at.gradient.iter().map(|slope| -slope).collect();
    let mut size = face.restrict(local, &mut residual);
    let enough = effort.forcing.powi(2) * size;
    let mut search: Vec<f64> = residual
        .iter()
        .zip(&face.give)
        .map(|(r, give)| r * give)
        .collect();
    let (mut count, mut limit, mut inside) = (0, PRODUCTS.min(DELAY * face.dimension), true);
    while count < limit && size > enough {
        count += 1;
        local.multiply(at, &search, &mut product);
        let length = size / dot(&search, &product);
        let trusted = trusted_length(metric, &step, &search, effort.trust);
        if !(length > 0.0 && length < trusted) {
            if inside {
                let curved = length > 0.0 && length.is_finite();
                let edge = if curved {
                    trusted
                } else {
                    edge_length(local, &at.w, &step, &search)
                };
                add_scaled(&mut step, trusted.min(edge), &search);
            }
            break;
        }
        add_scaled(&mut step, length, &search);
        if inside && local.reach(&at.w, &step) < 1.0 {
            (limit, inside) = (limit.min(2 * count + OVERRUN), false);
        }
        add_scaled(&mut residual, -length, &product);
        let before = std::mem::replace(&mut size, face.restrict(local, &mut residual));
        for ((search, residual), give) in search.iter_mut().zip(&residual).zip(&face.give) {
            *search = residual * give + size / before * *search;
        }
    }
    step
}

/// How far `step` can be extended along `search` within the trusted region.
fn trusted_length(metric: &[f64], step: &[f64], search: &[f64], trust: f64) -> f64 {
    if trust == f64::INFINITY {
        return trust;
    }
    let (squared, outward) = (inner(metric, search, search), inner(metric, step, search));
    let room = (trust * trust - inner(metric, step, step)).max(0.0);
    ((outward * outward + squared * room).sqrt() - outward) / squared
}

/// How far it can be extended within the face, or by the point's own size if that has no edge.
fn edge_length(local: &Local<'_>, w: &[f64], step: &[f64], search: &[f64]) -> f64 {
    let reached: Vec<f64> = w.iter().zip(step).map(|(w, step)| w + step).collect();
    match local.reach(&reached, search) {
        length if length.is_finite() => length,
        _ => max_norm(&reached).max(1.0) / max_norm(search),
    }
}

/// The directions that keep every active bound, sum and sphere.
struct Face<'a> {
    w: &'a [f64],
    /// The inverse of the metric, and zero for a coordinate on its bound.
    give: Vec<f64>,
    /// One for each piece that is a Birkhoff polytope.
    margins: Vec<Option<Margins>>,
    dimension: usize,
}

impl<'a> Face<'a> {
    fn new(local: &Local<'_>, w: &'a [f64], metric: &[f64]) -> Self {
        let (mut give, mut margins, mut dimension) = (vec![0.0; w.len()], Vec::new(), 0);
        for Piece { span, shape, .. } in &local.pieces {
            for at in span
                .clone()
                .filter(|&at| shape.is_free(at - span.start, w[at]))
            {
                give[at] = metric[at].recip();
                dimension += 1;
            }
            margins.push(match *shape {
                Shape::Birkhoff { order } => Some(Margins::new(&give[span.clone()], order)),
                _ => None,
            });
        }
        Self {
            w,
            give,
            margins,
            dimension,
        }
    }

    /// Takes from `residual` its part normal to the face, and returns the squared size of the
    /// rest as the metric sees it.
    fn restrict(&self, local: &Local<'_>, residual: &mut [f64]) -> f64 {
        for (index, Piece { span, shape, .. }) in local.pieces.iter().enumerate() {
            let (residual, give) = (&mut residual[span.clone()], &self.give[span.clone()]);
            match (shape, &self.margins[index]) {
                (_, Some(margins)) => margins.remove_normal(residual),
                (Shape::Simplex, _) => remove_normal(residual, give, |_| 1.0),
                (Shape::Ball { .. }, _) if local.pressures[index] > 0.0 => {
                    remove_normal(residual, give, |i| self.w[span.start + i]);
                }
                _ => {}
            }
        }
        inner(&self.give, residual, residual)
    }
}
