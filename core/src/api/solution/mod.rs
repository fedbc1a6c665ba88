//! The answer to a model, under the user's own names.

pub(crate) mod number;
pub(crate) mod point;
#[cfg(feature = "serde")]
mod serialise;
pub(crate) mod table;
pub(crate) mod warning;

use std::any::Any;
use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use crate::nlp::evaluations::Evaluations;
use point::Point;
use warning::Warning;

use crate::model::family::Family;
use crate::model::schema::{Field, RecordMut, Schema};
use crate::model::shape::Shape;
use crate::model::trajectory::Trajectories;
use crate::model::values::Values;
use crate::optimality::Residuals;
use crate::solvers::driver::{Attempt, Stop, Trace};
use crate::solvers::frank_wolfe::Decomposition;

/// Of a serialised solution. It rises if an entry ever changes its meaning, and not for a new entry.
#[cfg(feature = "serde")]
pub(crate) const FORMAT: u32 = 1;

/// Where a solve ended. Each variable and each `let` is a field: an `f64`, or [`Values`] if it
/// has indices. Each part is a field that has such fields in turn.
///
/// `{}` prints a table in which long arrays are cut short, and `{:#}` prints all of it.
///
/// ```
/// let best = vincolo::model! {
///     var x, y;
///     max x * y;
///     s.t. fence: x + y <= 10;
///          x >= 1;
///          y >= 1;
/// }?.solve()?;
/// assert!((best.x - 5.0).abs() < 1e-6);
/// assert!((best.objective() - 25.0).abs() < 1e-6);
/// assert!((best.duals().fence - 5.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Solution<S: Schema = ()> {
    pub(crate) point: Point,
    values: S::Values,
    constraints: S::Constraints,
    duals: S::Constraints,
    bound_duals: S::Variables,
    /// What one sensitivity leaves for the next.
    pub(crate) factors: Mutex<Option<Box<dyn Any + Send>>>,
}

/// Fills the fields of a generated struct from `point`.
fn load(point: &Point, record: &mut dyn RecordMut, is_dual: bool) {
    (point.definition).fill(record, &mut |family, field| {
        _ = point.load(field, family, is_dual)
    });
}

fn families_named<'a>(point: &'a Point, name: &'a str) -> impl Iterator<Item = &'a Family> {
    (point.definition.written_families().iter()).filter(|family| family.is_named(name))
}

fn named(point: &Point, name: &str, is_dual: bool) -> Option<Values> {
    families_named(point, name).find_map(|family| {
        let mut values = Values::default();
        let Some(paths) = point.trajectories(family, is_dual) else {
            return point.load(&mut values, family, is_dual).map(|()| values);
        };
        values.load(
            family,
            &Vec::from_iter(paths.iter().flat_map(|x| x.values()).copied()),
        );
        values.heading.shape = Arc::new(Shape::numbered(values.len()));
        Some(values)
    })
}

impl<S: Schema> Solution<S> {
    pub(crate) fn empty() -> Self {
        Self::unread(Point::default())
    }

    fn unread(point: Point) -> Self {
        Self {
            point,
            values: Default::default(),
            constraints: Default::default(),
            duals: Default::default(),
            bound_duals: Default::default(),
            factors: Mutex::default(),
        }
    }

    pub(crate) fn new(point: Point) -> Self {
        let mut solution = Self::unread(point);
        solution.load_fields();
        solution
    }

    pub(crate) fn load_fields(&mut self) {
        self.factors = Mutex::default();
        load(&self.point, &mut self.values, false);
        load(&self.point, &mut self.constraints, false);
        load(&self.point, &mut self.duals, true);
        load(&self.point, &mut self.bound_duals, true);
    }

    /// The objective, or 0 if the model has none.
    pub fn objective(&self) -> f64 {
        self.point.objective
    }

    /// Whether finite differences stood in for a derivative of an [`External`](crate::External).
    /// The optimality conditions then hold as far as those are accurate.
    pub fn uses_finite_differences(&self) -> bool {
        self.point.definition.has_differences
    }

    /// The dual of each named constraint, as a shadow price: the change of the best objective per
    /// unit rise of the constraint's limit, under `min` and `max` alike.
    pub fn duals(&self) -> &S::Constraints {
        &self.duals
    }

    /// The shadow price of each variable's active bound, and zero where neither is active.
    pub fn bound_duals(&self) -> &S::Variables {
        &self.bound_duals
    }

    /// The value of each named constraint: `lhs - rhs`, or, where one side has no variable, the
    /// other side.
    pub fn constraints(&self) -> &S::Constraints {
        &self.constraints
    }

    /// All variables in declaration order, as an [`Oracle`](crate::Oracle) takes them.
    pub fn variables(&self) -> &[f64] {
        &self.point.variables
    }

    /// The values of the variable, `let` or constraint with this name, which in a part is the whole
    /// path, as `tank[1].volume`. A scalar has one. Functions of time give their values at all points of
    /// the mesh, one function after another.
    pub fn get(&self, name: &str) -> Option<Values> {
        named(&self.point, name, false)
    }

    /// As [`Solution::get`], for functions of time. One without indices is the only element.
    pub fn get_trajectories(&self, name: &str) -> Option<Trajectories> {
        families_named(&self.point, name).find_map(|family| self.point.trajectories(family, false))
    }

    /// The error of the discretisation in time, as a fraction of each state's range. It is the
    /// difference from the answer on a mesh of half as many intervals, and so more than the true error
    /// as a rule. `None` if the model has no time, its mesh is fixed, or the solve failed.
    pub fn path_error(&self) -> Option<f64> {
        self.point.path_error
    }

    /// The duals of the constraint with this name, or of the variable's bounds.
    pub fn get_duals(&self, name: &str) -> Option<Values> {
        named(&self.point, name, true)
    }

    /// The rule that ended the run. It is [`Stop::Optimal`] unless you chose another rule, or this
    /// is the best point of a failed solve.
    pub fn stop(&self) -> Stop {
        self.point.stop
    }

    /// What deserves a second look, although the point is optimal. The table prints these too.
    pub fn warnings(&self) -> &[Warning] {
        &self.point.warnings
    }

    /// How far the point is from the optimality conditions.
    pub fn residuals(&self) -> Residuals {
        self.point.residuals
    }

    /// The number of steps that the solver took, in all its attempts.
    pub fn iterations(&self) -> usize {
        self.point.iterations
    }

    /// The methods that ran, in order, each with its iterations and how it ended.
    pub fn attempts(&self) -> &[Attempt] {
        &self.point.attempts
    }

    /// How often the model was evaluated.
    pub fn evaluations(&self) -> Evaluations {
        self.point.evaluations
    }

    /// The iterations that the solver was asked to record.
    pub fn trace(&self) -> &Trace {
        &self.point.trace
    }

    /// The Frank-Wolfe gap, after a solve by that method. It is zero at a critical point. Only
    /// for a convex objective does it bound the objective's distance from the optimum.
    pub fn gap(&self) -> Option<f64> {
        self.point.gap
    }

    /// The point as a mixture of vertices, after a Frank-Wolfe variant that keeps one.
    pub fn decomposition(&self) -> Option<&Decomposition> {
        self.point.decomposition.as_ref()
    }
}

impl<S: Schema> Deref for Solution<S> {
    type Target = S::Values;

    fn deref(&self) -> &S::Values {
        &self.values
    }
}

impl<S: Schema> Clone for Solution<S> {
    fn clone(&self) -> Self {
        Self::new(self.point.clone())
    }
}

impl<S: Schema> fmt::Display for Solution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.point, f)
    }
}

impl<S: Schema> fmt::Debug for Solution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("stop", &self.stop())
            .field("objective", &self.objective())
            .field("values", &self.values)
            .field("duals", &self.duals)
            .finish_non_exhaustive()
    }
}
