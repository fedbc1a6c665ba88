//! What a run starts from and what it leaves behind.

use std::any::Any;

use crate::optimality::gap::Mixed;
use crate::optimality::{Caveat, Residuals};

/// The rule that ended a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// The optimality conditions were checked at the returned point.
    Optimal,
    /// The norm of the gradient fell below the threshold that you chose.
    Gradient,
    /// The objective came within your threshold of the optimum that you gave.
    KnownOptimum,
    /// A step was shorter than the threshold that you chose.
    Step,
    /// The sum of squared violations fell below the threshold that you chose.
    Violation,
    /// None: this is the best point of a failed solve, or a point that is not optimal.
    #[default]
    Failed,
}

/// Orders points that are not optimal: by their violation, and among the feasible by their objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Rank {
    pub violation: f64,
    pub objective: f64,
}

impl Rank {
    pub const WORST: Self = Self {
        violation: f64::INFINITY,
        objective: f64::INFINITY,
    };

    /// `violation` is a norm, in the rows' scales. Below 1e-6 it counts as none.
    pub fn new(violation: f64, objective: f64) -> Self {
        let violation = if violation <= 1e-6 { 0.0 } else { violation };
        match violation.is_nan() || objective.is_nan() {
            true => Self::WORST,
            false => Self {
                violation,
                objective,
            },
        }
    }
}

/// A primal-dual point, with signs such that `∇f + Jᵀ·multipliers + bound_multipliers = 0`:
/// a multiplier is positive at an upper limit and negative at a lower one.
#[derive(Debug, Default)]
pub struct State {
    /// Arrives within the bounds, and must leave so.
    pub x: Vec<f64>,
    /// One a row; zero on arrival unless `warm`.
    pub multipliers: Vec<f64>,
    /// One a variable; zero on arrival unless `warm`. The final check writes them.
    pub bound_multipliers: Vec<f64>,
    /// Whether the point is the answer to a similar problem.
    pub warm: bool,
    /// How often the driver has moved the point off a saddle.
    pub restarts: usize,
    pub residuals: Residuals,
    /// The variables that the answer does not determine.
    pub caveats: Vec<(usize, Caveat)>,
    /// The Frank-Wolfe gap, from methods that have one.
    pub gap: Option<f64>,
    /// The point as a mixture of vertices, from methods that keep one.
    pub decomposition: Option<Box<dyn Mixed>>,
    /// Buffers and analyses that a method leaves for the next run. They are dropped when the
    /// problem's structure changes, but its limits and parameters may differ between runs.
    pub scratch: Option<Box<dyn Any + Send>>,
    /// Whether a cold run goes the same way with `scratch` as without it.
    pub is_scratch_neutral: bool,
    /// Whether another solve will want the buffers. If not, a method may free those that are idle.
    pub is_reused: bool,
}

impl State {
    /// Empties `scratch`, and returns what it held if that is a `T`.
    pub fn take_scratch<T: Any>(&mut self) -> Option<Box<T>> {
        self.scratch.take()?.downcast().ok()
    }
}
