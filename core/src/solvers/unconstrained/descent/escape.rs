//! Finds the way down from a stationary point that is no minimiser.

use crate::linalg::vector::{dot, max_norm, norm};
use crate::line_search::{Objective, Point};
use crate::solvers::unconstrained::conjugate::Krylov;

/// The chance, near enough, that a converged search has missed a negative eigenvalue.
const MISS: f64 = 1e-3;
/// The most products spent on a search. It finds the eigenvalues below about `−‖H‖/k²` in `k`.
const MOST_PRODUCTS: usize = 200;
/// The relative step of a difference of gradients: about the root of the machine precision.
const DIFFERENCE: f64 = 1e-8;
/// The ratio between the distances that a probe tries.
const CLOSER: f64 = 0.2;

/// The distances to try along a direction, the first relative to the size of the point.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    farthest: f64,
    tries: usize,
}

/// Along a direction in which the function does not curve upwards.
pub const SADDLE: Probe = Probe {
    farthest: 1.0,
    tries: 10,
};
/// Just past the point that the iterates creep towards.
pub const INFLECTION: Probe = Probe {
    farthest: 1e-2,
    tries: 2,
};

impl Probe {
    /// Leaves in `to` a point below both `ceiling` and the tangent plane at `from`, if it finds
    /// one. A convex function has none.
    pub fn finds(
        self,
        f: &mut dyn Objective,
        from: &Point,
        direction: &[f64],
        (size, ceiling): (f64, f64),
        to: &mut Point,
    ) -> bool {
        let mut step = self.farthest * size / max_norm(direction);
        for _ in 0..self.tries {
            for step in [step, -step] {
                to.place(f, &from.x, step, direction);
                let limit = ceiling - 2.0 * from.linear_change(&to.x).abs();
                if f.value(&to.x) < limit && to.evaluate(f) {
                    return true;
                }
            }
            step *= CLOSER;
        }
        false
    }
}

/// Runs conjugate gradients from a random residual. They meet a direction of non-positive
/// curvature as soon as Lanczos's method would, and cannot converge while one remains.
pub fn least_curvature_by_products(
    at: &Point,
    mut multiply: impl FnMut(&[f64], &mut [f64]),
) -> Option<Vec<f64>> {
    let size = at.x.len();
    let mut random = fastrand::Rng::with_seed(0);
    let mut residual: Vec<f64> = (0..size).map(|_| random.f64() - 0.5).collect();
    at.mask(&mut residual);
    let converged = MISS * MISS * dot(&residual, &residual) / size as f64;
    let mut krylov = Krylov::new(size);
    krylov.begin(&residual);
    for _ in 0..MOST_PRODUCTS.min(3 * size) {
        if krylov.residual_square() <= converged {
            break;
        }
        let curvature = krylov.curvature(|v, out| {
            multiply(v, out);
            at.mask(out);
        });
        if curvature <= 0.0 || curvature.is_nan() {
            return Some(krylov.direction().to_vec());
        }
        krylov.advance(curvature);
    }
    None
}

pub fn least_curvature_by_differences(f: &mut dyn Objective, at: &Point) -> Option<Vec<f64>> {
    let length = DIFFERENCE * norm(&at.x).max(1.0);
    let mut beside = vec![0.0; at.x.len()];
    least_curvature_by_products(at, |v, out| {
        let step = length / norm(v);
        for ((beside, x), v) in beside.iter_mut().zip(&at.x).zip(v) {
            *beside = x + step * v;
        }
        f.gradient(&beside, out);
        for (out, g) in out.iter_mut().zip(&at.gradient) {
            *out = (*out - g) / step;
        }
    })
}
