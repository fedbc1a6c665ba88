//! A prepared problem with its model's names and parameters.

mod audit;
mod finish;
pub(crate) mod idle;
pub(crate) mod settled;

use std::sync::Arc;

use crate::api::error::{SolveError, SolveErrorKind};
use crate::api::solution::point::Point;
use crate::graph::evaluator::{Evaluator, Lagrangian};
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::model::error::ModelErrorKind;
use crate::model::schema::Record;
use crate::nlp::problem::Domain;
use crate::solvers::driver::{Stop, Tests};
use crate::solvers::plan::{self, Request, Summary};
use crate::solvers::prepared::{Prepared, Start, memory};

/// What a user can change between two solves of a model.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub parameters: &'a dyn Record,
    pub changes: &'a Changes,
}

pub struct Instance {
    pub definition: Arc<Definition>,
    parameters: Vec<f64>,
    changes: Changes,
    problem: Prepared,
    tests: Tests,
    summary: Summary,
    /// Whether the derivatives of the user's functions have been found right.
    is_audited: bool,
}

/// Gives an evaluator the parameters, and writes and checks the domain for them.
pub fn load_domain(
    definition: &Definition,
    (parameters, changes): (&[f64], &Changes),
    written: &mut Evaluator,
    domain: &mut Domain,
) -> Result<(), SolveError> {
    written.set_parameters(parameters.iter().copied());
    definition.write_domain(written, changes, domain);
    if parameters.is_empty() && !changes.has_ever_fixed() {
        return Ok(());
    }
    (definition.check((parameters, changes), written, domain)).map_err(|error| match error.kind {
        ModelErrorKind::EmptyDomain => {
            SolveError::new(SolveErrorKind::Infeasible, format!("infeasible: {error}"))
        }
        _ => SolveError::new(SolveErrorKind::InvalidParameter, error.message),
    })
}

impl Instance {
    pub fn new(definition: &Arc<Definition>) -> Self {
        Self {
            definition: definition.clone(),
            parameters: Vec::new(),
            changes: Changes::default(),
            problem: Prepared::new(&definition.graph, definition.goal(), &definition.restated),
            tests: Tests::default(),
            summary: Summary::default(),
            is_audited: false,
        }
    }

    /// One that frees its buffers as soon as it has an answer.
    pub fn single_use(definition: &Arc<Definition>) -> Self {
        let mut instance = Self::new(definition);
        instance.problem.is_reused = false;
        instance
    }

    /// A whole solve. It is not generic, so that a user's crate does not compile the code that drops
    /// an instance.
    pub fn solve_once(
        definition: &Arc<Definition>,
        inputs: Inputs<'_>,
        request: Request<'_>,
    ) -> Result<Point, SolveError> {
        let mut instance = Self::single_use(definition);
        let stop = instance.solve(inputs, request)?;
        Ok(instance.point(stop))
    }

    /// The point `x`, with no solve and no duals.
    pub fn evaluate(mut self, inputs: Inputs<'_>, x: &[f64]) -> Result<Point, SolveError> {
        self.load(inputs)?;
        let best = &mut self.summary.best;
        (best.variables, best.bound_duals) = (x.to_vec(), vec![0.0; x.len()]);
        best.duals = vec![0.0; self.definition.graph.rows.len()];
        Ok(self.point(Stop::Failed))
    }

    pub fn slots<'a>(&'a mut self, x: &'a [f64]) -> &'a [f64] {
        self.problem.written.slots(x)
    }

    /// The derivative of `f − dualsᵀc` in each slot.
    pub fn adjoints(&mut self, point: &Point) -> Vec<f64> {
        let weights = &Vec::from_iter(point.duals.iter().map(|dual| -dual));
        let lagrangian = Lagrangian {
            sigma: 1.0,
            weights,
        };
        (self.problem.written)
            .adjoints(&point.variables, lagrangian)
            .to_vec()
    }

    fn load(&mut self, inputs: Inputs<'_>) -> Result<(), SolveError> {
        (self.definition)
            .gather_parameters(inputs.parameters, &mut self.parameters)
            .map_err(|message| SolveError::new(SolveErrorKind::InvalidParameter, message))?;
        self.changes.clone_from(inputs.changes);
        self.apply_parameters()
    }

    /// After `Ok`, [`Instance::write_point`] gives the answer. A bounded run that ends short of an
    /// optimum gives [`Stop::Failed`].
    pub fn solve(&mut self, inputs: Inputs<'_>, request: Request<'_>) -> Result<Stop, SolveError> {
        if !self.problem.is_analysed() {
            memory::for_any_solver(&self.definition.graph)
                .map_err(|refusal| SolveError::too_large("a solver's vectors", refusal.entries))?;
        }
        self.load(inputs)?;
        self.check_start(request.start)?;
        let outcome = plan::solve(
            &mut self.problem,
            request,
            &mut self.tests,
            &mut self.summary,
        );
        let mut outcome = self.audit(outcome);
        if request.bound.is_some() {
            outcome = self.allow_early_stop(outcome);
        }
        let outcome = outcome.map_err(|failure| self.fail(failure));
        match &outcome {
            Ok(stop) => {
                log::info!(target: "vincolo", "{stop:?} after {} iterations", self.summary.iterations())
            }
            Err(error) => log::info!(target: "vincolo", "{error}"),
        }
        outcome
    }

    fn apply_parameters(&mut self) -> Result<(), SolveError> {
        let (written, domain) = self.problem.edit();
        load_domain(
            &self.definition,
            (&self.parameters, &self.changes),
            written,
            domain,
        )?;
        self.problem.update();
        Ok(())
    }

    fn check_start(&self, start: Start<'_>) -> Result<(), SolveError> {
        let (n, m) = (
            self.definition.graph.variables,
            self.definition.graph.rows.len(),
        );
        let given = match start {
            Start::Cold => return Ok(()),
            Start::At(x) => (x.len(), m),
            Start::Warm(earlier) => (earlier.variables.len(), earlier.duals.len()),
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
}
