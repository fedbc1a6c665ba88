//! One model made ready for solving, with every buffer that a solve needs.

use std::sync::{Arc, PoisonError};

use super::epigraph::Pulls;
use super::explain::explain;
use super::restate::{Recipe, Restatement};
use super::view::View;
use crate::error::{ModelErrorKind, SolveError, SolveErrorKind};
use crate::model::definition::{Definition, move_within};
use crate::model::schema::Field;
use crate::oracle::evaluator::{Evaluator, Lagrangian};
use crate::problem::{Domain, Form, Problem};
use crate::solution::point::Point;
use crate::solvers::class::DefaultSolver;
use crate::solvers::driver::{Failure, Method, State, Stop, drive};
use crate::solvers::verify::Verifier;
use crate::{FrankWolfe, Newton, PenaltyBarrier};

#[derive(Clone, Copy)]
pub enum Choice<'a> {
    Default(DefaultSolver),
    Given(&'a dyn Method),
}

#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// The model's own.
    Cold,
    /// These values of the declared variables, moved within their bounds, and no multipliers.
    At(&'a [f64]),
    Warm(&'a Point),
}

/// Shows each field of a model's parameters, with the number of its family.
pub type Parameters<'a> = &'a dyn Fn(&mut dyn FnMut(usize, &dyn Field));

/// Lays the parameters end to end. One that has lost its shape comes out as NaN.
pub fn gather_parameters(
    definition: &Definition,
    parameters: Parameters<'_>,
    out: &mut Vec<f64>,
) -> Result<(), SolveError> {
    out.clear();
    out.resize(definition.graph.parameters, f64::NAN);
    let mut outcome = Ok(());
    parameters(&mut |family, field| {
        let (family, values) = (&definition.families[family], field.numbers());
        if values.len() == family.elements.len() {
            out[family.elements.clone()].copy_from_slice(values);
        } else {
            let (name, wanted) = (family.describe(None), family.elements.len());
            let message = format!(
                "{name} has {wanted} elements, but was given {}",
                values.len()
            );
            outcome = Err(SolveError::new(SolveErrorKind::InvalidParameter, message));
        }
    });
    outcome
}

pub struct Instance {
    pub definition: Arc<Definition>,
    parameters: Vec<f64>,
    /// The model as written.
    written: Evaluator,
    domain: Domain,
    recipe: Recipe,
    pulls: Pulls,
    /// Whether a default solve has found that this model's norms need rewriting.
    rewrites_norms: bool,
    /// The restated model, and whether lifting was asked for.
    view: Option<(View, bool)>,
    state: State,
    verifier: Verifier,
    declared: Vec<f64>,
}

impl Instance {
    pub fn new(definition: &Arc<Definition>) -> Self {
        Self {
            definition: definition.clone(),
            parameters: Vec::new(),
            written: Evaluator::new(definition.graph.clone()),
            domain: Domain::default(),
            recipe: Recipe::default(),
            pulls: Pulls::default(),
            rewrites_norms: false,
            view: None,
            state: State::default(),
            verifier: Verifier::default(),
            declared: Vec::with_capacity(definition.graph.variables),
        }
    }

    /// Runs a solver. After `Ok`, [`Instance::write_point`] gives the answer.
    pub fn solve(
        &mut self,
        parameters: Parameters<'_>,
        choice: Choice<'_>,
        start: Start<'_>,
    ) -> Result<Stop, SolveError> {
        self.load(parameters)?;
        self.check_start(start)?;
        match choice {
            Choice::Given(method) => self.run(method, start),
            Choice::Default(DefaultSolver::FrankWolfe) => self.run(&FrankWolfe::default(), start),
            Choice::Default(solver) => self.run_default(solver, start),
        }
    }

    /// A norm is smooth but for its tip, so it is rewritten only once a run without that has failed.
    fn run_default(&mut self, solver: DefaultSolver, start: Start<'_>) -> Result<Stop, SolveError> {
        let (kinks, epigraphs) = (&self.definition.graph.kinks, &mut self.recipe.epigraphs);
        let all = epigraphs.len();
        epigraphs.retain(|&kink| self.rewrites_norms || !kinks[kink as usize].function.is_norm());
        let has_norms_left = epigraphs.len() < all;
        let outcome = if solver == DefaultSolver::Newton && epigraphs.is_empty() {
            self.run(&Newton::default(), start)
        } else {
            self.run(&PenaltyBarrier::default(), start)
        };
        match outcome {
            Err(error) if has_norms_left && error.kind != SolveErrorKind::Unbounded => {
                self.rewrites_norms = true;
                self.find_epigraphs();
                self.run_default(solver, start).map_err(|_| error)
            }
            _ => outcome,
        }
    }

    fn find_epigraphs(&mut self) {
        let (graph, epigraphs) = (&self.definition.graph, &mut self.recipe.epigraphs);
        epigraphs.clear();
        if !graph.kinks.is_empty() {
            let z = self.written.slots(&self.domain.start);
            epigraphs.extend(
                self.pulls
                    .find(graph, z, self.definition.sense, &self.domain),
            );
        }
    }

    /// Takes on the parameters, and finds what they fix and which kinks they make convex.
    fn load(&mut self, parameters: Parameters<'_>) -> Result<(), SolveError> {
        let Self {
            definition,
            written,
            domain,
            recipe,
            ..
        } = self;
        gather_parameters(definition, parameters, &mut self.parameters)?;
        written.set_parameters(self.parameters.iter().copied());
        definition.write_domain(written, domain);
        if !self.parameters.is_empty() {
            definition
                .check(&self.parameters, written, domain)
                .map_err(|error| match error.kind {
                    ModelErrorKind::EmptyDomain => {
                        SolveError::new(SolveErrorKind::Infeasible, format!("infeasible: {error}"))
                    }
                    _ => SolveError::new(SolveErrorKind::InvalidParameter, error.message),
                })?;
        }
        recipe.fixed.clear();
        let bounds = domain.lower.iter().zip(&domain.upper).zip(0..);
        recipe.fixed.extend(
            bounds.filter_map(|((lower, upper), number)| (lower == upper).then_some(number)),
        );
        self.find_epigraphs();
        Ok(())
    }

    fn check_start(&self, start: Start<'_>) -> Result<(), SolveError> {
        let (n, m) = (self.domain.lower.len(), self.domain.row_lower.len());
        let given = match start {
            Start::Cold => return Ok(()),
            Start::At(x) => (x.len(), m),
            Start::Warm(point) => (point.variables.len(), point.duals.len()),
        };
        if given == (n, m) {
            return Ok(());
        }
        let message = format!(
            "the start has {} variables and {} constraints, but the model has {n} and {m}",
            given.0, given.1
        );
        Err(SolveError::new(SolveErrorKind::InvalidOption, message))
    }

    /// The view for a form: the last one if it still fits, and otherwise a new one.
    fn take_view(&mut self, form: Form) -> View {
        self.recipe.algebraic = !form.sets && !self.domain.blocks.is_empty();
        if !form.epigraphs {
            self.recipe.epigraphs.clear();
        }
        match self.view.take() {
            Some((view, lifted))
                if lifted == form.lifted && view.base().restatement.recipe == self.recipe =>
            {
                view
            }
            _ => {
                self.state.scratch = None;
                let mut cache = self
                    .definition
                    .restated
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner);
                cache.take_if(|cached| cached.recipe != self.recipe);
                let restate = || {
                    Arc::new(Restatement::new(
                        &self.definition.graph,
                        &self.domain.blocks,
                        &self.recipe,
                    ))
                };
                View::new(
                    &self.definition,
                    cache.get_or_insert_with(restate).clone(),
                    form.lifted,
                )
            }
        }
    }

    fn run(&mut self, method: &dyn Method, start: Start<'_>) -> Result<Stop, SolveError> {
        let form = method.form();
        let mut view = self.take_view(form);
        view.refresh(&mut self.written, &self.domain);
        self.begin(&mut view, start);
        let outcome = drive(
            method,
            &mut view,
            self.definition.sense,
            &mut self.verifier,
            &mut self.state,
        );
        self.view = Some((view, form.lifted));
        let outcome = outcome.map_err(|failure| self.fail(failure));
        match &outcome {
            Ok(stop) => {
                log::info!(target: "vincolo", "{stop:?} after {} iterations", self.state.iterations)
            }
            Err(error) => log::info!(target: "vincolo", "{error}"),
        }
        outcome
    }

    fn begin(&mut self, view: &mut View, start: Start<'_>) {
        let state = &mut self.state;
        let scratch = state.scratch.take();
        let [x, mut multipliers, mut bound_multipliers] = [
            &mut state.x,
            &mut state.multipliers,
            &mut state.bound_multipliers,
        ]
        .map(std::mem::take);
        multipliers.clear();
        multipliers.resize(view.row_count(), 0.0);
        bound_multipliers.clear();
        bound_multipliers.resize(view.variable_count(), 0.0);
        *state = State {
            x,
            multipliers,
            bound_multipliers,
            scratch,
            ..State::default()
        };

        let declared = match start {
            Start::Cold => return state.x.clone_from(&view.domain().start),
            Start::At(x) => x,
            Start::Warm(point) => &point.variables,
        };
        self.declared.clear();
        self.declared.extend_from_slice(declared);
        move_within(&mut self.declared, &self.domain.lower, &self.domain.upper);
        view.project(&mut self.written, &self.declared, &mut state.x);

        if let Start::Warm(point) = start {
            let multiplier = |dual: f64| {
                if dual.is_finite() {
                    -self.definition.sense * dual
                } else {
                    0.0
                }
            };
            let (written, added) = state.multipliers.split_at_mut(point.duals.len());
            written
                .iter_mut()
                .zip(&point.duals)
                .for_each(|(y, &dual)| *y = multiplier(dual));
            if added.len() == point.added_duals.len() {
                added
                    .iter_mut()
                    .zip(&point.added_duals)
                    .for_each(|(y, &dual)| *y = multiplier(dual));
            }
            for (z, number) in state
                .bound_multipliers
                .iter_mut()
                .zip(view.free_variables())
            {
                *z = multiplier(point.bound_duals[number]);
            }
            state.warm = true;
        }
    }

    fn fail(&mut self, mut failure: Failure) -> SolveError {
        let mut best = Point::default();
        self.write_point(Stop::Failed, &mut best);
        if let Some((view, _)) = &self.view {
            match &mut failure {
                Failure::Evaluation { at } if at.len() == view.variable_count() => {
                    view.declared_variables(&std::mem::take(at), at)
                }
                Failure::Evaluation { at } => at.clone_from(&best.variables),
                Failure::UnboundedSet { variable } | Failure::Oracle { variable, .. } => {
                    *variable = view.free_variables().nth(*variable).unwrap_or(0);
                }
                _ => {}
            }
        }
        explain(failure, best, &mut self.written)
    }

    pub fn into_point(mut self, stop: Stop) -> Point {
        self.state.scratch = None;
        let mut point = Point::default();
        self.write_point(stop, &mut point);
        point
    }

    /// Writes where the last run ended, in terms of the model as written.
    pub fn write_point(&mut self, stop: Stop, point: &mut Point) {
        let Self {
            definition,
            written,
            state,
            view: Some((view, _)),
            ..
        } = self
        else {
            return;
        };
        let rows = definition.graph.rows.len();
        view.declared_variables(&state.x, &mut point.variables);
        let x = &point.variables;
        let z = written.slots(x);
        point.lets.clear();
        point
            .lets
            .extend(definition.lets.iter().map(|&slot| z[slot as usize]));
        point.objective = written.objective(x);
        point.constraints.resize(rows, 0.0);
        written.constraints(x, &mut point.constraints);

        // A dual is a shadow price, which is minus the multiplier of the minimised function.
        let dual = |multiplier: &f64| 0.0 - definition.sense * multiplier;
        let (multipliers, added) = state.multipliers.split_at(rows);
        for (duals, multipliers) in [
            (&mut point.duals, multipliers),
            (&mut point.added_duals, added),
        ] {
            duals.clear();
            duals.extend(multipliers.iter().map(dual));
        }
        point.bound_duals.resize(x.len(), 0.0);
        if !self.recipe.fixed.is_empty() {
            let gradient = written.lagrangian_gradient(
                x,
                Lagrangian {
                    sigma: definition.sense,
                    weights: multipliers,
                },
            );
            point
                .bound_duals
                .iter_mut()
                .zip(gradient)
                .for_each(|(price, slope)| *price = dual(&-slope));
        }
        for (number, multiplier) in view.free_variables().zip(&state.bound_multipliers) {
            point.bound_duals[number] = dual(multiplier);
        }

        point.definition = definition.clone();
        point.set_limits(&self.domain);
        point.stop = stop;
        point.iterations = state.iterations;
        point.residuals = state.residuals;
        point.evaluations = view.evaluations();
        point.trace = std::mem::take(&mut state.trace);
        point.gap = state.gap;
        point.decomposition = state.decomposition.take();
    }
}
