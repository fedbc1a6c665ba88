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
//! | Write a model | [`model!`], [`Real`], [`ModelError`] |
//! | Read the answer | [`Solution`], [`Values`], [`SolveError`] |
//! | Solve again, or from many starts | [`Workspace`], [`Multistart`] |
//! | Choose a solver | [`Solver`] |
//! | Watch a run | [`Show`], [`Progress`], [`Trace`] |
//! | Use the derivatives elsewhere | [`Oracle`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `parallel` | Large sums, large factorisations and multistart on all cores |
//! | `plot` | The `plot` module, for pictures as SVG |
//! | `progress-bar` | `Show::Bar` |
//! | `serde` | `Serialize` for solutions, values and traces |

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

pub use analysis::{Convergence, ConvergenceKind, KktReport, LocalCurvature};
pub use error::{ModelError, ModelErrorKind, SolveError, SolveErrorKind};
pub use kernel::call::Real;
pub use line_search::StepRule;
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
pub use solvers::frank_wolfe::{
    Decomposition, FrankWolfe, FrankWolfeStep, FrankWolfeVariant, WeightedVertex,
};
pub use solvers::penalty::barrier::PenaltyBarrier;
pub use solvers::penalty::sequential::{AugmentedLagrangian, InnerSolver, QuadraticPenalty};
pub use solvers::unconstrained::{
    Beta, Bfgs, ConjugateDirections, ConjugateGradient, GradientDescent, Lbfgs,
    LinearConjugateGradient, Newton, StopRule,
};
pub use solvers::verify::Residuals;

/// Builds a [`Model`] from its statement in mathematics, as a `Result<Model<_>, ModelError>`.
///
/// | Statement | Forms |
/// |---|---|
/// | Variables | `var x, y;` `var x[0..n] >= 0;` `var x[i in 1..=n] in lo[i]..=hi[i] start guess[i];` `var flow[arc in arcs];` `var w[0..n] in simplex(1);` |
/// | Parameters | `param p = 1.0;` `param q[i in 0..n] = data[i];` |
/// | Named expressions | `let r = …;` `let r[i in 0..m] = …;` `let [a, b] = f(x, y);` |
/// | Objective | `min …;` or `max …;` |
/// | Constraints, after `s.t.` | `a <= b;` `lo <= a <= hi;` `name: a == b;` `name[i in 0..n]: …;` `… for item in items if condition;` |
///
/// Expressions have `+ - * / ^`, the elementary functions, `sum(e for i in items)` and its
/// relatives, `dot`, `quad`, and your own functions of [`Real`]. Any other name is Rust data from
/// the scope around the macro. `docs/language.md` in the repository is the full reference.
///
/// With a `struct` line first, the macro is an item that defines a type:
///
/// ```
/// vincolo::model! {
///     /// The constant that is nearest to the samples.
///     pub struct Mean(samples: &[f64]);
///     var level;
///     min sum((level - sample)^2 for sample in samples);
/// }
///
/// let model: Mean = Mean::new(&[1.0, 2.0, 6.0])?;
/// assert!((model.solve()?.level - 3.0).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[macro_export]
macro_rules! model {
    ($($statements:tt)*) => {
        $crate::__private::model! { $crate; $($statements)* }
    };
}
