//! The record of one run of one method.

use std::fmt;

use super::state::Stop;
use crate::nlp::failure::SolveErrorKind;

/// One of the methods that a solve ran, and how it ended.
///
/// ```
/// let model = vincolo::model! { var x, y; s.t. x^2 + y^2 == 25; x - y == 1; }?;
/// let best = model.solve()?;
/// let total: usize = best.attempts().iter().map(|attempt| attempt.iterations()).sum();
/// assert_eq!(total, best.iterations());
/// for attempt in best.attempts() {
///     println!("{attempt}");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attempt {
    pub(crate) name: &'static str,
    pub(crate) iterations: usize,
    pub(crate) outcome: Result<Stop, SolveErrorKind>,
}

impl Attempt {
    /// The method and its start, in words for a reader. They may change between releases.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The iterations that it took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// How it ended. `IterationLimit` here may mean that it used up its own part of the limit.
    ///
    /// # Errors
    ///
    /// Why it gave no answer. This is the attempt's finding, which a later one may overturn.
    pub fn outcome(&self) -> Result<Stop, SolveErrorKind> {
        self.outcome
    }

    pub(crate) fn ending(&self) -> &'static str {
        match self.outcome {
            Ok(Stop::Optimal) => "optimal",
            Ok(_) => "met its stopping rule",
            Err(SolveErrorKind::Infeasible) => "found no feasible point",
            Err(SolveErrorKind::Unbounded) => "unbounded",
            Err(SolveErrorKind::IterationLimit) => "out of iterations",
            Err(SolveErrorKind::TimeLimit) => "out of time",
            Err(SolveErrorKind::Stalled) => "stalled",
            Err(SolveErrorKind::Evaluation) => "could not evaluate the model",
            Err(SolveErrorKind::Interrupted) => "interrupted",
            Err(_) => "could not run",
        }
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, ending, count) = (self.name, self.ending(), self.iterations);
        let plural = if count == 1 { "" } else { "s" };
        write!(f, "{name}: {ending} after {count} iteration{plural}")
    }
}
