//! A prepared problem with its model's names and parameters.

mod audit;
mod finish;
pub(crate) mod idle;
pub(crate) mod settled;

use std::sync::Arc;

use crate::api::error::{SolveError, SolveErrorKind};
use crate::api::solution::point::Point;
use crate::model::definition::Definition;
use crate::model::error::ModelErrorKind;
use crate::model::schema::Field;
use crate::solvers::driver::{Stop, Tests};
use crate::solvers::plan::{self, Request, Summary};
use crate::solvers::prepared::{Prepared, Start, memory};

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
    parameters: Vec<f64>,
    problem: Prepared,
    tests: Tests,
    summary: Summary,
    /// Whether the derivatives of the user's functions have been found right.
    is_audited: bool,
}

impl Instance {
    pub fn new(definition: &Arc<Definition>) -> Self {
        Self {
            definition: definition.clone(),
            parameters: Vec::new(),
            problem: Prepared::new(&definition.graph, definition.goal(), &definition.restated),
            tests: Tests::default(),
            summary: Summary::default(),
            is_audited: false,
        }
    }

    /// A whole solve. It is not generic, so that a user's crate does not compile the code that drops
    /// an instance.
    pub fn solve_once(
        definition: &Arc<Definition>,
        parameters: Parameters<'_>,
        request: Request<'_>,
    ) -> Result<Point, SolveError> {
        let (mut instance, mut point) = (Self::new(definition), Point::default());
        instance.problem.is_reused = false;
        let stop = instance.solve(parameters, request)?;
        instance.write_point(stop, &mut point);
        Ok(point)
    }

    /// After `Ok`, [`Instance::write_point`] gives the answer. A bounded run that ends short of an
    /// optimum gives [`Stop::Failed`].
    pub fn solve(
        &mut self,
        parameters: Parameters<'_>,
        request: Request<'_>,
    ) -> Result<Stop, SolveError> {
        if !self.problem.is_analysed() {
            memory::for_any_solver(&self.definition.graph)
                .map_err(|refusal| SolveError::too_large("a solver's vectors", refusal.entries))?;
        }
        gather_parameters(&self.definition, parameters, &mut self.parameters)?;
        self.apply_parameters()?;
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
        written.set_parameters(self.parameters.iter().copied());
        self.definition.write_domain(written, domain);
        if !self.parameters.is_empty() {
            (self.definition)
                .check(&self.parameters, written, domain)
                .map_err(|error| match error.kind {
                    ModelErrorKind::EmptyDomain => {
                        SolveError::new(SolveErrorKind::Infeasible, format!("infeasible: {error}"))
                    }
                    _ => SolveError::new(SolveErrorKind::InvalidParameter, error.message),
                })?;
        }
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
