//! The sums of a template, term by term.

use crate::graph::kernel::Source;
use crate::graph::kernel::builtin::LINEAR_STEPS;
use crate::graph::{Batch, Graph, Stage};

/// The stages of nodes, in an order in which they can be evaluated.
pub fn node_stages(graph: &Graph) -> impl DoubleEndedIterator<Item = &Stage> {
    graph.passive.iter().chain(&graph.intermediate)
}

/// Whether its terms are `coefficient · slot`.
pub fn is_linear(batch: &Batch) -> bool {
    matches!(batch.kernel.signature().source, Source::Steps(LINEAR_STEPS))
}

/// Calls `visit` with each sum of a stage and each slot that it reads, and the coefficient if the
/// term is linear.
pub fn each_input(stage: &Stage, mut visit: impl FnMut(usize, u32, Option<f64>)) {
    for batch in &stage.batches {
        let is_linear = is_linear(batch);
        for term in batch.iter() {
            let coefficient = is_linear.then(|| term.coefficients[0]);
            for &target in term.targets {
                (term.slots.iter()).for_each(|&slot| visit(target as usize, slot, coefficient));
            }
        }
    }
    for run in &stage.runs {
        for (slot, &coefficient) in (run.first..).zip(&*run.coefficients) {
            if coefficient != 0.0 {
                visit(run.target as usize, slot, Some(coefficient));
            }
        }
    }
}
