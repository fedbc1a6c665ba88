//! Whether a valley falls whose curvature is lost in rounding.
//!
//! Where variables nearly cancel, as `a` and `c` do in `a·exp(−bx) + c` for a small `b`, derivatives
//! cannot tell a valley of minima from one that leads down, and a straight move leaves its floor.
//! Values can: hold one variable further and further off, and minimise over the others. That is
//! what statisticians call a profile (Bates and Watts, 1988).

use super::conditions::Conditions;
use crate::linalg::conjugate_gradient::{Diagonal, Recurrence};
use crate::linalg::vector::{ROUNDING, add_scaled, dot, greater, zeroed};
use crate::line_search::backtrack;
use crate::nlp::problem::{Problem, move_within};

/// Curvature is lost if it is below this fraction of the terms that cancel in it.
const LOST: f64 = 1e-9;
/// The held variable is multiplied or divided by this at each stage.
const STRIDE: f64 = 4.0;
const MOST_STAGES: usize = 12;
/// Newton steps back to the floor at each stage, and the shortest share of one.
const MOST_STEPS: usize = 8;
const SHORTEST: f64 = 0.03;
/// A step is found once the squared residual is this fraction of the first.
const SOLVED: f64 = 1e-16;
/// The multiplications that one step may take.
const AFFORDABLE: usize = 200_000;
/// A variable has run off at this multiple of its typical size.
const RUN_OFF: f64 = 1e6;
/// A change counts from this fraction of the objective.
const CLEAR: f64 = 1e-6;

#[derive(Debug, Default)]
pub struct Profile {
    /// The last trial point.
    pub point: Vec<f64>,
    /// A variable that the last search could take outwards at no cost.
    pub level: Option<usize>,
    trial: Vec<f64>,
    gradient: Vec<f64>,
    step: Vec<f64>,
    /// The inverse of each variable's curvature, or zero if it is held.
    jacobi: Diagonal,
    recurrence: Recurrence,
}

impl Profile {
    /// Whether the valley that leaves `at` along `direction` leads to a clearly lower `point`.
    pub fn falls(&mut self, problem: &mut dyn Problem, at: &Conditions, direction: &[f64]) -> bool {
        let size = at.objective;
        let is_zero = size.value <= CLEAR.powi(3) * size.variation;
        let cost = problem.hessian_cost().saturating_mul(direction.len());
        if !at.rows.is_empty() || cost > AFFORDABLE {
            return false;
        }
        let Some(held) = self.cancelling_variable(problem, at, direction) else {
            return false;
        };
        if is_zero {
            // Nothing lower could be seen, but the valley may be why the objective has vanished.
            let terms = at.variables[held];
            self.level = Some(held).filter(|_| terms.size > RUN_OFF * terms.typical);
            return false;
        }
        let falls = [STRIDE.recip(), STRIDE]
            .into_iter()
            .any(|factor| self.walk(problem, at, direction, (held, factor)));
        problem.prepare_products(&at.at.x, 1.0, &[]);
        falls
    }

    /// The variable with the largest term in the curvature along `direction`, if those cancel.
    fn cancelling_variable(
        &mut self,
        problem: &mut dyn Problem,
        at: &Conditions,
        direction: &[f64],
    ) -> Option<usize> {
        problem.prepare_products(&at.at.x, 1.0, &[]);
        problem.uncounted_product(direction, zeroed(&mut self.step, direction.len()));
        let term = |j: usize| at.hessian_diagonal[j] * direction[j] * direction[j];
        let foremost = (0..direction.len()).max_by(|&a, &b| term(a).total_cmp(&term(b)))?;
        (dot(direction, &self.step).abs() < LOST * term(foremost)).then_some(foremost)
    }

    /// Follows the floor until it rises, or has clearly fallen.
    fn walk(
        &mut self,
        problem: &mut dyn Problem,
        at: &Conditions,
        direction: &[f64],
        (held, factor): (usize, f64),
    ) -> bool {
        self.point.clone_from(&at.at.x);
        let mut noise = ROUNDING * (at.objective.value * at.objective.second_order).sqrt();
        for stage in 0..MOST_STAGES {
            // The terms that cancel grow with the held variable, and their rounding with them.
            noise *= greater(factor, 1.0);
            let clear = greater(CLEAR * at.objective.value, noise);
            let length = (factor - 1.0) * self.point[held] / direction[held];
            add_scaled(&mut self.point, length, direction);
            let domain = problem.domain();
            move_within(&mut self.point, &domain.lower, &domain.upper);
            let fall = at.at.objective - self.settle(problem, held, clear);
            if fall > clear {
                return true;
            }
            if fall < -clear || fall.is_nan() || problem.deadline().has_passed() {
                break;
            }
            if stage == 0 && factor > 1.0 {
                self.level = Some(held);
            }
        }
        false
    }

    /// Minimises over all variables but one, and returns the objective.
    fn settle(&mut self, problem: &mut dyn Problem, held: usize, clear: f64) -> f64 {
        let mut value = f64::NAN;
        for _ in 0..MOST_STEPS {
            let before =
                problem.gradient(&self.point, zeroed(&mut self.gradient, self.point.len()));
            value = before;
            self.find_step(problem, held);
            let descends = |length: f64| {
                self.trial.clone_from(&self.point);
                add_scaled(&mut self.trial, length, &self.step);
                let domain = problem.domain();
                move_within(&mut self.trial, &domain.lower, &domain.upper);
                value = problem.objective(&self.trial);
                value < before
            };
            if backtrack(1.0, SHORTEST, |length| length / STRIDE, descends).is_none() {
                return before;
            }
            std::mem::swap(&mut self.point, &mut self.trial);
            if STRIDE * (before - value) < clear {
                break;
            }
        }
        value
    }

    /// Newton's step in the variables that neither are `held` nor push on a bound.
    fn find_step(&mut self, problem: &mut dyn Problem, held: usize) {
        let n = self.point.len();
        problem.prepare_products(&self.point, 1.0, &[]);
        problem.hessian_diagonal(zeroed(&mut self.jacobi.0, n));
        for (j, weight) in self.jacobi.0.iter_mut().enumerate() {
            let (lower, upper) = problem.domain().bounds(j);
            let pushed = if self.gradient[j] > 0.0 { lower } else { upper };
            let is_free = j != held && self.point[j] != pushed && weight.is_normal();
            *weight = if is_free { weight.recip() } else { 0.0 };
        }
        let (recurrence, step) = (&mut self.recurrence, zeroed(&mut self.step, n));
        recurrence.begin(&self.gradient, &self.jacobi);
        let goal = SOLVED * recurrence.residual_square();
        for _ in 0..n {
            let curvature = recurrence.curvature(|d, out| problem.uncounted_product(d, out));
            if !(curvature > 0.0 && recurrence.residual_square() > goal) {
                break;
            }
            let length = recurrence.residual_square() / curvature;
            add_scaled(step, length, recurrence.direction());
            recurrence.advance(curvature, &self.jacobi);
        }
    }
}
