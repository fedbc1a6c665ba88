//! The first point: inside the limits, where every function is defined, and with multipliers.

use super::kkt::Curvature;
use super::run::Run;
use super::shift::Shift;
use super::workspace::Workspace;
use crate::linalg::vector::{add_scaled, all_finite, max_norm};
use crate::solvers::driver::State;
use crate::solvers::verify::{greater, lesser, reach, scatter};

/// A start's distance from each limit, as a share of the limit's size or of the range.
pub const COLD_MARGIN: f64 = 1e-2;
pub const WARM_MARGIN: f64 = 1e-9;
const COLD_MU: f64 = 0.1;
/// A warm start's `μ` is this, or the cold one times this power of the violation if that is more.
const WARM_MU: (f64, i32) = (1e-9, 5);
/// Thousands of limits at the cold `μ` would swamp the objective. This many for each unit at stake
/// get it in full: few from a feasible start, and more where room to move helps to find one.
const LIMITS_PER_STAKE: (f64, f64) = (1.0, 100.0);
/// An equation holds a variable on a bound if they agree to this relative difference.
const ON_BOUND: f64 = 1e-14;
/// The softness of the equations in the least-squares estimate of the multipliers.
const ESTIMATE_SOFTNESS: f64 = 1e-8;
/// Estimates beyond this come from nearly dependent rows and do more harm than zeros.
const WILD_MULTIPLIER: f64 = 1e3;
/// The moves tried from a start where something is undefined, as shares of each variable's reach.
const NUDGES: [f64; 6] = [1e-2, 0.1, 1.0, 3.0, 10.0, 100.0];

/// `value`, moved at least `margin` inside the range.
#[inline]
pub fn inside(value: f64, (lower, upper): (f64, f64), margin: f64) -> f64 {
    // An infinite limit gives NaN here, which loses every comparison below.
    let room = |limit: f64| margin * lesser(greater(limit.abs(), 1.0), upper - lower);
    lesser(upper - room(upper), greater(lower + room(lower), value))
}

impl Run<'_, '_> {
    /// Sets the variables to `origin`, moved by `offset(j)` times their reach and into the bounds.
    pub fn place(&mut self, origin: &[f64], margin: f64, offset: impl Fn(usize) -> f64) {
        let domain = self.problem.domain();
        for (j, (x, &origin)) in self.space.point.w.iter_mut().zip(origin).enumerate() {
            let moved = origin + offset(j) * reach(domain, j, origin);
            *x = inside(moved, (domain.lower[j], domain.upper[j]), margin);
        }
        for &(j, value) in &self.space.layout.pins {
            self.space.point.w[j] = value;
        }
    }

    /// Finds a point at or near `origin` where the functions and their slopes are finite, and
    /// leaves their plain values there. `false` if there seems to be none.
    pub fn find_footing(&mut self, origin: &[f64], margin: f64) -> bool {
        let Workspace {
            layout,
            point,
            trial,
            ..
        } = &mut *self.space;
        layout.pins.clear();
        layout.objective_scale = 1.0;
        layout.row_scales.fill(1.0);
        point.resize(layout);
        trial.resize(layout);
        self.place(origin, margin, |_| 0.0);
        let defined = self.is_defined();
        if defined && !self.has_blind_row() {
            return true;
        }
        for (round, size) in NUDGES.into_iter().enumerate() {
            // Logarithms and roots want all their arguments moved the same way.
            let patterns: [fn(f64) -> f64; 4] = [f64::abs, |u| u, |u| -u, |u| -u.abs()];
            for pattern in patterns {
                self.place(origin, margin, |j| size * pattern(scatter(j, round)));
                if self.is_defined() {
                    return true;
                }
            }
        }
        self.place(origin, margin, |_| 0.0);
        self.is_defined()
    }

    /// Pins the variables that an equation holds on a bound, unless a function is undefined there.
    pub fn pin_variables(&mut self) {
        let Workspace {
            layout,
            point,
            kkt,
            spare,
            ..
        } = &mut *self.space;
        let domain = self.problem.domain();
        for i in (0..layout.m).filter(|&i| kkt.jacobian.row(i).len() == 1) {
            if domain.row_lower[i] != domain.row_upper[i] || !self.problem.is_linear_row(i) {
                continue;
            }
            for (j, slope) in kkt.row(i) {
                let held = point.w[j] + (domain.row_lower[i] - point.residuals[i]) / slope;
                let on = |bound: &f64| (held - bound).abs() <= ON_BOUND * held.abs().max(1.0);
                let bound = [domain.lower[j], domain.upper[j]].into_iter().find(on);
                layout
                    .pins
                    .extend(bound.filter(|_| held.is_finite()).map(|bound| (j, bound)));
            }
        }
        if layout.pins.is_empty() {
            return;
        }
        layout.pins.sort_unstable_by_key(|pin| pin.0);
        spare.copy_from_slice(&point.w);
        layout
            .pins
            .iter()
            .for_each(|&(j, value)| point.w[j] = value);
        if !self.is_defined() {
            self.space.layout.pins.clear();
            self.space.point.w.copy_from_slice(&self.space.spare);
            self.is_defined();
        }
    }

    /// Leaves the rows' plain values in the point's residuals.
    fn is_defined(&mut self) -> bool {
        let Workspace { layout, point, .. } = &mut *self.space;
        let x = &point.w[..layout.n];
        if layout.m > 0 {
            self.problem.constraints(x, &mut point.residuals);
        }
        self.problem.objective(x).is_finite()
            && all_finite(&point.residuals)
            && self.differentiate()
    }

    /// Whether a violated row has no slope to follow.
    fn has_blind_row(&self) -> bool {
        let Workspace { point, kkt, .. } = &*self.space;
        let domain = self.problem.domain();
        point.residuals.iter().enumerate().any(|(i, value)| {
            !(domain.row_lower[i]..=domain.row_upper[i]).contains(value)
                && !self.problem.is_linear_row(i)
                && max_norm(&kkt.jacobian_values()[kkt.jacobian.span(i)]) == 0.0
        })
    }

    /// Completes the point from its variables, with slacks `margin` inside their limits. `false`
    /// if a function is undefined there.
    pub fn settle(&mut self, margin: f64) -> bool {
        let Workspace { layout, point, .. } = &mut *self.space;
        let (x, slacks) = point.w.split_at_mut(layout.n);
        if layout.m > 0 {
            self.problem.constraints(x, slacks);
        }
        layout.row_shifts.fill(0.0);
        for (i, slack) in slacks.iter_mut().enumerate() {
            let range = layout.range(self.problem.domain(), layout.n + i);
            *slack = inside(layout.row_scales[i] * *slack, range, margin);
        }
        for (gap, limit) in point.gaps.iter_mut().zip(&layout.limits) {
            *gap = limit
                .gap(&point.w)
                .max(f64::EPSILON * margin * limit.at.abs())
                .max(f64::MIN_POSITIVE);
        }
        self.shift = Shift::default();
        point.evaluate(self.problem, layout)
    }

    pub fn start_cold(&mut self) {
        let feasible = self.space.point.violation == 0.0;
        let affordable = self.stake()
            * if feasible {
                LIMITS_PER_STAKE.0
            } else {
                LIMITS_PER_STAKE.1
            };
        let share = (affordable / self.space.duals.z.len() as f64).min(1.0);
        self.mu = COLD_MU * share;
        self.space.duals.z.fill(share);
        self.estimate_multipliers();
    }

    /// Takes the multipliers of an earlier solution, and a barrier weight that suits how far from
    /// optimal they now are.
    pub fn start_warm(&mut self, state: &State, with_barrier: bool) {
        let Workspace {
            layout,
            point,
            duals,
            ..
        } = &mut *self.space;
        for ((y, given), scale) in duals
            .y
            .iter_mut()
            .zip(&state.multipliers)
            .zip(&layout.row_scales)
        {
            *y = given * layout.objective_scale / scale;
        }
        self.mu = (COLD_MU * max_norm(&point.residuals).min(1.0).powi(WARM_MU.1)).max(WARM_MU.0);
        let least = if with_barrier { self.mu } else { 0.0 };
        for ((z, limit), gap) in duals.z.iter_mut().zip(&layout.limits).zip(&point.gaps) {
            let given = match limit.index().checked_sub(layout.n) {
                None => layout.objective_scale * state.bound_multipliers[limit.index()],
                Some(i) => duals.y[i],
            };
            *z = (-limit.sign() * given).max(least / gap);
        }
    }

    /// Puts the limits' multipliers on the central path, up to `most`.
    pub fn centre_multipliers(&mut self, most: f64) {
        let Workspace { point, duals, .. } = &mut *self.space;
        for (z, gap) in duals.z.iter_mut().zip(&point.gaps) {
            *z = (self.mu / gap).min(most);
        }
    }

    /// Sets the rows' multipliers to those that best balance the gradient.
    pub fn estimate_multipliers(&mut self) {
        let Workspace {
            layout,
            duals,
            kkt,
            gradient,
            ..
        } = &mut *self.space;
        duals.y.fill(0.0);
        // They matter only through the Hessian.
        if (0..layout.m).all(|i| self.problem.is_linear_row(i)) {
            return;
        }
        let n = layout.n;
        kkt.hessian_values_mut().fill(0.0);
        kkt.diagonal[..n].fill(1.0);
        for (i, &fixed) in layout.is_equation.iter().enumerate() {
            kkt.diagonal[n + i] = if fixed { -ESTIMATE_SOFTNESS } else { -1.0 };
        }
        kkt.rhs.fill(0.0);
        add_scaled(&mut kkt.rhs[..n], -1.0, gradient);
        for (limit, z) in layout.limits.iter().zip(&duals.z) {
            kkt.rhs[limit.index()] += limit.sign() * z;
        }
        if max_norm(&kkt.rhs) > 0.0 && kkt.factor() == Curvature::Positive {
            kkt.solve_roughly();
            if max_norm(&kkt.solution[n..]) <= WILD_MULTIPLIER {
                duals.y.copy_from_slice(&kkt.solution[n..]);
            }
        }
    }
}
