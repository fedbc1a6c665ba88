//! The limited-memory BFGS method.

use std::collections::VecDeque;

use super::descent::{Recipe, Stepper};
use super::secant::Secant;
use super::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};
use crate::linalg::vector::{add_scaled, dot};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::solvers::driver::{Failure, Settings};

/// Limited-memory BFGS (Liu and Nocedal): a quasi-Newton method that keeps its last few steps in
/// place of a matrix. It needs only gradients, and two vectors for each step kept.
#[derive(Clone, Debug)]
pub struct Lbfgs {
    settings: Settings,
    stop_rule: Option<StopRule>,
    step_rule: StepRule,
    memory: usize,
}

impl Default for Lbfgs {
    fn default() -> Self {
        Self {
            settings: Settings::new(FIRST_ORDER_ITERATIONS),
            stop_rule: None,
            step_rule: StepRule::LOOSE,
            memory: 10,
        }
    }
}

impl Lbfgs {
    /// How to choose each step. By default strong Wolfe with `c1 = 1e-4` and `c2 = 0.9`.
    #[must_use]
    pub fn step_rule(mut self, rule: StepRule) -> Self {
        self.step_rule = rule;
        self
    }

    /// How many steps to keep: 10 by default.
    #[must_use]
    pub fn memory(mut self, steps: usize) -> Self {
        self.memory = steps;
        self
    }
}

unconstrained_solver!(Lbfgs);

impl Recipe for Lbfgs {
    fn check(&self) -> Result<(), Failure> {
        Failure::require(self.memory > 0, "memory", "at least 1", 0.0)?;
        self.step_rule.validate()
    }

    fn stepper(&self, _: &mut dyn Objective, size: usize) -> Result<Box<dyn Stepper>, Failure> {
        Ok(Box::new(Steps {
            rule: self.step_rule,
            memory: self.memory,
            history: VecDeque::new(),
            weights: Vec::new(),
            direction: vec![0.0; size],
        }))
    }
}

struct Steps {
    rule: StepRule,
    memory: usize,
    /// The newest step first.
    history: VecDeque<Secant>,
    weights: Vec<f64>,
    direction: Vec<f64>,
}

impl Steps {
    /// Multiplies the direction by the inverse Hessian's estimate, by the two-loop recursion.
    fn precondition(&mut self) {
        let d = &mut self.direction[..];
        self.weights.clear();
        for secant in &self.history {
            let weight = dot(&secant.s, d) / secant.curvature;
            add_scaled(d, -weight, &secant.y);
            self.weights.push(weight);
        }
        if let Some(newest) = self.history.front() {
            d.iter_mut().for_each(|d| *d *= newest.scale);
        }
        for (secant, weight) in self.history.iter().zip(&self.weights).rev() {
            add_scaled(d, weight - dot(&secant.y, d) / secant.curvature, &secant.s);
        }
    }

    fn remember(&mut self, from: &Point, to: &Point) {
        let full = self.history.len() == self.memory;
        let oldest = full.then(|| self.history.pop_back()).flatten();
        let mut secant = oldest.unwrap_or_else(|| Secant::new(from.x.len()));
        if secant.measure(from, to) {
            self.history.push_front(secant);
        } else {
            self.forget();
        }
    }
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        from.downhill(&mut self.direction);
        self.precondition();
        let guess = if self.history.is_empty() {
            1.0 / from.steepness
        } else {
            1.0
        };
        let line = Line::new(f, from, &mut self.direction, to);
        let step = self.rule.search(line, guess)?;
        self.remember(from, to);
        Some(step)
    }

    fn forget(&mut self) {
        self.history.clear();
    }
}
