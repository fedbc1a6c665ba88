//! Newton's steps: the line search and the trust region.

use super::choice::{Reserve, choose};
use super::{Newton, Quadratic, Safeguard};
use crate::linalg::vector::{max_norm, norm};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::solvers::unconstrained::descent::{Stepper, Suspect};

/// The shares of the predicted decrease that accept a step, keep the radius and enlarge it.
const AGREEMENT: (f64, f64, f64) = (1e-4, 0.25, 0.75);
/// The next radius, relative to a poor step and to a very good one.
const RESIZE: (f64, f64) = (0.25, 2.5);

/// After a step shorter than this, relative to the longest, a definite Hessian is still definite.
const NEARBY: f64 = 1e-5;

pub struct Steps {
    safeguard: Safeguard,
    model: Box<dyn Quadratic>,
    reserve: Option<Reserve>,
    direction: Vec<f64>,
    radius: Option<f64>,
    longest_stride: f64,
    /// Whether the Hessian is known to be positive definite at the newest iterate.
    convex: bool,
}

impl Steps {
    pub fn new(options: &Newton, f: &mut dyn Objective, size: usize) -> Self {
        let (model, reserve) = choose(f, size, options.matrix_free);
        Self {
            safeguard: options.safeguard,
            model,
            reserve,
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
                from.change(to, predicted) / predicted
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

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        if let Some(reserve) = self.reserve.take_if(|_| self.model.is_exhausted()) {
            self.model = reserve.into_model(f, from.x.len());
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

    fn renew(&mut self) -> bool {
        self.model.renew();
        self.longest_stride = 0.0;
        true
    }

    fn was_damped(&self) -> bool {
        !self.model.is_definite()
    }

    fn patience(&self) -> usize {
        8
    }

    fn least_curvature(&mut self, f: &mut dyn Objective, at: &Point) -> Option<Suspect<'_>> {
        if !self.convex {
            self.model.centre(f, at);
        }
        self.model.least_curvature(f, at)
    }
}
