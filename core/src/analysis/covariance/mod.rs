//! The uncertainty of a fit.

mod likelihood;
mod quantile;
mod residuals;
mod table;

use std::fmt;
use std::sync::{Mutex, PoisonError};

use nalgebra::DMatrix;

use super::error::AnalysisError;
use crate::api::instance::settled::Settled;
use crate::api::solution::point::Point;
use crate::linalg::pattern::Pattern;
use crate::{Schema, Solution, Values};

/// What an objective means, which decides its [`Covariance`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fit {
    /// A sum of squares whose weights are right up to a common factor: s²(JᵀJ)⁻¹, with s² from the
    /// residuals.
    LeastSquares,
    /// A sum of squares, each of a residual over its known standard deviation: (JᵀJ)⁻¹.
    ChiSquared,
    /// A log-likelihood under `max`, or its negative under `min`: the inverse of the Hessian.
    LogLikelihood,
}

/// Factors of the information matrix, within the active constraints. Vectors run over the declared
/// variables.
trait Information: Send {
    fn settled(&mut self) -> &mut Settled;

    /// One column of the covariance.
    fn column(&mut self, variable: usize) -> Vec<f64>;

    /// The variance of each variable, and then of the linear function in each row of a sparse matrix.
    fn variances(&mut self, rows: &Pattern, values: &[f64]) -> Vec<f64>;
}

/// The uncertainty of the estimates in a [`Solution`], to first order.
///
/// `{}` prints the estimates with their standard errors and 95% intervals, and the strong
/// correlations. It cuts long arrays short, and `{:#}` does not.
///
/// ```
/// use vincolo::{Fit, model};
///
/// let fit = model! { var mean; min sum((mean - y)^2 for y in [9, 10, 14]); }?.solve()?;
/// let covariance = fit.covariance(Fit::LeastSquares)?;
/// let reach = covariance.coverage_factor(0.95) * covariance.standard_errors().mean;
/// assert!(covariance.degrees_of_freedom() == Some(2) && (reach - 6.572).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Covariance<S: Schema> {
    estimates: Point,
    errors: Solution<S>,
    freedom: Option<usize>,
    information: Mutex<Box<dyn Information>>,
}

impl<S: Schema> Solution<S> {
    /// The covariance of the estimates, within the constraints and bounds that are active.
    ///
    /// ```
    /// use vincolo::{Fit, model};
    ///
    /// let samples = [9.0, 10.0, 14.0];
    /// let fit = model! { var mean; min sum((mean - y)^2 for y in samples); }?.solve()?;
    /// let covariance = fit.covariance(Fit::LeastSquares)?;
    /// assert!((covariance.standard_errors().mean - (7.0_f64 / 3.0).sqrt()).abs() < 1e-9);
    /// println!("{covariance}");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the objective is not of this kind, or the data cannot tell some variables apart. The error
    /// then names those.
    pub fn covariance(&self, fit: Fit) -> Result<Covariance<S>, AnalysisError> {
        let (mut information, freedom): (Box<dyn Information>, Option<usize>) = match fit {
            Fit::LogLikelihood => (Box::new(super::local::Local::new(self)?), None),
            Fit::LeastSquares | Fit::ChiSquared => {
                let mut residuals = residuals::Residuals::new(super::error::settle(self, false)?)?;
                let freedom = (fit == Fit::LeastSquares)
                    .then(|| residuals.estimate_scatter())
                    .transpose()?;
                (Box::new(residuals), freedom)
            }
        };
        let definition = self.point.definition.clone();
        let (rows, slopes) =
            (information.settled().written).gradients_of(self.variables(), &definition.lets)?;
        let root = |variance: f64| if variance < 0.0 { 0.0 } else { variance.sqrt() };
        let mut variables: Vec<f64> = information
            .variances(&rows, &slopes)
            .into_iter()
            .map(root)
            .collect();
        let errors = Point {
            lets: variables.split_off(self.variables().len()),
            variables,
            lower: Vec::new(),
            ..self.point.clone()
        };
        Ok(Covariance {
            estimates: Point {
                definition,
                variables: self.variables().to_vec(),
                ..Point::default()
            },
            errors: Solution::new(errors),
            freedom,
            information: Mutex::new(information),
        })
    }
}

impl<S: Schema> Covariance<S> {
    /// The standard error of each variable and, by the delta method, of each `let`. It is zero for
    /// a variable that a bound holds.
    pub fn standard_errors(&self) -> &S::Values {
        &self.errors
    }

    /// The standard errors of the variable or `let` with this name.
    pub fn get(&self, name: &str) -> Option<Values> {
        use crate::model::family::Role::Constraint;
        let is_constraint =
            (self.estimates.definition.families(Constraint)).any(|family| family.is_named(name));
        self.errors.get(name).filter(|_| !is_constraint)
    }

    /// The covariance of the variables, in declaration order. Nothing else forms this dense matrix.
    pub fn matrix(&self) -> DMatrix<f64> {
        let order = self.estimates.variables.len();
        let mut matrix =
            DMatrix::from_iterator(order, order, (0..order).flat_map(|j| self.column(j)));
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }

    /// Under [`Fit::LeastSquares`], the number of residuals less that of the free estimates.
    pub fn degrees_of_freedom(&self) -> Option<usize> {
        self.freedom
    }

    /// The multiple of a standard error that a confidence interval reaches to each side, at a `level`
    /// such as 0.95. It is from Student's distribution where there are
    /// [degrees of freedom](Covariance::degrees_of_freedom), and otherwise from the normal one.
    /// A level that is not between 0 and 1 gives NaN.
    pub fn coverage_factor(&self, level: f64) -> f64 {
        quantile::two_sided(level, self.freedom)
    }

    fn column(&self, variable: usize) -> Vec<f64> {
        let information = self.information.lock();
        information
            .unwrap_or_else(PoisonError::into_inner)
            .column(variable)
    }
}

impl<S: Schema> fmt::Debug for Covariance<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Covariance")
            .field("standard_errors", self.standard_errors())
            .field("degrees_of_freedom", &self.freedom)
            .finish_non_exhaustive()
    }
}
