//! Newton's steps: the line search and the trust region.

use super::choice::{Reserve, choose};
use super::quadratic::Quadratic;
use super::{Newton, Safeguard};
use crate::linalg::vector::{max_norm, norm};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::solvers::unconstrained::descent::Stepper;

/// The trust region's rules (Conn, Gould and Toint, 2000, section 6.1).
struct Parameters {
    /// The shares of the predicted decrease that accept a step, keep the radius and enlarge it.
    accepted: f64,
    successful: f64,
    very_successful: f64,
    /// The next radius, relative to a poor step and to a very good one.
    contraction: f64,
    expansion: f64,
}

const PARAMETERS: Parameters = Parameters {
    accepted: 1e-4,
    successful: 0.25,
    very_successful: 0.75,
    contraction: 0.25,
    expansion: 2.5,
};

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
    /// Whether the factors are from the newest iterate itself.
    is_centred: bool,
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
            is_centred: false,
        }
    }

    /// Moves the model to `at`, unless the one from the step before will do.
    fn approach(&mut self, f: &mut dyn Objective, at: &Point) {
        if !(self.convex || std::mem::replace(&mut self.is_centred, true)) {
            self.model.centre(f, at);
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
            if agreement >= PARAMETERS.very_successful {
                *radius = radius.max(PARAMETERS.expansion * length);
            } else if agreement < PARAMETERS.successful || agreement.is_nan() {
                *radius = PARAMETERS.contraction * length.min(*radius);
            }
            if agreement >= PARAMETERS.accepted {
                return Some(1.0);
            }
        }
    }
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        if let Some(reserve) = self.reserve.take_if(|_| self.model.is_exhausted()) {
            self.model = reserve.into_model(f);
        }
        self.convex = false;
        if !(std::mem::take(&mut self.is_centred) && self.model.is_definite()) {
            self.model.centre(f, from);
        }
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
        (self.radius, self.convex, self.is_centred) = (None, false, false);
    }

    fn renew(&mut self) -> bool {
        self.model.renew();
        self.longest_stride = 0.0;
        true
    }

    fn patience(&self) -> usize {
        8
    }

    fn factorise(&mut self, f: &mut dyn Objective, at: &Point) -> bool {
        self.approach(f, at);
        self.model.factorise()
    }

    fn solve(&mut self, v: &mut [f64]) {
        self.model.apply_inverse(v);
    }
}
