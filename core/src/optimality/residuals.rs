//! The figures that the check gives a point.

use crate::linalg::vector::worst;

/// How far a point is from the optimality conditions. None of the figures has a unit.
///
/// ```
/// use vincolo::model;
///
/// let model = model! { var x; min x^2; s.t. floor: x >= 1; }?;
/// let residuals = model.solve()?.residuals();
/// assert!(residuals.feasibility() <= 1e-6 && residuals.stationarity() <= 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Residuals {
    pub(crate) feasibility: f64,
    pub(crate) stationarity: f64,
    pub(crate) complementarity: f64,
}

impl Residuals {
    /// The largest violation of a bound or a constraint, as a fraction of its own terms.
    pub fn feasibility(&self) -> f64 {
        self.feasibility
    }

    /// The largest entry of the Lagrangian's gradient as a fraction of its own terms, or the fraction of
    /// the objective that a further step would gain.
    pub fn stationarity(&self) -> f64 {
        self.stationarity
    }

    /// The fraction of the objective that is lost by not reaching a limit, or won by crossing one.
    pub fn complementarity(&self) -> f64 {
        self.complementarity
    }

    /// The worst of the three, or NaN if any is.
    pub(crate) fn largest(&self) -> f64 {
        worst(
            self.feasibility,
            worst(self.stationarity, self.complementarity),
        )
    }

    pub(crate) fn within(&self, tolerance: f64) -> bool {
        self.largest() <= tolerance
    }
}
