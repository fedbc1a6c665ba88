//! Nonlinear optimisation that reads like the mathematics.

#[doc(hidden)]
#[path = "expansion.rs"]
pub mod __private;
mod analysis;
mod build;
mod error;
mod functions;
mod graph;
mod kernel;
mod linalg;
mod line_search;
mod model;
mod oracle;
mod parallel;
#[cfg(feature = "plot")]
pub mod plot;
mod problem;
mod sets;
mod solution;
mod solve;
mod solvers;

pub use analysis::*;
pub use error::{ModelError, ModelErrorKind, SolveError, SolveErrorKind};
pub use kernel::call::Real;
pub use line_search::*;
pub use model::Model;
pub use model::schema::Schema;
pub use model::values::Values;
pub use nalgebra;
pub use num_dual;
pub use oracle::Oracle;
pub use sets::LinearOracle;
pub use solution::{Evaluations, Solution};
pub use solve::multistart::Multistart;
pub use solve::workspace::Workspace;
pub use solvers::class::Solver;
pub use solvers::driver::{Progress, Record, Show, Stop, Trace};
pub use solvers::frank_wolfe::*;
pub use solvers::penalty::barrier::*;
pub use solvers::penalty::sequential::*;
pub use solvers::unconstrained::*;
pub use solvers::verify::Residuals;

/// Builds a [`Model`] from its statement in mathematics.
#[macro_export]
macro_rules! model {
    ($($statements:tt)*) => {
        $crate::__private::model! { $crate; $($statements)* }
    };
}
