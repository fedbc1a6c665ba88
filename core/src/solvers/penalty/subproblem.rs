//! A penalty function as a problem of its own, so that the common search for a saddle applies.

use std::sync::Arc;

use super::function::Penalised;
use crate::deadline::Deadline;
use crate::linalg::pattern::Pattern;
use crate::line_search::Objective;
use crate::nlp::problem::{Domain, Problem};

pub struct Subproblem<'a, 'p> {
    f: &'a mut Penalised<'p>,
    /// Where products are prepared. A value elsewhere overwrites the terms that they need.
    centre: Vec<f64>,
}

impl<'a, 'p> Subproblem<'a, 'p> {
    pub fn new(f: &'a mut Penalised<'p>) -> Self {
        Self {
            f,
            centre: Vec::new(),
        }
    }
}

impl Problem for Subproblem<'_, '_> {
    fn domain(&self) -> &Domain {
        &self.f.domain
    }

    fn is_quadratic(&self) -> bool {
        self.f.is_quadratic()
    }

    fn is_linear_row(&self, _: usize) -> bool {
        true
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        self.f.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.f.gradient(x, gradient)
    }

    fn constraints(&mut self, _: &[f64], _: &mut [f64]) {}

    fn jacobian_pattern(&self) -> Arc<Pattern> {
        Arc::new(Pattern::new(self.variable_count()))
    }

    fn jacobian(&mut self, _: &[f64], _: &mut [f64]) {}

    fn deadline(&self) -> Deadline {
        self.f.problem.deadline()
    }

    fn hessian_cost(&self) -> usize {
        self.f.problem.hessian_cost()
    }

    fn hessian_pattern(&self) -> Arc<Pattern> {
        self.f.assemble().pattern()
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, _: &[f64], values: &mut [f64]) {
        self.f.hessian_pattern();
        self.f.hessian(x, values);
        values.iter_mut().for_each(|value| *value *= sigma);
    }

    /// The search asks only for a weight of one.
    fn prepare_products(&mut self, x: &[f64], _: f64, _: &[f64]) {
        x.clone_into(&mut self.centre);
        self.f.prepare_products(x);
    }

    fn hessian_product(&mut self, v: &[f64], out: &mut [f64]) {
        let own = self.f.own;
        self.f.centre(&self.centre);
        self.f.problem.uncounted_product(&v[..own], &mut out[..own]);
        self.f.add_penalty_product(v, out);
    }

    fn hessian_diagonal(&mut self, out: &mut [f64]) {
        self.f.centre(&self.centre);
        self.f.curvatures(out);
    }
}
