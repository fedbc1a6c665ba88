//! The curvature constants of an objective at one point.

use std::fmt;

use super::check_point;
use super::lanczos::{self, Extremes, RESOLUTION};
use crate::{Model, Schema, SolveError, SolveErrorKind};

/// The extreme eigenvalues of the objective's Hessian at one point, and the constants that they
/// give. They are local: only for a quadratic do they hold everywhere.
///
/// ```
/// use vincolo::model;
///
/// let model = model! { var x, y; min (x - 1)^2 + 10 * (y - 2)^2; }?;
/// let curvature = model.curvature_at(&[0.0, 0.0])?;
/// assert!((curvature.least() - 2.0).abs() < 1e-6 && (curvature.lipschitz() - 20.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalCurvature(Extremes);

impl<S: Schema> Model<S> {
    /// The curvature of the objective, as written, at `x` in declaration order. It is found by
    /// Lanczos's method on Hessian products, so the Hessian is never formed.
    ///
    /// ```
    /// let model = vincolo::model! { var x, y; min x^2 + 50 * y^2; }?;
    /// let curvature = model.curvature_at(&[0.0, 0.0])?;
    /// assert!((curvature.lipschitz() - 100.0).abs() < 1e-9);
    /// assert!((curvature.condition_number().unwrap() - 50.0).abs() < 1e-9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidOption` if `x` does not fit the model, and `Evaluation` if the objective or its
    /// Hessian is not finite there.
    pub fn curvature_at(&self, x: &[f64]) -> Result<LocalCurvature, SolveError> {
        let mut oracle = self.oracle();
        check_point(x, oracle.variable_count())?;
        let weights = vec![0.0; oracle.constraint_count()];
        let defined = oracle.objective(x).is_finite();
        let multiply =
            |v: &[f64], out: &mut [f64]| oracle.hessian_product(x, 1.0, &weights, v, out);
        let found = lanczos::extremes(x.len(), multiply).filter(|_| defined);
        found.map(LocalCurvature).ok_or_else(|| {
            let message = "the objective or its Hessian is NaN or infinite at this point";
            SolveError::new(SolveErrorKind::Evaluation, message.to_owned())
        })
    }
}

impl LocalCurvature {
    /// The least eigenvalue.
    pub fn least(&self) -> f64 {
        self.0.least
    }

    /// The greatest eigenvalue.
    pub fn greatest(&self) -> f64 {
        self.0.greatest
    }

    /// `L = ‖∇²f‖`, the local Lipschitz constant of the gradient.
    pub fn lipschitz(&self) -> f64 {
        self.0.greatest.abs().max(self.0.least.abs())
    }

    /// `σ`, the least eigenvalue, if it is positive beyond rounding.
    pub fn strong_convexity(&self) -> Option<f64> {
        (self.0.least > RESOLUTION * self.lipschitz()).then_some(self.0.least)
    }

    /// The ratio of the extreme eigenvalues, if the Hessian is definite: `L/σ` for a convex
    /// objective.
    pub fn condition_number(&self) -> Option<f64> {
        let nearest_zero = self.0.least.max(-self.0.greatest);
        (nearest_zero > RESOLUTION * self.lipschitz()).then(|| self.lipschitz() / nearest_zero)
    }

    /// Whether the eigenvalues had settled to nine digits within 8,192 products. If not, the true
    /// ones lie further apart.
    pub fn is_settled(&self) -> bool {
        self.0.settled
    }
}

impl fmt::Display for LocalCurvature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (least, greatest) = (self.least(), self.greatest());
        write!(f, "local eigenvalues from {least:.6e} to {greatest:.6e}")?;
        match self.condition_number() {
            Some(ratio) => write!(f, ", condition number {ratio:.6e}"),
            None => write!(f, ", not definite"),
        }
    }
}
