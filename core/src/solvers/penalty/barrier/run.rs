//! What one run works on, and the measurements that all its phases share.

use super::filter::Filter;
use super::finish::Keepsake;
use super::kkt::Kkt;
use super::layout::Layout;
use super::point::{DAMPING, Duals, Point};
use super::step::{Shift, Step};
use crate::linalg::vector::{all_finite, max_norm};
use crate::problem::Problem;
use crate::solvers::driver::{Iterate, Monitor};
use crate::solvers::verify::reach;

/// Multipliers whose mean is beyond this excuse a proportionally larger dual error.
const LARGE_MULTIPLIER: f64 = 100.0;

/// Every buffer of a run, kept for the next.
#[derive(Debug)]
pub struct Workspace {
    pub layout: Layout,
    pub kkt: Kkt,
    pub point: Point,
    pub trial: Point,
    pub duals: Duals,
    /// Where to return to if steps taken on trust come to nothing.
    pub anchor: (Point, Duals),
    pub step: Step,
    /// A second-order correction of `step`.
    pub correction: Step,
    /// The scaled derivatives at `point`.
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// The Lagrangian's gradient in `w`, without the limits.
    pub slopes: Vec<f64>,
    /// The barrier's curvature `Σ` in `w`.
    pub stiffness: Vec<f64>,
    /// What the step is to remove from each row.
    pub targets: Vec<f64>,
    /// The multipliers `λ` about which the penalty is centred.
    pub estimates: Vec<f64>,
    /// Room for one vector like `w`.
    pub spare: Vec<f64>,
    pub filter: Filter,
    pub best: Keepsake,
}

impl Workspace {
    pub fn new(problem: &dyn Problem) -> Self {
        let (n, m) = (problem.variable_count(), problem.row_count());
        let kkt = Kkt::new(problem);
        Self {
            layout: Layout::new(n, m),
            point: Point::default(),
            trial: Point::default(),
            duals: Duals::default(),
            anchor: Default::default(),
            step: Step::default(),
            correction: Step::default(),
            gradient: vec![0.0; n],
            jacobian: vec![0.0; kkt.jacobian.len()],
            slopes: vec![0.0; n + m],
            stiffness: vec![0.0; n + m],
            targets: vec![0.0; m],
            estimates: vec![0.0; m],
            spare: vec![0.0; n + m],
            filter: Filter::new(),
            best: Keepsake::new(n, m),
            kkt,
        }
    }

    /// Sizes whatever depends on the number of limits.
    pub fn resize(&mut self) {
        self.point.resize(&self.layout);
        self.trial.resize(&self.layout);
        self.duals.resize(&self.layout);
        self.step.resize(&self.layout);
        self.correction.resize(&self.layout);
        self.anchor.0.resize(&self.layout);
        self.anchor.1.resize(&self.layout);
    }

    pub fn x(&self) -> &[f64] {
        &self.point.w[..self.layout.n]
    }

    /// The slope of the barrier function `weight·f + μ·barrier` along the step.
    pub fn slope_along_step(&self, weight: f64, mu: f64) -> f64 {
        let mut barrier = 0.0;
        for (limit, gap) in self.layout.limits.iter().zip(&self.point.gaps) {
            let damping = if limit.lone { DAMPING } else { 0.0 };
            barrier += (damping - 1.0 / gap) * limit.sign() * self.step.w[limit.index()];
        }
        weight * crate::linalg::vector::dot(&self.gradient, &self.step.w[..self.layout.n])
            + mu * barrier
    }

    /// Brings `slopes` up to date with the derivatives and the multipliers.
    pub fn find_slopes(&mut self, weight: f64) {
        let (in_x, in_slacks) = self.slopes.split_at_mut(self.layout.n);
        for (slope, gradient) in in_x.iter_mut().zip(&self.gradient) {
            *slope = weight * gradient;
        }
        let pattern = &self.kkt.jacobian;
        pattern.add_transposed_product(&self.jacobian, &self.duals.y, in_x);
        for ((slope, y), &fixed) in in_slacks
            .iter_mut()
            .zip(&self.duals.y)
            .zip(&self.layout.is_equation)
        {
            *slope = if fixed { 0.0 } else { -y };
        }
    }
}

/// The scaled errors in the optimality conditions.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    pub primal: f64,
    pub dual: f64,
    /// The least and the greatest product of a gap and its multiplier.
    pub products: (f64, f64),
    /// What large multipliers divide the last two by.
    pub allowance: f64,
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
    pub restorations: i32,
    pub converged_slowly: bool,
    pub concessions: usize,
    pub halvings: usize,
    /// The length of the step that led to the point.
    pub length: Option<f64>,
    /// The last iteration that the observer has seen.
    reported: Option<usize>,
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
            restorations: 0,
            converged_slowly: false,
            concessions: 0,
            halvings: 0,
            shift: Shift::default(),
            length: None,
            reported: None,
        }
    }

    /// Evaluates the first derivatives at the point, and tells whether all are finite.
    pub fn differentiate(&mut self) -> bool {
        let Workspace {
            layout,
            point,
            gradient,
            jacobian,
            kkt,
            ..
        } = &mut *self.space;
        let x = &point.w[..layout.n];
        self.problem.gradient(x, gradient);
        gradient
            .iter_mut()
            .for_each(|g| *g *= layout.objective_scale);
        if layout.m > 0 {
            self.problem.jacobian(x, jacobian);
        }
        for (i, &scale) in layout.row_scales.iter().enumerate() {
            if scale != 1.0 {
                jacobian[kkt.jacobian.span(i)]
                    .iter_mut()
                    .for_each(|a| *a *= scale);
            }
        }
        all_finite(gradient) && all_finite(jacobian)
    }

    /// Moves to the trial point, unless a derivative is not finite there.
    pub fn move_to_trial(&mut self) -> bool {
        std::mem::swap(&mut self.space.point, &mut self.space.trial);
        let defined = self.differentiate();
        if !defined {
            self.move_back();
        }
        defined
    }

    /// Undoes [`Run::move_to_trial`].
    pub fn move_back(&mut self) {
        std::mem::swap(&mut self.space.point, &mut self.space.trial);
        self.differentiate();
    }

    /// The errors at the point, with the objective at this weight.
    pub fn errors(&mut self, weight: f64) -> Errors {
        self.space.find_slopes(weight);
        let Workspace {
            layout,
            point,
            duals,
            slopes,
            spare,
            ..
        } = &mut *self.space;
        spare.copy_from_slice(slopes);
        let mut products = (f64::INFINITY, f64::NEG_INFINITY);
        let mut total: f64 = duals.y.iter().map(|y| y.abs()).sum();
        for ((limit, gap), z) in layout.limits.iter().zip(&point.gaps).zip(&duals.z) {
            spare[limit.index()] -= limit.sign() * z;
            products = (products.0.min(gap * z), products.1.max(gap * z));
            total += z;
        }
        if false {
            for j in 0..layout.n {
                spare[j] *= reach(self.problem.domain(), j, point.w[j]);
            }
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
        let (mut violation, mut squares) = (0.0_f64, 0.0);
        for (i, residual) in point.residuals.iter().enumerate() {
            let scale = layout.row_scales[i];
            let row = point.w[layout.n + i] + residual + layout.row_shifts[i];
            let outside =
                (scale * domain.row_lower[i] - row).max(row - scale * domain.row_upper[i]);
            if outside > 0.0 {
                violation = violation.max(outside / scale);
                squares += outside * outside;
            }
        }
        let figures = Iterate {
            objective: point.objective / layout.objective_scale,
            violation,
            stationarity: errors.dual / layout.objective_scale,
            step: self.length,
            angle: None,
            penalty: (layout.m > 0).then_some(1.0 / softness),
        };
        self.keep_if_better(figures.objective, f64::sqrt(squares));
        let iteration = Some(self.monitor.iterations());
        if std::mem::replace(&mut self.reported, iteration) != iteration {
            self.monitor.report(self.problem, self.space.x(), figures);
        }
    }
}
