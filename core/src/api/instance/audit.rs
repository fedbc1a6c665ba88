//! Tests the derivatives of the user's functions where a model's first solve ends.

use super::Instance;
use crate::graph::Batch;
use crate::linalg::vector::perturbation;
use crate::nlp::failure::Failure;
use crate::solvers::driver::Stop;

impl Instance {
    /// Replaces any verdict that rests on derivatives, if they are wrong.
    pub(super) fn audit(&mut self, outcome: Result<Stop, Failure>) -> Result<Stop, Failure> {
        use Failure::{IllConditioned, Infeasible, IterationLimit, Stalled};
        let rests_on_derivatives = matches!(
            outcome,
            Ok(_) | Err(Stalled | IllConditioned { .. } | Infeasible | IterationLimit)
        );
        let stages = &self.definition.graph.intermediate;
        let has_calls = || {
            stages
                .iter()
                .any(|stage| stage.batches.iter().any(Batch::is_call))
        };
        if self.is_audited || !(rests_on_derivatives && has_calls()) {
            return outcome;
        }
        let (x, sizes) = (&self.summary.best.variables, &self.summary.best.scales);
        let mut direction = vec![0.0; x.len()];
        for (j, size) in sizes[..x.len()].iter().enumerate() {
            let (lower, upper) = self.problem.domain.bounds(j);
            let length = perturbation(j, 0).abs() * size.max(x[j].abs());
            // Towards the further bound, and upwards in a set, whose members may have to be positive.
            direction[j] = if upper - x[j] >= x[j] - lower {
                length.min(upper - x[j])
            } else {
                -length.min(x[j] - lower)
            };
        }
        if let Some((function, reads_value)) =
            self.problem.written.find_dropped_derivative(x, &direction)
        {
            return Err(Failure::DroppedDerivative {
                function,
                reads_value,
            });
        }
        self.is_audited = true;
        outcome
    }
}
