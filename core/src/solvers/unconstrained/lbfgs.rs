//! The limited-memory BFGS method.

use super::descent::{Recipe, Stepper};
use super::secant::History;
use super::{FIRST_ORDER_ITERATIONS, StopRule, unconstrained_solver};
use crate::line_search::{Line, Objective, Point, StepRule};
use crate::nlp::failure::Failure;
use crate::solvers::driver::Settings;

/// Limited-memory BFGS (Liu and Nocedal): a quasi-Newton method that keeps its last few steps in
/// place of a matrix. It needs only gradients, and two vectors for each step kept.
///
/// ```
/// use vincolo::{Lbfgs, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Lbfgs::default().memory(5))?;
/// assert!((best.x - 1.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
            history: History::default(),
            weights: Vec::new(),
            direction: vec![0.0; size],
        }))
    }
}

struct Steps {
    rule: StepRule,
    memory: usize,
    history: History,
    weights: Vec<f64>,
    direction: Vec<f64>,
}

impl Stepper for Steps {
    fn step(&mut self, f: &mut dyn Objective, from: &Point, to: &mut Point) -> Option<f64> {
        from.downhill(&mut self.direction);
        self.history
            .multiply(&mut self.direction, &mut self.weights);
        let guess = if self.history.is_empty() {
            1.0 / from.gradient_norm
        } else {
            1.0
        };
        let line = Line::new(f, from, &mut self.direction, to);
        let step = self.rule.search(line, guess)?;
        (self.history).remember(self.memory, from.x.len(), |secant| secant.measure(from, to));
        Some(step)
    }

    fn forget(&mut self) {
        self.history.clear();
    }
}
