//! The objective as the sum of its [cache blocks](crate::graph::cache_blocks).

use super::{Evaluator, Lagrangian};
use crate::graph::Graph;
use crate::linalg::vector::add_scaled;
use crate::parallel::each_mut;

#[derive(Clone, Debug)]
struct CacheBlock {
    evaluator: Evaluator,
    /// Its part of the latest value, and of the latest gradient or product.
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
pub struct CacheBlocks {
    cache_blocks: Vec<CacheBlock>,
    /// Whether the next pass runs from the last cache block to the first. Turning round each time begins
    /// with the data that are still in the cache.
    backwards: bool,
    latest: Latest,
    /// The point and the objective's weight of the prepared products. A graph with cache blocks has no rows.
    prepared: (Vec<f64>, f64),
}

impl CacheBlocks {
    /// `inputs` are the values of the graph's parameters and passive nodes.
    pub fn set_parameters(&mut self, graph: &Graph, inputs: &[f64]) {
        self.latest.x.clear();
        self.prepared.0.clear();
        if self.cache_blocks.is_empty() {
            self.cache_blocks
                .extend(graph.cache_blocks().iter().map(|part| CacheBlock {
                    evaluator: Evaluator::new(part.clone()),
                    value: 0.0,
                    vector: vec![0.0; graph.variables],
                }));
        }
        for cache_block in &mut self.cache_blocks {
            cache_block.evaluator.set_parameters(inputs.iter().copied());
        }
    }

    fn pass(&mut self, work: impl Fn(&mut CacheBlock) + Send + Sync) {
        each_mut(&mut self.cache_blocks, self.backwards, work);
        self.backwards = !self.backwards;
    }

    /// Shares are added in one order, whichever way they were computed.
    fn total(&self, vector: &mut [f64]) -> f64 {
        vector.fill(0.0);
        for cache_block in &self.cache_blocks {
            add_scaled(vector, 1.0, &cache_block.vector[..vector.len()]);
        }
        self.cache_blocks
            .iter()
            .map(|cache_block| cache_block.value)
            .sum()
    }

    pub fn objective(&mut self, x: &[f64]) -> f64 {
        if is_same(&self.latest.x, x) {
            return self.latest.value;
        }
        self.pass(|cache_block| cache_block.value = cache_block.evaluator.objective(x));
        self.total(&mut [])
    }

    pub fn gradient(&mut self, x: &[f64], sense: f64, gradient: &mut [f64]) -> f64 {
        if !is_same(&self.latest.x, x) {
            self.pass(|cache_block| {
                cache_block.value = cache_block
                    .evaluator
                    .gradient(x, 1.0, &mut cache_block.vector)
            });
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
        let work =
            |cache_block: &mut CacheBlock| cache_block.evaluator.prepare_products(x, lagrangian);
        each_mut(&mut self.cache_blocks, false, work);
    }

    pub fn diagonal(&mut self, out: &mut [f64]) {
        self.pass(|cache_block| cache_block.evaluator.diagonal(&mut cache_block.vector));
        self.total(out);
    }

    pub fn product(&mut self, v: &[f64], out: &mut [f64]) {
        self.pass(|cache_block| cache_block.evaluator.product(v, &mut cache_block.vector));
        self.total(out);
    }
}
