//! Catches a user's function whose derivatives do not match its values, as when it computes part of
//! its result from plain numbers.

use super::Evaluator;
use crate::graph::kernel::Source;
use crate::graph::{Batch, NEITHER, Stage};
use crate::linalg::vector::dot;

/// The lengths of the moves, as shares of the direction. A real fault shows equally at both, while
/// rounding, curvature and jumps do not.
const LENGTHS: [f64; 2] = [1e-4, 1e-5];
/// An output is heard only if it changes by this fraction of itself.
const AUDIBLE: f64 = 1e-9;
/// The fraction of one output's change that its slopes may miss.
const MISMATCH: f64 = 0.02;
/// How nearly the mismatches of the two moves must agree.
const AGREEMENT: f64 = 0.1;

impl Evaluator {
    /// The first function whose slopes are wrong just beyond `x`, along `direction`, and whether it
    /// takes the plain value of a variable there.
    pub fn find_dropped_derivative(
        &mut self,
        x: &[f64],
        direction: &[f64],
    ) -> Option<(&'static str, bool)> {
        let ends = LENGTHS.map(|length| {
            // Neither end is `x` itself, which may lie on a kink.
            [length, 2.0 * length].map(|length| {
                let moved: Vec<f64> = x
                    .iter()
                    .zip(direction)
                    .map(|(x, d)| x + length * d)
                    .collect();
                self.slots(&moved).to_vec()
            })
        });
        let stages = self
            .graph
            .intermediate
            .iter()
            .filter(|stage| stage.uses != NEITHER);
        let mut batches =
            stages.flat_map(|stage| stage.batches.iter().map(move |batch| (stage, batch)));
        batches.find_map(|(stage, batch)| {
            let Source::Function(name) = batch.kernel.signature().source else {
                return None;
            };
            let [long, short] = ends.each_ref().map(|ends| mismatch(stage, batch, ends));
            (short.abs() > MISMATCH && (long - short).abs() < AGREEMENT * short.abs()).then(|| {
                (
                    name,
                    (batch.iter()).any(|term| batch.kernel.reads_plain_value(term, &ends[0][0])),
                )
            })
        })
    }
}

/// The sum, over a batch's outputs, of the fraction of the change between two points that the
/// trapezoid rule on the slopes does not explain.
fn mismatch(stage: &Stage, batch: &Batch, [from, to]: &[Vec<f64>; 2]) -> f64 {
    let changes: Vec<f64> = to.iter().zip(from).map(|(to, from)| to - from).collect();
    let (mut weights, mut heard) = (vec![0.0; stage.len()], 0.0);
    for &target in &batch.terms.targets {
        let slot = stage.first + target as usize;
        if changes[slot].abs() > AUDIBLE * from[slot].abs() && weights[target as usize] == 0.0 {
            weights[target as usize] = changes[slot].recip();
            heard += 1.0;
        }
    }
    let mut slopes = vec![0.0; stage.first];
    for z in [from, to] {
        batch.kernel.slopes(
            batch.terms.all(),
            z,
            &weights,
            &batch.terms.slots,
            &mut slopes,
            0.0,
        );
    }
    heard - 0.5 * dot(&slopes, &changes[..stage.first])
}
