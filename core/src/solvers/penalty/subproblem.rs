//! A penalty function as a problem of its own, so that the common search for a saddle applies.

use std::sync::Arc;

use super::function::Penalised;
use crate::linalg::pattern::Pattern;
use crate::line_search::Objective;
use crate::nlp::deadline::Deadline;
use crate::nlp::problem::{Domain, Problem};

pub struct Subproblem<'a, 'p>(pub &'a mut Penalised<'p>);

impl Problem for Subproblem<'_, '_> {
    fn domain(&self) -> &Domain {
        &self.0.domain
    }

    fn is_quadratic(&self) -> bool {
        self.0.is_quadratic()
    }

    fn is_linear_row(&self, _: usize) -> bool {
        true
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        self.0.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.0.gradient(x, gradient)
    }

    fn constraints(&mut self, _: &[f64], _: &mut [f64]) {}

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        Arc::new(Pattern::new(self.variable_count()))
    }

    fn jacobian(&mut self, _: &[f64], _: &mut [f64]) {}

    fn deadline(&self) -> Deadline {
        self.0.problem.deadline()
    }

    fn hessian_cost(&self) -> usize {
        self.0.problem.hessian_cost()
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        self.0.assemble().pattern()
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, _: &[f64], values: &mut [f64]) {
        self.0.hessian_pattern();
        self.0.hessian(x, values);
        values.iter_mut().for_each(|value| *value *= sigma);
    }

    /// The search asks only for a weight of one.
    fn prepare_products(&mut self, x: &[f64], _: f64, _: &[f64]) {
        self.0.prepare_products(x);
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        let own = self.0.own;
        self.0.problem.uncounted_product(&v[..own], &mut out[..own]);
        self.0.add_penalty_product(v, out);
    }

    fn curvatures(&mut self, out: &mut [f64]) {
        self.0.curvatures(out);
    }
}
