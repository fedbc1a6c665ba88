//! An answer as a point of a smooth problem, for the analyses that follow a solve.

use std::sync::Arc;

use super::{Instance, Start};
use crate::api::error::SolveError;
use crate::api::solution::point::Point;
use crate::graph::evaluator::Evaluator;
use crate::model::definition::Definition;
use crate::nlp::problem::{Domain, Form, Problem};
use crate::nlp::scaling::{Estimator, Sizes};
use crate::nlp::view::View;
use crate::solvers::driver::{Cutoff, Method, Monitor, Tests};
use crate::solvers::interior_point::PenaltyBarrier;

pub struct Settled {
    pub definition: Arc<Definition>,
    /// The model as written, and its domain.
    pub written: Evaluator,
    pub domain: Domain,
    /// The same with its kinks and sets as rows, and the answer in that.
    pub view: View,
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// A large move of each variable of the view.
    pub sizes: Vec<f64>,
}

impl Settled {
    /// If the answer has no multipliers for the rows that the view adds, a warm solve finds them.
    pub fn new(point: &Point, lifted: bool) -> Result<Self, SolveError> {
        let (mut instance, method) = (Instance::new(&point.definition), PenaltyBarrier::default());
        instance.parameters.clone_from(&point.parameters);
        instance.apply_parameters()?;
        instance.leave_norms();
        let (mut tests, cutoff) = (Tests::default(), Cutoff::new(None));
        let monitor = &mut Monitor::new(
            method.settings(),
            point.definition.sense,
            &mut tests,
            &cutoff,
        );
        let mut view = instance.take_view(
            Form {
                lifted,
                ..method.form()
            },
            monitor,
        );
        view.refresh(&mut instance.written, &instance.domain);
        instance.begin(&mut view, Start::Warm(point));
        if ![0, point.added_duals.len()].contains(&(view.row_count() - point.duals.len())) {
            let outcome = instance.run(&method, Start::Warm(point), monitor, usize::MAX);
            outcome.map_err(|failure| instance.fail(failure))?;
        }
        let Instance {
            definition,
            written,
            domain,
            state,
            ..
        } = instance;
        let (x, mut typical) = (state.x[..view.variable_count()].to_vec(), Sizes::default());
        Estimator::default().estimate(&mut view, &mut typical);
        Ok(Self {
            sizes: (x.iter().zip(&typical.variables))
                .map(|(x, &size)| x.abs().max(size))
                .collect(),
            multipliers: state.multipliers[..view.row_count()].to_vec(),
            definition,
            written,
            domain,
            view,
            x,
        })
    }

    /// Changes the parameters, and leaves the point and the form of the problem as they are.
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.written.set_parameters(parameters.iter().copied());
        self.definition
            .write_domain(&self.written, &mut self.domain);
        self.view.refresh(&mut self.written, &self.domain);
    }

    /// The declared variables.
    pub fn variables(&self) -> Vec<f64> {
        let mut variables = Vec::new();
        self.view.declared_variables(&self.x, &mut variables);
        variables
    }

    /// A vector over the view's variables as one over the declared ones, with zero for those fixed.
    pub fn spread(&self, v: &[f64]) -> Vec<f64> {
        let mut declared = vec![0.0; self.domain.lower.len()];
        (self.view.free_variables().zip(v)).for_each(|(number, &v)| declared[number] = v);
        declared
    }
}
