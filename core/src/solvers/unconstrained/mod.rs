//! Methods for problems without constraints, which also minimise the penalty functions.

mod bfgs;
mod conjugate;
pub(crate) mod descent;
mod gradient;
mod lbfgs;
mod minimise;
mod newton;
mod noise;
mod secant;
mod stop;

pub use bfgs::Bfgs;
pub use conjugate::{Beta, ConjugateDirections, ConjugateGradient, LinearConjugateGradient};
pub use gradient::GradientDescent;
pub use lbfgs::Lbfgs;
pub use newton::Newton;
pub use stop::StopRule;

use super::driver::FIRST_ORDER_ITERATIONS;

/// Makes a solver of a [`descent::Recipe`] with `settings` and `stop_rule` fields.
macro_rules! unconstrained_solver {
    ($solver:ty) => {
        const _: () = {
            use $crate::nlp::failure::Failure;
            use $crate::nlp::problem::{Form, Problem};
            use $crate::solvers::driver::{Method, Monitor, State, Stop};
            use $crate::solvers::unconstrained::{StopRule, descent::Recipe, minimise::minimise};

            $crate::solvers::driver::shared_options!($solver);

            impl $solver {
                /// Ends the run by `rule`, in place of the check of optimality.
                #[must_use]
                pub fn stop_rule(mut self, rule: StopRule) -> Self {
                    self.stop_rule = Some(rule);
                    self
                }
            }

            impl Method for $solver {
                fn form(&self) -> Form {
                    Form::default()
                }

                fn validate(&self) -> Result<(), Failure> {
                    self.stop_rule.map_or(Ok(()), StopRule::validate)?;
                    Recipe::check(self)
                }

                fn run(
                    &self,
                    problem: &mut dyn Problem,
                    monitor: &mut Monitor<'_>,
                    state: &mut State,
                ) -> Result<Stop, Failure> {
                    minimise(self, self.stop_rule, problem, monitor, state)
                }
            }
        };
    };
}
use unconstrained_solver;
