//! The objective as the sum of its [strips](crate::graph::strips).

use super::{Evaluator, Lagrangian};
use crate::graph::Graph;
use crate::linalg::vector::add_scaled;
use crate::parallel::each_mut;

#[derive(Clone, Debug)]
struct Strip {
    evaluator: Evaluator,
    /// Its share of the latest value, and of the latest gradient or product.
    value: f64,
    vector: Vec<f64>,
}

/// The last gradient. A solver, its scaling and the check each ask for it at the same point.
#[derive(Clone, Debug, Default)]
struct Latest {
    /// Empty if there is none.
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

fn is_same(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.to_bits() == b.to_bits())
}

#[derive(Clone, Debug, Default)]
pub struct Strips {
    strips: Vec<Strip>,
    /// Whether the next pass runs from the last strip to the first. Turning round each time begins
    /// with the data that are still in the cache.
    backwards: bool,
    latest: Latest,
    /// The point and the objective's weight of the prepared products. A graph with strips has no rows.
    prepared: (Vec<f64>, f64),
}

impl Strips {
    /// `inputs` are the values of the graph's parameters and passive nodes.
    pub fn set_parameters(&mut self, graph: &Graph, inputs: &[f64]) {
        self.latest.x.clear();
        self.prepared.0.clear();
        if self.strips.is_empty() {
            self.strips.extend(graph.strips().iter().map(|part| Strip {
                evaluator: Evaluator::new(part.clone()),
                value: 0.0,
                vector: vec![0.0; graph.variables],
            }));
        }
        for strip in &mut self.strips {
            strip.evaluator.set_parameters(inputs.iter().copied());
        }
    }

    fn pass(&mut self, work: impl Fn(&mut Strip) + Send + Sync) {
        each_mut(&mut self.strips, self.backwards, work);
        self.backwards = !self.backwards;
    }

    /// Shares are added in one order, whichever way they were computed.
    fn total(&self, vector: &mut [f64]) -> f64 {
        vector.fill(0.0);
        for strip in &self.strips {
            add_scaled(vector, 1.0, &strip.vector[..vector.len()]);
        }
        self.strips.iter().map(|strip| strip.value).sum()
    }

    pub fn objective(&mut self, x: &[f64]) -> f64 {
        if is_same(&self.latest.x, x) {
            return self.latest.value;
        }
        self.pass(|strip| strip.value = strip.evaluator.objective(x));
        self.total(&mut [])
    }

    pub fn gradient(&mut self, x: &[f64], sense: f64, gradient: &mut [f64]) -> f64 {
        if !is_same(&self.latest.x, x) {
            self.pass(|strip| strip.value = strip.evaluator.gradient(x, 1.0, &mut strip.vector));
            self.latest.value = self.total(gradient);
            x.clone_into(&mut self.latest.x);
            (*gradient).clone_into(&mut self.latest.gradient);
        }
        (gradient.iter_mut().zip(&self.latest.gradient))
            .for_each(|(out, slope)| *out = sense * slope);
        sense * self.latest.value
    }

    pub fn prepare_products(&mut self, x: &[f64], lagrangian: Lagrangian<'_>) {
        if is_same(&self.prepared.0, x) && self.prepared.1 == lagrangian.sigma {
            return;
        }
        x.clone_into(&mut self.prepared.0);
        self.prepared.1 = lagrangian.sigma;
        let work = |strip: &mut Strip| strip.evaluator.prepare_products(x, lagrangian);
        each_mut(&mut self.strips, false, work);
    }

    pub fn diagonal(&mut self, out: &mut [f64]) {
        self.pass(|strip| strip.evaluator.diagonal(&mut strip.vector));
        self.total(out);
    }

    pub fn product(&mut self, v: &[f64], out: &mut [f64]) {
        self.pass(|strip| strip.evaluator.product(v, &mut strip.vector));
        self.total(out);
    }
}
