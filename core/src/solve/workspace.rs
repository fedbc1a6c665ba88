//! Solving one model many times.

use std::fmt;
use std::sync::Arc;

use super::instance::{Choice, Instance, Start};
use crate::error::SolveError;
use crate::model::Model;
use crate::model::schema::{Fields, Schema};
use crate::solution::Solution;
use crate::solution::point::Point;
use crate::solvers::class::Class;
use crate::solvers::driver::Method;

/// Keeps a solver's analysis, its buffers and its last answer between solves.
///
/// Each solve starts from the last successful one, primal and dual. It repeats no analysis, and
/// with the default constrained solver and a small model it allocates nothing.
///
/// ```
/// let mut model = vincolo::model! {
///     param target = 1.0;
///     var x in 0..=2;
///     min (x - target)^2;
/// }?;
/// let mut workspace = model.workspace();
/// for target in [1.0, 1.5, 3.0] {
///     model.params_mut().target = target;
///     let best = workspace.solve(&model)?;
///     assert!((best.x - target.min(2.0)).abs() < 1e-6);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Workspace<S: Schema> {
    solver: Option<Box<dyn Method + Send>>,
    instance: Option<Instance>,
    solution: Solution<S>,
    warm: bool,
}

impl<S: Schema> Workspace<S> {
    pub(crate) fn new(solver: Option<Box<dyn Method + Send>>) -> Self {
        Self {
            solver,
            instance: None,
            solution: Solution::empty(),
            warm: false,
        }
    }

    /// Solves `model` with its current parameters. A model that was built apart from the last one
    /// is analysed afresh, and starts cold unless [`Workspace::start_from`] came between.
    ///
    /// # Errors
    ///
    /// As [`Model::solve`]. The next solve then starts from the last answer as before.
    pub fn solve(&mut self, model: &Model<S>) -> Result<&Solution<S>, SolveError> {
        let stale = self
            .instance
            .take_if(|instance| !Arc::ptr_eq(&instance.definition, &model.definition));
        if stale
            .is_some_and(|stale| Arc::ptr_eq(&stale.definition, &self.solution.point.definition))
        {
            self.warm = false;
        }
        let instance = self
            .instance
            .get_or_insert_with(|| Instance::new(&model.definition));
        let choice = match &self.solver {
            Some(solver) => Choice::Given(&**solver),
            None => Choice::Default(S::Class::DEFAULT),
        };
        let start = if self.warm {
            Start::Warm(&self.solution.point)
        } else {
            Start::Cold
        };
        let stop = instance.solve(&|visit| model.parameters.each(visit), choice, start)?;
        instance.write_point(stop, &mut self.solution.point);
        self.solution.load_fields();
        self.warm = true;
        Ok(&self.solution)
    }

    /// Makes the next solve start from `solution`.
    pub fn start_from(&mut self, solution: &Solution<S>) {
        self.solution.point = Point {
            definition: Arc::default(),
            ..solution.point.clone()
        };
        self.warm = true;
    }

    /// Makes the next solve start from the model's own start. The analysis is kept.
    pub fn start_cold(&mut self) {
        self.warm = false;
    }
}

impl<S: Schema> fmt::Debug for Workspace<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace")
            .field("warm", &self.warm)
            .finish_non_exhaustive()
    }
}
