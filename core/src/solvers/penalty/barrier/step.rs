//! The Newton step on the primal-dual equations of
//! `min weight·f + λᵀr + ‖r‖²/2δ + μ·barrier`, where `r = c(x) − s`.

use super::kkt::Curvature;
use super::layout::Layout;
use super::point::{DAMPING, Point};
use super::run::{Run, Workspace};
use crate::linalg::vector::max_norm;
use crate::solvers::verify::reach;

/// The first shift tried on an indefinite Hessian, and the range of all.
const FIRST_SHIFT: f64 = 1e-4;
const SHIFTS: (f64, f64) = (1e-200, 1e200);
/// A shift starts from the last one times the first factor, and grows by the second until it
/// suffices, or by the third if there is no last one.
const SHIFT_FACTORS: (f64, f64, f64) = (1.0 / 3.0, 8.0, 100.0);
/// A solve with a relative residual above the first calls for pivoting, and above the second is
/// of no use.
const INACCURATE: (f64, f64) = (1e-6, 1e-2);
/// A step covers at most this share of any gap, or `1 − μ` if that is more.
const BOUNDARY_SHARE: f64 = 0.99;
/// No multiplier strays from `μ / gap` by more than this factor.
const MULTIPLIER_DRIFT: f64 = 1e10;
/// The stiffness of a slack that has no limit.
const LEAST_STIFFNESS: f64 = 1e-100;

#[derive(Debug, Default)]
pub struct Step {
    pub w: Vec<f64>,
    pub y: Vec<f64>,
    pub z: Vec<f64>,
}

impl Step {
    pub fn resize(&mut self, layout: &Layout) {
        self.w.resize(layout.n + layout.m, 0.0);
        self.y.resize(layout.m, 0.0);
        self.z.resize(layout.limits.len(), 0.0);
    }

    /// The longest length, up to one, that covers at most `share` of any gap.
    pub fn longest(&self, from: &Point, layout: &Layout, share: f64) -> f64 {
        let mut length = 1.0;
        for (limit, gap) in layout.limits.iter().zip(&from.gaps) {
            let approach = -limit.sign() * self.w[limit.index()];
            if length * approach > share * gap {
                length = share * gap / approach;
            }
        }
        length
    }
}

/// The multiple of the identity that is added to the Hessian.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shift {
    /// That of the latest factorisation.
    pub current: f64,
    /// The latest that was not zero.
    pub last: f64,
    /// The least to use, which damps steps that the model cannot be trusted with.
    pub least: f64,
    pub streak: usize,
}

impl Shift {
    fn raise(&mut self) {
        let (fall, rise, first_rise) = SHIFT_FACTORS;
        let (fall, rise) = (fall, rise);
        self.current = match (self.current == 0.0, self.last == 0.0) {
            (true, true) => FIRST_SHIFT,
            (true, false) => (fall * self.last).max(SHIFTS.0),
            (false, true) => first_rise * self.current,
            (false, false) => rise * self.current,
        };
    }
}

/// The penalty's `δ`.
#[derive(Clone, Copy, Debug)]
pub enum Softness {
    /// The same for every row, as in a merit function.
    Uniform(f64),
    /// Times the square of each row's gradient, so that it yields alike whatever its scale.
    Relative(f64),
}

impl Run<'_, '_> {
    pub fn boundary_share(&self) -> f64 {
        (1.0 - self.mu).clamp(BOUNDARY_SHARE, 1.0 - 1e-10)
    }

    /// Loads the Newton system at the point.
    pub fn linearise(&mut self, weight: f64) {
        let Workspace {
            layout,
            point,
            duals,
            kkt,
            stiffness,
            spare,
            jacobian,
            ..
        } = &mut *self.space;
        let weights = &mut spare[..layout.m];
        for ((weight, y), scale) in weights.iter_mut().zip(&duals.y).zip(&layout.row_scales) {
            *weight = y * scale;
        }
        let sigma = weight * layout.objective_scale;
        kkt.load_hessian(self.problem, &point.w[..layout.n], sigma, weights);
        kkt.load_jacobian(jacobian);
        stiffness[..layout.n].fill(0.0);
        stiffness[layout.n..].fill(LEAST_STIFFNESS);
        for ((limit, gap), z) in layout.limits.iter().zip(&point.gaps).zip(&duals.z) {
            stiffness[limit.index()] += z / gap;
        }
    }

    /// How strongly the shift acts on variable `j`.
    pub fn metric(&self, j: usize) -> f64 {
        let p = 1.0;
        if p == 0.0 {
            return 1.0;
        }
        self.space.point.w[j].abs().max(1.0).powf(-p)
    }

    fn factor(&mut self, softness: Softness, boost: f64) -> Curvature {
        let n = self.space.layout.n;
        for j in 0..n {
            let shift = if self.shift.current > 0.0 {
                self.shift.current * self.metric(j)
            } else {
                0.0
            };
            self.space.kkt.diagonal[j] = self.space.stiffness[j] + shift;
        }
        let Workspace {
            layout,
            kkt,
            stiffness,
            ..
        } = &mut *self.space;
        for (row, &fixed) in (n..).zip(&layout.is_equation) {
            let own = match softness {
                Softness::Uniform(delta) => delta,
                Softness::Relative(delta) if kkt.sizes[row] > 0.0 => {
                    delta * kkt.sizes[row].min(1.0)
                }
                Softness::Relative(delta) => delta,
            };
            kkt.diagonal[row] = -boost * own - if fixed { 0.0 } else { 1.0 / stiffness[row] };
        }
        kkt.factor()
    }

    /// Finds the step that removes `targets`, with the least shift that makes it descend.
    /// `false` if no shift does.
    pub fn find_step(&mut self, softness: Softness) -> bool {
        self.shift.current = self.shift.least;
        let (mut boost, mut retries) = (1.0, 0);
        while self.shift.current <= SHIFTS.1 {
            match self.factor(softness, boost) {
                Curvature::Positive => {
                    let error = self.space.solve(self.mu);
                    if !(error <= INACCURATE.0) && self.space.kkt.start_pivoting() {
                        continue;
                    }
                    let trusted = error.is_finite() && self.space.kkt.pivots();
                    let wild = error.is_finite()
                        && self.space.step.w[..self.space.layout.n]
                            .iter()
                            .zip(&self.space.point.w)
                            .any(|(d, x)| d.abs() > 1e13 * (1.0 + x.abs()));
                    if wild {
                        if self.shift.current < self.shift.last * SHIFT_FACTORS.0 {
                            self.shift.current = 0.0;
                        }
                        self.shift.raise();
                        continue;
                    }
                    if error <= INACCURATE.1
                        || trusted
                        || (error.is_finite() && self.shift.current > 0.0 && boost > 1.0)
                    {
                        if self.shift.current > self.shift.least {
                            let stale =
                                self.shift.current < self.shift.last && self.relative_step() < 1e-8;
                            self.shift.last = self.shift.current;
                            if stale && retries < 20 && self.shift.least == 0.0 {
                                retries += 1;
                                self.shift.last *= 1e-4;
                                self.shift.current = self.shift.last;
                                self.shift.last *= 1.0 + 1e-9;
                                continue;
                            }
                        }
                        return true;
                    }
                    if matches!(softness, Softness::Relative(_)) {
                        boost = (boost * 100.0).min(1e6);
                    }
                }
                Curvature::Singular => {
                    if matches!(softness, Softness::Relative(_)) {
                        boost = (boost * 100.0).min(1e6);
                    }
                }
                Curvature::Indefinite => {}
            }
            if retries > 0 {
                retries = 20;
            }
            if self.shift.current > 0.0 && self.shift.current < self.shift.last * SHIFT_FACTORS.0 {
                self.shift.current = 0.0;
            }
            self.shift.raise();
        }
        false
    }

    /// Moves the multipliers along the step, after the point has moved by `length`.
    pub fn move_duals(&mut self, length: f64) {
        let share = self.boundary_share();
        let Workspace {
            point, duals, step, ..
        } = &mut *self.space;
        let mut dual_length = 1.0;
        for (z, dz) in duals.z.iter().zip(&step.z) {
            if -dz * dual_length > share * z {
                dual_length = -share * z / dz;
            }
        }
        if true {
            dual_length = 1.0;
        }
        for ((z, dz), gap) in duals.z.iter_mut().zip(&step.z).zip(&point.gaps) {
            let central = self.mu / gap;
            *z = (*z + dual_length * dz)
                .max((1.0 - share) * *z)
                .max(central / MULTIPLIER_DRIFT)
                .min(central * MULTIPLIER_DRIFT);
        }
        crate::linalg::vector::add_scaled(&mut duals.y, length, &step.y);
        self.length = Some(length);
    }

    /// The step's largest move of an entry of `w`, relative to that entry.
    pub fn relative_step(&self) -> f64 {
        let Workspace {
            point,
            step,
            layout,
            ..
        } = &*self.space;
        let moves = step.w.iter().zip(&point.w);
        let mut most = moves.fold(0.0, |most: f64, (d, w)| {
            most.max(d.abs() / (w.abs() + 1e-6))
        });
        most
    }
}

impl Workspace {
    /// Solves the factorised system for the step that removes `targets` and aims at products of
    /// `mu`. Returns the relative residual.
    pub fn solve(&mut self, mu: f64) -> f64 {
        let Self {
            layout,
            point,
            duals,
            kkt,
            step,
            slopes,
            stiffness,
            targets,
            ..
        } = self;
        let n = layout.n;
        for (force, slope) in step.w.iter_mut().zip(&*slopes) {
            *force = -slope;
        }
        for (limit, gap) in layout.limits.iter().zip(&point.gaps) {
            let damping = if limit.lone { DAMPING } else { 0.0 };
            step.w[limit.index()] += limit.sign() * mu * (1.0 / gap - damping);
        }
        kkt.rhs[..n].copy_from_slice(&step.w[..n]);
        for (i, &fixed) in layout.is_equation.iter().enumerate() {
            let yielded = if fixed {
                0.0
            } else {
                step.w[n + i] / stiffness[n + i]
            };
            kkt.rhs[n + i] = yielded - targets[i];
        }
        let error = kkt.solve();
        step.w[..n].copy_from_slice(&kkt.solution[..n]);
        step.y.copy_from_slice(&kkt.solution[n..]);
        for (i, &fixed) in layout.is_equation.iter().enumerate() {
            if !fixed {
                step.w[n + i] = (step.w[n + i] + step.y[i]) / stiffness[n + i];
            }
        }
        for (k, limit) in layout.limits.iter().enumerate() {
            let widening = limit.sign() * step.w[limit.index()];
            step.z[k] = (mu - duals.z[k] * widening) / point.gaps[k] - duals.z[k];
        }
        error
    }

    /// The change of row `i`'s residual along the step, to first order.
    pub fn row_change(&self, i: usize) -> f64 {
        let entries = self.kkt.jacobian.row_entries(i, &self.jacobian);
        entries.map(|(j, a)| a * self.step.w[j]).sum::<f64>() - self.step.w[self.layout.n + i]
    }
}
