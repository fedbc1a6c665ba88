//! Analysis of a run and of a point.

mod balance;
mod convergence;
mod covariance;
mod curvature;
mod error;
mod kkt;
mod lanczos;
mod local;
mod sensitivity;

pub use convergence::{Convergence, ConvergenceKind};
pub use covariance::{Covariance, Fit};
pub use curvature::LocalCurvature;
pub use error::{AnalysisError, AnalysisErrorKind};
pub use kkt::KktReport;
pub use sensitivity::Sensitivity;

use crate::linalg::vector::all_finite;
use crate::{SolveError, SolveErrorKind};

/// Refuses a point that does not fit a model with `size` variables.
fn check_point(x: &[f64], size: usize) -> Result<(), SolveError> {
    let message = if x.len() != size {
        format!(
            "the point has {} entries, but the model has {size} variables",
            x.len()
        )
    } else if !all_finite(x) {
        "the point has an entry that is NaN or infinite".to_owned()
    } else {
        return Ok(());
    };
    Err(SolveError::new(SolveErrorKind::InvalidOption, message))
}
