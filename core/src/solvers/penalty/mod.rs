//! Methods that minimise one penalty function after another.

mod augmented;
mod function;
mod hessian;
mod quadratic;
mod rounds;
mod subproblem;
mod terms;

use std::sync::Arc;

pub use augmented::AugmentedLagrangian;
pub use quadratic::QuadraticPenalty;

use crate::nlp::failure::Failure;
use crate::nlp::problem::Form;
use crate::solvers::unconstrained::descent::Recipe;
use crate::solvers::unconstrained::{Bfgs, ConjugateGradient, GradientDescent, Lbfgs, Newton};

/// Long sums are left in place, since Newton's method takes them by Hessian products.
const FORM: Form = Form {
    sets: false,
    epigraphs: true,
    lifted: false,
};

/// A solver that can minimise a penalty function. Only vincolo's own solvers implement it.
///
/// Its options for the steps apply, and its iteration limit is that of each round. Its tolerance,
/// stopping rule, time limit, observer and record give way to those of the penalty solver.
pub trait InnerSolver: Recipe + 'static {}

impl InnerSolver for GradientDescent {}
impl InnerSolver for ConjugateGradient {}
impl InnerSolver for Bfgs {}
impl InnerSolver for Lbfgs {}
impl InnerSolver for Newton {}

/// The options that both methods have.
#[derive(Clone, Debug)]
struct Schedule {
    inner: Arc<dyn InnerSolver>,
    first_epsilon: Option<f64>,
    shrink: f64,
}

impl Schedule {
    fn new(shrink: f64) -> Self {
        Self {
            inner: Arc::new(Newton::default()),
            first_epsilon: None,
            shrink,
        }
    }

    fn validate(&self) -> Result<(), Failure> {
        let epsilon = self.first_epsilon.unwrap_or(1.0);
        let usable = epsilon > 0.0 && epsilon.is_normal();
        Failure::require(usable, "first_epsilon", "positive and finite", epsilon)?;
        let shrinks = self.shrink > 0.0 && self.shrink < 1.0;
        Failure::require(shrinks, "shrink", "between 0 and 1", self.shrink)?;
        self.inner.check()
    }
}

/// Gives a solver with `settings` and `schedule` fields the options of both, and lets it take every
/// class whose sets can be written as constraints. The texts complete the options' documentation.
macro_rules! sequential_solver {
    ($solver:ty, first_epsilon: $first_epsilon:literal, shrink: $shrink:literal) => {
        $crate::solvers::driver::shared_options!($solver);

        impl $solver {
            /// The solver that minimises `P`: `Newton::default()` unless another is given.
            #[must_use]
            pub fn inner(mut self, solver: impl $crate::InnerSolver) -> Self {
                self.schedule.inner = ::std::sync::Arc::new(solver);
                self
            }

            /// The `ε` of the first round.
            #[doc = $first_epsilon]
            #[must_use]
            pub fn first_epsilon(mut self, epsilon: f64) -> Self {
                self.schedule.first_epsilon = Some(epsilon);
                self
            }

            /// The factor on `ε`
            #[doc = $shrink]
            #[must_use]
            pub fn shrink(mut self, factor: f64) -> Self {
                self.schedule.shrink = factor;
                self
            }
        }
    };
}
use sequential_solver;
