//! Newton's steps: the choice of linear algebra, the line search and the trust region.

use super::factorised::Factorised;
use super::truncated::Truncated;
use super::{Newton, Quadratic, Safeguard};
use crate::linalg::vector::{dot, max_norm, norm};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::solvers::unconstrained::descent::{Stepper, Suspect};

/// A Hessian is factorised from the start if it takes no more multiplications than this, in all
/// or for each variable. A costlier one comes from dense data or a long sum, and its products are
/// far cheaper than itself.
const CHEAP: (usize, usize) = (200_000, 200);
/// A costlier Hessian is still formed when products converge too slowly, provided that it has no
/// more entries than this.
const MOST_ENTRIES: usize = 20_000_000;
/// Forming a dense Hessian of order `n` costs about as much as `n` over this many products.
const ORDER_PER_PRODUCT: usize = 4;

/// The shares of the predicted decrease that accept a step, keep the radius and enlarge it.
const AGREEMENT: (f64, f64, f64) = (1e-4, 0.25, 0.75);
/// The next radius, relative to a poor step and to a very good one.
const RESIZE: (f64, f64) = (0.25, 2.5);

/// After a step shorter than this, relative to the longest, a definite Hessian is still definite.
const NEARBY: f64 = 1e-5;

pub struct Steps {
    safeguard: Safeguard,
    model: Box<dyn Quadratic>,
    /// The products in one step beyond which a factorisation would cost less.
    break_even: usize,
    direction: Vec<f64>,
    radius: Option<f64>,
    longest_stride: f64,
    /// Whether the Hessian is known to be positive definite at the newest iterate.
    convex: bool,
}

impl Steps {
    pub fn new(options: &Newton, f: &mut dyn Objective, size: usize) -> Self {
        let cost = f.hessian_cost();
        let cheap = cost <= CHEAP.0.max(CHEAP.1.saturating_mul(size));
        let fits = cost.min(size.saturating_mul(size) / 2) <= MOST_ENTRIES;
        Self {
            safeguard: options.safeguard,
            model: if options.matrix_free.unwrap_or(!cheap) {
                Box::new(Truncated::new(size))
            } else {
                Box::new(Factorised::new(f))
            },
            break_even: match options.matrix_free {
                None if fits => size / ORDER_PER_PRODUCT,
                _ => usize::MAX,
            },
            direction: vec![0.0; size],
            radius: None,
            longest_stride: 0.0,
            convex: false,
        }
    }

    fn trust_region(
        &mut self,
        f: &mut dyn Objective,
        from: &Point,
        first_radius: f64,
        to: &mut Point,
    ) -> Option<f64> {
        let d = &mut self.direction[..];
        let radius = self.radius.get_or_insert(first_radius);
        loop {
            let predicted = self.model.within(f, from, *radius, d)?;
            let length = norm(d);
            if to.place(f, &from.x, 1.0, d) {
                // The model says nothing of a path that a bound has turned aside.
                return StepRule::LOOSE.search(Line::new(f, from, d, to), 1.0);
            }
            if to.x == from.x || !(predicted < 0.0 && length.is_finite()) {
                return None;
            }
            let agreement = if to.evaluate(f) {
                change(from, to, d, predicted) / predicted
            } else {
                0.0
            };
            if agreement >= AGREEMENT.2 {
                *radius = radius.max(RESIZE.1 * length);
            } else if agreement < AGREEMENT.1 || agreement.is_nan() {
                *radius = RESIZE.0 * length.min(*radius);
            }
            if agreement >= AGREEMENT.0 {
                return Some(1.0);
            }
        }
    }
}

/// The change of the value over the step `d`, by the trapezoid rule where rounding hides it.
fn change(from: &Point, to: &Point, d: &[f64], predicted: f64) -> f64 {
    let change = to.value - from.value;
    if change.abs().max(-predicted) > from.noise {
        return change;
    }
    0.5 * (dot(&from.gradient, d) + dot(&to.gradient, d))
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        if self.model.products() > self.break_even {
            self.model = Box::new(Factorised::new(f));
        }
        self.convex = false;
        self.model.centre(f, from);
        let step = match self.safeguard {
            Safeguard::LineSearch(rule) => {
                self.model.direction(f, from, &mut self.direction)?;
                rule.search(Line::new(f, from, &mut self.direction, to), 1.0)
            }
            Safeguard::TrustRegion { first_radius } => self.trust_region(f, from, first_radius, to),
        }?;
        let stride = step * max_norm(&self.direction);
        self.longest_stride = self.longest_stride.max(stride);
        let nearby = stride <= NEARBY * self.longest_stride;
        self.convex = self.model.is_definite() && (nearby || f.is_quadratic());
        Some(step)
    }

    fn forget(&mut self) {
        (self.radius, self.convex) = (None, false);
    }

    fn patience(&self) -> usize {
        8
    }

    fn least_curvature(&mut self, f: &mut dyn Objective, at: &Point) -> Option<Suspect> {
        if !self.convex {
            self.model.centre(f, at);
        }
        self.model.least_curvature(f, at)
    }
}
