//! Why an answer has no covariance, or no derivative.

use std::fmt;

use crate::api::explain::{MOST_NAMED, list};
use crate::api::instance::settled::Settled;
use crate::linalg::memory::TooLarge;
use crate::linalg::vector::greater;
use crate::model::family::Role;
use crate::{Schema, Solution, Stop};

/// A variable is part of a direction if it moves this fraction as far as the foremost.
const PROMINENT: f64 = 0.01;

/// What an [`AnalysisError`] says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AnalysisErrorKind {
    /// The point is no optimum, as the best point of a failed solve is not.
    NotOptimal,
    /// The objective is no sum of squares, or has too few of them to estimate their scatter.
    NotAFit,
    /// Some variables can move together and leave the objective as it is.
    Undetermined,
    /// The answer has a kink or a jump along the change.
    NoDerivative,
    /// The change is not finite, or has another shape than the parameters.
    InvalidChange,
    /// The model has a set that cannot be written as constraints.
    Unsupported,
    /// The factors do not fit in memory.
    TooLarge,
}

/// Why [`Solution::covariance`] or [`Solution::sensitivity`] has no result, in the model's own names.
///
/// ```
/// use vincolo::{AnalysisErrorKind, Fit, model};
///
/// let fit = model! { var a, b; min sum((a + b - y)^2 for y in [9, 10, 14]); }?.solve()?;
/// let error = fit.covariance(Fit::LeastSquares).unwrap_err();
/// assert_eq!(error.kind(), AnalysisErrorKind::Undetermined);
/// assert!(error.to_string().contains("`a`"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct AnalysisError {
    kind: AnalysisErrorKind,
    message: String,
}

impl AnalysisError {
    pub(super) fn new(kind: AnalysisErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// What went wrong.
    pub fn kind(&self) -> AnalysisErrorKind {
        self.kind
    }

    /// `shares` says how far each variable of the view moves along a direction that nothing resists.
    pub(super) fn undetermined(settled: &Settled, shares: &[f64]) -> Self {
        let shares: Vec<f64> = settled.spread(shares).into_iter().map(f64::abs).collect();
        let least = PROMINENT * shares.iter().copied().fold(0.0, greater);
        let numbers: Vec<usize> = (0..shares.len()).filter(|&j| shares[j] > least).collect();
        let name =
            |&number: &usize| format!("`{}`", settled.definition.label(Role::Variable, number));
        let names = list(
            numbers.iter().take(MOST_NAMED).map(name).collect(),
            numbers.len().saturating_sub(MOST_NAMED),
        );
        let message = match numbers.len() {
            0 => "the model does not determine its answer".to_owned(),
            1 => format!(
                "the model does not determine {names}: to second order, moving it changes nothing"
            ),
            _ => format!(
                "the model cannot tell {names} apart: to second order, moving them together changes nothing"
            ),
        };
        Self::new(AnalysisErrorKind::Undetermined, message)
    }
}

#[doc(hidden)]
impl From<TooLarge> for AnalysisError {
    fn from(TooLarge { entries }: TooLarge) -> Self {
        Self::new(
            AnalysisErrorKind::TooLarge,
            format!("there is no room for a matrix of {entries} entries or more"),
        )
    }
}

// `main` and `unwrap` print errors with `Debug`.
impl fmt::Debug for AnalysisError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnalysisError({:?}): {}", self.kind, self.message)
    }
}

/// The answer as a point of a smooth problem, or why it is none.
pub(super) fn settle<S: Schema>(
    solution: &Solution<S>,
    lifted: bool,
) -> Result<Settled, AnalysisError> {
    use crate::model::limits::SetKind::{NuclearBall, Oracle};
    let definition = &solution.point.definition;
    if solution.stop() == Stop::Failed {
        return Err(AnalysisError::new(
            AnalysisErrorKind::NotOptimal,
            "the point is not optimal",
        ));
    }
    if let Some(set) =
        (definition.sets.iter()).find(|set| matches!(set.kind, NuclearBall | Oracle(_)))
    {
        let variable = definition.families[set.family].describe(None);
        let message = format!("{variable} lies in a set that cannot be written as constraints");
        return Err(AnalysisError::new(AnalysisErrorKind::Unsupported, message));
    }
    let settled = Settled::new(&solution.point, lifted).map_err(|error| {
        AnalysisError::new(
            AnalysisErrorKind::NotOptimal,
            format!("the answer's multipliers could not be found: {error}"),
        )
    })?;
    settled.view.reformulation.graph.try_jacobian_plan()?;
    Ok(settled)
}
