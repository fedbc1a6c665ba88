//! Solving one model many times.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::instance::{Inputs, Instance};
use super::paths::{Template, fixed};
use super::start;
use crate::api::error::SolveError;
use crate::api::model::Model;
use crate::api::shift::shift;
use crate::api::solution::Solution;
use crate::api::solution::point::Point;
use crate::api::unverified::Unverified;
use crate::api::warm::rearranged;
use crate::collocation::guess::Seed;
use crate::collocation::transcribe::Transcription;
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::model::schema::Schema;
use crate::solvers::automatic::{Automatic, Choose, DefaultSolver};
use crate::solvers::class::{Class, Solver};
use crate::solvers::driver::StopSignal;
use crate::solvers::plan::{Effort, Request};
use crate::solvers::prepared::Start;

/// Keeps a solver's analysis, its buffers and its last answer between solves.
///
/// Each solve starts from the last one that gave a point, primal and dual. It repeats no analysis, and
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
    solver: Box<dyn Choose + Send>,
    instance: Option<Instance>,
    solution: Solution<S>,
    warm: bool,
    /// The model of a start that was given from outside and has not been used yet.
    source: Option<Arc<Definition>>,
    in_time: Option<Box<InTime>>,
}

/// What a workspace keeps for a model with time.
#[derive(Default)]
struct InTime {
    /// The transcription that the instance is of, and the changes that it was made for.
    rigid: Option<(Transcription, Changes)>,
    /// A start that was given by name and has not been used yet.
    named: Option<start::Start>,
    scratch: Vec<f64>,
}

impl<S: Schema> Model<S> {
    /// A workspace for solving this model again and again with the default solver.
    pub fn workspace(&self) -> Workspace<S> {
        Workspace::new(Box::new(Automatic::default()))
    }

    /// A workspace for solving this model again and again with a solver of your choice.
    pub fn workspace_with(&self, solver: impl Solver<S::Class> + Send + 'static) -> Workspace<S> {
        Workspace::new(Box::new(solver))
    }
}

fn request<'a>(
    solver: &'a dyn Choose,
    default: DefaultSolver,
    bound: Option<usize>,
    signal: &'a StopSignal,
) -> Request<'a> {
    Request {
        bound,
        effort: bound.map_or(Effort::Full, |_| Effort::Low),
        ..Request::new(solver, default, Start::Cold, signal)
    }
}

impl<S: Schema> Workspace<S> {
    fn new(solver: Box<dyn Choose + Send>) -> Self {
        Self {
            solver,
            instance: None,
            solution: Solution::empty(),
            warm: false,
            source: None,
            in_time: None,
        }
    }

    /// Solves `model` with its current parameters, fixed variables and disabled constraints.
    /// A model that was built apart from the last one is analysed afresh, and starts cold unless
    /// [`Workspace::start_from`] came between.
    ///
    /// # Errors
    ///
    /// As [`Model::solve`]. The next solve then starts from the last answer as before.
    pub fn solve(&mut self, model: &Model<S>) -> Result<&Solution<S>, SolveError> {
        self.run(model, None)
    }

    /// Takes at most `iterations` steps towards the optimum, and gives the point that they reach.
    /// The next call goes on from there. This is for a controller that must answer in time.
    ///
    /// With the default constrained solver, a workspace that has made one warm run allocates
    /// nothing here, unless a function of yours takes a branch that it has not taken before.
    ///
    /// ```
    /// let mut model = vincolo::model! {
    ///     param now = 1.0;
    ///     var x[0..=20];
    ///     var u[0..20] in -1..=1;
    ///     min sum(x[t + 1]^2 + u[t]^2 for t in 0..20);
    ///     s.t. x[0] == now;
    ///          x[t + 1] == x[t] + 0.1 * (sin(x[t]) + u[t]) for t in 0..20;
    /// }?;
    /// let mut workspace = model.workspace();
    /// model.params_mut().now = workspace.solve(&model)?.x[1];
    /// workspace.shift(20)?;
    /// let plan = workspace.improve(&model, 2)?;
    /// assert!(plan.residuals().feasibility() < 1e-4 && plan.u[0] < 0.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Workspace::solve`], but running out of iterations, of time or of progress is no error.
    pub fn improve(
        &mut self,
        model: &Model<S>,
        iterations: usize,
    ) -> Result<Unverified<'_, S>, SolveError> {
        self.run(model, Some(iterations)).map(Unverified)
    }

    /// Moves the next start one step on in time: each variable, and the dual of each bound and
    /// constraint, takes the value that it had a step later. The last step is repeated.
    ///
    /// Time is a declaration's range of length `horizon`, or one more or less, so `x[0..=n, 0..4]`
    /// and `u[0..2, 0..n]` both move with `shift(n)`. What has no such range, or has keys or a
    /// filter, stays as it is. So does a cold start. A range of parts can be time too, and each part
    /// then takes the values of the next.
    ///
    /// In a model with a `time`, each function moves on by `1/horizon` of the span. So on a
    /// [fixed mesh](Model::fix_mesh) of `n` intervals, `shift(n)` moves it by one.
    ///
    /// Where several ranges of a variable fit, time stands first or last as it does in the other
    /// variables. Failing those, it is the first range if that alone has `horizon + 1` values and a
    /// constraint has `horizon`.
    ///
    /// # Errors
    ///
    /// [`InvalidOption`](crate::SolveErrorKind::InvalidOption) if no variable has such a range, or
    /// if one has several and nothing decides between them.
    pub fn shift(&mut self, horizon: usize) -> Result<(), SolveError> {
        if !self.warm {
            return Ok(());
        }
        let point = &mut self.solution.point;
        let model = self.source.as_ref().unwrap_or(&point.definition).clone();
        match &mut self.in_time {
            _ if point.grids.is_empty() => shift(point, &model, horizon),
            _ if horizon == 0 => Err(SolveError::invalid_option(
                "shift",
                "was given a horizon of 0",
            )),
            in_time => {
                fixed::shift(
                    point,
                    &model,
                    horizon,
                    &mut in_time.get_or_insert_default().scratch,
                );
                Ok(())
            }
        }
    }

    fn run(&mut self, model: &Model<S>, bound: Option<usize>) -> Result<&Solution<S>, SolveError> {
        if let Some(template) = model.template() {
            return self.run_in_time(template, bound);
        }
        let stale = self
            .instance
            .take_if(|instance| !Arc::ptr_eq(&instance.definition, &model.definition));
        if stale
            .is_some_and(|stale| Arc::ptr_eq(&stale.definition, &self.solution.point.definition))
        {
            self.warm = false;
        }
        if let Some(source) = self.source.take().filter(|_| self.warm) {
            let arranged = rearranged(&self.solution.point, &source, &model.definition);
            let arranged = arranged.inspect_err(|_| self.source = Some(source));
            if let Cow::Owned(point) = arranged? {
                self.solution.point = point;
            }
        }
        let instance = self
            .instance
            .get_or_insert_with(|| Instance::new(&model.definition));
        let start = if self.warm {
            self.solution.point.as_start()
        } else {
            Start::Cold
        };
        let signal = &StopSignal::new(self.solver.settings().time_limit);
        let request = request(&*self.solver, S::Class::DEFAULT, bound, signal);
        let stop = instance.solve(model.inputs(), Request { start, ..request })?;
        instance.write_point(stop, &mut self.solution.point);
        self.solution.load_fields();
        self.warm = true;
        Ok(&self.solution)
    }

    fn run_in_time(
        &mut self,
        template: Template<'_>,
        bound: Option<usize>,
    ) -> Result<&Solution<S>, SolveError> {
        let signal = &StopSignal::new(self.solver.settings().time_limit);
        let request = request(&*self.solver, S::Class::DEFAULT, bound, signal);
        let (in_time, point) = (
            self.in_time.get_or_insert_default(),
            &mut self.solution.point,
        );
        let is_own = |definition: &Definition| {
            (definition.transcript.as_ref()).is_some_and(|x| Arc::ptr_eq(&x.0, template.definition))
        };
        let is_foreign = self
            .source
            .take()
            .map(|source| point.definition = source)
            .is_some();
        self.warm &= is_foreign || is_own(&point.definition);
        let is_current = |(own, changes): &(Transcription, Changes)| {
            is_own(&own.definition) && changes == template.inputs.changes
        };
        let is_kept = template.is_rigid()
            && !is_foreign
            && in_time.named.is_none()
            && in_time.rigid.as_ref().is_some_and(is_current);
        if !is_kept {
            let earlier =
                (in_time.named.take()).or_else(|| self.warm.then(|| start::Start::of(point)));
            let seed = earlier
                .as_ref()
                .map(|x| x.seed_for(template.definition))
                .unwrap_or_default();
            (self.instance, in_time.rigid) = (None, None);
            if bound.is_some() && template.inputs.changes.mesh.is_none() {
                let reason = "needs a fixed mesh in a model with time; call `fix_mesh` first";
                return Err(SolveError::invalid_option("improve", reason));
            } else if bound.is_none() && !template.is_rigid() {
                *point = template.solve(&seed, request)?;
            } else {
                in_time.rigid =
                    Some((template.transcribe(&seed)?, template.inputs.changes.clone()));
            }
        }
        if let Some((own, _)) = &in_time.rigid {
            let instance = self
                .instance
                .get_or_insert_with(|| Instance::new(&own.definition));
            let start = match self.warm && Arc::ptr_eq(&own.definition, &point.definition) {
                true => point.as_start(),
                false if is_kept => Start::Cold,
                false => own.start(),
            };
            let inputs = Inputs {
                changes: &own.changes,
                ..template.inputs
            };
            // Parameters may have turned a span backwards, which only a transcription would see.
            let outcome = instance.solve(inputs, Request { start, ..request });
            let stop = outcome
                .map_err(|error| template.transcribe(&Seed::default()).err().unwrap_or(error))?;
            instance.write_point(stop, point);
            if point.grids.iter().any(|grid| grid.span <= 0.0) {
                template
                    .transcribe(&Seed::default())
                    .inspect_err(|_| self.warm = false)?;
            }
        }
        in_time.scratch.clear();
        (in_time.scratch).reserve(
            point
                .grids
                .iter()
                .map(|grid| grid.mesh.points())
                .max()
                .unwrap_or(0),
        );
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
        self.in_time.iter_mut().for_each(|x| x.named = None);
        (self.warm, self.source) = (true, Some(solution.point.definition.clone()));
    }

    /// Makes the next solve, which is of `model`, start as [`Model::solve_near`] would.
    pub fn start_near(&mut self, model: &Model<S>, start: &start::Start) {
        if model.template().is_some() {
            self.in_time.get_or_insert_default().named = Some(start.clone());
            return (self.warm, self.source) = (false, None);
        }
        let point = start.paired_with(&model.definition);
        (self.warm, self.source) = (point.is_some(), Some(model.definition.clone()));
        self.solution.point = point.unwrap_or_default();
    }

    /// Makes the next solve start from the model's own start. The analysis is kept.
    pub fn start_cold(&mut self) {
        self.in_time.iter_mut().for_each(|x| x.named = None);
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
