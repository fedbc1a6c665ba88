//! The phases in which the penalty is soft and serves as the merit function
//! `weight·f + λᵀr + ‖r‖²/2δ + μ·barrier`.
//!
//! Restoration drops the objective and so minimises the violation. Its multipliers are the
//! residuals that the last step predicted, which makes it Gauss-Newton where the rows can be met
//! and Newton where they cannot.

use super::filter::{Corner, NOISE};
use super::finish::Ending;
use super::newton::MOST_CONCESSIONS;
use super::point::Point;
use super::run::Run;
use super::step::Softness;
use super::workspace::Workspace;
use crate::linalg::vector::{add_scaled, dot, max_norm, norm};
use crate::solvers::driver::Failure;

const ARMIJO: f64 = 1e-4;
/// A step halved more often than the first counts as no progress, and than the second is not taken.
const HALVINGS: (i32, i32) = (20, 50);
/// The first damping, as a share of the violation or its inverse, and the least after a bad step.
const DAMPING: (f64, f64) = (1e-3, 1e-12);
/// Damping doubles with each halving up to this factor, and falls by the second after a whole step.
const DAMPING_FACTORS: (f64, f64) = (1e3, 0.1);
/// Each restoration cuts the violation by one more power of this, up to the second figure, so that
/// the two phases cannot trade places for ever.
const RESTORED: (f64, i32) = (0.1, 8);
/// The most that a limit's multiplier is given on return from restoration.
const RESTORED_MULTIPLIER: f64 = 1e3;
/// The barrier's whole weight in restoration, as a share of the squared violation: at most, and
/// at the end.
const BARRIER_SHARE: (f64, f64) = (0.1, 1e-8);
/// The factor by which `μ` falls in restoration, and `δ` along the penalty path.
const FALL: f64 = 0.1;
/// The violation is least after so many steps that promise less than this share of its square.
const SETTLED: (usize, f64) = (3, 1e-9);
/// Or after so many that together leave more than this share of it.
const CREEPING: (usize, f64) = (50, 0.99);
/// Residuals that rounding leaves.
const ROUNDING: f64 = 1e-13;
/// The penalty path's first `δ` for a violation of one, its stages, and the steps of each.
const PATH: (f64, usize, usize) = (0.1, 12, 15);
/// Its estimates move when a stage leaves this share of the violation, and it ends at the second.
const PATH_GAIN: (f64, f64) = (0.25, 1e-4);
/// A stage ends when a variable passes this size, since a soft penalty can be unbounded.
const RUNAWAY: f64 = 1e12;

#[derive(Clone, Copy, Debug)]
struct Merit {
    weight: f64,
    softness: f64,
}

impl Run<'_, '_> {
    /// Lowers the violation until the filter admits the point. An ending if it cannot.
    pub fn restore(&mut self) -> Result<Option<Ending>, Failure> {
        let mu = self.mu;
        self.space.filter.add(Corner::of(&self.space.point, mu));
        self.history.restorations = (self.history.restorations + 1).min(RESTORED.1);
        let goal = RESTORED.0.powi(self.history.restorations) * self.space.point.violation;
        let restored = self.minimise_violation(|space| {
            space.point.violation <= goal && space.filter.admits(&space.point, mu)
        })?;
        self.mu = mu;
        if !restored {
            if !self.is_acceptably_feasible() {
                return Ok(Some(Ending::Infeasible));
            }
            if self.history.concessions >= MOST_CONCESSIONS {
                return Ok(Some(Ending::Stalled));
            }
            self.concede(|_, _| true);
        }
        self.centre_multipliers(RESTORED_MULTIPLIER);
        Ok(None)
    }

    pub fn is_acceptably_feasible(&mut self) -> bool {
        self.verify().feasibility() <= self.monitor.settings().acceptable_tolerance()
    }

    /// Takes the present residuals for zero from now on, in the rows that `chosen` picks by their
    /// residual and multiplier. The verifier still judges the rows as written.
    pub fn concede(&mut self, chosen: impl Fn(f64, f64) -> bool) {
        let Workspace {
            layout,
            point,
            filter,
            duals,
            ..
        } = &mut *self.space;
        for ((shift, &residual), &y) in layout
            .row_shifts
            .iter_mut()
            .zip(&point.residuals)
            .zip(&duals.y)
        {
            if chosen(residual, y) {
                *shift += residual;
            }
        }
        point.evaluate(self.problem, layout);
        filter.clear();
        self.history.concessions += 1;
    }

    /// Minimises the squared violation. `true` if it stopped early because `enough` held.
    pub fn minimise_violation(
        &mut self,
        enough: impl Fn(&Workspace) -> bool,
    ) -> Result<bool, Failure> {
        let main_shift = std::mem::take(&mut self.shift);
        // This softness gives multipliers of size one.
        let size = norm(&self.space.point.residuals).max(f64::MIN_POSITIVE);
        let merit = Merit {
            weight: 0.0,
            softness: size,
        };
        let limits = self.space.layout.limits.len() as f64;
        let share = BARRIER_SHARE.0 / limits.max(1.0);
        self.mu = share * size;
        self.centre_multipliers(f64::INFINITY);
        self.space.estimates.fill(0.0);
        self.space.duals.y.fill(0.0);
        self.shift.least = DAMPING.0 * size.min(1.0 / size);
        let (mut mark, mut creeping, mut settled) = (size, 0, 0);
        while settled < SETTLED.0 && creeping <= CREEPING.0 {
            let now = norm(&self.space.point.residuals);
            let squares = now * (now / size);
            self.mu = self.mu.min(share * squares).max(f64::MIN_POSITIVE);
            let fall = self.descend(merit)?;
            if enough(self.space) || self.space.is_feasible(ROUNDING) {
                break;
            }
            let barrier = self.mu * limits;
            if fall <= barrier && barrier > BARRIER_SHARE.1 * squares {
                self.mu *= FALL;
            } else if fall <= SETTLED.1 * squares {
                settled += 1;
                self.shift.least /= DAMPING_FACTORS.0;
            } else {
                settled = 0;
            }
            (mark, creeping) = if now < CREEPING.1 * mark {
                (now, 0)
            } else {
                (mark, creeping + 1)
            };
        }
        self.shift = main_shift;
        let errors = self.errors(0.0);
        self.report(&errors, size);
        Ok(enough(self.space))
    }

    /// Follows the minimisers of ever stiffer penalties until the point is nearly feasible.
    pub fn follow_penalty_path(&mut self) -> Result<(), Failure> {
        let softness = PATH.0 * norm(&self.space.point.residuals).max(1.0);
        let mut merit = Merit {
            weight: 1.0,
            softness,
        };
        self.space.estimates.fill(0.0);
        self.space.duals.y.fill(0.0);
        let mut last = f64::INFINITY;
        for _ in 0..PATH.1 {
            for _ in 0..PATH.2 {
                if self.descend(merit)? <= self.mu || max_norm(self.space.x()) > RUNAWAY {
                    break;
                }
            }
            let space = &mut *self.space;
            let now = max_norm(&space.point.residuals);
            if now < PATH_GAIN.1 {
                break;
            }
            if now < PATH_GAIN.0 * last {
                add_scaled(
                    &mut space.estimates,
                    1.0 / merit.softness,
                    &space.point.residuals,
                );
                last = now;
            }
            merit.softness *= FALL;
        }
        self.shift.least = 0.0;
        Ok(())
    }

    /// Takes one damped Newton step on the merit function, and returns the fall that its slope
    /// promised, or zero if no length gave any.
    fn descend(&mut self, merit: Merit) -> Result<f64, Failure> {
        let errors = self.errors(merit.weight);
        self.report(&errors, merit.softness);
        self.monitor.advance()?;
        self.set_margin(1.0);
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
        let mut slope = space.slope(merit.weight, self.mu);
        for (i, (r, estimate)) in space
            .point
            .residuals
            .iter()
            .zip(&space.estimates)
            .enumerate()
        {
            slope += (estimate + r / merit.softness) * space.row_change(i);
        }
        let promise = (-slope).max(0.0);
        let halvings = self.search_merit(merit, promise);
        self.shift.least = match halvings {
            0 => self.shift.least * DAMPING_FACTORS.1,
            _ => {
                (self.shift.current * 2.0_f64.powi(halvings).min(DAMPING_FACTORS.0)).max(DAMPING.1)
            }
        };
        Ok(if halvings > HALVINGS.0 { 0.0 } else { promise })
    }

    /// Backtracks to a sufficient fall, and returns the number of halvings.
    fn search_merit(&mut self, merit: Merit, promise: f64) -> i32 {
        let before = self.merit(&self.space.point, merit);
        let mut length = self.longest_length();
        for halvings in 0..HALVINGS.1 {
            let wanted = before - ARMIJO * length * promise + NOISE * before.abs();
            let good = self.try_length(length)
                && (self.merit(&self.space.trial, merit) <= wanted
                    || halvings == 0 && self.bend_descent(merit, length, wanted));
            if good && self.move_to_trial() {
                self.move_duals(length);
                return halvings;
            }
            length *= 0.5;
        }
        HALVINGS.1
    }

    /// Solves again with the rows' curvature along the step taken into account, and keeps that
    /// step if its trial point reaches the `wanted` merit.
    fn bend_descent(&mut self, merit: Merit, length: f64, wanted: f64) -> bool {
        let space = &mut *self.space;
        for i in 0..space.layout.m {
            let change = space.trial.residuals[i] - space.point.residuals[i];
            space.targets[i] += change / length - space.row_change(i);
        }
        space.swap_steps();
        space.solve(self.mu, Softness::Uniform(merit.softness));
        let length = length.min(self.longest_length());
        let good = self.try_length(length) && self.merit(&self.space.trial, merit) <= wanted;
        if !good {
            self.space.swap_steps();
        }
        good
    }

    fn merit(&self, point: &Point, merit: Merit) -> f64 {
        let r = &point.residuals;
        let penalty = dot(&self.space.estimates, r) + dot(r, r) / (2.0 * merit.softness);
        merit.weight * point.objective + penalty + self.mu * point.barrier
    }
}
