//! What lies outside the iteration: the problem, the monitor, and the best point so far. This is
//! where scaled figures turn back into the problem's own.

use super::barrier_update::Errors;
use super::iterate::Iterate;
use super::kkt_system::KktSystem;
use crate::linalg::vector::greater;
use crate::nlp::problem::Problem;
use crate::nlp::scaling::Scaled;
use crate::optimality::{Aid, LinearRows, PrimalDual, Residuals};
use crate::solvers::driver::{Figures, Monitor, Rank, State};

/// Room for a point, its multipliers and a direction, in the problem's own units.
#[derive(Debug, Default)]
pub struct Unscaled {
    x: Vec<f64>,
    multipliers: Vec<f64>,
    direction: Vec<f64>,
}

impl Unscaled {
    fn candidate(&mut self, problem: &Scaled<'_>, iterate: &Iterate) -> PrimalDual<'_> {
        problem.unscale_point(iterate.x(), &mut self.x);
        problem.unscale_multipliers(&iterate.duals.y, &mut self.multipliers);
        PrimalDual {
            x: &self.x,
            multipliers: &self.multipliers,
        }
    }
}

pub struct Context<'a, 'm> {
    pub problem: Scaled<'a>,
    pub monitor: &'a mut Monitor<'m>,
    /// Holds the least infeasible point so far, or the lowest of the feasible ones.
    best: &'a mut State,
    rank: Rank,
    unscaled: &'a mut Unscaled,
}

impl<'a, 'm> Context<'a, 'm> {
    pub fn new(
        problem: Scaled<'a>,
        monitor: &'a mut Monitor<'m>,
        best: &'a mut State,
        unscaled: &'a mut Unscaled,
    ) -> Self {
        Self {
            problem,
            monitor,
            best,
            rank: Rank::WORST,
            unscaled,
        }
    }

    pub fn objective(&self, iterate: &Iterate) -> f64 {
        iterate.point.objective * self.problem.scales().objective
    }

    pub fn variables(&self, iterate: &Iterate) -> impl Iterator<Item = f64> + Clone {
        unscaled_variables(&self.problem, iterate)
    }

    /// Shows the iterate to the observer, and keeps it if it is the best yet.
    pub fn report(&mut self, iterate: &Iterate, errors: &Errors, regularisation: f64) {
        let (Iterate { layout, point, .. }, scales) = (iterate, self.problem.scales());
        let (domain, typical) = (self.problem.domain(), self.monitor.termination.typical());
        let (mut violation, mut squares) = (0.0, 0.0);
        for (i, residual) in point.residuals.iter().enumerate() {
            let row = point.w[layout.n + i] + residual + layout.relaxations[i];
            let outside = (row - domain.nearest_allowed(i, row)).abs() * scales.rows[i];
            violation = greater(outside, violation);
            squares += (outside / typical.rows[i]).powi(2);
        }
        let figures = Figures {
            objective: self.objective(iterate),
            violation,
            stationarity: errors.dual,
            step: iterate.length,
            angle: None,
            penalty: (layout.m > 0).then_some(1.0 / regularisation),
        };
        let rank = Rank::new(f64::sqrt(squares), figures.objective);
        if rank <= self.rank || self.monitor.bound.is_some() {
            self.rank = rank;
            self.keep(iterate);
        }
        self.monitor.report(&self.problem, iterate.x(), figures);
    }

    /// Makes the iterate the point that a failure leaves.
    pub fn keep(&mut self, iterate: &Iterate) {
        self.problem.unscale_point(iterate.x(), &mut self.best.x);
        self.problem
            .unscale_multipliers(&iterate.duals.y, &mut self.best.multipliers);
    }

    /// Puts the iterate to the check, which overwrites the factors.
    pub fn test(&mut self, iterate: &Iterate, kkt: &mut KktSystem, is_strict: bool) -> Residuals {
        let candidate = self.unscaled.candidate(&self.problem, iterate);
        let aid = &mut Aid::Matrix(&mut kkt.matrix);
        let test = &mut *self.monitor.termination;
        match is_strict {
            true => test.test_strictly(self.problem.inner, candidate, aid),
            false => test.test(self.problem.inner, candidate, aid),
        }
    }

    pub fn is_acceptably_feasible(&mut self, iterate: &Iterate) -> bool {
        let candidate = self.unscaled.candidate(&self.problem, iterate);
        let test = &mut *self.monitor.termination;
        test.measure(self.problem.inner, candidate).feasibility() <= test.tolerance().acceptable
    }

    /// Whether the iterate has come a long way, along a ray on which the objective falls for ever.
    /// The far end of that is then the point that the run leaves.
    pub fn finds_endless_ray(&mut self, iterate: &Iterate) -> bool {
        let (objective, test) = (self.objective(iterate), &mut *self.monitor.unboundedness);
        let x = unscaled_variables(&self.problem, iterate);
        // Following a ray allocates, which a bounded run must not.
        if self.monitor.bound.is_some() || !test.passes_milestone(x.clone(), objective) {
            return false;
        }
        let x: Vec<f64> = x.collect();
        let far = test.follow_feasible_ray(self.problem.inner, &x);
        far.map(|far| self.best.x = far).is_some()
    }

    /// Whether these weights of the rows, all linear, prove that they cannot hold.
    pub fn proves_conflict(
        &mut self,
        iterate: &Iterate,
        weights: impl Iterator<Item = f64> + Clone,
    ) -> bool {
        let value = |i: usize| row_value(iterate, i);
        linear_rows(&self.problem, iterate).conflict(weights, value, &mut self.unscaled.direction)
    }

    /// Whether the bounds that linear rows imply prove that they conflict.
    pub fn implies_conflict(&self, iterate: &Iterate) -> bool {
        linear_rows(&self.problem, iterate).imply_conflict(|i| row_value(iterate, i))
    }

    pub fn is_warm(&self) -> bool {
        self.best.warm
    }

    /// The multipliers of the rows and the bounds that a warm start came with, until the first report.
    pub fn given_multipliers(&self) -> [&[f64]; 2] {
        [&self.best.multipliers, &self.best.bound_multipliers]
    }

    /// Reads the sizes again at the iterate. If they have changed, restates it and returns the
    /// factor on the objective.
    pub fn follow_scales(&mut self, iterate: &mut Iterate) -> Option<f64> {
        let has_changed = self
            .problem
            .follow(iterate.x(), self.monitor.termination.typical());
        has_changed.then(|| iterate.rescale(&mut self.problem))
    }
}

fn unscaled_variables(
    problem: &Scaled<'_>,
    iterate: &Iterate,
) -> impl Iterator<Item = f64> + Clone {
    (iterate.x().iter().zip(&problem.scales().variables)).map(|(x, size)| x * size)
}

fn linear_rows<'a>(problem: &'a Scaled<'_>, iterate: &'a Iterate) -> LinearRows<'a> {
    LinearRows {
        domain: problem.domain(),
        x: iterate.x(),
        pattern: &iterate.pattern,
        slopes: &iterate.jacobian,
        scales: problem.scales(),
    }
}

fn row_value(iterate: &Iterate, i: usize) -> f64 {
    let Iterate { layout, point, .. } = iterate;
    point.w[layout.n + i] + point.residuals[i] + layout.relaxations[i]
}
