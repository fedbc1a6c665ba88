//! When a run ends, and which point it leaves.

use super::newton::BARRIER_ERROR;
use super::run::{Errors, Run, Workspace};
use crate::linalg::vector::max_norm;
use crate::solvers::driver::State;
use crate::solvers::verify::Residuals;

/// Objectives and variables beyond this size, at a feasible point, show an unbounded problem.
const DIVERGENCE: f64 = 1e20;
/// The size that shows it if rounding stops the descent first.
const FAR_OUT: f64 = 1e14;
/// The verifier is asked once the solver's own error is within this multiple of the target, or
/// is below the second figure and has stopped falling fast.
const WORTH_ASKING: (f64, f64) = (10.0, 1e-3);
/// The iterations spent on reaching the target from an acceptable point.
const PATIENCE: usize = 10;
/// Scaled violations below this count as none when points are compared.
const NEGLIGIBLE_VIOLATION: f64 = 1e-6;

/// How a phase ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The kept point passes the verifier's first-order check.
    Converged,
    Infeasible,
    Unbounded,
    Stalled,
}

/// The best point so far, in the problem's own units.
#[derive(Debug)]
pub struct Keepsake {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub objective: f64,
    pub violation: f64,
    /// The verifier's residual, if it was acceptable. Such a point outranks all others.
    pub residual: Option<f64>,
}

impl Keepsake {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            x: vec![0.0; n],
            multipliers: vec![0.0; m],
            objective: f64::INFINITY,
            violation: f64::INFINITY,
            residual: None,
        }
    }

    pub fn reset(&mut self, state: &State) {
        self.x.copy_from_slice(&state.x);
        self.multipliers.copy_from_slice(&state.multipliers);
        (self.objective, self.violation, self.residual) = (f64::INFINITY, f64::INFINITY, None);
    }
}

/// Decides when the main phase is over.
pub struct Judge {
    /// The least `μ` that the tolerance calls for.
    pub least_mu: f64,
    /// Corrects the guess of that, where the verifier turns out to want less.
    strictness: f64,
    last_error: f64,
    acceptable_for: usize,
    first_objective: f64,
    /// The objective and the error when either last changed, and the iterations since.
    mark: (f64, f64, usize),
}

impl Judge {
    pub fn new(run: &Run<'_, '_>) -> Self {
        Self {
            least_mu: 0.0,
            strictness: 0.1,
            last_error: f64::INFINITY,
            acceptable_for: 0,
            mark: (0.0, f64::INFINITY, 0),
            first_objective: run.space.point.objective,
        }
    }

    pub fn review(&mut self, run: &mut Run<'_, '_>, errors: &Errors, idle: bool) -> Option<Ending> {
        if self.diverges(run, DIVERGENCE) {
            if !run.is_feasible(NEGLIGIBLE_VIOLATION) {
                return Some(Ending::Stalled);
            }
            run.keep(
                run.space.point.objective / run.space.layout.objective_scale,
                0.0,
            );
            return Some(Ending::Unbounded);
        }
        let target = run.monitor.settings().target_tolerance();
        let Workspace {
            layout,
            gradient,
            point,
            ..
        } = &*run.space;
        let steepest = max_norm(gradient);
        let slope_scale = steepest.max(layout.objective_scale.min(1.0));
        let gap_scale = steepest
            .min(point.objective.abs())
            .max(layout.objective_scale)
            .min(1.0);
        let error = errors
            .primal
            .max(errors.dual.max(errors.products.1) / slope_scale);
        let slow = error <= WORTH_ASKING.1 && error > 0.5 * self.last_error;
        run.converged_slowly = error > 0.05 * self.last_error || self.last_error == f64::INFINITY;
        self.last_error = error;
        let objective = point.objective;
        if (objective - self.mark.0).abs() > 1e-10 * objective.abs().max(1e-10)
            || error < 0.5 * self.mark.1
        {
            self.mark = (objective, error, 0);
        }
        self.mark.2 += 1;
        if self.mark.2 > 40 && run.is_feasible(1e-6) {
            return Some(self.review_stuck(run).unwrap_or(Ending::Stalled));
        }
        if error <= WORTH_ASKING.0 * target || slow || idle {
            let found = run.verify();
            if found.within(target) {
                return Some(Ending::Converged);
            }
            let centred = errors.products.1 <= BARRIER_ERROR * run.mu;
            let solved = errors.at(run.mu) <= BARRIER_ERROR * run.mu;
            if run.mu <= 2.0 * self.least_mu
                && (solved || centred && found.complementarity() > target)
            {
                self.strictness *= (0.1 * target / found.largest()).max(1e-3);
                self.strictness = self.strictness.max(1e-40);
            }
        }
        self.least_mu = self.strictness * target * gap_scale;
        self.acceptable_for += usize::from(run.space.best.residual.is_some());
        (self.acceptable_for > PATIENCE).then_some(Ending::Converged)
    }

    /// Settles for an acceptable point, when no step can be taken.
    pub fn review_stuck(&mut self, run: &mut Run<'_, '_>) -> Option<Ending> {
        if self.diverges(run, FAR_OUT)
            && run.space.point.objective < -FAR_OUT.sqrt() * self.first_objective.abs().max(1.0)
            && run.is_feasible(NEGLIGIBLE_VIOLATION)
            && !run.verify().within(1e-3)
        {
            run.keep(
                run.space.point.objective / run.space.layout.objective_scale,
                0.0,
            );
            return Some(Ending::Unbounded);
        }
        if run.is_feasible(WORTH_ASKING.1) {
            run.verify();
        }
        run.space.best.residual.map(|_| Ending::Converged)
    }

    fn diverges(&self, run: &Run<'_, '_>, size: f64) -> bool {
        let objective = run.space.point.objective;
        objective < -size * self.first_objective.abs().max(1.0)
            || (objective < self.first_objective && max_norm(run.space.x()) > size)
    }
}

impl Run<'_, '_> {
    /// Whether every residual is within `tolerance`, relative to its row's terms if they are large.
    pub fn is_feasible(&self, tolerance: f64) -> bool {
        let Workspace {
            point,
            kkt,
            jacobian,
            ..
        } = &*self.space;
        point.residuals.iter().enumerate().all(|(i, residual)| {
            let terms = kkt
                .jacobian
                .row_entries(i, jacobian)
                .map(|(j, a)| (a * point.w[j]).abs());
            residual.abs() <= tolerance || residual.abs() <= tolerance * terms.sum::<f64>()
        })
    }

    /// Asks the verifier about the point, and keeps it if it is the most accurate acceptable one.
    pub fn verify(&mut self) -> Residuals {
        let Workspace {
            layout,
            point,
            duals,
            spare,
            ..
        } = &mut *self.space;
        let multipliers = &mut spare[..layout.m];
        unscale(&duals.y, layout, multipliers);
        let x = &point.w[..layout.n];
        let found = self
            .monitor
            .verifier()
            .measure(self.problem, x, multipliers);
        let acceptable = self.monitor.settings().acceptable_tolerance();
        if found.within(self.space.best.residual.unwrap_or(acceptable)) {
            self.keep(
                self.space.point.objective / self.space.layout.objective_scale,
                0.0,
            );
            self.space.best.residual = Some(found.largest());
        }
        found
    }

    /// Keeps the point if it is nearer feasible than the best so far, or feasible and lower.
    pub fn keep_if_better(&mut self, objective: f64, violation: f64) {
        let best = &self.space.best;
        let violation = if violation <= NEGLIGIBLE_VIOLATION {
            0.0
        } else {
            violation
        };
        if best.residual.is_none() && (violation, objective) <= (best.violation, best.objective) {
            self.keep(objective, violation);
        }
    }

    fn keep(&mut self, objective: f64, violation: f64) {
        let Workspace {
            layout,
            point,
            duals,
            best,
            ..
        } = &mut *self.space;
        best.x.copy_from_slice(&point.w[..layout.n]);
        unscale(&duals.y, layout, &mut best.multipliers);
        (best.objective, best.violation, best.residual) = (objective, violation, None);
    }
}

fn unscale(y: &[f64], layout: &super::layout::Layout, out: &mut [f64]) {
    for ((out, y), scale) in out.iter_mut().zip(y).zip(&layout.row_scales) {
        *out = y * scale / layout.objective_scale;
    }
}
