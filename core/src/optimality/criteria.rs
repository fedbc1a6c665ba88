//! What the check is given.

use crate::nlp::scaling::Scales;

/// No absolute test is tighter than this, whatever the tolerance.
const LEAST_GATE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tolerance {
    /// The residual that a run aims for.
    pub target: f64,
    /// The residual that counts as optimal, where a run can get no further.
    pub acceptable: f64,
}

impl Tolerance {
    /// The threshold of the absolute tests, which can refuse a point and never pass one.
    pub fn gate(self) -> f64 {
        self.acceptable.max(LEAST_GATE)
    }
}

#[derive(Debug, Default)]
pub struct Criteria {
    pub tolerance: Tolerance,
    /// Guesses at the magnitudes, read from the model. Wherever one would forgive an error, it is
    /// first capped by an absolute number or by the point itself.
    pub typical: Scales,
}

/// A point and the multipliers of the rows. Those of a lifted problem come last.
#[derive(Clone, Copy, Debug)]
pub struct PrimalDual<'a> {
    pub x: &'a [f64],
    pub multipliers: &'a [f64],
}
