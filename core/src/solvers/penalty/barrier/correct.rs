//! Improvements of a step that need no new factorisation.

use super::filter::Baseline;
use super::run::Run;
use super::step::Softness;
use super::workspace::Workspace;
use crate::solvers::verify::{greater, lesser};

/// The main phase's `δ` is too small to matter once the system is factorised.
const STIFF: Softness = Softness::Relative(0.0);
/// A step that the limits cut below this length is worth centring.
const SHORT: f64 = 0.9;
/// Centring aims at the present length times the first figure, plus the second.
const AMBITION: (f64, f64) = (2.0, 0.1);
/// Products further than this factor from the central path are pulled back to it.
const OUTLIER: f64 = 10.0;
/// The multiple of the allowed residual beyond which a centred step is not trusted.
const INACCURATE: f64 = 1e3;
/// With more violation than this, a step need not lower the barrier function.
const INFEASIBLE: f64 = 1e-6;
const MOST_BENDS: usize = 4;
/// Bending goes on while each round leaves at most this share of the violation.
const BEND_GAIN: f64 = 0.99;
const MOST_DOUBLINGS: usize = 10;
/// The share of any gap that an extension may cover.
const EXTENSION_SHARE: f64 = 0.5;
/// The violation up to which a step is extended.
pub const EXTENSION_VIOLATION: f64 = 1e-9;

impl Run<'_, '_> {
    /// Gondzio's corrector: lengthens a step that a few limits cut short, by aiming their products
    /// back at the central path. It pays where a factorisation costs much more than a solve.
    pub fn centre_step(&mut self) {
        if self.space.kkt.pivots() || self.shift.current > 0.0 {
            return;
        }
        let length = self.longest_length();
        if length > SHORT {
            return;
        }
        let wanted = (AMBITION.0 * length + AMBITION.1).min(1.0);
        let Workspace {
            layout,
            point,
            duals,
            step,
            aims,
            ..
        } = &mut *self.space;
        for (k, limit) in layout.limits.iter().enumerate() {
            let (gap, z) = (point.gaps[k], duals.z[k]);
            let product =
                (gap + wanted * limit.sign() * step.w[limit.index()]) * (z + wanted * step.z[k]);
            let central = (1.0 - wanted) * gap * z + wanted * self.mu;
            let tamed = lesser(greater(product, central / OUTLIER), central * OUTLIER);
            aims[k] += greater(tamed - product, -OUTLIER * central) / wanted;
        }
        self.space.swap_steps();
        let accurate = self.space.solve(self.mu, STIFF) < INACCURATE;
        let useful =
            self.space.point.violation > INFEASIBLE || self.space.slope(1.0, self.mu) < 0.0;
        if !(accurate && useful && self.longest_length() >= SHORT * length) {
            self.space.swap_steps();
            self.space.aims.fill(self.mu);
        }
    }

    /// The second-order correction: bends a step that the rows' curvature spoilt back towards them,
    /// and takes it if the filter allows.
    pub fn take_bent_step(&mut self, baseline: &Baseline) -> bool {
        let violation = self.space.trial.violation;
        if violation < self.space.point.violation || violation == 0.0 {
            return false;
        }
        self.space.swap_steps();
        let mut length = baseline.length;
        for _ in 0..MOST_BENDS {
            let space = &mut *self.space;
            for (target, residual) in space.targets.iter_mut().zip(&space.trial.residuals) {
                *target = length * *target + residual;
            }
            let before = space.trial.violation;
            space.solve(self.mu, STIFF);
            length = self.longest_length();
            if !self.try_length(length) {
                break;
            }
            if self.accept(baseline, length) {
                return true;
            }
            if self.space.trial.violation > BEND_GAIN * before {
                break;
            }
        }
        self.space.swap_steps();
        false
    }

    /// Goes on along the step just taken, doubling the distance while the value falls. A shift
    /// makes steps timid just where the function curves downwards.
    pub fn extend_step(&mut self) {
        let Workspace {
            point,
            trial,
            step,
            layout,
            anchor,
            ..
        } = &mut *self.space;
        let mut doublings = 0;
        while doublings < MOST_DOUBLINGS && step.longest(point, layout, EXTENSION_SHARE) == 1.0 {
            trial.step_from(point, step, 1.0, layout);
            let lower =
                trial.evaluate(self.problem, layout) && trial.value(self.mu) < point.value(self.mu);
            if !lower || trial.violation > point.violation.max(EXTENSION_VIOLATION) {
                break;
            }
            std::mem::swap(point, trial);
            if doublings == 0 {
                std::mem::swap(trial, &mut anchor.0);
            }
            step.w.iter_mut().for_each(|d| *d *= 2.0);
            doublings += 1;
        }
        if doublings > 0 && !self.differentiate() {
            std::mem::swap(&mut self.space.point, &mut self.space.anchor.0);
            self.differentiate();
        }
    }
}
