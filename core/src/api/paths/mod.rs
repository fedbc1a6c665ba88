//! Solving a model with time: on one mesh after another, until the discretisation is verified.

pub(crate) mod fixed;
mod one_mesh;
mod rounds;
mod words;

use std::sync::Arc;

use self::one_mesh::MeshSolver;
use super::error::{SolveError, SolveErrorKind};
use super::instance::{Inputs, load_domain};
use super::solution::point::Point;
use crate::collocation::context::Context;
use crate::collocation::guess::{self, Guess, Options, Seed};
use crate::graph::evaluator::Evaluator;
use crate::model::definition::Definition;
use crate::model::dynamics::Dynamics;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Domain;
use crate::solvers::plan::Request;
use crate::solvers::prepared::Start;

/// A model that has a time.
#[derive(Clone, Copy)]
pub struct Template<'a> {
    pub definition: &'a Arc<Definition>,
    pub dynamics: &'a Dynamics,
    pub inputs: Inputs<'a>,
}

impl<'a> Template<'a> {
    pub fn of(definition: &'a Arc<Definition>, inputs: Inputs<'a>) -> Option<Self> {
        let dynamics = definition.dynamics.as_deref()?;
        Some(Self {
            definition,
            dynamics,
            inputs,
        })
    }

    fn context(self) -> Result<Context<'a>, SolveError> {
        let (definition, changes, mut parameters) =
            (self.definition, self.inputs.changes, Vec::new());
        (definition.gather_parameters(self.inputs.parameters, &mut parameters))
            .map_err(|message| SolveError::new(SolveErrorKind::InvalidParameter, message))?;
        let (mut evaluator, mut domain) =
            (Evaluator::new(definition.graph.clone()), Domain::default());
        load_domain(
            definition,
            (&parameters, changes),
            &mut evaluator,
            &mut domain,
        )?;
        let mut context = Context::new((definition, self.dynamics), changes, (evaluator, domain));
        (context.match_equations())
            .map_err(|(clock, flaw)| words::ill_posed(&context, clock, flaw))?;
        Ok(context)
    }

    /// From the model's own start, or from one number for each variable of the template.
    pub fn solve_at(self, request: Request<'_>) -> Result<Point, SolveError> {
        let mut seed = Seed::default();
        if let Start::At(x) = request.start {
            seed.variables.numbers = x.to_vec();
        }
        self.solve(&seed, request)
    }

    /// The start of `request` is passed over for the `seed`.
    pub fn solve(self, seed: &Seed<'_>, request: Request<'_>) -> Result<Point, SolveError> {
        if let Err(Failure::InvalidOption { option, reason }) = request.solver.settings().validate()
        {
            return Err(SolveError::invalid_option(option, &reason));
        }
        let (context, mut solver) = (self.context()?, MeshSolver::new(self.inputs, request));
        let mut outcome = match self.inputs.changes.mesh {
            Some((intervals, _)) => fixed::solve(&mut solver, context, seed, intervals),
            None => rounds::solve(&mut solver, context, seed),
        };
        match &mut outcome {
            Ok(point) => solver.close(point),
            Err(error) => (error.best.iter_mut()).for_each(|best| solver.close(&mut best.point)),
        }
        outcome
    }
}

fn first_guess(
    context: &mut Context<'_>,
    seed: &Seed<'_>,
    options: Options,
) -> Result<Guess, SolveError> {
    guess::first(context, seed, options).map_err(|misfit| words::misfit(context, &misfit))
}
