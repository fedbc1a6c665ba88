//! The Newton step on the primal-dual equations of
//! `min weight·f + λᵀr + ‖r‖²/2δ + μ·barrier`, where `r = c(x) − s`.

use super::layout::Layout;
use super::point::{Point, fit};
use super::run::Run;
use super::workspace::Workspace;
use crate::linalg::vector::{dot, max_norm};
use crate::solvers::verify::greater;

/// The residual that a solve may leave in each block, as a share of that block's right-hand side.
const ACCURACY: f64 = 1e-5;
/// The least right-hand sides that this is a share of: for the variables, as a share of the rows',
/// and for the rows, absolutely.
const LEAST_SIDES: (f64, f64) = (1e-3, 1e-7);
/// The stiffness of a slack that has no limit.
const LEAST_STIFFNESS: f64 = 1e-100;
/// Steps are measured against each entry of `w`, or against this for one that is smaller.
const SMALL_ENTRY: f64 = 1e-6;

/// The penalty's `δ`.
#[derive(Clone, Copy, Debug)]
pub enum Softness {
    /// The same for every row, as in a merit function.
    Uniform(f64),
    /// Tiny, and times the square of each row's gradient, so that all yield alike.
    Relative(f64),
}

#[derive(Debug, Default)]
pub struct Step {
    pub w: Vec<f64>,
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    /// The largest relative move of an entry of `w`.
    pub size: f64,
}

impl Step {
    pub fn resize(&mut self, layout: &Layout) {
        fit(&mut self.w, layout.n + layout.m);
        fit(&mut self.y, layout.m);
        fit(&mut self.z, layout.limits.len());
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

impl Run<'_, '_> {
    /// Loads the curvatures at the point, with the objective at this weight.
    pub fn linearise(&mut self, weight: f64) {
        let Workspace {
            layout,
            point,
            duals,
            kkt,
            stiffness,
            spare,
            ..
        } = &mut *self.space;
        let weights = &mut spare[..layout.m];
        for ((weight, y), scale) in weights.iter_mut().zip(&duals.y).zip(&layout.row_scales) {
            *weight = y * scale;
        }
        let (sigma, hessian) = (weight * layout.objective_scale, kkt.hessian_values_mut());
        self.problem
            .hessian(&point.w[..layout.n], sigma, weights, hessian);
        // The shift makes up for curvature that is undefined here.
        for entry in hessian {
            *entry = if entry.is_finite() { *entry } else { 0.0 };
        }
        stiffness[..layout.n].fill(0.0);
        stiffness[layout.n..].fill(LEAST_STIFFNESS);
        for ((limit, gap), z) in layout.limits.iter().zip(&point.gaps).zip(&duals.z) {
            stiffness[limit.index()] += z / gap;
        }
    }
}

impl Workspace {
    /// Solves the factorised system for the step that removes `targets` and reaches `aims`.
    /// Returns the residual, as a multiple of what is allowed.
    pub fn solve(&mut self, mu: f64, softness: Softness) -> f64 {
        let Self {
            layout,
            point,
            kkt,
            step,
            slopes,
            stiffness,
            targets,
            aims,
            ..
        } = self;
        let (n, forces) = (layout.n, &mut step.w);
        for (force, slope) in forces.iter_mut().zip(&*slopes) {
            *force = -slope;
        }
        for ((limit, gap), aim) in layout.limits.iter().zip(&point.gaps).zip(&*aims) {
            forces[limit.index()] += limit.sign() * (aim / gap - mu * limit.damping());
        }
        kkt.rhs[..n].copy_from_slice(&forces[..n]);
        for (i, &fixed) in layout.is_equation.iter().enumerate() {
            let yielded = if fixed {
                0.0
            } else {
                forces[n + i] / stiffness[n + i]
            };
            kkt.rhs[n + i] = yielded - targets[i];
        }
        let target = max_norm(targets);
        let sides = [
            max_norm(forces).max(LEAST_SIDES.0 * target),
            target.max(LEAST_SIDES.1),
        ];
        let error = kkt.solve(sides.map(|side| (ACCURACY * side).max(f64::MIN_POSITIVE)));
        self.expand_solution(softness);
        error
    }

    /// Recovers what the system left out. The step's `w` arrives holding the forces.
    fn expand_solution(&mut self, softness: Softness) {
        let Self {
            layout,
            point,
            duals,
            kkt,
            step,
            stiffness,
            targets,
            aims,
            ..
        } = self;
        let n = layout.n;
        step.w[..n].copy_from_slice(&kkt.solution[..n]);
        layout.pins.iter().for_each(|&(j, _)| step.w[j] = 0.0);
        step.y.copy_from_slice(&kkt.solution[n..]);
        let delta = match softness {
            Softness::Uniform(delta) => delta,
            Softness::Relative(_) => 0.0,
        };
        for (i, &fixed) in layout.is_equation.iter().enumerate() {
            // Of a slack's two equations, the one that does not magnify the solve's error.
            step.w[n + i] = match stiffness[n + i] {
                _ if fixed => 0.0,
                stiff @ 1.0.. => (step.w[n + i] + step.y[i]) / stiff,
                _ => kkt.row_product(i, &step.w) + targets[i] - delta * step.y[i],
            };
        }
        for (k, limit) in layout.limits.iter().enumerate() {
            let widening = limit.sign() * step.w[limit.index()];
            step.z[k] = (aims[k] - duals.z[k] * widening) / point.gaps[k] - duals.z[k];
        }
        let moves = step.w.iter().zip(&point.w);
        step.size = moves.fold(0.0, |most, (d, w)| {
            greater(most, d.abs() / (w.abs() + SMALL_ENTRY))
        });
    }

    /// The change of row `i`'s residual along the step, to first order.
    pub fn row_change(&self, i: usize) -> f64 {
        self.kkt.row_product(i, &self.step.w) - self.step.w[self.layout.n + i]
    }

    /// The slope of `weight·f + μ·barrier` along the step.
    pub fn slope(&self, weight: f64, mu: f64) -> f64 {
        let mut barrier = 0.0;
        for (limit, gap) in self.layout.limits.iter().zip(&self.point.gaps) {
            barrier += (limit.damping() - 1.0 / gap) * limit.sign() * self.step.w[limit.index()];
        }
        weight * dot(&self.gradient, &self.step.w[..self.layout.n]) + mu * barrier
    }

    /// The share of the squared violation that the step would leave if the rows were linear.
    pub fn share_left(&self) -> f64 {
        let residuals = &self.point.residuals;
        let left = residuals
            .iter()
            .enumerate()
            .map(|(i, r)| (r + self.row_change(i)).powi(2));
        left.sum::<f64>() / dot(residuals, residuals)
    }
}
