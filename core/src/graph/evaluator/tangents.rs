//! The first derivatives of intermediate values, whether or not the objective or a row needs them.

use std::sync::Arc;

use super::Evaluator;
use crate::graph::kernel::builtin::Builtin;
use crate::graph::{Batch, Stage};
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;

impl Evaluator {
    /// The change of every slot along a `direction` of the variables, by a forward sweep.
    pub fn tangents(&mut self, x: &[f64], direction: &[f64]) -> Vec<f64> {
        let (graph, mut tangents) = (self.graph.clone(), direction.to_vec());
        tangents.resize(graph.size, 0.0);
        let z = self.slots(x);
        for stage in &graph.intermediate {
            let (ones, (earlier, own)) =
                (vec![1.0; stage.len()], tangents.split_at_mut(stage.first));
            for batch in &stage.batches {
                let mut entries = Vec::new();
                let positions = batch.partial_positions(|target, slot| {
                    entries.push((target as usize, earlier[slot as usize]));
                    entries.len() as u32 - 1
                });
                let mut slopes = vec![0.0; entries.len()];
                batch.add_partials(z, &ones, &positions, &mut slopes);
                for (&(target, change), slope) in entries.iter().zip(slopes) {
                    own[target] += if change == 0.0 { 0.0 } else { slope * change };
                }
            }
            stage.add_runs(earlier, own);
        }
        tangents
    }

    /// The gradients of these slots, as the rows of a sparse matrix.
    pub fn gradients_of(
        &self,
        x: &[f64],
        slots: &[u32],
    ) -> Result<(Arc<Pattern>, Vec<f64>), TooLarge> {
        let mut copies = Batch::new(Builtin::kernels()[Builtin::Linear as usize].clone());
        copies.terms.targets.extend(0..slots.len() as u32);
        copies.terms.slots.extend_from_slice(slots);
        copies.terms.coefficients.resize(slots.len(), 1.0);
        let rows = Stage {
            constants: vec![0.0; slots.len()],
            batches: vec![copies],
            ..Stage::default()
        };
        let mut sibling = Self::new(Arc::new(self.graph.with_rows(rows)));
        sibling.copy_parameters(self);
        let pattern = sibling.graph.try_jacobian_plan()?.jacobian().0.clone();
        let mut values = vec![0.0; pattern.len()];
        sibling.jacobian(x, &mut values);
        Ok((pattern, values))
    }
}
