//! Newton steps from conjugate gradients on Hessian products, stopped early.

use super::{Quadratic, to_boundary};
use crate::linalg::vector::{add_scaled, norm};
use crate::line_search::{Objective, Point};
use crate::solvers::unconstrained::conjugate::Krylov;
use crate::solvers::unconstrained::descent::{Suspect, least_curvature_by_products};

/// The tightest and the loosest relative residual asked of a step.
const FORCING: (f64, f64) = (1e-10, 0.1);
/// The most products for one step: for each variable, since rounding spoils the end in `n`, and
/// in all, so that limits and observers get their turn.
const MOST_PRODUCTS: (usize, usize) = (10, 2000);

pub struct Truncated {
    krylov: Krylov,
    /// The steepest gradient met, against which the present one shows how near the end is.
    steepest: f64,
    /// The products of the last step, and the most that one may take.
    products: usize,
    budget: usize,
}

impl Truncated {
    pub fn new(size: usize, budget: usize) -> Self {
        Self {
            krylov: Krylov::new(size),
            steepest: 0.0,
            products: 0,
            budget,
        }
    }

    /// Steihaug's method, which returns the model's value. With an infinite radius it follows
    /// negative curvature as far as it would the same curvature with the sign changed.
    fn solve(&mut self, f: &mut dyn Objective, at: &Point, radius: f64, d: &mut [f64]) -> f64 {
        // A residual that falls as the root of the gradient gives convergence of order 1.5.
        let forcing = if f.is_quadratic() {
            FORCING.0
        } else {
            let fall = (at.steepness / self.steepest).sqrt();
            fall.clamp(FORCING.0, FORCING.1)
        };
        let enough = (forcing * at.steepness).powi(2);
        let most = MOST_PRODUCTS
            .1
            .min(MOST_PRODUCTS.0 * d.len())
            .min(self.budget);
        let krylov = &mut self.krylov;
        krylov.begin(&at.gradient);
        d.fill(0.0);
        self.products = 0;
        let mut model = 0.0;
        while krylov.residual_square() > enough && self.products < most {
            self.products += 1;
            let found = krylov.curvature(|p, out| {
                f.hessian_product(p, out);
                at.mask(out);
            });
            let curvature = if found.is_finite() { found } else { 0.0 };
            let (p, fall) = (krylov.direction(), krylov.residual_square());
            let limit = match radius.is_finite() {
                true => to_boundary(d, p, radius),
                false if curvature > 0.0 => f64::INFINITY,
                false if curvature < 0.0 => fall / -curvature,
                false => norm(&at.x).max(1.0) / norm(p),
            };
            let inside = fall < limit * curvature;
            let step = if inside { fall / curvature } else { limit };
            add_scaled(d, step, p);
            model += step * (0.5 * step * curvature - fall);
            if !inside {
                break;
            }
            krylov.advance(curvature);
        }
        model
    }
}

impl Quadratic for Truncated {
    fn centre(&mut self, f: &mut dyn Objective, at: &Point) {
        f.prepare_products(&at.x);
        self.steepest = self.steepest.max(at.steepness);
    }

    fn direction(&mut self, f: &mut dyn Objective, at: &Point, d: &mut [f64]) -> Option<()> {
        self.solve(f, at, f64::INFINITY, d);
        Some(())
    }

    fn within(
        &mut self,
        f: &mut dyn Objective,
        at: &Point,
        radius: f64,
        d: &mut [f64],
    ) -> Option<f64> {
        Some(self.solve(f, at, radius, d))
    }

    fn least_curvature(&mut self, f: &mut dyn Objective, at: &Point) -> Option<Suspect<'_>> {
        Some(least_curvature_by_products(at, |v, out| {
            f.hessian_product(v, out)
        }))
    }

    fn renew(&mut self) {
        (self.steepest, self.products) = (0.0, 0);
    }

    fn is_definite(&self) -> bool {
        false
    }

    fn is_exhausted(&self) -> bool {
        self.products >= self.budget.min(MOST_PRODUCTS.1)
    }
}
