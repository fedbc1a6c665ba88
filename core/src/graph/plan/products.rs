//! Hessian products that never form the Hessian.
//!
//! With `E` the slopes of each intermediate value in its own slots, and `W` the weighted second
//! derivatives of all terms in theirs, a product is a forward sweep through `E`, a multiplication
//! by `W` and a reverse sweep. Both have as many entries as the model has terms.

use std::ops::Range;

use super::narrow;
use crate::graph::kernel::{NOWHERE, Terms};
use crate::graph::working_set::WorkingSet;
use crate::graph::{Batch, Graph, OBJECTIVE, ROWS, Run};
use crate::linalg::vector::{all_finite, zeroed};

/// A kernel with so many second derivatives has them listed once, and not for each of its terms.
const MANY_PAIRS: usize = 32;

/// The entries of `W` for all the terms of one batch.
#[derive(Debug)]
struct ProductBlock {
    /// The slots of each term, of which there are `width`.
    slots: Vec<u32>,
    width: usize,
    pairs: Vec<(u8, u8)>,
    entries: Range<usize>,
}

impl ProductBlock {
    fn suits(graph: &Graph, batch: &Batch) -> bool {
        let signature = batch.kernel.signature();
        let varies = |term: Terms<'_>| {
            (term.slots[..signature.active].iter()).all(|&slot| graph.is_active(slot))
        };
        signature.pairs.len() >= MANY_PAIRS && !batch.repeats && batch.iter().all(varies)
    }

    /// Calls `visit` with the two slots and the value of each entry.
    #[inline(always)]
    fn each(&self, curvatures: &[f64], mut visit: impl FnMut(u32, u32, f64)) {
        let values = curvatures[self.entries.clone()].chunks_exact(self.pairs.len());
        for (slots, values) in self.slots.chunks_exact(self.width).zip(values) {
            for (&(a, b), &value) in self.pairs.iter().zip(values) {
                visit(slots[a as usize], slots[b as usize], value);
            }
        }
    }
}

#[derive(Debug, Default)]
pub struct Products {
    /// The `(node, slot)` of each entry of `E`, stage by stage.
    pub slopes: Vec<(u32, u32)>,
    /// Where each stage's entries start in `slopes`, and where the last ends.
    pub starts: Vec<usize>,
    /// One table for each batch of the intermediate stages.
    slope_positions: Vec<Vec<u32>>,
    /// The slots of each entry in the lower triangle of `W`, which may repeat.
    pairs: Vec<(u32, u32)>,
    /// Their entries follow those of `pairs`.
    blocks: Vec<ProductBlock>,
    /// One table for each batch of [`Graph::lagrangian`].
    pub pair_positions: Vec<Vec<u32>>,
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
        for stage in graph.needed(OBJECTIVE | ROWS) {
            for batch in &stage.batches {
                let place = |target: u32, slot: u32| {
                    append(graph, &mut plan.slopes, stage.first as u32 + target, slot)
                };
                plan.slope_positions.push(batch.partial_positions(place));
            }
            plan.starts.push(plan.slopes.len());
        }
        let batches = || graph.lagrangian().flat_map(|stage| &stage.batches);
        let is_block: Vec<bool> = batches()
            .map(|batch| ProductBlock::suits(graph, batch))
            .collect();
        for (batch, &is_block) in batches().zip(&is_block) {
            let place = |a: u32, b: u32| append(graph, &mut plan.pairs, a, b);
            (plan.pair_positions).push(if is_block {
                Vec::new()
            } else {
                batch.pair_positions(place)
            });
        }
        for (number, batch) in batches()
            .enumerate()
            .filter(|(number, _)| is_block[*number])
        {
            let (signature, first) = (batch.kernel.signature(), plan.curvature_count());
            let (width, pairs) = (signature.slots, signature.pairs);
            let entries = first..first + batch.terms.slots.len() / width * pairs.len();
            plan.pair_positions[number] = (narrow(first)..narrow(entries.end)).collect();
            plan.blocks.push(ProductBlock {
                slots: batch.terms.slots.clone(),
                width,
                pairs: pairs.to_vec(),
                entries,
            });
        }
        let is_apart = |&(a, b): &(u32, u32)| a == b || graph.is_variable(a);
        if let [stage] = graph.needed(OBJECTIVE | ROWS).collect::<Vec<_>>()[..] {
            let is_own = |(run, node): (&Run, u32)| {
                run.target == node && run.variables() == stage.runs[0].variables()
            };
            plan.is_fit = stage.runs.len() == stage.len()
                && stage.runs.iter().zip(0..).all(is_own)
                && !stage.has_spread_runs()
                && plan.blocks.is_empty()
                && plan.pairs.iter().all(is_apart);
        }
        let numbered = plan.pairs.iter().zip(0..).filter(|_| plan.is_fit);
        plan.of_variables = numbered
            .filter_map(|(pair, k)| graph.is_variable(pair.0).then_some(k))
            .collect();
        plan
    }

    /// Writes the entry of `W` for each sample of a fit.
    pub fn write_bends(&self, graph: &Graph, curvatures: &[f64], bends: &mut Vec<f64>) {
        let Some(stage) = graph.needed(OBJECTIVE | ROWS).find(|_| self.is_fit) else {
            return;
        };
        let bends = zeroed(bends, stage.len());
        for (&(slot, _), curvature) in self.pairs.iter().zip(curvatures) {
            if let Some(sample) = (slot as usize).checked_sub(stage.first) {
                bends[sample] += curvature;
            }
        }
    }

    /// The whole product for a fit, which reads each sample's data once.
    pub fn sweep_fit(
        &self,
        graph: &Graph,
        [slopes, curvatures, bends]: [&[f64]; 3],
        tangents: &mut [f64],
        adjoints: &mut [f64],
    ) {
        for (&(node, slot), slope) in self.slopes.iter().zip(slopes) {
            tangents[node as usize] += slope * tangents[slot as usize];
        }
        for &k in &self.of_variables {
            add_pair(
                self.pairs[k as usize],
                curvatures[k as usize],
                tangents,
                adjoints,
            );
        }
        for stage in graph.needed(OBJECTIVE | ROWS) {
            let (earlier, weights) = adjoints.split_at_mut(stage.first);
            stage.bend_runs(bends, tangents, weights, earlier);
        }
        for (&(node, slot), slope) in self.slopes.iter().zip(slopes) {
            adjoints[slot as usize] += slope * adjoints[node as usize];
        }
    }

    /// The number of entries of `W`.
    pub fn curvature_count(&self) -> usize {
        (self.blocks.last()).map_or(self.pairs.len(), |block| block.entries.end)
    }

    /// Calls `visit` with the two slots and the value of each entry of `W`.
    #[inline(always)]
    pub fn each_curvature(&self, curvatures: &[f64], mut visit: impl FnMut(u32, u32, f64)) {
        (self.pairs.iter().zip(curvatures)).for_each(|(&(a, b), &value)| visit(a, b, value));
        (self.blocks.iter()).for_each(|block| block.each(curvatures, &mut visit));
    }

    /// Adds the entries of `E` to `slopes`.
    pub fn evaluate_slopes(&self, graph: &Graph, z: &[f64], slopes: &mut [f64]) {
        let batches = graph
            .needed(OBJECTIVE | ROWS)
            .flat_map(|stage| &stage.batches);
        for (batch, positions) in batches.zip(&self.slope_positions) {
            batch.add_partials(z, graph.ones(), positions, slopes);
        }
        // A node may fail in a branch that is not taken.
        if !all_finite(&z[graph.first_intermediate..]) {
            let entries = slopes.iter_mut().zip(&self.slopes);
            let failed = entries.filter(|(_, (node, _))| !z[*node as usize].is_finite());
            failed.for_each(|(slope, _)| *slope = 0.0);
        }
    }

    /// Extends a direction in the variables to the intermediate values, which must start at zero.
    pub fn sweep_forward(
        &self,
        graph: &Graph,
        slopes: &[f64],
        working_set: &mut WorkingSet,
        tangents: &mut [f64],
    ) {
        for (stage, span) in graph.needed(OBJECTIVE | ROWS).zip(self.starts.windows(2)) {
            for (&(node, slot), slope) in
                self.slopes[span[0]..span[1]].iter().zip(&slopes[span[0]..])
            {
                tangents[node as usize] += slope * tangents[slot as usize];
            }
            let (earlier, own) = tangents.split_at_mut(stage.first);
            working_set.add_runs(stage, earlier, own);
        }
    }

    /// `out += W·tangents`
    pub fn add_curvature(&self, curvatures: &[f64], tangents: &[f64], out: &mut [f64]) {
        self.each_curvature(
            curvatures,
            #[inline(always)]
            |a, b, curvature| add_pair((a, b), curvature, tangents, out),
        );
    }

    /// Carries what stands at the intermediate values back to the variables.
    pub fn sweep_back(
        &self,
        graph: &Graph,
        slopes: &[f64],
        working_set: &mut WorkingSet,
        adjoints: &mut [f64],
    ) {
        for (stage, span) in graph
            .needed(OBJECTIVE | ROWS)
            .rev()
            .zip(self.starts.windows(2).rev())
        {
            for (&(node, slot), slope) in
                self.slopes[span[0]..span[1]].iter().zip(&slopes[span[0]..])
            {
                adjoints[slot as usize] += slope * adjoints[node as usize];
            }
            let (earlier, weights) = adjoints.split_at_mut(stage.first);
            working_set.reverse_runs(stage, weights, earlier);
        }
    }
}
