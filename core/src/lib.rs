//! Nonlinear optimisation that reads like the mathematics.
//!
//! [`model!`] checks a model at compile time and generates its exact sparse derivatives.
//! [`Model::solve`] returns `Ok` only for a point whose optimality conditions it has checked.
//!
//! ```
//! use vincolo::model;
//!
//! let model = model! {
//!     var x, y;
//!     min -x - y;
//!     s.t. circle: x^2 + y^2 == 1;
//! }?;
//! let best = model.solve()?;
//! assert!((best.x - 0.5_f64.sqrt()).abs() < 1e-6);
//! println!("{best}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | Write a model | [`model!`], [`Real`], [`functions`], [`ModelError`] |
//! | Read the answer | [`Solution`], [`Values`], [`Parts`], [`Trajectory`], [`SolveError`] |
//! | Get standard errors, or the answer's derivatives | [`Covariance`], [`Sensitivity`] |
//! | Solve again, or from many starts | [`Workspace`], [`Multistart`] |
//! | Change a model, or start from a stored answer | [`Model::fix`], [`Model::disable`], [`Start`] |
//! | Set options, or choose a solver | [`Automatic`], [`Solver`] |
//! | Watch a run | [`Show`], [`Progress`], [`Trace`] |
//! | Use the derivatives elsewhere | [`Oracle`] |
//! | Exchange models with other tools | [`Model::read_nl`], [`Model::write_nl`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `cli` | The `vincolo` executable, which solves .nl files for Pyomo, AMPL and JuMP |
//! | `parallel` | Large sums, large factorisations and multistart on all cores |
//! | `plot` | The `plot` module, for pictures as SVG |
//! | `progress-bar` | `Show::Bar` |
//! | `serde` | `Serialize` for solutions, values and traces, and `Deserialize` for a [`Start`] |

#[cfg(feature = "cli")]
#[doc(hidden)]
#[path = "cli/mod.rs"]
pub mod __cli;
#[doc(hidden)]
#[path = "expansion.rs"]
pub mod __private;
mod analysis;
mod api;
mod build;
mod collocation;
mod deadline;
pub mod functions;
mod graph;
mod linalg;
mod line_search;
mod model;
mod nl;
mod nlp;
mod optimality;
mod parallel;
#[cfg(feature = "plot")]
pub mod plot;
mod solvers;

pub use analysis::{
    AnalysisError, AnalysisErrorKind, Convergence, ConvergenceKind, Covariance, Fit, KktReport,
    LocalCurvature, Sensitivity,
};
pub use api::error::{SolveError, SolveErrorKind};
pub use api::model::Model;
pub use api::multistart::Multistart;
pub use api::oracle::Oracle;
pub use api::solution::Solution;
pub use api::solution::warning::{Warning, WarningKind};
pub use api::start::Start;
pub use api::unverified::Unverified;
pub use api::workspace::Workspace;
pub use functions::{External, Table, TableError};
pub use graph::kernel::call::Real;
pub use line_search::StepRule;
pub use model::error::{ModelError, ModelErrorKind};
pub use model::heading::Subscript;
pub use model::parts::Parts;
pub use model::schema::Schema;
pub use model::trajectory::{Trajectories, Trajectory};
pub use model::values::Values;
pub use nalgebra;
pub use nl::{NlError, NlErrorKind};
pub use nlp::evaluations::Evaluations;
pub use nlp::sets::LinearOracle;
pub use num_dual;
pub use optimality::Residuals;
pub use solvers::automatic::Automatic;
pub use solvers::class::Solver;
pub use solvers::driver::{Attempt, Progress, Record, Show, Stop, Trace};
pub use solvers::frank_wolfe::{
    Decomposition, FrankWolfe, FrankWolfeStep, FrankWolfeVariant, WeightedVertex,
};
pub use solvers::interior_point::PenaltyBarrier;
pub use solvers::least_squares::LevenbergMarquardt;
pub use solvers::penalty::{AugmentedLagrangian, InnerSolver, QuadraticPenalty};
pub use solvers::unconstrained::{
    Beta, Bfgs, ConjugateDirections, ConjugateGradient, GradientDescent, Lbfgs,
    LinearConjugateGradient, Newton, StopRule,
};

/// Builds a [`Model`] from its statement in mathematics, as a `Result<Model<_>, ModelError>`.
///
#[doc = include_str!("language.md")]
#[macro_export]
macro_rules! model {
    ($($statements:tt)*) => {
        $crate::__private::model! { $crate; $($statements)* }
    };
}
