//! One model made ready for solving, with every buffer that a solve needs.

mod begin;
mod default;
mod finish;

use std::sync::{Arc, PoisonError};

use super::epigraph::Pulls;
use super::restate::{Recipe, Restatement};
use super::view::View;
use crate::error::{ModelErrorKind, SolveError, SolveErrorKind};
use crate::model::definition::Definition;
use crate::model::schema::Field;
use crate::oracle::evaluator::Evaluator;
use crate::problem::{Domain, Form};
use crate::solution::point::Point;
use crate::solvers::class::DefaultSolver;
use crate::solvers::driver::{Method, State, Stop, drive};
use crate::solvers::verify::Verifier;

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
            Choice::Default(solver) => self.run_default(solver, start),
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
}
