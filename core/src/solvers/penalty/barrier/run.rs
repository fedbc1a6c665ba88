//! The state of one run, and the moves and measurements that all its phases share.

use super::shift::Shift;
use super::workspace::Workspace;
use crate::linalg::vector::{add_scaled, all_finite, max_norm};
use crate::problem::Problem;
use crate::solvers::driver::{Iterate, Monitor};
use crate::solvers::verify::{greater, lesser};

/// Multipliers whose mean is beyond this excuse a proportionally larger dual error.
const LARGE_MULTIPLIER: f64 = 100.0;
/// The share of any gap that a step leaves: the error, within this range.
const MARGIN: (f64, f64) = (1e-10, 1e-2);
/// No multiplier strays from `μ / gap` by more than this factor.
const MULTIPLIER_DRIFT: f64 = 1e10;

/// The scaled errors in the optimality conditions.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    pub primal: f64,
    pub dual: f64,
    /// The least and the greatest product of a gap and its multiplier.
    pub products: (f64, f64),
    /// What large multipliers divide the last two by.
    allowance: f64,
}

impl Errors {
    /// The error in the barrier problem of weight `mu`.
    pub fn at(&self, mu: f64) -> f64 {
        let centrality = (self.products.1 - mu).max(mu - self.products.0);
        self.primal.max(self.dual.max(centrality) / self.allowance)
    }
}

pub struct Run<'a, 'm> {
    pub problem: &'a mut dyn Problem,
    pub monitor: &'a mut Monitor<'m>,
    pub space: &'a mut Workspace,
    /// The weight of the barrier.
    pub mu: f64,
    pub shift: Shift,
    /// The share of any gap that a step may cover.
    pub boundary_share: f64,
    /// The length of the step that led to the point.
    pub length: Option<f64>,
    pub history: History,
    /// The last iteration that the observer has seen.
    reported: Option<usize>,
}

/// What has happened in the present attempt.
#[derive(Clone, Copy, Debug, Default)]
pub struct History {
    pub restorations: i32,
    pub concessions: usize,
    /// Whether the factors are the main phase's, from the point or very near it.
    pub has_factors: bool,
    /// Whether the last step cut the error as Newton's method does near a strict minimum.
    pub converges_fast: bool,
}

impl<'a, 'm> Run<'a, 'm> {
    pub fn new(
        problem: &'a mut dyn Problem,
        monitor: &'a mut Monitor<'m>,
        space: &'a mut Workspace,
    ) -> Self {
        Self {
            problem,
            monitor,
            space,
            mu: 0.0,
            shift: Shift::default(),
            boundary_share: 1.0 - MARGIN.1,
            length: None,
            history: History::default(),
            reported: None,
        }
    }

    /// Evaluates the first derivatives at the point, and tells whether all are finite.
    pub fn differentiate(&mut self) -> bool {
        let Workspace {
            layout,
            point,
            gradient,
            kkt,
            ..
        } = &mut *self.space;
        let x = &point.w[..layout.n];
        self.problem.gradient(x, gradient);
        gradient
            .iter_mut()
            .for_each(|g| *g *= layout.objective_scale);
        if layout.m > 0 {
            self.problem.jacobian(x, kkt.jacobian_values_mut());
            kkt.scale_jacobian(&layout.row_scales);
        }
        all_finite(gradient) && all_finite(kkt.jacobian_values())
    }

    /// Lets steps come as near to the limits as this error warrants.
    pub fn set_margin(&mut self, error: f64) {
        self.boundary_share = 1.0 - error.max(self.mu).clamp(MARGIN.0, MARGIN.1);
    }

    /// The longest length of the step, up to one, that the limits allow.
    pub fn longest_length(&self) -> f64 {
        let space = &*self.space;
        space
            .step
            .longest(&space.point, &space.layout, self.boundary_share)
    }

    /// Evaluates the trial point at this length of the step, and tells whether it is defined.
    pub fn try_length(&mut self, length: f64) -> bool {
        let space = &mut *self.space;
        space
            .trial
            .step_from(&space.point, &space.step, length, &space.layout);
        space.trial.evaluate(self.problem, &space.layout)
    }

    /// Exchanges the point for the trial point, unless a derivative is not finite there.
    pub fn move_to_trial(&mut self) -> bool {
        std::mem::swap(&mut self.space.point, &mut self.space.trial);
        let defined = self.differentiate();
        if !defined {
            std::mem::swap(&mut self.space.point, &mut self.space.trial);
            self.differentiate();
        }
        defined
    }

    /// Moves the multipliers along the step, after the point has moved by `length`. Each limit's
    /// goes as far as it can by itself, so that one does not hold back thousands.
    pub fn move_duals(&mut self, length: f64) {
        let Workspace {
            point, duals, step, ..
        } = &mut *self.space;
        for ((z, dz), gap) in duals.z.iter_mut().zip(&step.z).zip(&point.gaps) {
            let central = self.mu / gap;
            let least = greater(
                (1.0 - self.boundary_share) * *z,
                central * MULTIPLIER_DRIFT.recip(),
            );
            *z = lesser(greater(*z + dz, least), central * MULTIPLIER_DRIFT);
        }
        add_scaled(&mut duals.y, length, &step.y);
        self.length = Some(length);
    }

    /// Brings the slopes up to date, with the objective at this weight, and measures the errors.
    pub fn errors(&mut self, weight: f64) -> Errors {
        let Workspace {
            layout,
            kkt,
            point,
            duals,
            gradient,
            slopes,
            spare,
            ..
        } = &mut *self.space;
        let (in_x, in_slacks) = slopes.split_at_mut(layout.n);
        for (slope, gradient) in in_x.iter_mut().zip(&*gradient) {
            *slope = weight * gradient;
        }
        kkt.jacobian
            .add_transposed_product(kkt.jacobian_values(), &duals.y, in_x);
        let mut total = 0.0;
        for ((slope, y), &fixed) in in_slacks.iter_mut().zip(&duals.y).zip(&layout.is_equation) {
            *slope = if fixed { 0.0 } else { -y };
            total += y.abs();
        }
        spare.copy_from_slice(slopes);
        let mut products = (f64::INFINITY, f64::NEG_INFINITY);
        for ((limit, gap), z) in layout.limits.iter().zip(&point.gaps).zip(&duals.z) {
            spare[limit.index()] -= limit.sign() * z;
            products = (lesser(products.0, gap * z), greater(products.1, gap * z));
            total += z;
        }
        let mean = total / (duals.y.len() + duals.z.len()).max(1) as f64;
        Errors {
            primal: max_norm(&point.residuals),
            dual: max_norm(spare),
            products,
            allowance: (mean / LARGE_MULTIPLIER).max(1.0),
        }
    }

    /// Shows the point to the observer, once an iteration, and keeps it if it is the best yet.
    pub fn report(&mut self, errors: &Errors, softness: f64) {
        let Workspace { layout, point, .. } = &*self.space;
        let domain = self.problem.domain();
        let (mut violation, mut squares) = (0.0, 0.0);
        for (i, (residual, scale)) in point.residuals.iter().zip(&layout.row_scales).enumerate() {
            let row = point.w[layout.n + i] + residual + layout.row_shifts[i];
            let outside = greater(
                scale * domain.row_lower[i] - row,
                row - scale * domain.row_upper[i],
            );
            violation = greater(outside / scale, violation);
            squares += greater(outside, 0.0).powi(2);
        }
        let figures = Iterate {
            objective: point.objective / layout.objective_scale,
            violation,
            stationarity: errors.dual / layout.objective_scale,
            step: self.length,
            angle: None,
            penalty: (layout.m > 0).then_some(1.0 / softness),
        };
        self.space.keep_if_better(f64::sqrt(squares));
        let iteration = Some(self.monitor.iterations());
        if std::mem::replace(&mut self.reported, iteration) != iteration {
            self.monitor.report(self.problem, self.space.x(), figures);
        }
    }
}
