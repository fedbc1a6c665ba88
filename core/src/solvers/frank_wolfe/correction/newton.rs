//! The Newton direction within the current face, by preconditioned conjugate gradients.

use super::local::{Local, Piece, Position};
use super::margins::Margins;
use super::shape::{Shape, remove_normal};
use crate::linalg::conjugate_gradient::{Preconditioner, Recurrence};
use crate::linalg::vector::{add_scaled, max_norm};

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
    let (mut step, mut recurrence) = (vec![0.0; at.w.len()], Recurrence::default());
    recurrence.begin(&at.gradient, &Within { face: &face, local });
    let enough = effort.forcing.powi(2) * recurrence.residual_square();
    let (mut count, mut limit, mut inside) = (0, PRODUCTS.min(DELAY * face.dimension), true);
    while count < limit && recurrence.residual_square() > enough {
        count += 1;
        let curvature = recurrence.curvature(|search, product| local.multiply(at, search, product));
        let (search, length) = (
            recurrence.direction(),
            recurrence.residual_square() / curvature,
        );
        let trusted = trusted_length(metric, &step, search, effort.trust);
        if !(length > 0.0 && length < trusted) {
            if inside {
                let curved = length > 0.0 && length.is_finite();
                let edge = if curved {
                    trusted
                } else {
                    edge_length(local, &at.w, &step, search)
                };
                add_scaled(&mut step, trusted.min(edge), search);
            }
            break;
        }
        add_scaled(&mut step, length, search);
        if inside && local.reach(&at.w, &step) < 1.0 {
            (limit, inside) = (limit.min(2 * count + OVERRUN), false);
        }
        recurrence.advance(curvature, &Within { face: &face, local });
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
    inverse: Vec<f64>,
    /// One for each piece that is a Birkhoff polytope.
    margins: Vec<Option<Margins>>,
    dimension: usize,
}

impl<'a> Face<'a> {
    fn new(local: &Local<'_>, w: &'a [f64], metric: &[f64]) -> Self {
        let (mut inverse, mut margins, mut dimension) = (vec![0.0; w.len()], Vec::new(), 0);
        for Piece { span, shape, .. } in &local.pieces {
            for at in span
                .clone()
                .filter(|&at| shape.is_free(at - span.start, w[at]))
            {
                inverse[at] = metric[at].recip();
                dimension += 1;
            }
            margins.push(match *shape {
                Shape::Birkhoff { order } => Some(Margins::new(&inverse[span.clone()], order)),
                _ => None,
            });
        }
        Self {
            w,
            inverse,
            margins,
            dimension,
        }
    }
}

/// The metric, within a face.
struct Within<'a, 'l> {
    face: &'a Face<'a>,
    local: &'a Local<'l>,
}

impl Preconditioner for Within<'_, '_> {
    fn inverse(&self, index: usize) -> f64 {
        self.face.inverse[index]
    }

    fn project(&self, residual: &mut [f64]) -> f64 {
        let Self { face, local } = self;
        for (index, Piece { span, shape, .. }) in local.pieces.iter().enumerate() {
            let (residual, inverse) = (&mut residual[span.clone()], &face.inverse[span.clone()]);
            match (shape, &face.margins[index]) {
                (_, Some(margins)) => margins.remove_normal(residual),
                (Shape::Simplex, _) => remove_normal(residual, inverse, |_| 1.0),
                (Shape::Ball { .. }, _) if local.multipliers[index] > 0.0 => {
                    remove_normal(residual, inverse, |i| face.w[span.start + i]);
                }
                _ => {}
            }
        }
        inner(&face.inverse, residual, residual)
    }
}
