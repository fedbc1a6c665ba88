//! Newton steps from conjugate gradients on Hessian products, stopped early.

use std::cell::RefCell;

use super::quadratic::{Quadratic, to_boundary};
use super::recycled::Recycled;
use crate::linalg::conjugate_gradient::Recurrence;
use crate::linalg::vector::{add_scaled, dot, norm};
use crate::line_search::{Objective, Point};
use crate::solvers::unconstrained::secant::{History, Secant};

/// The tightest and the loosest relative residual asked of a step.
const TIGHTEST: f64 = 1e-10;
const LOOSEST: f64 = 0.1;
/// The most products for one step: for each variable, since rounding spoils the end in `n`, and
/// in all, so that limits and observers get their turn.
const PRODUCTS_PER_VARIABLE: usize = 10;
const MOST_PRODUCTS: usize = 2000;
/// So many products are kept to precondition later steps, if the Hessian takes this many
/// multiplications an entry. A product then costs far more than the preconditioner.
const MEMORY: usize = 8;
const DEAR: usize = 100;
/// Accuracy then comes cheaper, and steps aim at the order of the secant method.
const RECYCLING_POWER: f64 = 0.618;

pub struct Truncated {
    recurrence: Recurrence,
    /// The steepest gradient met, against which the present one shows how near the end is.
    steepest: f64,
    /// The products of the last step, and the most that one may take.
    products: usize,
    budget: usize,
    /// The latest products, and those from before this step.
    latest: History,
    earlier: History,
    room: RefCell<[Vec<f64>; 2]>,
}

impl Truncated {
    pub fn new(budget: usize) -> Self {
        Self {
            recurrence: Recurrence::default(),
            steepest: 0.0,
            products: 0,
            budget,
            latest: History::default(),
            earlier: History::default(),
            room: RefCell::default(),
        }
    }

    /// Steihaug's method, which returns the model's value. With an infinite radius it follows
    /// negative curvature as far as it would the same curvature with the sign changed.
    fn solve(&mut self, f: &mut dyn Objective, at: &Point, radius: f64, d: &mut [f64]) -> f64 {
        // A trust region is a ball only without a preconditioner.
        let recycles =
            radius.is_infinite() && f.hessian_cost() / DEAR >= d.len().saturating_mul(d.len());
        // A residual that falls as this power of the gradient gives convergence of one order more.
        let power = if recycles { RECYCLING_POWER } else { 0.5 };
        let forcing = if f.is_quadratic() {
            TIGHTEST
        } else {
            let fall = (at.gradient_norm / self.steepest).powf(power);
            fall.clamp(TIGHTEST, LOOSEST)
        };
        let enough = (forcing * at.gradient_norm).powi(2);
        let most = MOST_PRODUCTS
            .min(PRODUCTS_PER_VARIABLE * d.len())
            .min(self.budget);
        let recurrence = &mut self.recurrence;
        self.earlier.follow(&self.latest);
        let preconditioner = Recycled {
            history: &self.earlier,
            at,
            room: &self.room,
        };
        recurrence.begin(&at.gradient, &preconditioner);
        d.fill(0.0);
        self.products = 0;
        let mut model = 0.0;
        while dot(recurrence.residual(), recurrence.residual()) > enough && self.products < most {
            self.products += 1;
            let found = recurrence.curvature(|p, out| {
                f.hessian_product(p, out);
                at.mask(out);
            });
            let curvature = if found.is_finite() { found } else { 0.0 };
            let (p, fall) = (recurrence.direction(), recurrence.residual_square());
            if recycles {
                let keep = |secant: &mut Secant| secant.copy(p, recurrence.product());
                self.latest.remember(MEMORY, d.len(), keep);
            }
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
            if !inside || f.deadline().has_passed() {
                break;
            }
            recurrence.advance(curvature, &preconditioner);
        }
        model
    }
}

impl Quadratic for Truncated {
    fn centre(&mut self, f: &mut dyn Objective, at: &Point) {
        f.prepare_products(&at.x);
        self.steepest = self.steepest.max(at.gradient_norm);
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

    fn renew(&mut self) {
        (self.steepest, self.products) = (0.0, 0);
        self.latest.clear();
    }

    fn is_definite(&self) -> bool {
        false
    }

    fn is_exhausted(&self) -> bool {
        self.products >= self.budget.min(MOST_PRODUCTS)
    }
}
