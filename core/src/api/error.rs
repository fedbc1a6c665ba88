//! How a solve fails.

use std::error::Error;
use std::fmt;

use crate::api::solution::Solution;
use crate::api::solution::number::significant;
pub use crate::nlp::failure::SolveErrorKind;
use crate::solvers::driver::Attempt;

/// A solve ended without an answer. It keeps the best point that was reached.
///
/// ```
/// use vincolo::{SolveErrorKind, model};
///
/// let model = model! { var x; min x; s.t. low: x <= 1; high: x >= 2; }?;
/// let error = model.solve().unwrap_err();
/// assert_eq!(error.kind(), SolveErrorKind::Infeasible);
/// assert!(error.to_string().contains("`high`") && model.best_point(&error).is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(thiserror::Error)]
#[error("{message}")]
pub struct SolveError {
    pub(crate) kind: SolveErrorKind,
    pub(crate) message: String,
    pub(crate) best: Option<Box<Solution>>,
    #[source]
    pub(crate) source: Option<Box<dyn Error + Send + Sync>>,
}

impl SolveError {
    /// An error that arose before there was any point.
    pub(crate) fn new(kind: SolveErrorKind, message: String) -> Self {
        Self {
            kind,
            message,
            best: None,
            source: None,
        }
    }

    /// `reason` completes "`option` …".
    pub(crate) fn invalid_option(option: &str, reason: &str) -> Self {
        Self::new(
            SolveErrorKind::InvalidOption,
            format!("`{option}` {reason}"),
        )
    }

    /// `what` completes "there is no room for …".
    pub(crate) fn too_large(what: &str, entries: u64) -> Self {
        let gigabytes = significant(entries as f64 * 8e-9, 2);
        let message = format!(
            "too large: there is no room for {what}, of {entries} numbers ({gigabytes} GB) or more"
        );
        Self::new(SolveErrorKind::TooLarge, message)
    }

    /// Why the solve failed.
    pub fn kind(&self) -> SolveErrorKind {
        self.kind
    }

    /// The best point reached, which is not optimal, or `None` if the solver never started.
    ///
    /// Read it by name with [`Solution::get`], or pass the error to
    /// [`Model::best_point`](crate::Model::best_point) for the model's own fields.
    pub fn best(&self) -> Option<&Solution> {
        self.best.as_deref()
    }

    /// What ran, in order, as [`Solution::attempts`] gives it. Empty if no solver started.
    pub fn attempts(&self) -> &[Attempt] {
        self.best().map_or(&[], Solution::attempts)
    }
}

// `main` and `unwrap` print errors with `Debug`, so it shows the message and not the whole point.
impl fmt::Debug for SolveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SolveError({:?}): {}", self.kind, self.message)
    }
}
