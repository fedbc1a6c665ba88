//! The stopping rules that a user may choose.

use super::descent::Descent;
use crate::nlp::failure::Failure;
use crate::solvers::driver::Stop;

/// A test that ends a run in place of the check of optimality. The solution names the rule that
/// ended it, and claims no more than that.
///
/// ```
/// use vincolo::{Bfgs, Stop, StopRule, model};
///
/// let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
/// let best = model.solve_with(Bfgs::default().stop_rule(StopRule::Gradient(1e-3)))?;
/// assert_eq!(best.stop(), Stop::Gradient);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum StopRule {
    /// `‖∇f(x)‖ ≤ ε`, in the Euclidean norm.
    Gradient(f64),
    /// `|f(x) − f*| ≤ ε`.
    KnownOptimum {
        /// The optimal value `f*`, with the sign that the model gives it.
        value: f64,
        /// The threshold `ε`.
        within: f64,
    },
    /// `‖x⁺ − x‖ ≤ ε`, in the Euclidean norm.
    Step(f64),
}

impl StopRule {
    pub(super) fn validate(self) -> Result<(), Failure> {
        if let Self::KnownOptimum { value, .. } = self {
            Failure::require(value.is_finite(), "stop_rule", "a finite optimum", value)?;
        }
        let (Self::Gradient(within) | Self::KnownOptimum { within, .. } | Self::Step(within)) =
            self;
        let holds = within >= 0.0 && within.is_finite();
        Failure::require(holds, "stop_rule", "a finite threshold, 0 or more", within)
    }

    /// The reason to stop, if the rule holds. A run that `stalled` without moving took a step of
    /// length 0.
    pub(super) fn test(self, descent: &Descent, sense: f64, stalled: bool) -> Option<Stop> {
        let point = descent.point();
        match self {
            Self::Gradient(within) => (point.gradient_norm <= within).then_some(Stop::Gradient),
            Self::KnownOptimum { value, within } => {
                ((sense * point.value - value).abs() <= within).then_some(Stop::KnownOptimum)
            }
            Self::Step(within) => {
                let short = descent.previous().map_or(stalled, |from| {
                    let squares = point
                        .x
                        .iter()
                        .zip(&from.x)
                        .map(|(to, from)| (to - from).powi(2));
                    squares.sum::<f64>().sqrt() <= within
                });
                short.then_some(Stop::Step)
            }
        }
    }
}
