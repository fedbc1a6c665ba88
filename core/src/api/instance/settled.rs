//! An answer as a point of a smooth problem, for the analyses that follow a solve.

use std::sync::Arc;

use super::Instance;
use crate::api::error::SolveError;
use crate::api::solution::point::Point;
use crate::graph::evaluator::Evaluator;
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::nlp::problem::{Domain, Form, Problem};
use crate::nlp::scaling::{Estimator, Scales};
use crate::nlp::view::View;
use crate::solvers::automatic::DefaultSolver;
use crate::solvers::driver::StopSignal;
use crate::solvers::interior_point::{self, PenaltyBarrier};
use crate::solvers::plan::{self, Request};
use crate::solvers::prepared::{Prepared, Restatement, Start, WarmStart};

pub struct Settled {
    pub definition: Arc<Definition>,
    /// The model as written, and its domain.
    pub written: Evaluator,
    pub domain: Arc<Domain>,
    changes: Changes,
    /// The same with its kinks and sets as rows, and the answer in that.
    pub view: View,
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The scale factor of each variable of the view.
    pub sizes: Vec<f64>,
}

impl Settled {
    /// If the answer has no multipliers for the rows that the view adds, a warm solve finds them.
    pub fn new(point: &Point, lifted: bool) -> Result<Self, SolveError> {
        let mut instance = Instance::new(&point.definition);
        instance.parameters.clone_from(&point.parameters);
        instance.changes.clone_from(&point.changes);
        instance.apply_parameters()?;
        instance.problem.keep_norms();
        let (mut view, _) = instance.problem.take_view(Restatement {
            form: Form {
                lifted,
                ..interior_point::FORM
            },
            keeps_norms: true,
            holds_fixed: false,
        });
        let (added, mut start) = (
            view.row_count() + view.recipe().dropped.len() - point.duals.len(),
            point.as_start(),
        );
        if ![0, point.added_duals.len()].contains(&added) {
            let (solver, signal) = (&PenaltyBarrier::default(), &StopSignal::new(None));
            let request = Request::new(solver, DefaultSolver::Smooth, start, signal);
            let Instance {
                problem,
                tests,
                summary,
                ..
            } = &mut instance;
            plan::solve(problem, request, tests, summary)
                .map_err(|failure| instance.fail(failure))?;
            let best = &instance.summary.best;
            start = Start::Warm(WarmStart {
                variables: &best.variables,
                duals: &best.duals,
                added_duals: &best.added_duals[..added],
                bound_duals: &best.bound_duals,
            });
        }
        instance.problem.begin(&mut view, start);
        let definition = instance.definition;
        let Prepared {
            written,
            domain,
            state,
            ..
        } = instance.problem;
        let (x, mut typical) = (state.x, Scales::default());
        Estimator::default().estimate(&mut view, &mut typical);
        Ok(Self {
            sizes: (x.iter().zip(&typical.variables))
                .map(|(x, &size)| x.abs().max(size))
                .collect(),
            multipliers: state.multipliers,
            changes: instance.changes,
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
        self.definition.write_domain(
            &self.written,
            &self.changes,
            Arc::make_mut(&mut self.domain),
        );
        self.view.refresh(&mut self.written, &self.domain);
    }

    /// The declared variables.
    pub fn variables(&self) -> Vec<f64> {
        let mut variables = Vec::new();
        self.view.declared_variables(&self.x, &mut variables);
        variables
    }

    /// The declared number of each of the view's first rows.
    pub fn kept_rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.view.recipe().kept_rows(self.domain.row_lower.len())
    }

    /// A vector over the view's rows as one over the declared ones, with zero for those dropped.
    pub fn spread_rows(&self, v: &[f64]) -> Vec<f64> {
        let mut declared = vec![0.0; self.domain.row_lower.len()];
        (self.kept_rows().zip(v)).for_each(|(number, &v)| declared[number] = v);
        declared
    }

    /// A vector over the view's variables as one over the declared ones, with zero for those fixed.
    pub fn spread(&self, v: &[f64]) -> Vec<f64> {
        let mut declared = vec![0.0; self.domain.lower.len()];
        (self.view.free_variables().zip(v)).for_each(|(number, &v)| declared[number] = v);
        declared
    }
}
