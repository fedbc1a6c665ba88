//! Shows users' functions one point as a model is built, so that their sparsity is known.

use super::Evaluator;
use crate::graph::{Batch, NEITHER};

/// How far the point keeps from a bound, as a fraction of the bound's size or of the gap to the other.
/// A function need not be defined on its bounds, since an interior-point method never goes there.
const BOUND_PUSH: f64 = 1e-2;

impl Evaluator {
    /// Must come before any plan is made. The parameters must be set, and `start` within the bounds.
    pub fn rehearse(&mut self, start: &[f64], lower: &[f64], upper: &[f64]) {
        let stages = &self.graph.intermediate;
        let mut calls = stages.iter().map(|stage| &stage.batches);
        let Some(last) = calls.rposition(|batches| batches.iter().any(Batch::is_call)) else {
            return;
        };
        let z = &mut self.slots.z;
        for (x, ((&start, &lower), &upper)) in z.iter_mut().zip(start.iter().zip(lower).zip(upper))
        {
            let push = |bound: f64| BOUND_PUSH * bound.abs().max(1.0).min(upper - lower);
            // An infinite bound gives a NaN, which `max` and `min` pass over.
            *x = start.max(lower + push(lower)).min(upper - push(upper));
        }
        for stage in &stages[..=last] {
            let (earlier, own) = z.split_at_mut(stage.first);
            let own = &mut own[..stage.len()];
            own.copy_from_slice(&stage.constants);
            for batch in &stage.batches {
                (batch.kernel).rehearse(batch.terms.all(), stage.uses != NEITHER, earlier, own);
            }
            stage.add_runs(earlier, own);
        }
        self.slots.fresh = 0;
    }
}
