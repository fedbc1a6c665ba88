//! The objects that the method works with, and the search direction that they give together.

use super::barrier_update::{Barrier, Errors};
use super::context::Context;
use super::filter::Filter;
use super::inertia_correction::InertiaCorrection;
use super::iterate::Iterate;
use super::kkt_system::{DualRegularisation, KktSystem};
use super::trials::Trials;
use crate::linalg::vector::max_norm;

/// `δc = 1e-10·clamp(‖r‖∞/1e-6, 1e-4, 1)/max(‖y‖∞, 1)`
const DUAL_REGULARISATION: f64 = 1e-10;
const NEAR: f64 = 1e-6;
const LEAST_FRACTION: f64 = 1e-4;

/// What the method keeps from one solve to the next.
#[derive(Debug)]
pub struct Ingredients {
    pub iterate: Iterate,
    pub kkt: KktSystem,
    pub filter: Filter,
    pub inertia: InertiaCorrection,
}

impl Ingredients {
    /// δc. It falls with the error, as in stabilised SQP, so that it never holds a residual up.
    pub fn dual_regularisation(&self, errors: &Errors) -> f64 {
        let fraction = (errors.primal / NEAR).clamp(LEAST_FRACTION, 1.0);
        fraction * DUAL_REGULARISATION / max_norm(&self.iterate.duals.y).max(1.0)
    }

    /// Solves the KKT system, with inertia correction. `false` if that gives no direction.
    pub fn find_direction(
        &mut self,
        context: &mut Context<'_, '_>,
        barrier: Barrier,
        errors: &Errors,
    ) -> bool {
        let dual = DualRegularisation::Relative(self.dual_regularisation(errors));
        self.kkt
            .load(&mut context.problem, &self.iterate, 1.0, barrier.mu);
        self.inertia
            .find_step(&mut self.kkt, &self.iterate, barrier.mu, dual)
    }

    pub fn trials<'a>(
        &'a mut self,
        context: &'a mut Context<'_, '_>,
        barrier: Barrier,
    ) -> Trials<'a> {
        Trials {
            problem: &mut context.problem,
            iterate: &mut self.iterate,
            kkt: &mut self.kkt,
            filter: &mut self.filter,
            barrier,
        }
    }
}
