//! Newton's method for a square system `c(x) = b`, with a sparse LU factorisation.
//!
//! The equations leave the objective no say, so there is no Hessian and no barrier. Each step solves
//! `J·d = b − c`, is cut back at the bounds one variable at a time, and is halved until `‖W·r‖₁` falls
//! (Dennis and Schnabel, 1983, section 6.5). `W` equilibrates the rows afresh at each iterate.

use std::mem::swap;
use std::sync::Arc;

use super::driver::{Figures, Method, Monitor, State, Stop};
use crate::linalg::lu::{Lu, NONE};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{ROUNDING, all_finite, greater, lesser, max_norm, zeroed};
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::optimality::{Aid, PrimalDual};

/// The fraction of the way to a bound that one step may go.
const TAU: f64 = 0.99;
/// Armijo's fraction of the predicted fall, and the shortest step.
const SUFFICIENT: f64 = 1e-4;
const SHORTEST: f64 = 1e-6;
/// With more multiplications than this for each entry, as on a grid, the interior-point method's
/// ordering and supernodes are the faster.
const MOST_WORK: usize = 500;

pub struct NewtonRaphson;

struct Buffers {
    pattern: Arc<Pattern>,
    lu: Lu,
    /// `W·J·S`, for the variables' scales `S`.
    jacobian: Vec<f64>,
    scales: Vec<f64>,
    weights: Vec<f64>,
    residuals: Vec<f64>,
    step: Vec<f64>,
    trial: Vec<f64>,
}

impl Method for NewtonRaphson {
    fn form(&self) -> Form {
        Form::default()
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        let mut kept = state.take_scratch::<Buffers>().unwrap_or_else(|| {
            let (pattern, vector) = (problem.jacobian_pattern(), || vec![0.0; state.x.len()]);
            Box::new(Buffers {
                lu: Lu::default(),
                jacobian: vec![0.0; pattern.len()],
                pattern,
                scales: vector(),
                weights: vector(),
                residuals: vector(),
                step: vector(),
                trial: vector(),
            })
        });
        kept.lu.deadline = problem.deadline();
        let outcome = kept.iterate(problem, monitor, state);
        state.scratch = Some(kept);
        outcome
    }
}

impl Buffers {
    fn iterate(
        &mut self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        State { x, multipliers, .. }: &mut State,
    ) -> Result<Stop, Failure> {
        let (mut length, mut is_stuck, mut last_error) = (None, false, 0.0);
        loop {
            evaluate(problem, x, &mut self.residuals);
            let objective = problem.gradient(x, &mut self.step);
            if !(self.linearise(problem, x, &monitor.termination.typical().variables)
                && objective.is_finite())
            {
                return Err(length.map_or(Failure::Declined, |_| Failure::Stalled));
            }
            let figures = Figures {
                objective,
                violation: max_norm(&self.residuals),
                step: length,
                ..Figures::default()
            };
            let error = self.weighted(&self.residuals).fold(0.0, greater);
            let test = &mut *monitor.termination;
            // While convergence is fast, one more step gives all the digits.
            let will_improve =
                error > ROUNDING && error < 0.1 * std::mem::replace(&mut last_error, error);
            let is_near = error <= test.tolerance().target && !will_improve || test.has_incumbent();
            let is_due = is_near || is_stuck || monitor.is_out_of_iterations();
            let has_objective = max_norm(&self.step) > 0.0;
            let is_factored = !is_due || has_objective;
            if is_factored {
                self.factor()?;
            }
            monitor.report(problem, x, figures);
            if is_due {
                self.write_multipliers(has_objective, multipliers);
                let test = &mut *monitor.termination;
                test.test(problem, PrimalDual { x, multipliers }, &mut Aid::None);
                if test.is_satisfied() {
                    return Ok(Stop::Optimal);
                } else if is_stuck {
                    return Err(Failure::Stalled);
                }
            }
            monitor.advance()?;
            if !is_factored {
                self.factor()?;
            }
            length = self.take_step(problem, x).or(Some(0.0));
            is_stuck = length == Some(0.0);
        }
    }

    fn weighted<'a>(&'a self, residuals: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        (residuals.iter().zip(&self.weights)).map(|(r, w)| (r * w).abs())
    }

    /// Evaluates and equilibrates the Jacobian, and tells whether all is finite.
    fn linearise(&mut self, problem: &mut dyn Problem, x: &[f64], typical: &[f64]) -> bool {
        problem.jacobian(x, &mut self.jacobian);
        for ((scale, x), typical) in self.scales.iter_mut().zip(x).zip(typical) {
            *scale = greater(x.abs(), *typical);
        }
        for (i, weight) in self.weights.iter_mut().enumerate() {
            let row = &mut self.jacobian[self.pattern.span(i)];
            (row.iter_mut().zip(self.pattern.row(i)))
                .for_each(|(a, &j)| *a *= self.scales[j as usize]);
            *weight = Some(max_norm(row).recip())
                .filter(|w| w.is_finite())
                .unwrap_or(0.0);
            row.iter_mut().for_each(|a| *a *= *weight);
        }
        all_finite(&self.jacobian) && all_finite(&self.residuals)
    }

    /// Factorises `Jᵀ`, whose columns are the pattern's rows.
    fn factor(&mut self) -> Result<(), Failure> {
        let most = MOST_WORK.saturating_mul(self.pattern.len());
        match self.lu.refactor(&self.pattern, &self.jacobian, most) {
            true => Ok(()),
            false => Err(Failure::Declined),
        }
    }

    /// Solves `Jᵀy = −∇f`, for the gradient in `step`.
    fn write_multipliers(&mut self, has_objective: bool, multipliers: &mut [f64]) {
        if !has_objective {
            return multipliers.fill(0.0);
        }
        (self.step.iter_mut().zip(&self.scales)).for_each(|(g, scale)| *g *= -scale);
        self.lu.solve(&mut self.step);
        for ((y, &pivot), w) in multipliers
            .iter_mut()
            .zip(self.lu.pivots())
            .zip(&self.weights)
        {
            *y = self.step.get(pivot as usize).map_or(0.0, |y| y * w);
        }
    }

    /// Moves `x`, and returns the step's length. An equation without a pivot is left out of the step.
    fn take_step(&mut self, problem: &mut dyn Problem, x: &mut Vec<f64>) -> Option<f64> {
        zeroed(&mut self.step, x.len());
        for (i, &pivot) in self
            .lu
            .pivots()
            .iter()
            .enumerate()
            .filter(|(_, k)| **k != NONE)
        {
            self.step[pivot as usize] = -self.residuals[i] * self.weights[i];
        }
        self.lu.solve_transposed(&mut self.step);
        let (merit, mut length) = (self.weighted(&self.residuals).sum::<f64>(), 1.0);
        while length >= SHORTEST {
            for (j, trial) in self.trial.iter_mut().enumerate() {
                let (lower, upper) = problem.domain().bounds(j);
                let step = greater(length * self.step[j] * self.scales[j], TAU * (lower - x[j]));
                *trial = x[j] + lesser(step, TAU * (upper - x[j]));
            }
            evaluate(problem, &self.trial, &mut self.residuals);
            if self.weighted(&self.residuals).sum::<f64>() < (1.0 - SUFFICIENT * length) * merit {
                swap(x, &mut self.trial);
                return Some(length);
            }
            length *= 0.5;
        }
        None
    }
}

/// Writes `c(x) − b`.
fn evaluate(problem: &mut dyn Problem, x: &[f64], residuals: &mut [f64]) {
    problem.constraints(x, residuals);
    (residuals.iter_mut().zip(&problem.domain().row_lower)).for_each(|(r, b)| *r -= b);
}
