//! The first point: inside the limits, where every function is defined, scaled, with multipliers.

use super::kkt::Curvature;
use super::run::{Run, Workspace};
use super::step::Shift;
use crate::linalg::vector::{all_finite, max_norm};
use crate::problem::Domain;
use crate::solvers::driver::State;
use crate::solvers::verify::{reach, scatter};

/// A cold start's barrier weight, and its distance from each limit as a share of the limit's size
/// or of the range.
pub const COLD: Start = Start {
    mu: 0.1,
    margin: 1e-2,
};
/// Functions are scaled down until no slope is steeper than this.
const STEEPEST: f64 = 100.0;
/// Estimates beyond this come from nearly dependent rows and do more harm than zeros.
const WILD_MULTIPLIER: f64 = 1e3;
/// The moves tried from a start where something is undefined, as shares of each variable's reach.
const NUDGES: [f64; 6] = [1e-2, 0.1, 1.0, 3.0, 10.0, 100.0];

#[derive(Clone, Copy, Debug)]
pub struct Start {
    pub mu: f64,
    pub margin: f64,
}

/// `value`, moved at least `margin` inside the range.
fn inside(value: f64, (lower, upper): (f64, f64), margin: f64) -> f64 {
    let room = |limit: f64| margin * limit.abs().max(1.0).min(upper - lower);
    let lowest = if lower.is_finite() {
        lower + room(lower)
    } else {
        lower
    };
    let highest = if upper.is_finite() {
        upper - room(upper)
    } else {
        upper
    };
    value.max(lowest).min(highest)
}

impl Run<'_, '_> {
    /// Sets the variables to `origin`, moved by `offset(j)` times their reach and into the bounds.
    pub fn place(&mut self, origin: &[f64], margin: f64, offset: impl Fn(usize) -> f64) {
        let domain = self.problem.domain();
        for (j, (x, &origin)) in self.space.point.w.iter_mut().zip(origin).enumerate() {
            let moved = origin + offset(j) * reach(domain, j, origin);
            *x = inside(moved, (domain.lower[j], domain.upper[j]), margin);
        }
    }

    /// Finds a point at or near `origin` where the functions and their slopes are finite, and
    /// scales the problem there. `false` if there seems to be none.
    pub fn find_footing(&mut self, origin: &[f64], margin: f64) -> bool {
        let Workspace {
            layout,
            point,
            trial,
            ..
        } = &mut *self.space;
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
        let Workspace {
            point,
            kkt,
            jacobian,
            ..
        } = &*self.space;
        let domain = self.problem.domain();
        point.residuals.iter().enumerate().any(|(i, value)| {
            !(domain.row_lower[i]..=domain.row_upper[i]).contains(value)
                && !self.problem.is_linear_row(i)
                && max_norm(&jacobian[kkt.jacobian.span(i)]) == 0.0
        })
    }

    /// Scales steep functions down and slight ones up, from their slopes at the footing. A slope
    /// can vanish by chance, so a function is slight only if it also changes little some way off.
    pub fn choose_scales(&mut self) {
        let Workspace {
            layout,
            point,
            trial,
            gradient,
            jacobian,
            kkt,
            spare,
            ..
        } = &mut *self.space;
        let (n, domain) = (layout.n, self.problem.domain());
        let (x, probe) = (&point.w[..n], &mut trial.w[..n]);
        for (j, probe) in probe.iter_mut().enumerate() {
            let moved = x[j] + 0.5 * scatter(j, 0) * reach(domain, j, x[j]);
            *probe = inside(moved, (domain.lower[j], domain.upper[j]), COLD.margin);
        }
        let variation = |domain: &Domain, entries: &mut dyn Iterator<Item = (usize, f64)>| {
            entries.fold(0.0, |most: f64, (j, a)| {
                most.max(a.abs() * reach(domain, j, x[j]))
            })
        };
        let mut change = variation(domain, &mut gradient.iter().copied().enumerate());
        if change < 1.0 {
            self.problem.gradient(probe, &mut spare[..n]);
            change = change.max(variation(
                self.problem.domain(),
                &mut spare[..n].iter().copied().enumerate(),
            ));
        }
        layout.objective_scale = scale(max_norm(gradient), change, STEEPEST);
        gradient
            .iter_mut()
            .for_each(|g| *g *= layout.objective_scale);
        if layout.m > 0 {
            self.problem.constraints(probe, &mut trial.residuals);
        }
        let domain = self.problem.domain();
        for (i, &value) in point.residuals.iter().enumerate() {
            let change = variation(domain, &mut kkt.jacobian.row_entries(i, jacobian))
                .max((trial.residuals[i] - value).abs())
                .max((domain.row_lower[i] - value).max(value - domain.row_upper[i]));
            let row = &mut jacobian[kkt.jacobian.span(i)];
            layout.row_scales[i] = scale(max_norm(row), change, STEEPEST);
            row.iter_mut().for_each(|a| *a *= layout.row_scales[i]);
        }
        layout.list_limits(domain);
        self.space.resize();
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

    pub fn start_cold(&mut self, mu: f64) {
        self.mu = mu;
        let Workspace { point, duals, .. } = &mut *self.space;
        for (z, gap) in duals.z.iter_mut().zip(&point.gaps) {
            *z = (1e30 / gap).min(1.0);
        }
        self.estimate_multipliers();
    }

    /// Takes the multipliers of an earlier solution, and a barrier weight that suits how far from
    /// optimal they now are.
    pub fn start_warm(&mut self, state: &State) {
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
        self.mu = 1e-9;
        for ((z, limit), gap) in duals.z.iter_mut().zip(&layout.limits).zip(&point.gaps) {
            let given = match limit.index().checked_sub(layout.n) {
                None => layout.objective_scale * state.bound_multipliers[limit.index()],
                Some(i) => duals.y[i],
            };
            *z = (-limit.sign() * given).max(self.mu / gap);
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
            jacobian,
            ..
        } = &mut *self.space;
        duals.y.fill(0.0);
        if (0..layout.m).all(|i| self.problem.is_linear_row(i)) && true {
            return;
        }
        let n = layout.n;
        kkt.clear_hessian();
        kkt.load_jacobian(jacobian);
        kkt.diagonal[..n].fill(1.0);
        for (i, &fixed) in layout.is_equation.iter().enumerate() {
            kkt.diagonal[n + i] = if fixed { -1e-8 } else { -1.0 };
        }
        kkt.rhs.fill(0.0);
        crate::linalg::vector::add_scaled(&mut kkt.rhs[..n], -1.0, gradient);
        for (limit, z) in layout.limits.iter().zip(&duals.z) {
            kkt.rhs[limit.index()] += limit.sign() * z;
        }
        if max_norm(&kkt.rhs) > 0.0 && kkt.factor() == Curvature::Positive {
            kkt.solve();
            if max_norm(&kkt.solution[n..]) <= WILD_MULTIPLIER {
                duals.y.copy_from_slice(&kkt.solution[n..]);
            }
        }
    }
}

/// The factor for a function with this steepest slope and this change over a large move.
fn scale(steepest: f64, change: f64, most: f64) -> f64 {
    if steepest > most {
        (most / steepest).max(1e-30)
    } else if change < 1.0 && change > 1e-100 {
        1.0 / change
    } else {
        1.0
    }
}
