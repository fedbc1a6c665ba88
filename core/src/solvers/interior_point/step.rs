//! A search direction, in the primal and the dual variables.

use super::layout::Layout;

#[derive(Debug, Default)]
pub struct Step {
    pub w: Vec<f64>,
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    /// The largest relative move of an entry of `w`.
    pub size: f64,
}

impl Step {
    /// The fraction-to-the-boundary rule (15a): the longest length, up to one, that covers at most
    /// `tau` of any bound slack.
    pub fn longest(&self, slacks: &[f64], layout: &Layout, tau: f64) -> f64 {
        let mut length = 1.0;
        for (bound, slack) in layout.bounds.iter().zip(slacks) {
            let approach = -bound.widening(&self.w);
            if length * approach > tau * slack {
                length = tau * slack / approach;
            }
        }
        length
    }

    /// The same for the bounds' multipliers (15b).
    pub fn longest_dual(&self, multipliers: &[f64], tau: f64) -> f64 {
        let mut length = 1.0;
        for (z, dz) in multipliers.iter().zip(&self.z) {
            if -length * dz > tau * z {
                length = -tau * z / dz;
            }
        }
        length
    }
}
