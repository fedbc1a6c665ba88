//! How a solve fails.

use std::error::Error;
use std::fmt;

use crate::api::solution::Solution;
use crate::api::solution::number::significant;

/// Why a solve failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SolveErrorKind {
    /// No point was found that satisfies the constraints, and none is nearby.
    Infeasible,
    /// The objective improves without limit.
    Unbounded,
    /// The solver needs a bounded feasible set, and this one is not.
    UnboundedSet,
    /// The limit on iterations was reached.
    IterationLimit,
    /// The limit on time was reached.
    TimeLimit,
    /// The solver can make no progress from a point that does not pass the check of optimality.
    Stalled,
    /// A function or a derivative is NaN or infinite, and the solver found no way round it.
    Evaluation,
    /// The observer asked to stop.
    Interrupted,
    /// An option of the solver has a value that it cannot have, or does not suit the model.
    InvalidOption,
    /// A parameter is NaN, makes a limit or a start NaN, or was given another shape.
    InvalidParameter,
    /// Your `LinearOracle` returned an error, which is this one's `source()`.
    Oracle,
    /// The derivatives or their factors do not fit in memory.
    TooLarge,
}

/// A solve ended without an answer. It keeps the best point that was reached.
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
}

// `main` and `unwrap` print errors with `Debug`, so it shows the message and not the whole point.
impl fmt::Debug for SolveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SolveError({:?}): {}", self.kind, self.message)
    }
}
