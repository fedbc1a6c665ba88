//! The optimality conditions at a point that the user supplies.

use std::fmt;

use super::{balance, check_point};
use crate::api::error::SolveErrorKind::{IterationLimit, Stalled};
use crate::api::solution::point::Point;
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Form, Problem};
use crate::nlp::scaling::{Scaled, Scaling};
use crate::solvers::driver::{Configured, Method, Monitor, Settings, State, Stop};
use crate::solvers::prepared::Start;
use crate::{AugmentedLagrangian, Model, Residuals, Schema, Solution, SolveError, Solver};

/// How well a point meets the Karush–Kuhn–Tucker conditions, with the multipliers that suit it
/// best. `{}` prints the verdict, the residuals and a table.
///
/// ```
/// use vincolo::model;
///
/// let model = model! { var x; min x^2; s.t. floor: x >= 1; }?;
/// assert!(model.kkt_report(&[1.0])?.is_optimal());
/// assert!(!model.kkt_report(&[1.5])?.is_optimal());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct KktReport<S: Schema> {
    point: Solution<S>,
    saddle: bool,
}

impl<S: Schema> Model<S> {
    /// Puts `x`, in declaration order, to the check that every answer of a solver must pass.
    /// It takes every model whose sets can be written as constraints.
    ///
    /// ```
    /// let model = vincolo::model! { var x; min x^2; s.t. floor: x >= 1; }?;
    /// let report = model.kkt_report(&[1.0])?;
    /// assert!(report.is_optimal());
    /// assert!((report.point().duals().floor - 2.0).abs() < 1e-9);
    /// assert!(!model.kkt_report(&[1.5])?.is_optimal());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidOption` if `x` does not fit the model or the model has a time, and `Evaluation` if a function or its
    /// gradient is not finite there.
    pub fn kkt_report(&self, x: &[f64]) -> Result<KktReport<S>, SolveError>
    where
        AugmentedLagrangian: Solver<S::Class>,
    {
        if self.definition.dynamics.is_some() {
            return Err(SolveError::invalid_option(
                "kkt_report",
                "does not take a model with time",
            ));
        }
        check_point(x, self.definition.graph.variables)?;
        let audit = Audit(Settings::new(0));
        let tolerance = audit.0.tolerance().acceptable;
        let mut point = match self.run(&audit, Start::At(x)) {
            Ok(point) => point,
            Err(error) if matches!(error.kind, Stalled | IterationLimit) => {
                self.best_point(&error).ok_or(error)?
            }
            Err(error) => return Err(error),
        };
        // The point was moved within its bounds, and the move is a violation like any other.
        let Point { lower, upper, .. } = &point.point;
        let outside = (0..x.len()).map(|j| {
            (lower[j] - x[j]).max(x[j] - upper[j]) / x[j].abs().max(point.variables()[j].abs())
        });
        let feasibility = outside.fold(point.residuals().feasibility(), f64::max);
        point.point.residuals.feasibility = feasibility;
        let first_order = point.residuals().within(tolerance);
        let saddle = first_order && point.stop() != Stop::Optimal;
        if !first_order {
            point.point.stop = Stop::Failed;
        }
        Ok(KktReport { point, saddle })
    }
}

impl<S: Schema> KktReport<S> {
    /// Whether every residual is at most 1e-6 and the point is no clear saddle or maximum.
    pub fn is_optimal(&self) -> bool {
        self.point.stop() == Stop::Optimal
    }

    /// Whether the residuals are that small, yet a nearby point is clearly better.
    pub fn is_saddle(&self) -> bool {
        self.saddle
    }

    /// The residuals, each relative to the model's own scale.
    pub fn residuals(&self) -> Residuals {
        self.point.residuals()
    }

    /// The point under the model's names, with its duals and the values of its constraints. A
    /// variable that was outside its bounds has been moved onto them, and where the objective
    /// vanishes, one that is nearly zero may have been rounded to it.
    pub fn point(&self) -> &Solution<S> {
        &self.point
    }
}

impl<S: Schema> fmt::Display for KktReport<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let residuals = self.residuals();
        writeln!(f, "feasibility      {:.1e}", residuals.feasibility())?;
        writeln!(f, "stationarity     {:.1e}", residuals.stationarity())?;
        writeln!(f, "complementarity  {:.1e}", residuals.complementarity())?;
        if self.saddle {
            writeln!(f, "a stationary point, but a nearby one is better")?;
        }
        fmt::Display::fmt(&self.point, f)
    }
}

impl<S: Schema> fmt::Debug for KktReport<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KktReport")
            .field("residuals", &self.residuals())
            .field("saddle", &self.saddle)
            .field("point", &self.point)
            .finish()
    }
}

/// A method that finds multipliers and takes no step, which leaves the verdict to the driver.
struct Audit(Settings);

impl Configured for Audit {
    fn name(&self) -> &'static str {
        "the check of optimality"
    }

    fn settings(&self) -> &Settings {
        &self.0
    }
}

impl Method for Audit {
    fn form(&self) -> Form {
        Form {
            epigraphs: true,
            ..Form::default()
        }
    }

    fn run(
        &self,
        problem: &mut dyn Problem,
        monitor: &mut Monitor<'_>,
        state: &mut State,
    ) -> Result<Stop, Failure> {
        let (scaling, mut x, mut multipliers) = (
            &mut Scaling::default(),
            Vec::new(),
            state.multipliers.clone(),
        );
        let mut problem = Scaled::new(problem, scaling, Some(monitor.termination.typical()));
        problem.scale_point(&state.x, &mut x);
        balance::multipliers(&mut problem, &x, &mut multipliers).ok_or_else(|| {
            Failure::Evaluation {
                at: state.x.clone(),
            }
        })?;
        problem.unscale_multipliers(&multipliers, &mut state.multipliers);
        Ok(Stop::Optimal)
    }
}
