//! Hessian products that never form the Hessian.
//!
//! With `E` the slopes of each intermediate value in its own slots, and `W` the weighted second
//! derivatives of all terms in theirs, a product is a forward sweep through `E`, a multiplication
//! by `W` and a reverse sweep. Both have as many entries as the model has terms.

use super::narrow;
use crate::graph::{Graph, OBJECTIVE, ROWS};
use crate::kernel::NOWHERE;
use crate::oracle::focus::Focus;

#[derive(Debug, Default)]
pub struct Products {
    /// The `(node, slot)` of each entry of `E`, stage by stage.
    pub slopes: Vec<(u32, u32)>,
    /// Where each stage's entries start in `slopes`, and where the last ends.
    starts: Vec<usize>,
    /// One table for each batch of the intermediate stages.
    slope_positions: Vec<Vec<u32>>,
    /// The slots of each entry in the lower triangle of `W`, which may repeat.
    pub pairs: Vec<(u32, u32)>,
    /// One table for each batch of [`Graph::lagrangian`].
    pub pair_positions: Vec<Vec<u32>>,
}

/// Gives a derivative the next entry, if both of its slots depend on variables.
fn append(graph: &Graph, entries: &mut Vec<(u32, u32)>, a: u32, b: u32) -> u32 {
    if !(graph.is_active(a) && graph.is_active(b)) {
        return NOWHERE;
    }
    entries.push((a, b));
    narrow(entries.len() - 1)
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
        for batch in graph.lagrangian().flat_map(|stage| &stage.batches) {
            plan.pair_positions
                .push(batch.pair_positions(|a, b| append(graph, &mut plan.pairs, a, b)));
        }
        plan
    }

    /// Adds the entries of `E` to `slopes`.
    pub fn evaluate_slopes(&self, graph: &Graph, z: &[f64], slopes: &mut [f64]) {
        let batches = graph
            .needed(OBJECTIVE | ROWS)
            .flat_map(|stage| &stage.batches);
        for (batch, positions) in batches.zip(&self.slope_positions) {
            batch.add_partials(z, graph.ones(), positions, slopes);
        }
    }

    /// Extends a direction in the variables to the intermediate values, which must start at zero.
    pub fn sweep_forward(
        &self,
        graph: &Graph,
        slopes: &[f64],
        focus: &mut Focus,
        tangents: &mut [f64],
    ) {
        for (stage, span) in graph.needed(OBJECTIVE | ROWS).zip(self.starts.windows(2)) {
            for (&(node, slot), slope) in
                self.slopes[span[0]..span[1]].iter().zip(&slopes[span[0]..])
            {
                tangents[node as usize] += slope * tangents[slot as usize];
            }
            let (earlier, own) = tangents.split_at_mut(stage.first);
            focus.add_runs(stage, earlier, own);
        }
    }

    /// `out += W·tangents`
    pub fn add_curvature(&self, curvatures: &[f64], tangents: &[f64], out: &mut [f64]) {
        for (&(a, b), curvature) in self.pairs.iter().zip(curvatures) {
            out[a as usize] += curvature * tangents[b as usize];
            if a != b {
                out[b as usize] += curvature * tangents[a as usize];
            }
        }
    }

    /// Carries what stands at the intermediate values back to the variables.
    pub fn sweep_back(
        &self,
        graph: &Graph,
        slopes: &[f64],
        focus: &mut Focus,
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
            focus.reverse_runs(stage, weights, earlier);
        }
    }
}
