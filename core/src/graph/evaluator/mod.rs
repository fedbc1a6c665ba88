//! Values and derivatives of a graph, in buffers that are allocated on first use and then kept.

mod audit;
mod cache_blocks;
mod sparsity_probe;
pub(crate) mod squares;
mod tangents;

use std::sync::Arc;

use super::plan::blocks::Sum;
use super::working_set::WorkingSet;
use cache_blocks::CacheBlocks;

use super::plan::products::Factors;
use crate::graph::{Graph, NEITHER, OBJECTIVE, ROWS, Stage, Uses};
use crate::linalg::vector::zeroed;

/// The values of all slots at the latest point.
#[derive(Clone, Debug, Default)]
struct Slots {
    z: Vec<f64>,
    /// The uses whose intermediate values are up to date.
    fresh: Uses,
    /// Those of them that lack the stages which only linear terms read.
    partial: Uses,
    working_set: WorkingSet,
}

impl Slots {
    /// The values at `x` of every slot that `uses` needs.
    fn at<'a>(&'a mut self, graph: &Graph, x: &'a [f64], uses: Uses) -> &'a [f64] {
        self.update(graph, x, uses, true)
    }

    /// As [`Slots::at`], without the last stages if only linear terms read them.
    fn for_slopes<'a>(&'a mut self, graph: &Graph, x: &'a [f64], uses: Uses) -> &'a [f64] {
        self.update(graph, x, uses, false)
    }

    fn update<'a>(&'a mut self, graph: &Graph, x: &'a [f64], uses: Uses, all: bool) -> &'a [f64] {
        if graph.size == graph.variables {
            return x;
        }
        let stored = &mut self.z[..graph.variables];
        if self.fresh == 0
            || stored
                .iter()
                .zip(x)
                .any(|(a, b)| a.to_bits() != b.to_bits())
        {
            stored.copy_from_slice(x);
            self.fresh = 0;
        }
        let whole = self.fresh & !self.partial;
        let is_due = |stage: &&Stage| {
            if stage.first < graph.slots_under_slopes() {
                stage.uses & self.fresh == 0
            } else {
                all && stage.uses & whole == 0
            }
        };
        for stage in graph.needed(uses).filter(is_due) {
            let (earlier, own) = self.z.split_at_mut(stage.first);
            stage.evaluate_terms(earlier, &mut own[..stage.len()]);
            self.working_set.add_runs(stage, earlier, own);
        }
        self.fresh |= uses;
        self.partial = self.fresh & !whole & !(if all { uses } else { 0 });
        &self.z
    }

    /// Carries the adjoints of the intermediate values back to the variables.
    fn sweep_back(&mut self, graph: &Graph, uses: Uses, adjoints: &mut [f64]) {
        for stage in graph.needed(uses).rev() {
            let (earlier, weights) = adjoints.split_at_mut(stage.first);
            stage.reverse_terms(&self.z, weights, earlier, 0.0);
            self.working_set.reverse_runs(stage, weights, earlier);
        }
    }
}

/// The Lagrangian `sigma·f + weightsᵀc`.
#[derive(Clone, Copy)]
pub struct Lagrangian<'a> {
    pub sigma: f64,
    pub weights: &'a [f64],
}

#[derive(Clone, Debug, Default)]
pub struct Evaluator {
    graph: Arc<Graph>,
    slots: Slots,
    adjoints: Vec<f64>,
    tangents: Vec<f64>,
    gradients: Vec<f64>,
    hessian: Vec<f64>,
    block_sums: Vec<Sum>,
    factors: Factors,
    cache_blocks: CacheBlocks,
    /// Whether the cache blocks have the present parameters, and whether they hold the prepared product.
    cache_blocks_are_loaded: bool,
    cache_blocks_are_prepared: bool,
}

impl Evaluator {
    /// Call [`Evaluator::set_parameters`] before anything else.
    pub fn new(graph: Arc<Graph>) -> Self {
        let z = vec![
            0.0;
            if graph.size == graph.variables {
                0
            } else {
                graph.size
            }
        ];
        // `..Self::default()` would allocate an empty graph, which shows in a tiny solve.
        Self {
            graph,
            slots: Slots {
                z,
                ..Slots::default()
            },
            adjoints: Vec::new(),
            tangents: Vec::new(),
            gradients: Vec::new(),
            hessian: Vec::new(),
            block_sums: Vec::new(),
            factors: Factors::default(),
            cache_blocks: CacheBlocks::default(),
            cache_blocks_are_loaded: false,
            cache_blocks_are_prepared: false,
        }
    }

    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// Changes the first parameters within a solve, in which users' functions stay as they are.
    pub fn move_parameters(&mut self, values: impl Iterator<Item = f64>) {
        let z = &mut self.slots.z;
        z.iter_mut()
            .skip(self.graph.variables)
            .zip(values)
            .for_each(|(slot, value)| *slot = value);
        self.graph
            .passive
            .iter()
            .for_each(|stage| stage.evaluate_in_place(z));
        (self.slots.fresh, self.cache_blocks_are_loaded) = (0, false);
    }

    pub fn set_parameters(&mut self, values: impl Iterator<Item = f64>) {
        self.move_parameters(values);
        let batches = self
            .graph
            .intermediate
            .iter()
            .flat_map(|stage| &stage.batches);
        batches.for_each(|batch| batch.kernel.refresh());
    }

    /// The cache blocks, if the objective is best evaluated through them.
    fn cache_blocks(&mut self) -> Option<&mut CacheBlocks> {
        let graph = &*self.graph;
        if graph.cache_blocks().is_empty() || self.slots.working_set.is_on() {
            return None;
        }
        if !std::mem::replace(&mut self.cache_blocks_are_loaded, true) {
            let inputs = &self.slots.z[graph.variables..graph.first_intermediate];
            self.cache_blocks.set_parameters(graph, inputs);
        }
        Some(&mut self.cache_blocks)
    }

    /// Promises that points and directions are zero outside `variables`, and that only those
    /// entries of gradients and products matter. `None` ends the promise.
    pub fn working_set(&mut self, variables: Option<&[u32]>) {
        self.slots.working_set.set(&self.graph, variables);
    }

    /// The value of a slot that depends on no variable.
    pub fn passive(&self, slot: u32) -> f64 {
        self.slots.z[slot as usize]
    }

    /// The value of every slot at `x`.
    pub fn slots<'a>(&'a mut self, x: &'a [f64]) -> &'a [f64] {
        self.slots.at(&self.graph, x, OBJECTIVE | ROWS | NEITHER)
    }

    /// Like [`Evaluator::slots`], but the intermediate values are not brought up to date.
    pub fn inputs<'a>(&'a mut self, x: &'a [f64]) -> &'a [f64] {
        self.slots.at(&self.graph, x, 0)
    }

    pub fn objective(&mut self, x: &[f64]) -> f64 {
        match self.cache_blocks() {
            Some(cache_blocks) => cache_blocks.objective(x),
            None => self.objective_from_slots(x),
        }
    }

    /// The objective, at no cost for the intermediate values if [`Evaluator::slots`] came before.
    pub fn objective_from_slots(&mut self, x: &[f64]) -> f64 {
        let mut value = [0.0];
        self.graph
            .objective
            .evaluate(self.slots.at(&self.graph, x, OBJECTIVE), &mut value);
        value[0]
    }

    pub fn constraints(&mut self, x: &[f64], values: &mut [f64]) {
        self.graph
            .rows
            .evaluate(self.slots.at(&self.graph, x, ROWS), values);
    }

    /// Writes the gradient of `sense·f` and returns its value, where `sense` is ±1.
    pub fn gradient(&mut self, x: &[f64], sense: f64, gradient: &mut [f64]) -> f64 {
        if let Some(cache_blocks) = self.cache_blocks() {
            return cache_blocks.gradient(x, sense, gradient);
        }
        let graph = &*self.graph;
        let z = self.slots.at(graph, x, OBJECTIVE);
        let direct = graph.needed(OBJECTIVE).next().is_none();
        let adjoints = if direct {
            gradient.fill(0.0);
            &mut *gradient
        } else {
            zeroed(&mut self.adjoints, graph.size)
        };
        let root = &graph.objective;
        let mut value =
            [sense * root.reverse_terms(z, &[sense], adjoints, sense * root.constants[0])];
        root.reverse_runs(&[sense], adjoints);
        root.add_runs(z, &mut value);
        if !direct {
            self.slots.sweep_back(graph, OBJECTIVE, &mut self.adjoints);
            gradient.copy_from_slice(&self.adjoints[..graph.variables]);
        }
        sense * value[0]
    }

    pub fn lagrangian_gradient(&mut self, x: &[f64], lagrangian: Lagrangian<'_>) -> &[f64] {
        let variables = self.graph.variables;
        &self.adjoints(x, lagrangian)[..variables]
    }

    /// The Lagrangian's derivative in each variable and node.
    pub fn adjoints(&mut self, x: &[f64], lagrangian: Lagrangian<'_>) -> &[f64] {
        let graph = &*self.graph;
        let z = self.slots.at(graph, x, OBJECTIVE | ROWS);
        let adjoints = zeroed(&mut self.adjoints, graph.size);
        for (root, weights) in [
            (&graph.objective, &[lagrangian.sigma][..]),
            (&graph.rows, lagrangian.weights),
        ] {
            root.reverse_terms(z, weights, adjoints, 0.0);
            root.reverse_runs(weights, adjoints);
        }
        self.slots.sweep_back(graph, OBJECTIVE | ROWS, adjoints);
        adjoints
    }

    pub fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        let graph = &*self.graph;
        let plan = graph.jacobian_plan();
        let z = self.slots.for_slopes(graph, x, ROWS);
        let (_, place) = plan.jacobian();
        if place.len() == plan.size {
            return plan.evaluate(graph, z, values);
        }
        let buffer = grown(&mut self.gradients, plan.size);
        plan.evaluate(graph, z, buffer);
        values.copy_from_slice(&buffer[place]);
    }

    pub fn hessian(&mut self, x: &[f64], lagrangian: Lagrangian<'_>, values: &mut [f64]) {
        let graph = &*self.graph;
        let plan = graph.hessian_plan();
        let z = self.slots.for_slopes(graph, x, OBJECTIVE | ROWS);
        if plan.spare == 0 {
            values.fill(0.0);
            return add_curvatures(
                graph,
                z,
                lagrangian,
                &plan.positions,
                &mut self.adjoints,
                values,
            );
        }
        let buffer = zeroed(&mut self.hessian, values.len() + plan.spare);
        add_curvatures(
            graph,
            z,
            lagrangian,
            &plan.positions,
            &mut self.adjoints,
            buffer,
        );
        let (direct, spare) = buffer.split_at(values.len());
        values.copy_from_slice(direct);
        let gradients = grown(&mut self.gradients, plan.gradients.size + 1);
        plan.gradients.evaluate(graph, z, gradients);
        gradients[plan.gradients.size] = 1.0;
        plan.complete(spare, gradients, &mut self.block_sums, values);
    }

    /// Fixes the Hessian that [`Evaluator::product`] multiplies by.
    pub fn prepare_products(&mut self, x: &[f64], lagrangian: Lagrangian<'_>) {
        let prepare = |cache_blocks: &mut CacheBlocks| cache_blocks.prepare_products(x, lagrangian);
        self.cache_blocks_are_prepared = self.cache_blocks().map(prepare).is_some();
        if self.cache_blocks_are_prepared {
            return;
        }
        let graph = &*self.graph;
        let plan = graph.product_plan();
        let z = self.slots.at(graph, x, OBJECTIVE | ROWS);
        let sigma = [lagrangian.sigma];
        let weights = stage_weights(graph, z, (&sigma, lagrangian.weights), &mut self.adjoints);
        plan.evaluate(graph, z, weights, &mut self.factors);
    }

    /// Writes the size of each diagonal entry of the prepared Hessian.
    pub fn diagonal(&mut self, out: &mut [f64]) {
        if self.cache_blocks_are_prepared {
            return self.cache_blocks.diagonal(out);
        }
        let (graph, plan) = (&*self.graph, self.graph.product_plan());
        let slots = zeroed(&mut self.adjoints, graph.size);
        plan.add_diagonal(graph, &self.factors, slots);
        out.copy_from_slice(&slots[..graph.variables]);
    }

    pub fn product(&mut self, v: &[f64], out: &mut [f64]) {
        if self.cache_blocks_are_prepared {
            return self.cache_blocks.product(v, out);
        }
        let graph = &*self.graph;
        let plan = graph.product_plan();
        if graph.first_intermediate == graph.size {
            out.fill(0.0);
            return plan.add_curvature(graph, &self.factors, v, out);
        }
        let tangents = zeroed(&mut self.tangents, graph.size);
        tangents[..v.len()].copy_from_slice(v);
        let (adjoints, working_set) = (
            zeroed(&mut self.adjoints, graph.size),
            &mut self.slots.working_set,
        );
        plan.sweep(graph, &self.factors, working_set, tangents, adjoints);
        out.copy_from_slice(&adjoints[..v.len()]);
    }
}

/// The first `len` entries of `buffer`, whatever they hold.
fn grown(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    buffer.resize(len.max(buffer.len()), 0.0);
    &mut buffer[..len]
}

/// Adds the second derivatives of every term in its own slots, each weighted by the Lagrangian's
/// slope in the term's target.
fn add_curvatures(
    graph: &Graph,
    z: &[f64],
    lagrangian: Lagrangian<'_>,
    positions: &[Vec<u32>],
    adjoints: &mut Vec<f64>,
    out: &mut [f64],
) {
    let (sigma, mut positions) = ([lagrangian.sigma], positions.iter());
    let weights = stage_weights(graph, z, (&sigma, lagrangian.weights), adjoints);
    for (stage, weights) in graph.lagrangian().zip(weights) {
        for (batch, positions) in stage.batches.iter().zip(&mut positions) {
            if !positions.is_empty() {
                batch.add_curvatures(z, weights, positions, out);
            }
        }
    }
}

/// The Lagrangian's slope in each sum, for each stage of [`Graph::lagrangian`] that has a second derivative.
fn stage_weights<'a>(
    graph: &'a Graph,
    z: &[f64],
    (sigma, weights): (&'a [f64; 1], &'a [f64]),
    adjoints: &'a mut Vec<f64>,
) -> impl Iterator<Item = &'a [f64]> + use<'a> {
    let stages = || graph.needed(OBJECTIVE | ROWS);
    // Slopes are only needed down to the first stage that has a second derivative.
    let lowest = stages()
        .find(|stage| stage.is_curved())
        .map(|stage| stage.first);
    if let Some(lowest) = lowest {
        let adjoints = zeroed(adjoints, graph.size);
        if sigma[0] != 0.0 && graph.needed(OBJECTIVE).next().is_some() {
            graph.objective.reverse_terms(z, sigma, adjoints, 0.0);
        }
        if graph.needed(ROWS).next().is_some() {
            graph.rows.reverse_terms(z, weights, adjoints, 0.0);
        }
        for stage in stages().rev().take_while(|stage| stage.first > lowest) {
            let (earlier, own) = adjoints.split_at_mut(stage.first);
            stage.reverse_terms(z, own, earlier, 0.0);
        }
    }
    let adjoints = &*adjoints;
    let own = stages().map(|stage| adjoints.get(stage.slots()).unwrap_or_default());
    own.chain([&sigma[..], weights])
}
