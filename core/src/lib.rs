//! Nonlinear optimisation that reads like the mathematics.

mod analysis;
mod linalg;
mod line_search;
mod problem;
mod sets;
mod solvers;

pub use analysis::*;
pub use line_search::*;
pub use nalgebra;
pub use num_dual;
pub use sets::LinearOracle;
pub use solvers::class::Solver;
pub use solvers::driver::{Progress, Record, Stop, Trace};
pub use solvers::frank_wolfe::*;
pub use solvers::penalty::barrier::*;
pub use solvers::penalty::sequential::*;
pub use solvers::unconstrained::*;
pub use solvers::verify::Residuals;
