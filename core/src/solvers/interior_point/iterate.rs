//! The primal-dual iterate, with its first derivatives and a trial point.

use std::mem::swap;
use std::sync::Arc;

use super::barrier_update::{Barrier, Errors};
use super::layout::Layout;
use super::point::Primal;
use super::step::Step;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, all_finite, dot, fit, greater, lesser, max_norm};
use crate::nlp::problem::Problem;
use crate::nlp::scaling::Scaled;

/// smax in (6): multipliers whose mean is beyond this excuse a proportionally larger dual error.
const LARGE_MULTIPLIER: f64 = 100.0;
/// κΣ in (16): no multiplier strays from `μ / slack` by more than this factor.
const MULTIPLIER_DRIFT: f64 = 1e10;

/// Multipliers such that `∇f + Jᵀy − Σ sign·z = 0`.
#[derive(Debug, Default)]
pub struct Duals {
    pub y: Vec<f64>,
    /// One a bound, always positive.
    pub z: Vec<f64>,
}

#[derive(Debug)]
pub struct Iterate {
    pub layout: Layout,
    pub point: Primal,
    pub duals: Duals,
    pub trial: Primal,
    pub gradient: Vec<f64>,
    pub pattern: Arc<Pattern>,
    pub jacobian: Vec<f64>,
    /// The Lagrangian's gradient in `w`, without the bounds, as of the last [`Iterate::errors`].
    pub slopes: Vec<f64>,
    /// The same with the bounds.
    dual_residuals: Vec<f64>,
    /// The length of the step that led here.
    pub length: Option<f64>,
    /// Where to return to if a tentative step comes to nothing.
    checkpoint: (Primal, Duals),
}

impl Iterate {
    pub fn new(problem: &dyn Problem) -> Self {
        let (n, m, pattern) = (
            problem.variable_count(),
            problem.row_count(),
            problem.jacobian_pattern(),
        );
        Self {
            layout: Layout::default(),
            point: Primal::default(),
            duals: Duals::default(),
            trial: Primal::default(),
            gradient: vec![0.0; n],
            jacobian: vec![0.0; pattern.len()],
            pattern,
            slopes: vec![0.0; n + m],
            dual_residuals: vec![0.0; n + m],
            length: None,
            checkpoint: Default::default(),
        }
    }

    /// Lists the bounds, and sizes whatever depends on their number.
    pub fn lay_out(&mut self, problem: &dyn Problem) {
        self.layout.list_bounds(problem.domain());
        for point in [&mut self.point, &mut self.trial, &mut self.checkpoint.0] {
            point.resize(&self.layout);
        }
        for duals in [&mut self.duals, &mut self.checkpoint.1] {
            fit(&mut duals.y, self.layout.m);
            fit(&mut duals.z, self.layout.bounds.len());
        }
    }

    pub fn x(&self) -> &[f64] {
        &self.point.w[..self.layout.n]
    }

    /// The `(column, value)` pairs of row `i` of the Jacobian.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.pattern.row_entries(i, &self.jacobian)
    }

    /// Evaluates the first derivatives at the point, and tells whether all are finite.
    pub fn differentiate(&mut self, problem: &mut dyn Problem) -> bool {
        let x = &self.point.w[..self.layout.n];
        problem.gradient(x, &mut self.gradient);
        problem.jacobian(x, &mut self.jacobian);
        all_finite(&self.gradient) && all_finite(&self.jacobian)
    }

    /// Brings the slopes up to date, with the objective at this weight, and measures the errors.
    pub fn errors(&mut self, weight: f64) -> Errors {
        let (layout, duals) = (&self.layout, &self.duals);
        let (in_x, in_slacks) = self.slopes.split_at_mut(layout.n);
        for (slope, gradient) in in_x.iter_mut().zip(&self.gradient) {
            *slope = weight * gradient;
        }
        self.pattern
            .add_transposed_product(&self.jacobian, &duals.y, in_x);
        layout.held.iter().for_each(|&j| in_x[j] = 0.0);
        let mut total = 0.0;
        for ((slope, y), &is_fixed) in in_slacks.iter_mut().zip(&duals.y).zip(&layout.is_equation) {
            *slope = if is_fixed { 0.0 } else { -y };
            total += y.abs();
        }
        self.dual_residuals.copy_from_slice(&self.slopes);
        let (mut least_product, mut greatest_product) = (f64::INFINITY, 0.0);
        for ((bound, slack), z) in layout.bounds.iter().zip(&self.point.slacks).zip(&duals.z) {
            self.dual_residuals[bound.index()] -= bound.sign() * z;
            least_product = lesser(least_product, slack * z);
            greatest_product = greater(greatest_product, slack * z);
            total += z;
        }
        let mean = total / (duals.y.len() + duals.z.len()).max(1) as f64;
        Errors {
            primal: max_norm(&self.point.residuals),
            dual: max_norm(&self.dual_residuals),
            least_product,
            mean_product: self.mean_product(),
            greatest_product,
            allowance: (mean / LARGE_MULTIPLIER).max(1.0),
        }
    }

    pub fn mean_product(&self) -> f64 {
        dot(&self.point.slacks, &self.duals.z) / self.duals.z.len().max(1) as f64
    }

    /// Whether every residual is within `tolerance`, relative to its row's terms if they are large.
    pub fn is_feasible(&self, tolerance: f64) -> bool {
        self.point
            .residuals
            .iter()
            .enumerate()
            .all(|(i, residual)| {
                let terms = self
                    .row(i)
                    .map(|(j, entry)| (entry * self.point.w[j]).abs());
                residual.abs() <= tolerance || residual.abs() <= tolerance * terms.sum::<f64>()
            })
    }

    /// The change of row `i`'s residual along a step, to first order.
    pub fn row_change(&self, i: usize, step: &Step) -> f64 {
        self.row(i).map(|(j, entry)| entry * step.w[j]).sum::<f64>() - step.w[self.layout.n + i]
    }

    /// The slope of `weight·f + μ·barrier` along a step.
    pub fn slope(&self, step: &Step, weight: f64, mu: f64) -> f64 {
        let bounds = self.layout.bounds.iter().zip(&self.point.slacks);
        let barrier: f64 = bounds
            .map(|(bound, slack)| (bound.damping() - 1.0 / slack) * bound.widening(&step.w))
            .sum();
        weight * dot(&self.gradient, &step.w[..self.layout.n]) + mu * barrier
    }

    pub fn longest(&self, step: &Step, tau: f64) -> f64 {
        step.longest(&self.point.slacks, &self.layout, tau)
    }

    /// Evaluates the trial point at this length of a step, and tells whether it is defined.
    pub fn try_step(&mut self, problem: &mut dyn Problem, step: &Step, length: f64) -> bool {
        self.trial
            .step_from(&self.point, &step.w, length, &self.layout);
        self.trial.evaluate(problem, &self.layout)
    }

    /// Exchanges the point for the trial point, unless a derivative is not finite there.
    pub fn move_to_trial(&mut self, problem: &mut dyn Problem) -> bool {
        swap(&mut self.point, &mut self.trial);
        let is_defined = self.differentiate(problem);
        if !is_defined {
            swap(&mut self.point, &mut self.trial);
            self.differentiate(problem);
        }
        is_defined
    }

    /// Takes this length of a step with no search, unless a function is not finite there. The rows
    /// must be linear, so that the Jacobian stays.
    pub fn step_on_linear_rows(
        &mut self,
        problem: &mut dyn Problem,
        step: &Step,
        length: f64,
    ) -> bool {
        let (trial, layout) = (&mut self.trial, &self.layout);
        trial.step_from(&self.point, &step.w, length, layout);
        if !all_finite(&trial.w[..layout.n]) {
            return false;
        }
        trial.objective = problem.gradient(&trial.w[..layout.n], &mut self.gradient);
        trial.evaluate_rows(problem, layout);
        if !((trial.objective + trial.violation).is_finite() && all_finite(&self.gradient)) {
            self.differentiate(problem);
            return false;
        }
        swap(&mut self.point, trial);
        true
    }

    /// Moves the multipliers along a step, after the point has moved by `length`. Each bound's goes
    /// as far as it can by itself, so that one does not hold back thousands.
    pub fn move_duals(&mut self, step: &Step, length: f64, barrier: Barrier) {
        for ((z, dz), slack) in self.duals.z.iter_mut().zip(&step.z).zip(&self.point.slacks) {
            let central = barrier.mu / slack;
            let least = greater((1.0 - barrier.tau) * *z, central * MULTIPLIER_DRIFT.recip());
            *z = lesser(greater(*z + dz, least), central * MULTIPLIER_DRIFT);
        }
        add_scaled(&mut self.duals.y, length, &step.y);
        self.length = Some(length);
    }

    /// Moves each curved row's bounds by θ: an inequality's outwards, and an equation's to the side
    /// that the point is on.
    pub fn relax(&mut self, problem: &mut dyn Problem, theta: f64) {
        let Self { layout, point, .. } = self;
        for i in (0..layout.m).filter(|&i| !problem.is_linear_row(i)) {
            let side = match layout.range(problem.domain(), layout.n + i) {
                _ if layout.relaxations[i] != 0.0 => layout.relaxations[i],
                (f64::NEG_INFINITY, _) => 1.0,
                (_, f64::INFINITY) => -1.0,
                _ => point.residuals[i],
            };
            layout.relaxations[i] = theta.copysign(side);
        }
        point.evaluate(problem, layout);
    }

    /// Puts the bounds' multipliers on the central path, up to `most`.
    pub fn centre_multipliers(&mut self, mu: f64, most: f64) {
        for (z, slack) in self.duals.z.iter_mut().zip(&self.point.slacks) {
            *z = (mu / slack).min(most);
        }
    }

    /// Takes the longest step untested, so that [`Iterate::take_back`] can undo it.
    pub fn step_tentatively(
        &mut self,
        problem: &mut dyn Problem,
        step: &Step,
        barrier: Barrier,
    ) -> bool {
        let length = self.longest(step, barrier.tau);
        if !(self.try_step(problem, step, length) && self.move_to_trial(problem)) {
            return false;
        }
        self.mark_checkpoint();
        self.move_duals(step, length, barrier);
        true
    }

    /// Keeps the point just left, which is now the trial point, and the present multipliers.
    pub fn mark_checkpoint(&mut self) {
        let (point, duals) = &mut self.checkpoint;
        swap(point, &mut self.trial);
        duals.y.copy_from_slice(&self.duals.y);
        duals.z.copy_from_slice(&self.duals.z);
    }

    pub fn take_back(&mut self, problem: &mut dyn Problem) {
        swap(&mut self.checkpoint.0, &mut self.point);
        swap(&mut self.checkpoint.1, &mut self.duals);
        self.differentiate(problem);
    }

    /// Restates the iterate after the problem's sizes have changed, and returns the factor on the
    /// objective.
    pub fn rescale(&mut self, problem: &mut Scaled<'_>) -> f64 {
        let (old, new, n) = (problem.former_scales(), problem.scales(), self.layout.n);
        let on_objective = old.objective / new.objective;
        let factor = |index: usize| match index.checked_sub(n) {
            None => old.variables[index] / new.variables[index],
            Some(i) => old.rows[i] / new.rows[i],
        };
        (self.point.w.iter_mut().enumerate()).for_each(|(index, w)| *w *= factor(index));
        for (i, (y, relaxation)) in self
            .duals
            .y
            .iter_mut()
            .zip(&mut self.layout.relaxations)
            .enumerate()
        {
            *y *= on_objective / factor(n + i);
            *relaxation *= factor(n + i);
        }
        for (k, bound) in self.layout.bounds.iter_mut().enumerate() {
            let factor = factor(bound.index());
            bound.at *= factor;
            self.point.slacks[k] *= factor;
            self.duals.z[k] *= on_objective / factor;
        }
        self.point.evaluate(problem, &self.layout);
        self.differentiate(problem);
        on_objective
    }
}
