//! Damped Newton steps on the merit function `weight·f + λᵀr + ‖r‖²/2δ + μ·barrier`, where
//! `r = c(x) − s`: the primal-dual augmented Lagrangian of Armand and Omheni (2017).
//!
//! The multipliers are the residuals that the last step predicted. With no objective that makes it
//! Gauss-Newton where the rows can be met, and Newton where they cannot.

use super::barrier_update::Barrier;
use super::context::Context;
use super::filter::NOISE;
use super::inertia_correction::InertiaCorrection;
use super::iterate::Iterate;
use super::kkt_system::{DualRegularisation, KktSystem};
use super::point::Primal;
use crate::linalg::vector::dot;
use crate::line_search::backtrack;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;

struct Parameters {
    armijo: f64,
    /// A step cut to this fraction counts as no progress.
    futile: f64,
    shortest: f64,
    /// Levenberg and Marquardt's damping grows as a step is cut, up to this factor.
    greatest_damping_rise: f64,
    /// It falls by this factor after a whole step, and is at least this after a cut one.
    damping_fall: f64,
    least_damping: f64,
}

const PARAMETERS: Parameters = Parameters {
    armijo: 1e-4,
    futile: 1e-6,
    shortest: 1e-15,
    greatest_damping_rise: 1e3,
    damping_fall: 0.1,
    least_damping: 1e-12,
};

pub struct Merit<'a> {
    pub weight: f64,
    pub delta: f64,
    pub mu: f64,
    /// λ, or none if they are all zero.
    pub estimates: &'a mut [f64],
    pub inertia: InertiaCorrection,
}

impl Merit<'_> {
    fn value(&self, point: &Primal) -> f64 {
        let r = &point.residuals;
        let penalty =
            dot(self.estimates, &r[..self.estimates.len()]) + dot(r, r) / (2.0 * self.delta);
        self.weight * point.objective + penalty + self.mu * point.barrier
    }

    fn estimate(&self, i: usize) -> f64 {
        self.estimates.get(i).copied().unwrap_or(0.0)
    }

    /// Takes one step, and returns the fall that its slope promised, or zero if no length gave any.
    pub fn descend(
        &mut self,
        context: &mut Context<'_, '_>,
        iterate: &mut Iterate,
        kkt: &mut KktSystem,
    ) -> Result<f64, Failure> {
        let errors = iterate.errors(self.weight);
        context.report(iterate, &errors, self.delta);
        context.monitor.advance()?;
        kkt.load(&mut context.problem, iterate, self.weight, self.mu);
        for (i, target) in kkt.row_targets.iter_mut().enumerate() {
            *target += self.delta * (self.estimate(i) - iterate.duals.y[i]);
        }
        if !self.inertia.find_step(
            kkt,
            iterate,
            self.mu,
            DualRegularisation::Penalty(self.delta),
        ) {
            return Ok(0.0);
        }
        let mut slope = iterate.slope(&kkt.step, self.weight, self.mu);
        for (i, r) in iterate.point.residuals.iter().enumerate() {
            slope += (self.estimate(i) + r / self.delta) * iterate.row_change(i, &kkt.step);
        }
        let promise = (-slope).max(0.0);
        let fraction = self.search(&mut context.problem, iterate, kkt, promise);
        self.inertia.damping = match fraction {
            1.0 => self.inertia.damping * PARAMETERS.damping_fall,
            _ => (kkt.shift * fraction.recip().min(PARAMETERS.greatest_damping_rise))
                .max(PARAMETERS.least_damping),
        };
        Ok(if fraction < PARAMETERS.futile {
            0.0
        } else {
            promise
        })
    }

    /// Backtracks to a sufficient fall, and returns the fraction of the longest step that it took.
    fn search(
        &self,
        problem: &mut dyn Problem,
        iterate: &mut Iterate,
        kkt: &mut KktSystem,
        promise: f64,
    ) -> f64 {
        let (before, barrier) = (self.value(&iterate.point), Barrier::new(self.mu));
        let longest = iterate.longest(&kkt.step, barrier.tau);
        let passes = |fraction: f64| {
            let length = fraction * longest;
            let wanted = before - PARAMETERS.armijo * length * promise + NOISE * before.abs();
            let is_taken = iterate.try_step(problem, &kkt.step, length)
                && (self.value(&iterate.trial) <= wanted
                    || fraction == 1.0
                        && self.correct_to_second_order(problem, iterate, kkt, length, wanted))
                && iterate.move_to_trial(problem);
            if is_taken {
                iterate.move_duals(&kkt.step, length, barrier);
            }
            is_taken
        };
        backtrack(1.0, PARAMETERS.shortest, |fraction| 0.5 * fraction, passes).unwrap_or(0.0)
    }

    /// Solves again with the rows' curvature along the step taken into account, and keeps that step
    /// if its trial point reaches the `wanted` merit.
    fn correct_to_second_order(
        &self,
        problem: &mut dyn Problem,
        iterate: &mut Iterate,
        kkt: &mut KktSystem,
        length: f64,
        wanted: f64,
    ) -> bool {
        for i in 0..iterate.layout.m {
            let change = iterate.trial.residuals[i] - iterate.point.residuals[i];
            kkt.row_targets[i] += change / length - iterate.row_change(i, &kkt.step);
        }
        kkt.swap_steps();
        kkt.solve(iterate, self.mu);
        let length = length.min(iterate.longest(&kkt.step, Barrier::new(self.mu).tau));
        let is_good =
            iterate.try_step(problem, &kkt.step, length) && self.value(&iterate.trial) <= wanted;
        if !is_good {
            kkt.swap_steps();
        }
        is_good
    }
}
