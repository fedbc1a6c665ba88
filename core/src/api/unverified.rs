//! Where a run of bounded length ended.

use std::fmt;
use std::ops::Deref;

use crate::api::solution::Solution;
use crate::model::schema::Schema;
use crate::optimality::Residuals;
use crate::solvers::driver::Stop;

/// The point that [`Workspace::improve`](crate::Workspace::improve) has reached, which **need be
/// neither optimal nor feasible**. Only the variables' bounds are sure to hold.
///
/// Each variable and each `let` is a field, as in a [`Solution`].
///
/// ```
/// use vincolo::model;
///
/// let model = model! { var x; min x^2; s.t. floor: x >= 1; }?;
/// let mut workspace = model.workspace();
/// assert!(!workspace.improve(&model, 0)?.is_optimal());
/// let plan = workspace.improve(&model, 50)?;
/// assert!(plan.is_optimal() && (plan.x - 1.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Unverified<'a, S: Schema>(pub(crate) &'a Solution<S>);

impl<S: Schema> Unverified<'_, S> {
    /// Whether the point passed the check that every [`Solution`] has passed.
    pub fn is_optimal(&self) -> bool {
        self.0.stop() == Stop::Optimal
    }

    /// How far the point is from the optimality conditions.
    pub fn residuals(&self) -> Residuals {
        self.0.residuals()
    }

    /// The objective at the point.
    pub fn objective(&self) -> f64 {
        self.0.objective()
    }

    /// The number of steps that were taken.
    pub fn iterations(&self) -> usize {
        self.0.iterations()
    }

    /// The value of each named constraint, as [`Solution::constraints`] gives it.
    pub fn constraints(&self) -> &S::Constraints {
        self.0.constraints()
    }
}

impl<S: Schema> Deref for Unverified<'_, S> {
    type Target = S::Values;

    fn deref(&self) -> &S::Values {
        self.0
    }
}

impl<S: Schema> fmt::Debug for Unverified<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unverified")
            .field("residuals", &self.residuals())
            .field("objective", &self.objective())
            .field("values", &**self)
            .finish_non_exhaustive()
    }
}
