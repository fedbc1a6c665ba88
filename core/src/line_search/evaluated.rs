//! An evaluated point, and how two of them are compared when rounding hides the difference.

use crate::linalg::vector::{ROUNDING, all_finite, max_norm};
use crate::nlp::problem::Problem;

/// The rounding error of a value or a derivative, relative to the size of its terms: some
/// dozens of units in the last place, as long sums gather them.
pub const SUM_ROUNDING: f64 = 4.0 * ROUNDING;
/// A relative step so short that the objective is quadratic along it, and that cancellation
/// within the objective may hide its whole change.
const SHORT_STEP: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Evaluated {
    pub x: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

impl Evaluated {
    /// A point that is not evaluated yet.
    pub fn new(x: Vec<f64>) -> Self {
        Self {
            gradient: vec![0.0; x.len()],
            value: f64::NAN,
            x,
        }
    }

    /// Evaluates the objective and its gradient, and says whether both are finite.
    pub fn evaluate(&mut self, problem: &mut dyn Problem) -> bool {
        self.value = problem.gradient(&self.x, &mut self.gradient);
        self.value.is_finite() && all_finite(&self.gradient)
    }

    /// The change of the objective that rounding alone could explain.
    pub fn noise(&self) -> f64 {
        let terms = self.x.iter().zip(&self.gradient);
        SUM_ROUNDING * (self.value.abs() + terms.map(|(x, slope)| (x * slope).abs()).sum::<f64>())
    }

    /// Armijo's condition for the step from `old`, given the derivatives along the whole step
    /// at its two ends. Where the values are too close to tell, the trapezoid rule on the
    /// derivatives stands in for their difference (Hager and Zhang, 2005).
    pub fn improves_on(&self, old: &Self, (before, after): (f64, f64), fraction: f64) -> bool {
        let (change, required) = (self.value - old.value, fraction * before);
        let by_slopes = 0.5 * (before + after) <= required;
        if before >= 0.0 || (change <= required) == by_slopes {
            return before < 0.0 && by_slopes;
        }
        let blurred = change.abs().max(-before) <= old.noise() || self.is_beside(old);
        if blurred { by_slopes } else { !by_slopes }
    }

    /// Whether the two values differ by no more than rounding.
    pub fn is_level_with(&self, old: &Self) -> bool {
        (self.value - old.value).abs() <= old.noise()
    }

    fn is_beside(&self, old: &Self) -> bool {
        let limit = SHORT_STEP * max_norm(&old.x);
        (self.x.iter().zip(&old.x)).all(|(new, old)| (new - old).abs() <= limit)
    }
}
