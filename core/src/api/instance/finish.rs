//! From the state that a solver leaves to a point, or an error, in the user's terms.

use std::any::Any;

use super::Instance;
use crate::api::error::SolveError;
use crate::api::explain::explain;
use crate::api::solution::point::Point;
use crate::api::solution::warning::Warning;
use crate::graph::evaluator::Lagrangian;
use crate::linalg::vector::zeroed;
use crate::model::family::Role;
use crate::nlp::failure::Failure;
use crate::nlp::problem::Problem;
use crate::solvers::driver::Stop;

impl Instance {
    /// Lets a bounded run end short of the optimum.
    pub(super) fn excuse(&mut self, outcome: Result<Stop, Failure>) -> Result<Stop, Failure> {
        use Failure::{IllConditioned, IterationLimit, Stalled, TimeLimit};
        if self.bound.is_none() {
            return outcome;
        }
        // Warnings allocate their names.
        self.state.doubts.clear();
        match outcome {
            Err(IterationLimit | TimeLimit | Stalled | IllConditioned { .. }) => Ok(Stop::Failed),
            outcome => outcome,
        }
    }

    pub(super) fn fail(&mut self, mut failure: Failure) -> SolveError {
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
                Failure::IllConditioned { variables } => {
                    let declared: Vec<usize> = view.free_variables().collect();
                    *variables = variables
                        .iter()
                        .filter_map(|&j| declared.get(j).copied())
                        .collect();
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
        point.objective = written.objective_from_slots(x);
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
        point.parameters.clone_from(&self.parameters);
        point.set_limits(&self.domain);
        point.stop = stop;
        point.iterations = state.iterations;
        point.residuals = state.residuals;
        point.evaluations = view.evaluations();
        point.trace = std::mem::take(&mut state.trace);
        point.gap = state.gap;
        let mixture = state
            .decomposition
            .take()
            .map(|mixture| mixture as Box<dyn Any>);
        point.decomposition = mixture.and_then(|mixture| Some(*mixture.downcast().ok()?));
        let typical = self.tests.termination.typical();
        let sizes = zeroed(&mut point.sizes, point.variables.len() + rows);
        let numbers = view.free_variables().zip(&typical.variables);
        let of_rows = (point.variables.len()..sizes.len()).zip(&typical.rows);
        numbers
            .chain(of_rows)
            .for_each(|(k, &size)| sizes[k] = size);
        point.warnings.clear();
        for &(index, doubt) in &state.doubts {
            let name = match doubt.is_of_row() {
                true => (index < rows).then(|| definition.label(Role::Constraint, index)),
                false => (view.free_variables().nth(index))
                    .map(|number| definition.label(Role::Variable, number)),
            };
            point
                .warnings
                .extend(name.map(|name| Warning::new(name, doubt)));
        }
    }
}
