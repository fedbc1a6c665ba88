//! What `model!` builds.

use std::fmt;
use std::sync::Arc;

use super::instance::idle::Idle;
use super::paths::Template;
use super::start;
use crate::collocation::guess::Seed;
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::model::schema::Schema;

use crate::api::error::SolveError;
use crate::api::instance::{Inputs, Instance};
use crate::api::oracle::Oracle;
use crate::api::solution::Solution;
use crate::api::solution::point::Point;
use crate::api::warm::rearranged;
use crate::solvers::automatic::{Automatic, Choose};
use crate::solvers::class::{Class, Solver};
use crate::solvers::driver::StopSignal;
use crate::solvers::plan::Request;
use crate::solvers::prepared::Start;

/// An optimisation problem, built by [`model!`](crate::model!).
///
/// It owns all that it needs of its data, and clones share that, so it is cheap to clone and to
/// send to other threads.
///
/// ```
/// use vincolo::model;
///
/// let mut model = model! { param target = 2.0; var x; min (x - target)^2; }?;
/// assert!((model.solve()?.x - 2.0).abs() < 1e-8);
/// model.params_mut().target = 5.0;
/// assert!((model.solve()?.x - 5.0).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Model<S: Schema> {
    pub(crate) definition: Arc<Definition>,
    pub(crate) parameters: S::Parameters,
    pub(crate) changes: Changes,
    idle: Idle,
}

impl<S: Schema> Model<S> {
    pub(crate) fn new(definition: Arc<Definition>, parameters: S::Parameters) -> Self {
        Self {
            definition,
            parameters,
            changes: Changes::default(),
            idle: Idle::default(),
        }
    }

    /// Solves the model from its start, with the default solver for its class. To set a tolerance,
    /// a limit or an observer, pass an [`Automatic`] to [`Model::solve_with`].
    ///
    /// # Errors
    ///
    /// Whenever the optimality conditions could not be confirmed at the point reached.
    pub fn solve(&self) -> Result<Solution<S>, SolveError> {
        if self.template().is_some() {
            return self.run(&Automatic::default(), Start::Cold);
        }
        let (solver, signal) = (&Automatic::default(), &StopSignal::new(None));
        let request = Request::new(solver, S::Class::DEFAULT, Start::Cold, signal);
        (self.idle.solve(&self.definition, self.inputs(), request)).map(Solution::new)
    }

    /// Solves the model with a solver of your choice. One that does not take this class of model
    /// is a compile error.
    ///
    /// # Errors
    ///
    /// As [`Model::solve`], and if an option of the solver is invalid.
    pub fn solve_with(&self, solver: impl Solver<S::Class>) -> Result<Solution<S>, SolveError> {
        self.run(&solver, Start::Cold)
    }

    /// Solves the model from the variables and the duals of an earlier solution.
    ///
    /// To solve many times over, or with another solver, use a [`Workspace`](crate::Workspace).
    ///
    /// # Errors
    ///
    /// As [`Model::solve`], and if `previous` belongs to a model of another size or with other keys.
    /// [`Model::solve_near`] takes those.
    pub fn solve_from(&self, previous: &Solution<S>) -> Result<Solution<S>, SolveError> {
        if self.template().is_some() {
            return self.solve_near(&previous.to_start());
        }
        let start = rearranged(
            &previous.point,
            &previous.point.definition,
            &self.definition,
        )?;
        self.run(&Automatic::default(), start.as_start())
    }

    /// Solves the model from the values that `start` has for it, by name and key, and from its own
    /// start for the rest. So the model may have grown or shrunk since.
    ///
    /// # Errors
    ///
    /// As [`Model::solve`].
    pub fn solve_near(&self, start: &start::Start) -> Result<Solution<S>, SolveError> {
        if let Some(template) = self.template() {
            let (solver, signal) = (&Automatic::default(), &StopSignal::new(None));
            let request = Request::new(solver, S::Class::DEFAULT, Start::Cold, signal);
            return (template.solve(&start.seed_for(&self.definition), request)).map(Solution::new);
        }
        let point = start.paired_with(&self.definition);
        let start = point.as_ref().map_or(Start::Cold, Point::as_start);
        self.run(&Automatic::default(), start)
    }

    /// The best point of a failed solve of this model, with the model's own fields. It is not
    /// optimal. `None` if the error has no point, or comes from another model.
    pub fn best_point(&self, error: &SolveError) -> Option<Solution<S>> {
        let point = &error.best()?.point;
        let written = (point.definition.transcript.as_ref()).map_or(&point.definition, |x| &x.0);
        Arc::ptr_eq(written, &self.definition).then(|| Solution::new(point.clone()))
    }

    /// The parameters, a field for each.
    pub fn params(&self) -> &S::Parameters {
        &self.parameters
    }

    /// The parameters, to change before the next solve. Nothing is rebuilt.
    pub fn params_mut(&mut self) -> &mut S::Parameters {
        &mut self.parameters
    }

    /// The model's functions and exact derivatives, with the current parameters.
    ///
    /// A model with time gives them on its [fixed mesh](Model::fix_mesh), or else on the first that a
    /// solve would try. If a solve would refuse it, each function of time is one variable.
    pub fn oracle(&self) -> Oracle {
        match self.template().map(|x| x.transcribe(&Seed::default())) {
            Some(Ok(own)) => self.oracle_of(&own.definition, &own.changes),
            _ => self.oracle_of(&self.definition, &self.changes),
        }
    }

    pub(crate) fn oracle_of(&self, definition: &Definition, changes: &Changes) -> Oracle {
        let mut values = Vec::new();
        // A parameter of the wrong shape comes out as NaN, which is how an oracle reports failure.
        let _ = (self.definition).gather_parameters(&self.parameters, &mut values);
        Oracle::new(definition, &values, changes)
    }

    pub(crate) fn template(&self) -> Option<Template<'_>> {
        Template::of(&self.definition, self.inputs())
    }

    pub(crate) fn inputs(&self) -> Inputs<'_> {
        Inputs {
            parameters: &self.parameters,
            changes: &self.changes,
        }
    }

    pub(crate) fn run(
        &self,
        solver: &dyn Choose,
        start: Start<'_>,
    ) -> Result<Solution<S>, SolveError> {
        let signal = StopSignal::new(solver.settings().time_limit);
        self.run_until(&signal, solver, start)
    }

    pub(crate) fn run_until(
        &self,
        signal: &StopSignal,
        solver: &dyn Choose,
        start: Start<'_>,
    ) -> Result<Solution<S>, SolveError> {
        let request = Request::new(solver, S::Class::DEFAULT, start, signal);
        let point = match self.template() {
            Some(template) => template.solve_at(request),
            None => Instance::solve_once(&self.definition, self.inputs(), request),
        };
        point.map(Solution::new)
    }
}

impl<S: Schema> Clone for Model<S> {
    fn clone(&self) -> Self {
        Self {
            changes: self.changes.clone(),
            ..Self::new(self.definition.clone(), self.parameters.clone())
        }
    }
}

impl<S: Schema> fmt::Debug for Model<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("variables", &self.definition.graph.variables)
            .field("constraints", &self.definition.graph.rows.len())
            .field("parameters", &self.parameters)
            .finish_non_exhaustive()
    }
}
