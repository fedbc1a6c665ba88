//! The phases in which the penalty is soft and serves as the merit function
//! `weight·f + λᵀr + ‖r‖²/2δ + μ·barrier`.
//!
//! Restoration drops the objective and so minimises the violation. Its multipliers are the
//! residuals that the last step predicted, which makes it Gauss-Newton where the rows can be met
//! and Newton where they cannot.

use super::filter::NOISE;
use super::finish::Ending;
use super::point::Point;
use super::run::{Run, Workspace};
use super::step::{Shift, Softness};
use crate::linalg::vector::{dot, max_norm, norm};
use crate::solvers::driver::Failure;

const ARMIJO: f64 = 1e-4;
const MOST_HALVINGS: usize = 50;
/// Restoration hands back once it has cut the violation to this share.
const RESTORED: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
struct Merit {
    weight: f64,
    softness: f64,
}

impl Run<'_, '_> {
    /// Lowers the violation until the filter admits the point. An ending if it cannot.
    pub fn restore(&mut self) -> Result<Option<Ending>, Failure> {
        let mu = self.mu;
        self.space
            .filter
            .add(super::filter::envelope(&self.space.point, mu));
        self.restorations += 1;
        let goal = f64::powi(RESTORED, if true { self.restorations.min(8) } else { 1 })
            * self.space.point.violation;
        let restored = self.minimise_violation(|space| {
            space.point.violation <= goal && space.filter.admits(&space.point, mu)
        })?;
        self.mu = mu;
        if !restored {
            let acceptable = self.monitor.settings().acceptable_tolerance();
            if !(self.verify().feasibility() <= acceptable) {
                return Ok(Some(Ending::Infeasible));
            }
            self.concessions += 1;
            if self.concessions > 3 {
                return Ok(Some(Ending::Stalled));
            }
            self.concede(true);
        }
        self.centre_multipliers(1e3);
        self.estimate_multipliers();
        Ok(None)
    }

    /// Takes the rows' present residuals for zero from now on.
    pub fn concede(&mut self, all: bool) {
        let Workspace {
            layout,
            point,
            filter,
            duals,
            ..
        } = &mut *self.space;
        for ((shift, r), y) in layout
            .row_shifts
            .iter_mut()
            .zip(&point.residuals)
            .zip(&duals.y)
        {
            if r * y >= 0.0 || all {
                *shift += r;
            }
        }
        point.evaluate(self.problem, layout);
        filter.clear();
    }

    /// Minimises the squared violation until `enough` holds, or else as far as possible.
    pub fn minimise_violation(
        &mut self,
        enough: impl Fn(&Workspace) -> bool,
    ) -> Result<bool, Failure> {
        let kept = std::mem::take(&mut self.shift);
        let size = norm(&self.space.point.residuals).max(f64::MIN_POSITIVE);
        let merit = Merit {
            weight: 0.0,
            softness: size,
        };
        let limits = self.space.layout.limits.len().max(1) as f64;
        let share = 0.1 / limits;
        self.mu = share * size;
        self.centre_multipliers(f64::INFINITY);
        self.space.estimates.fill(0.0);
        self.space.duals.y.fill(0.0);
        self.shift.least = 1e-4 * size.min(1.0 / size);
        let (mut mark, mut since) = (size, 0);
        let mut settled = 0;
        let restored = loop {
            let now = norm(&self.space.point.residuals);
            let squares = now * now / size;
            self.mu = self.mu.min(share * squares).max(1e-200);
            let fall = self.descend(merit)?;
            if enough(self.space) {
                break true;
            }
            if self.is_feasible(1e-13) {
                break false;
            }
            let finished =
                self.space.layout.limits.is_empty() || self.mu * limits <= 1e-8 * squares;
            if !(fall > (self.mu * limits * 1.0)) && !finished {
                self.mu *= 0.1;
            } else if !(fall > 1e-9 * squares) {
                settled += 1;
                if settled >= 3 {
                    break false;
                }
                self.shift.least *= 1e-3;
            } else {
                settled = 0;
            }
            since += 1;
            if now < 0.99 * mark {
                (mark, since) = (now, 0);
            }
            if since > 50.0 as usize {
                break false;
            }
        };
        self.shift = Shift { least: 0.0, ..kept };
        Ok(restored)
    }

    /// Follows the minimisers of ever stiffer penalties until the point is nearly feasible.
    pub fn follow_penalty_path(&mut self) -> Result<(), Failure> {
        let size = norm(&self.space.point.residuals);
        let mut merit = Merit {
            weight: 1.0,
            softness: 0.1 * size.max(1.0),
        };
        self.space.estimates.fill(0.0);
        self.space.duals.y.fill(0.0);
        let mut last = f64::INFINITY;
        for _ in 0..12.0 as usize {
            for _ in 0..15.0 as usize {
                let fall = self.descend(merit)?;
                if !(fall > self.mu) || max_norm(self.space.x()) > 1e12 {
                    break;
                }
            }
            let Workspace {
                point, estimates, ..
            } = &mut *self.space;
            let now = max_norm(&point.residuals);
            if now < 1e-4 {
                break;
            }
            if now < 0.25 * last {
                crate::linalg::vector::add_scaled(
                    estimates,
                    1.0 / merit.softness,
                    &point.residuals,
                );
                last = now;
            }
            merit.softness *= 0.1;
        }
        self.shift.least = 0.0;
        Ok(())
    }

    fn merit(&self, point: &Point, merit: Merit) -> f64 {
        let r = &point.residuals;
        merit.weight * point.objective
            + self.mu * point.barrier
            + dot(&self.space.estimates, r)
            + dot(r, r) / (2.0 * merit.softness)
    }

    /// Takes one damped Newton step on the merit function, and returns the fall that its slope
    /// promised, or zero if no length gave any.
    fn descend(&mut self, merit: Merit) -> Result<f64, Failure> {
        let errors = self.errors(merit.weight);
        self.report(&errors, merit.softness);
        self.monitor.advance()?;
        self.linearise(merit.weight);
        let Workspace {
            targets,
            point,
            estimates,
            duals,
            ..
        } = &mut *self.space;
        for (i, target) in targets.iter_mut().enumerate() {
            *target = point.residuals[i] + merit.softness * (estimates[i] - duals.y[i]);
        }
        if !self.find_step(Softness::Uniform(merit.softness)) {
            return Ok(0.0);
        }
        let space = &*self.space;
        let mut slope = space.slope_along_step(merit.weight, self.mu);
        for (i, (r, estimate)) in space
            .point
            .residuals
            .iter()
            .zip(&space.estimates)
            .enumerate()
        {
            slope += (estimate + r / merit.softness) * space.row_change(i);
        }
        let before = self.merit(&space.point, merit);
        let mut length = space
            .step
            .longest(&space.point, &space.layout, self.boundary_share());
        for halvings in 0..MOST_HALVINGS {
            let wanted = before + ARMIJO * length * slope.min(0.0) + NOISE * before.abs();
            let mut good =
                self.try_length(length) && self.merit(&self.space.trial, merit) <= wanted;
            if !good && halvings == 0 && true {
                good = self.correct_descent(merit, length, wanted);
            }
            if good && self.move_to_trial() {
                self.move_duals(length);
                self.shift.least = match halvings {
                    0 => self.shift.least * 0.1,
                    _ => (self.shift.current * f64::powi(2.0, halvings.min(10) as i32)).max(1e-12),
                };
                return Ok(if halvings > 20 { 0.0 } else { -slope });
            }
            length *= 0.5;
        }
        self.shift.least = (self.shift.current * 1e3).max(1e-8);
        Ok(0.0)
    }

    /// Solves again with the rows' curvature along the step taken into account.
    fn correct_descent(&mut self, merit: Merit, length: f64, wanted: f64) -> bool {
        let share = self.boundary_share();
        let space = &mut *self.space;
        if !space.trial.violation.is_finite() {
            return false;
        }
        for i in 0..space.layout.m {
            let bend =
                space.trial.residuals[i] - space.point.residuals[i] - length * space.row_change(i);
            space.targets[i] += bend / length;
        }
        space.correction.resize(&space.layout);
        std::mem::swap(&mut space.step, &mut space.correction);
        space.solve(self.mu);
        let length = length.min(space.step.longest(&space.point, &space.layout, share));
        let good = self.try_length(length) && self.merit(&self.space.trial, merit) <= wanted;
        if !good {
            std::mem::swap(&mut self.space.step, &mut self.space.correction);
        }
        good
    }
}
