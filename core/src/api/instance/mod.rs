//! One model made ready for solving, with every buffer that a solve needs.

mod audit;
mod automatic;
mod begin;
mod finish;
pub(crate) mod room;
pub(crate) mod settled;
mod stages;

use std::sync::{Arc, PoisonError};

use crate::api::error::{SolveError, SolveErrorKind};
use crate::api::solution::point::Point;
use crate::graph::evaluator::Evaluator;
use crate::model::definition::Definition;
use crate::model::error::ModelErrorKind;
use crate::model::schema::Field;
use crate::nlp::epigraph::Pulls;
use crate::nlp::failure::Failure;
use crate::nlp::problem::{Domain, Form, Problem};
use crate::nlp::reformulation::{Recipe, Reformulation};
use crate::nlp::view::{Goal, View};
use crate::solvers::automatic::Choice;
use crate::solvers::driver::{Cutoff, Method, Monitor, State, Stop, Tests, drive};
use crate::solvers::strategy::Fit;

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
            if let Err(complaint) = field.arrange(family, &mut out[family.elements.clone()]) {
                let message = format!("{} {complaint}", family.describe(None));
                outcome = Err(SolveError::new(SolveErrorKind::InvalidParameter, message));
            }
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
    /// The most iterations of a run that ends in `Ok` wherever they lead, with [`Stop::Failed`] if
    /// that is no optimum.
    pub bound: Option<usize>,
    parameters: Vec<f64>,
    /// The model as written.
    written: Evaluator,
    domain: Domain,
    recipe: Recipe,
    pulls: Pulls,
    /// Whether a default solve has found that this model's norms need rewriting.
    rewrites_norms: bool,
    /// Whether the derivatives of the user's functions have been found right.
    is_audited: bool,
    /// What a default solve has found of the objective's squares, once it has looked.
    fit: Option<Option<Fit>>,
    /// The restated model, and whether lifting was asked for.
    view: Option<(View, bool)>,
    state: State,
    tests: Tests,
    declared: Vec<f64>,
}

impl Instance {
    pub fn new(definition: &Arc<Definition>) -> Self {
        Self {
            definition: definition.clone(),
            bound: None,
            parameters: Vec::new(),
            written: Evaluator::new(definition.graph.clone()),
            domain: Domain::default(),
            recipe: Recipe::default(),
            pulls: Pulls::default(),
            rewrites_norms: false,
            is_audited: false,
            fit: None,
            view: None,
            state: State::default(),
            tests: Tests::default(),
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
        self.solve_until(
            &Cutoff::new(choice.settings().time_limit),
            parameters,
            choice,
            start,
        )
    }

    /// A whole solve, under limits that others may share. It is not generic, so that a user's crate
    /// does not compile the code that drops an instance.
    pub fn solve_once(
        definition: &Arc<Definition>,
        cutoff: &Cutoff,
        parameters: Parameters<'_>,
        choice: Choice<'_>,
        start: Start<'_>,
    ) -> Result<Point, SolveError> {
        let mut instance = Self::new(definition);
        let stop = instance.solve_until(cutoff, parameters, choice, start)?;
        Ok(instance.into_point(stop))
    }

    fn solve_until(
        &mut self,
        cutoff: &Cutoff,
        parameters: Parameters<'_>,
        choice: Choice<'_>,
        start: Start<'_>,
    ) -> Result<Stop, SolveError> {
        if self.view.is_none() {
            room::for_any_solver(&self.definition.graph)?;
        }
        self.load(parameters)?;
        self.check_start(start)?;
        let mut tests = std::mem::take(&mut self.tests);
        let mut monitor =
            Monitor::new(choice.settings(), self.definition.sense, &mut tests, cutoff);
        monitor.bound = self.bound;
        let outcome = match choice {
            Choice::Given(method) => self.run(method, start, &mut monitor, usize::MAX),
            Choice::Automatic(solver, _) => self.run_automatic(solver, start, &mut monitor),
        };
        self.state.trace = monitor.into_trace();
        self.tests = tests;
        let outcome = self.audit(outcome);
        let outcome = self.excuse(outcome).map_err(|failure| self.fail(failure));
        match &outcome {
            Ok(stop) => {
                log::info!(target: "vincolo", "{stop:?} after {} iterations", self.state.iterations)
            }
            Err(error) => log::info!(target: "vincolo", "{error}"),
        }
        outcome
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

    fn load(&mut self, parameters: Parameters<'_>) -> Result<(), SolveError> {
        gather_parameters(&self.definition, parameters, &mut self.parameters)?;
        self.apply_parameters()
    }

    /// Takes on the parameters, and finds what they fix and which kinks they make convex.
    fn apply_parameters(&mut self) -> Result<(), SolveError> {
        let Self {
            definition,
            written,
            domain,
            recipe,
            ..
        } = self;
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

    /// The view for a form: the last one if it still fits, and otherwise a new one.
    fn take_view(&mut self, form: Form, monitor: &mut Monitor<'_>) -> View {
        self.recipe.algebraic = !form.sets && !self.domain.blocks.is_empty();
        if !form.epigraphs {
            self.recipe.epigraphs.clear();
        }
        match self.view.take() {
            Some((view, lifted))
                if lifted == form.lifted && view.base().reformulation.recipe == self.recipe =>
            {
                view
            }
            _ => {
                self.state.scratch = None;
                monitor.termination.forget_problem();
                let mut cache = self
                    .definition
                    .restated
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner);
                cache.take_if(|cached| cached.recipe != self.recipe);
                let restate = || {
                    Arc::new(Reformulation::new(
                        &self.definition.graph,
                        &self.domain.blocks,
                        &self.recipe,
                    ))
                };
                View::new(
                    self.definition.goal(),
                    self.definition.graph.variables,
                    cache.get_or_insert_with(restate).clone(),
                    form.lifted,
                )
            }
        }
    }

    /// One attempt, of at most `budget` iterations.
    fn run(
        &mut self,
        method: &dyn Method,
        start: Start<'_>,
        monitor: &mut Monitor<'_>,
        budget: usize,
    ) -> Result<Stop, Failure> {
        let form = method.form();
        let mut view = self.take_view(form, monitor);
        view.refresh(&mut self.written, &self.domain);
        view.set_deadline(monitor.deadline());
        self.begin(&mut view, start);
        let room = match self.state.scratch {
            Some(_) => Ok(()),
            None => room::for_method(&view, form),
        };
        let mut outcome =
            room.and_then(|()| drive(method, &mut view, monitor, &mut self.state, budget));
        if matches!(outcome, Err(Failure::Unbounded)) && view.row_count() > 0 {
            outcome = Err(self.confirm_unbounded(method, &mut view, monitor));
        }
        self.view = Some((view, form.lifted));
        outcome
    }

    /// Far out, rounding hides any conflict. So the rows are solved again with no objective, and
    /// the model is unbounded only if that gives a feasible point.
    fn confirm_unbounded(
        &mut self,
        method: &dyn Method,
        view: &mut View,
        monitor: &mut Monitor<'_>,
    ) -> Failure {
        let (far, goal) = (
            std::mem::take(&mut self.state),
            view.replace_goal(Goal::FEASIBILITY),
        );
        self.begin(view, Start::Cold);
        let outcome = drive(method, view, monitor, &mut self.state, usize::MAX);
        view.replace_goal(goal);
        self.state.scratch = None;
        monitor.termination.forget_problem();
        match outcome {
            Ok(_) => {
                self.state = State {
                    iterations: self.state.iterations,
                    ..far
                };
                Failure::Unbounded
            }
            Err(Failure::Unbounded) => Failure::Stalled,
            Err(failure) => failure,
        }
    }
}
