//! The functions and derivatives of a view.

use std::sync::Arc;

use super::View;
use crate::deadline::Deadline;
use crate::graph::evaluator::Lagrangian;
use crate::graph::evaluator::squares::SumOfSquares;
use crate::graph::working_set::WorkingSet;
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::all_finite;
use crate::nlp::problem::{Domain, Problem};
use crate::nlp::reformulation::Reformulation;

impl Problem for View {
    fn domain(&self) -> &Domain {
        &self.domain
    }

    fn is_quadratic(&self) -> bool {
        let Reformulation { recipe, graph, .. } = &*self.base().reformulation;
        self.goal.quadratic || !recipe.epigraphs.is_empty() && graph.survey().has_linear_objective
    }

    fn is_convex(&self) -> bool {
        self.goal.convex
    }

    fn is_linear_row(&self, row: usize) -> bool {
        self.reformulation.graph.survey().linear_rows[row]
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        self.evaluations.values += 1;
        self.goal.sense * self.evaluator.objective(x)
    }

    fn objective_constant(&self) -> f64 {
        self.goal.sense * self.reformulation.graph.objective.constants[0]
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.evaluations.gradients += 1;
        self.evaluator.gradient(x, self.goal.sense, gradient)
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        if !values.is_empty() {
            self.evaluations.constraints += 1;
            self.evaluator.constraints(x, values);
            self.has_met_no_value |= self.carries_free_rows && !all_finite(values);
        }
    }

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        self.reformulation
            .graph
            .jacobian_plan()
            .jacobian()
            .0
            .clone()
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        if !values.is_empty() {
            self.evaluations.jacobians += 1;
            self.evaluator.jacobian(x, values);
        }
    }

    fn plan_hessian(&self) -> Result<(), TooLarge> {
        self.reformulation.graph.try_hessian_plan().map(drop)
    }

    fn hessian_cost(&self) -> usize {
        self.reformulation.graph.survey().hessian_cost
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        self.reformulation.graph.hessian_plan().pattern.clone()
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]) {
        self.evaluations.hessians += 1;
        self.evaluator.hessian(
            x,
            Lagrangian {
                sigma: self.goal.sense * sigma,
                weights,
            },
            values,
        );
        if self.uses_gauss_newton && !self.goal.quadratic {
            let pattern = self.hessian_pattern();
            if let Some(squares) = self.curved_fit() {
                squares.remove_curvature(x, sigma, &pattern, values);
            }
        } else {
            self.early_squares.take_if(|squares| squares.is_some());
        }
    }

    fn uncounted_hessian(&mut self, x: &[f64], weights: &[f64], values: &mut [f64]) {
        let sigma = self.goal.sense;
        self.evaluator
            .hessian(x, Lagrangian { sigma, weights }, values);
    }

    fn use_gauss_newton(&mut self, is_used: bool) {
        self.uses_gauss_newton = is_used;
    }

    fn prepare_products(&mut self, x: &[f64], sigma: f64, weights: &[f64]) {
        let arguments = [&[sigma], x, weights];
        if self.prepared.first() == Some(&sigma)
            && self.prepared[1..].split_at(x.len()) == (x, weights)
        {
            return;
        }
        self.prepared.clear();
        (arguments.iter()).for_each(|part| self.prepared.extend_from_slice(part));
        self.evaluator.prepare_products(
            x,
            Lagrangian {
                sigma: self.goal.sense * sigma,
                weights,
            },
        );
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        self.evaluations.hessian_products += 1;
        self.evaluator.product(v, out);
    }

    fn uncounted_product(&mut self, v: &[f64], out: &mut [f64]) {
        self.evaluator.product(v, out);
    }

    fn hessian_diagonal(&mut self, out: &mut [f64]) {
        self.evaluator.diagonal(out);
    }

    fn squares(&mut self) -> Option<&mut SumOfSquares> {
        if !std::mem::replace(&mut self.has_found_squares, true) {
            (self.evaluator).find_squares(&self.domain.start, self.goal.sense, &mut self.squares);
        }
        self.squares.as_mut()
    }

    fn gains_from_working_set(&self) -> bool {
        WorkingSet::pays_for(&self.reformulation.graph)
    }

    fn working_set(&mut self, variables: Option<&[u32]>) {
        self.prepared.clear();
        self.evaluator.working_set(variables);
    }

    fn deadline(&self) -> Deadline {
        self.deadline
    }

    fn unlifted(&mut self) -> Option<&mut dyn Problem> {
        self.parent
            .as_deref_mut()
            .filter(|parent| !parent.reformulation.graph.has_dense_rows())
            .map(|parent| parent as &mut dyn Problem)
    }

    fn declared_variables(&self, x: &[f64], out: &mut Vec<f64>) {
        let base = self.base();
        if base.fixed.is_empty() {
            out.clear();
            out.extend_from_slice(&x[..base.declared]);
        } else {
            out.clone_from(&base.fixed);
            self.free_variables()
                .zip(x)
                .for_each(|(number, &value)| out[number] = value);
        }
    }
}
