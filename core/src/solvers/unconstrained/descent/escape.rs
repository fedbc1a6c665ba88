//! Finds the way down from a stationary point that is no minimiser.

use std::borrow::Cow;

use crate::linalg::vector::{add_scaled, dot, max_norm, norm};
use crate::line_search::{Objective, Point};
use crate::solvers::unconstrained::conjugate::Krylov;

/// The chance, near enough, that a converged search has missed a negative eigenvalue.
const MISS: f64 = 1e-2;
/// The most products spent on a search. It finds the eigenvalues below about `−‖H‖/k²` in `k`.
const MOST_PRODUCTS: usize = 200;
/// The relative step of a difference of gradients: about the root of the machine precision.
const DIFFERENCE: f64 = 1e-8;
/// The ratio between the distances that a probe tries.
const CLOSER: f64 = 0.2;
/// The first distance that a probe tries, relative to the size of the point, and how many in all:
/// from a saddle, and past what may be an inflection.
const PROBES: [(f64, usize); 2] = [(1.0, 10), (1e-2, 2)];

/// The direction in which a stationary point is most likely to be no minimiser.
#[derive(Debug)]
pub struct Suspect<'a> {
    pub direction: Cow<'a, [f64]>,
    /// Whether the function curves upwards even along it. It may still be turning, as `x³` does
    /// just short of 0.
    pub convex: bool,
}

impl Suspect<'_> {
    /// Leaves in `to` a point below both `ceiling` and the tangent plane at `from`, if it finds
    /// one. A convex function has none.
    pub fn leads_down(
        &self,
        f: &mut dyn Objective,
        from: &Point,
        ceiling: f64,
        to: &mut Point,
    ) -> bool {
        let (farthest, tries) = PROBES[usize::from(self.convex)];
        let mut step = farthest * max_norm(&from.x).max(1.0) / max_norm(&self.direction);
        if !step.is_normal() || (self.convex && f.is_quadratic()) {
            return false;
        }
        for _ in 0..tries {
            for step in [step, -step] {
                to.place(f, &from.x, step, &self.direction);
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
/// curvature as soon as Lanczos's method would, and cannot converge while one remains. Failing
/// that, their solution leans towards the flattest direction.
pub fn least_curvature_by_products(
    at: &Point,
    mut multiply: impl FnMut(&[f64], &mut [f64]),
) -> Suspect<'static> {
    let size = at.x.len();
    let mut random = fastrand::Rng::with_seed(0);
    let mut residual: Vec<f64> = (0..size).map(|_| random.f64() - 0.5).collect();
    at.mask(&mut residual);
    let converged = MISS * MISS * dot(&residual, &residual) / size as f64;
    let mut krylov = Krylov::new(size);
    krylov.begin(&residual);
    let mut direction = residual;
    direction.fill(0.0);
    for _ in 0..MOST_PRODUCTS.min(3 * size) {
        if krylov.residual_square() <= converged {
            break;
        }
        let curvature = krylov.curvature(|v, out| {
            multiply(v, out);
            at.mask(out);
        });
        if curvature <= 0.0 || curvature.is_nan() {
            direction.copy_from_slice(krylov.direction());
            return Suspect {
                direction: direction.into(),
                convex: false,
            };
        }
        add_scaled(
            &mut direction,
            krylov.residual_square() / curvature,
            krylov.direction(),
        );
        krylov.advance(curvature);
    }
    Suspect {
        direction: direction.into(),
        convex: true,
    }
}

pub fn least_curvature_by_differences(f: &mut dyn Objective, at: &Point) -> Suspect<'static> {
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
