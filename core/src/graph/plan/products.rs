//! Hessian products that never form the Hessian.
//!
//! With `E` the slopes of each intermediate value in its own slots, and `W` the weighted second
//! derivatives of all terms in theirs, a product is a forward sweep through `E`, a multiplication
//! by `W` and a reverse sweep. Both have as many entries as the model has terms.

use super::narrow;
use super::tiles::{Order, Tiles};
use crate::graph::kernel::NOWHERE;
use crate::graph::working_set::WorkingSet;
use crate::graph::{Batch, Graph, OBJECTIVE, ROWS, Run, Stage};
use crate::linalg::vector::{all_finite, zeroed};

/// The numbers of a prepared product.
#[derive(Clone, Debug, Default)]
pub struct Factors {
    /// The entries of `E` and of `W` that are listed, and those of both that are in tiles.
    pub(super) slopes: Vec<f64>,
    pub(super) curvatures: Vec<f64>,
    pub(super) tiles: Vec<f64>,
    /// The curvature in each sample, if the graph is a fit.
    bends: Vec<f64>,
}

/// Where a batch's derivatives stand.
#[derive(Debug)]
enum Places {
    Listed(Vec<u32>),
    Tiled(Tiles),
}

/// The places of the batches of one stage.
#[derive(Debug)]
pub(super) struct StagePlaces {
    batches: Vec<Places>,
    has_tiles: bool,
}

impl StagePlaces {
    fn new(stage: &Stage, place: &mut dyn FnMut(&Batch) -> Places) -> Self {
        let batches: Vec<Places> = stage.batches.iter().map(place).collect();
        Self {
            has_tiles: batches
                .iter()
                .any(|places| matches!(places, Places::Tiled(_))),
            batches,
        }
    }

    pub fn each_tiled(&self, stage: &Stage, mut visit: impl FnMut(&Batch, &Tiles)) {
        for (batch, places) in stage
            .batches
            .iter()
            .zip(&self.batches)
            .take_while(|_| self.has_tiles)
        {
            if let Places::Tiled(tiles) = places {
                visit(batch, tiles);
            }
        }
    }
}

#[derive(Debug, Default)]
pub struct Products {
    /// The `(node, slot)` of each listed entry of `E`, stage by stage.
    pub(super) slopes: Vec<(u32, u32)>,
    /// Where each stage's entries start in `slopes`, and where the last ends.
    pub(super) starts: Vec<usize>,
    /// For each intermediate stage that is needed.
    pub(super) slope_places: Vec<StagePlaces>,
    /// The slots of each listed entry in the lower triangle of `W`, which may repeat.
    pub(super) pairs: Vec<(u32, u32)>,
    /// For each stage of [`Graph::lagrangian`].
    pub(super) pair_places: Vec<StagePlaces>,
    /// The number of values in tiles.
    tiled: usize,
    /// Whether the graph is a *fit*: it has one stage, whose nodes, the samples, each have one run
    /// over the same variables and meet no other slot in `W`.
    is_fit: bool,
    /// The numbers of a fit's pairs that are of variables.
    of_variables: Vec<u32>,
}

/// Gives a derivative the next entry, if both of its slots depend on variables.
fn append(graph: &Graph, entries: &mut Vec<(u32, u32)>, a: u32, b: u32) -> u32 {
    if !(graph.is_active(a) && graph.is_active(b)) {
        return NOWHERE;
    }
    entries.push((a, b));
    narrow(entries.len() - 1)
}

#[inline(always)]
fn add_pair((a, b): (u32, u32), curvature: f64, tangents: &[f64], out: &mut [f64]) {
    out[a as usize] += curvature * tangents[b as usize];
    if a != b {
        out[b as usize] += curvature * tangents[a as usize];
    }
}

impl Products {
    pub fn new(graph: &Graph) -> Self {
        let mut plan = Self {
            starts: vec![0],
            ..Self::default()
        };
        let has_samples = match graph.needed(OBJECTIVE | ROWS).collect::<Vec<_>>()[..] {
            [stage] => {
                let is_own = |(run, node): (&Run, u32)| {
                    run.target == node && run.variables() == stage.runs[0].variables()
                };
                stage.runs.len() == stage.len()
                    && stage.runs.iter().zip(0..).all(is_own)
                    && !stage.has_spread_runs()
            }
            _ => false,
        };
        let mut tiled = |batch: &Batch, order: Order| {
            let tiles = (!has_samples).then(|| Tiles::new(graph, batch, order, plan.tiled))??;
            plan.tiled = tiles.entries.end;
            Some(Places::Tiled(tiles))
        };
        for stage in graph.needed(OBJECTIVE | ROWS) {
            let mut place = |target: u32, slot: u32| {
                append(graph, &mut plan.slopes, stage.first as u32 + target, slot)
            };
            plan.slope_places
                .push(StagePlaces::new(stage, &mut |batch| {
                    tiled(batch, Order::Slopes)
                        .unwrap_or_else(|| Places::Listed(batch.partial_positions(&mut place)))
                }));
            plan.starts.push(plan.slopes.len());
        }
        for stage in graph.lagrangian() {
            let mut place = |a: u32, b: u32| append(graph, &mut plan.pairs, a, b);
            plan.pair_places.push(StagePlaces::new(stage, &mut |batch| {
                tiled(batch, Order::Curvatures)
                    .unwrap_or_else(|| Places::Listed(batch.pair_positions(&mut place)))
            }));
        }
        let is_apart = |&(a, b): &(u32, u32)| a == b || graph.is_variable(a);
        plan.is_fit = has_samples && plan.pairs.iter().all(is_apart);
        let numbered = plan.pairs.iter().zip(0..).filter(|_| plan.is_fit);
        plan.of_variables = numbered
            .filter_map(|(pair, k)| graph.is_variable(pair.0).then_some(k))
            .collect();
        plan
    }

    /// Writes `E` and `W`. `weights` gives those of the sums of each stage of [`Graph::lagrangian`].
    pub fn evaluate<'a>(
        &self,
        graph: &Graph,
        z: &[f64],
        weights: impl Iterator<Item = &'a [f64]>,
        factors: &mut Factors,
    ) {
        factors.tiles.resize(self.tiled, 0.0);
        self.evaluate_slopes(graph, z, factors);
        let curvatures = zeroed(&mut factors.curvatures, self.pairs.len());
        for ((stage, places), weights) in graph.lagrangian().zip(&self.pair_places).zip(weights) {
            for (batch, places) in stage.batches.iter().zip(&places.batches) {
                match places {
                    Places::Listed(positions) if positions.is_empty() => {}
                    Places::Listed(positions) => {
                        batch.add_curvatures(z, weights, positions, curvatures)
                    }
                    Places::Tiled(tiles) => {
                        tiles.evaluate((graph, batch), z, weights, &mut factors.tiles)
                    }
                }
            }
        }
        if let Some(stage) = graph.needed(OBJECTIVE | ROWS).find(|_| self.is_fit) {
            let bends = zeroed(&mut factors.bends, stage.len());
            for (&(slot, _), curvature) in self.pairs.iter().zip(curvatures) {
                if let Some(sample) = (slot as usize).checked_sub(stage.first) {
                    bends[sample] += *curvature;
                }
            }
        }
    }

    fn evaluate_slopes(&self, graph: &Graph, z: &[f64], factors: &mut Factors) {
        let slopes = zeroed(&mut factors.slopes, self.slopes.len());
        // A node may fail in a branch that is not taken.
        let has_failed = !all_finite(&z[graph.first_intermediate..]);
        for (stage, places) in graph.needed(OBJECTIVE | ROWS).zip(&self.slope_places) {
            for (batch, places) in stage.batches.iter().zip(&places.batches) {
                match places {
                    Places::Listed(positions) => {
                        batch.add_partials(z, graph.ones(), positions, slopes)
                    }
                    Places::Tiled(tiles) => {
                        tiles.evaluate((graph, batch), z, graph.ones(), &mut factors.tiles);
                        tiles.each(
                            batch,
                            |_| has_failed,
                            |_, [target, _], at| {
                                if !z[stage.first + target as usize].is_finite() {
                                    factors.tiles[at] = 0.0;
                                }
                            },
                        );
                    }
                }
            }
        }
        let entries = slopes
            .iter_mut()
            .zip(&self.slopes)
            .take_while(|_| has_failed);
        let failed = entries.filter(|(_, (node, _))| !z[*node as usize].is_finite());
        failed.for_each(|(slope, _)| *slope = 0.0);
    }

    /// Adds the whole product to `adjoints`. The `tangents` of the intermediate values must start at zero.
    pub fn sweep(
        &self,
        graph: &Graph,
        factors: &Factors,
        working_set: &mut WorkingSet,
        tangents: &mut [f64],
        adjoints: &mut [f64],
    ) {
        if self.is_fit && !working_set.is_on() {
            return self.sweep_fit(graph, factors, tangents, adjoints);
        }
        let listed = |k: usize| {
            let span = self.starts[k]..self.starts[k + 1];
            self.slopes[span.clone()].iter().zip(&factors.slopes[span])
        };
        for (k, stage) in graph.needed(OBJECTIVE | ROWS).enumerate() {
            for (&(node, slot), slope) in listed(k) {
                tangents[node as usize] += slope * tangents[slot as usize];
            }
            let (earlier, own) = tangents.split_at_mut(stage.first);
            self.slope_places[k].each_tiled(stage, |batch, tiles| {
                tiles.add_product(batch, &factors.tiles, false, earlier, own);
            });
            working_set.add_runs(stage, earlier, own);
        }
        self.add_curvature(graph, factors, tangents, adjoints);
        for (stage, k) in
            (graph.needed(OBJECTIVE | ROWS).rev()).zip((0..self.slope_places.len()).rev())
        {
            for (&(node, slot), slope) in listed(k) {
                adjoints[slot as usize] += slope * adjoints[node as usize];
            }
            let (earlier, weights) = adjoints.split_at_mut(stage.first);
            self.slope_places[k].each_tiled(stage, |batch, tiles| {
                tiles.add_product(batch, &factors.tiles, true, weights, earlier);
            });
            working_set.reverse_runs(stage, weights, earlier);
        }
    }

    /// The same for a fit, which reads each sample's data once.
    fn sweep_fit(
        &self,
        graph: &Graph,
        factors: &Factors,
        tangents: &mut [f64],
        adjoints: &mut [f64],
    ) {
        for (&(node, slot), slope) in self.slopes.iter().zip(&factors.slopes) {
            tangents[node as usize] += slope * tangents[slot as usize];
        }
        for k in self.of_variables.iter().map(|&k| k as usize) {
            add_pair(self.pairs[k], factors.curvatures[k], tangents, adjoints);
        }
        for stage in graph.needed(OBJECTIVE | ROWS) {
            let (earlier, weights) = adjoints.split_at_mut(stage.first);
            stage.bend_runs(&factors.bends, tangents, weights, earlier);
        }
        for (&(node, slot), slope) in self.slopes.iter().zip(&factors.slopes) {
            adjoints[slot as usize] += slope * adjoints[node as usize];
        }
    }

    /// `out += W·tangents`
    pub fn add_curvature(
        &self,
        graph: &Graph,
        factors: &Factors,
        tangents: &[f64],
        out: &mut [f64],
    ) {
        for (&pair, &curvature) in self.pairs.iter().zip(&factors.curvatures) {
            add_pair(pair, curvature, tangents, out);
        }
        for (stage, places) in graph
            .lagrangian()
            .zip(&self.pair_places)
            .take_while(|_| self.tiled > 0)
        {
            places.each_tiled(stage, |batch, tiles| {
                tiles.add_product(batch, &factors.tiles, false, tangents, out);
            });
        }
    }
}
