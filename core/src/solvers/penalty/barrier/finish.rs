//! When the main phase ends, and which point a run leaves.

use super::newton::BARRIER_ERROR;
use super::polish::Polish;
use super::run::{Errors, Run};
use super::workspace::Workspace;
use crate::linalg::vector::max_norm;
use crate::solvers::driver::State;
use crate::solvers::verify::Residuals;

/// An objective or a variable beyond the first size, at a feasible point, shows an unbounded
/// problem. The second size does if rounding stops the descent there.
const DIVERGENCE: (f64, f64) = (1e20, 1e14);
/// The verifier is asked once the solver's own error is within this multiple of the target, or
/// is below the second figure and no longer halves.
const WORTH_ASKING: (f64, f64) = (2.0, 1e-3);
/// A step that leaves less than this share of the error shows Newton's fast convergence.
const FAST: f64 = 0.05;
/// Factors from a point with at most this error show the curvature at the solution too.
const SETTLED_CURVATURE: f64 = 1e-3;
/// The iterations spent on reaching the target from an acceptable point.
const PATIENCE: usize = 10;
/// The relative fall of the objective that undoes an acceptable point.
const CLEARLY_LOWER: f64 = 1e-5;
/// The phase has stalled after so many iterations in which the error has not halved and the
/// objective has kept this many digits.
const STANDSTILL: (usize, f64) = (40, 1e-10);
/// Scaled violations below this count as none when points are compared.
const NEGLIGIBLE_VIOLATION: f64 = 1e-6;
/// The last `μ` is this share of what the tolerance seems to call for.
const LAST_MU: f64 = 0.1;
/// If the verifier wants less, it is cut by at most the first factor at a time and the second in all.
const DEEPEST_CUTS: (f64, f64) = (1e-3, 1e-40);
/// Beyond this many limits it is their sum that the verifier sees.
const CROWD: f64 = 500.0;

/// How a phase ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The best point passes the verifier's first-order check.
    Converged,
    Infeasible,
    Unbounded,
    Stalled,
}

/// The best point so far, in the problem's own units.
#[derive(Debug)]
pub struct Best {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub objective: f64,
    /// The scaled violation, or zero if it is negligible.
    pub violation: f64,
    /// The verifier's residual, if it was acceptable. Such a point outranks all others.
    pub residual: Option<f64>,
}

impl Best {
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

impl Workspace {
    /// Keeps the point if it is nearer feasible than the best so far, or feasible and lower.
    pub fn keep_if_better(&mut self, violation: f64) {
        let violation = if violation <= NEGLIGIBLE_VIOLATION {
            0.0
        } else {
            violation
        };
        let rank = (
            violation,
            self.point.objective / self.layout.objective_scale,
        );
        if self.best.residual.is_none() && rank <= (self.best.violation, self.best.objective) {
            self.keep(violation, None);
        }
    }

    fn keep(&mut self, violation: f64, residual: Option<f64>) {
        let (layout, best) = (&self.layout, &mut self.best);
        best.x.copy_from_slice(&self.point.w[..layout.n]);
        layout.unscale(&self.duals.y, &mut best.multipliers);
        best.objective = self.point.objective / layout.objective_scale;
        (best.violation, best.residual) = (violation, residual);
    }
}

impl Run<'_, '_> {
    /// Asks the verifier about the point, and keeps it if it is the most accurate acceptable one.
    pub fn verify(&mut self) -> Residuals {
        let space = &mut *self.space;
        let multipliers = &mut space.spare[..space.layout.m];
        space.layout.unscale(&space.duals.y, multipliers);
        let x = &space.point.w[..space.layout.n];
        let found = self
            .monitor
            .verifier()
            .measure(self.problem, x, multipliers);
        let acceptable = self.monitor.settings().acceptable_tolerance();
        if found.within(space.best.residual.unwrap_or(acceptable)) {
            space.keep(0.0, Some(found.largest()));
        }
        found
    }
}

/// Decides when the main phase is over.
pub struct Referee {
    target: f64,
    deadline: usize,
    first_objective: f64,
    /// The product of a gap and its multiplier that seems to make a residual of one.
    gap_scale: f64,
    /// The share of the target that `μ` aims at.
    strictness: f64,
    last_error: f64,
    acceptable_for: usize,
    /// The objective that last undid an acceptable point.
    lowest: f64,
    /// The objective and the error when either last changed, and the iterations since.
    standstill: (f64, f64, usize),
    polish: Option<Polish>,
}

impl Referee {
    pub fn new(run: &Run<'_, '_>, budget: usize) -> Self {
        let limits = run.space.layout.limits.len() as f64;
        let crowding = if limits > CROWD {
            (CROWD * run.stake() / limits).min(1.0)
        } else {
            1.0
        };
        Self {
            target: run.monitor.settings().target_tolerance(),
            deadline: run.monitor.iterations().saturating_add(budget),
            first_objective: run.space.point.objective,
            gap_scale: 1.0,
            strictness: LAST_MU * crowding,
            last_error: 0.0,
            acceptable_for: 0,
            lowest: f64::INFINITY,
            standstill: (0.0, f64::INFINITY, 0),
            polish: None,
        }
    }

    /// The least `μ` that the tolerance calls for.
    pub fn least_mu(&self) -> f64 {
        let plain = self.strictness * self.target * self.gap_scale;
        self.polish.as_ref().map_or(plain, |polish| polish.least_mu)
    }

    /// Whether the best point has met the target, though the run goes on.
    pub fn is_polishing(&self) -> bool {
        self.polish.is_some()
    }

    /// The ending, if the point is one. `idle` says that the last step changed nothing.
    pub fn review(&mut self, run: &mut Run<'_, '_>, errors: &Errors, idle: bool) -> Option<Ending> {
        if self.diverges(run, DIVERGENCE.0) {
            if self.is_polishing() && !self.has_fallen(run, DIVERGENCE.0) {
                return Some(Ending::Converged);
            }
            return Some(unbounded_if_feasible(run).unwrap_or(Ending::Stalled));
        }
        if let Some(polish) = &mut self.polish {
            let found = run.verify();
            let passes = found.within(self.target);
            if passes {
                run.space.keep(0.0, Some(found.largest()));
            }
            let over =
                polish.is_over(run, errors, passes) || run.monitor.iterations() >= self.deadline;
            return over.then_some(Ending::Converged);
        }
        self.doubt_acceptable(run.space);
        let at_least_mu = run.mu <= 2.0 * self.least_mu();
        let error = self.relative_error(run.space, errors);
        let last_error = std::mem::replace(&mut self.last_error, error);
        run.history.has_factors &= last_error <= SETTLED_CURVATURE;
        run.history.converges_fast = error <= FAST * last_error;
        let slow = error <= WORTH_ASKING.1 && error > 0.5 * last_error && last_error > 0.0;
        if error <= WORTH_ASKING.0 * self.target || slow || idle {
            let found = run.verify();
            if found.within(self.target) {
                self.polish = Polish::begin(run, errors, self.gap_scale, self.least_mu());
                return self.polish.is_none().then_some(Ending::Converged);
            }
            let centred = errors.products.1 <= BARRIER_ERROR * run.mu;
            let solved = errors.at(run.mu) <= BARRIER_ERROR * run.mu;
            if at_least_mu && (solved || centred && found.complementarity() > self.target) {
                let cut = (LAST_MU * self.target / found.largest()).max(DEEPEST_CUTS.0);
                self.strictness = (self.strictness * cut).max(DEEPEST_CUTS.1);
            }
        }
        self.acceptable_for += usize::from(run.space.best.residual.is_some());
        if self.acceptable_for > PATIENCE {
            return Some(Ending::Converged);
        }
        let over = self.stands_still(run.space, error) || run.monitor.iterations() >= self.deadline;
        over.then(|| self.review_stuck(run).unwrap_or(Ending::Stalled))
    }

    /// Settles for an acceptable or a far-flung point, when no step can be taken.
    pub fn review_stuck(&self, run: &mut Run<'_, '_>) -> Option<Ending> {
        let nearly_optimal =
            run.space.is_feasible(WORTH_ASKING.1) && run.verify().within(WORTH_ASKING.1);
        if run.space.best.residual.is_some() {
            return Some(Ending::Converged);
        }
        let far_out = self.diverges(run, DIVERGENCE.1) && self.has_fallen(run, DIVERGENCE.1.sqrt());
        if far_out && !nearly_optimal {
            unbounded_if_feasible(run)
        } else {
            None
        }
    }

    /// A guess at the verifier's residual, from the solver's own figures.
    fn relative_error(&mut self, space: &Workspace, errors: &Errors) -> f64 {
        let (steepest, unit) = (
            max_norm(&space.gradient),
            space.layout.objective_scale.min(1.0),
        );
        let gap_scale = steepest.min(space.point.objective.abs()).max(unit);
        self.gap_scale = gap_scale.min(1.0);
        let dual = errors.dual / steepest.max(unit);
        errors.primal.max(dual).max(errors.products.1 / gap_scale)
    }

    /// Gives up an acceptable point once a feasible one is clearly lower, as happens along a flat
    /// valley, where slopes are small long before the bottom.
    fn doubt_acceptable(&mut self, space: &mut Workspace) {
        if space.best.residual.is_none() {
            return;
        }
        let objective = space.point.objective / space.layout.objective_scale;
        let to_beat = self.lowest.min(space.best.objective);
        if objective < to_beat - CLEARLY_LOWER * to_beat.abs()
            && space.is_feasible(self.target * LAST_MU)
        {
            (space.best.residual, self.acceptable_for, self.lowest) = (None, 0, objective);
        }
    }

    fn stands_still(&mut self, space: &Workspace, error: f64) -> bool {
        let (objective, (before, error_before, _)) = (space.point.objective, self.standstill);
        let moved = (objective - before).abs() > STANDSTILL.1 * objective.abs().max(STANDSTILL.1);
        if moved || error < 0.5 * error_before {
            self.standstill = (objective, error, 0);
        }
        self.standstill.2 += 1;
        self.standstill.2 > STANDSTILL.0 && space.is_feasible(NEGLIGIBLE_VIOLATION)
    }

    fn has_fallen(&self, run: &Run<'_, '_>, factor: f64) -> bool {
        run.space.point.objective < -factor * self.first_objective.abs().max(1.0)
    }

    fn diverges(&self, run: &Run<'_, '_>, size: f64) -> bool {
        let lower = run.space.point.objective < self.first_objective;
        self.has_fallen(run, size) || (lower && max_norm(run.space.x()) > size)
    }
}

fn unbounded_if_feasible(run: &mut Run<'_, '_>) -> Option<Ending> {
    run.space.is_feasible(NEGLIGIBLE_VIOLATION).then(|| {
        run.space.keep(0.0, None);
        Ending::Unbounded
    })
}
