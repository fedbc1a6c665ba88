//! Sparse gradients by a reverse sweep for each, over the nodes under it alone.
//!
//! The gradients along a recursion of n steps have n²/2 entries in all, though only the last may be
//! wanted. A reverse sweep forms none but that one (Griewank and Walther, *Evaluating Derivatives*,
//! chapter 7).

use std::sync::Arc;

use super::narrow;
use crate::graph::kernel::NOWHERE;
use crate::graph::{Graph, Stage, Uses};
use crate::linalg::pattern::Pattern;

/// Its buffer holds the gradients, then the values of `inputs`, then an adjoint for each slot.
///
/// Sums are numbered from the first intermediate value, and the rows follow the last.
#[derive(Debug)]
pub struct Adjoints {
    uses: Uses,
    /// A row for each candidate, which is empty if its gradient is not wanted.
    pub gradients: Arc<Pattern>,
    /// For each candidate, itself and the intermediate values under it.
    sweeps: Pattern,
    /// The slots in which each sum has a slope.
    inputs: Pattern,
    /// For each batch, the positions of its slopes among those of `inputs`.
    positions: Vec<Vec<u32>>,
    run_positions: Vec<u32>,
}

/// The stages that take part, each with the number of its first sum.
fn stages(graph: &Graph, uses: Uses) -> impl Iterator<Item = (u32, &Stage)> {
    let firsts = graph.needed(uses).map(|stage| (stage.first, stage));
    (firsts.chain([(graph.size, &graph.rows)]))
        .map(|(first, stage)| ((first - graph.first_intermediate) as u32, stage))
}

fn inputs(graph: &Graph, uses: Uses) -> Pattern {
    let sums = graph.size - graph.first_intermediate + graph.rows.len();
    Pattern::gather_spans(sums, graph.size, |add| {
        for (first, stage) in stages(graph, uses) {
            for batch in &stage.batches {
                batch.each_partial(|target, slot| {
                    if graph.is_active(slot) {
                        add(first + target, slot..slot + 1);
                    }
                });
            }
            for run in &stage.runs {
                add(first + run.target, run.first..run.variables().end as u32);
            }
        }
    })
}

impl Adjoints {
    /// `candidates` are the sums whose gradients are wanted, with `None` for each that is passed
    /// over. There is no plan if the sweeps would take more than `budget` multiplications.
    pub fn within(
        mut budget: usize,
        graph: &Graph,
        uses: Uses,
        candidates: impl Iterator<Item = Option<u32>>,
    ) -> Option<Self> {
        let inputs = inputs(graph, uses);
        let (mut gradients, mut sweeps) =
            (Pattern::new(graph.variables), Pattern::new(inputs.height()));
        let (mut variables, mut sums) = (Vec::new(), Vec::new());
        let mut last_seen = vec![usize::MAX; graph.size];
        for (row, candidate) in candidates.enumerate() {
            variables.clear();
            sums.clear();
            sums.extend(candidate);
            let mut next = 0;
            while let Some(&sum) = sums.get(next) {
                let slots = inputs.row(sum as usize);
                (next, budget) = (next + 1, budget.checked_sub(slots.len())?);
                for &slot in slots {
                    match std::mem::replace(&mut last_seen[slot as usize], row) {
                        seen if seen == row => {}
                        _ if graph.is_variable(slot) => variables.push(slot),
                        _ => sums.push(slot - graph.first_intermediate as u32),
                    }
                }
            }
            gradients.push_row(&mut variables);
            sweeps.push_row(&mut sums);
        }
        let at = |sum: u32, slot: u32| {
            (inputs.position(sum as usize, slot as usize)).map_or(NOWHERE, narrow)
        };
        let (mut positions, mut run_positions) = (Vec::new(), Vec::new());
        for (first, stage) in stages(graph, uses) {
            for batch in &stage.batches {
                positions.push(batch.partial_positions(|target, slot| at(first + target, slot)));
            }
            run_positions.extend(
                stage
                    .runs
                    .iter()
                    .map(|run| at(first + run.target, run.first)),
            );
        }
        Some(Self {
            uses,
            gradients: Arc::new(gradients),
            sweeps,
            inputs,
            positions,
            run_positions,
        })
    }

    /// The length of the buffer.
    pub fn size(&self) -> usize {
        self.gradients.len() + self.inputs.len() + self.inputs.width()
    }

    /// The buffer must hold zeros.
    pub fn evaluate(&self, graph: &Graph, z: &[f64], buffer: &mut [f64]) {
        let (gradients, rest) = buffer.split_at_mut(self.gradients.len());
        let (slopes, adjoints) = rest.split_at_mut(self.inputs.len());
        let batches = stages(graph, self.uses).flat_map(|(_, stage)| &stage.batches);
        for (batch, positions) in batches.zip(&self.positions) {
            batch.add_partials(z, graph.ones(), positions, slopes);
        }
        let runs = stages(graph, self.uses).flat_map(|(_, stage)| &stage.runs);
        for (run, &position) in runs.zip(&self.run_positions) {
            let own = slopes[position as usize..].iter_mut();
            own.zip(&*run.coefficients)
                .for_each(|(slope, x)| *slope += x);
        }
        for row in 0..self.sweeps.height() {
            for (count, &sum) in self.sweeps.row(row).iter().rev().enumerate() {
                let adjoint = match count {
                    0 => 1.0,
                    _ => std::mem::take(&mut adjoints[graph.first_intermediate + sum as usize]),
                };
                // A node may fail in a branch that is not taken.
                if adjoint != 0.0 {
                    for (slot, slope) in self.inputs.row_entries(sum as usize, slopes) {
                        adjoints[slot] += adjoint * slope;
                    }
                }
            }
            let entries = gradients[self.gradients.span(row)].iter_mut();
            for (entry, &variable) in entries.zip(self.gradients.row(row)) {
                *entry = std::mem::take(&mut adjoints[variable as usize]);
            }
        }
    }
}
