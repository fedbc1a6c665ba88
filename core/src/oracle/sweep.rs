//! The forward and reverse sweeps through one stage.

use crate::graph::Stage;
use crate::linalg::vector::{add_scaled, dot};

impl Stage {
    /// Writes the value of each sum.
    pub fn evaluate(&self, z: &[f64], out: &mut [f64]) {
        self.evaluate_terms(z, out);
        self.add_runs(z, out);
    }

    /// Writes the value of each sum without its runs.
    pub fn evaluate_terms(&self, z: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.constants);
        for batch in &self.batches {
            batch.kernel.values(&batch.terms, z, out);
        }
    }

    /// Adds the value of each run to its sum.
    pub fn add_runs(&self, z: &[f64], out: &mut [f64]) {
        for run in &self.runs {
            out[run.target as usize] += dot(&run.coefficients, &z[run.variables()]);
        }
    }

    /// Evaluates a stage of nodes into their slots.
    pub fn evaluate_in_place(&self, z: &mut [f64]) {
        let (earlier, own) = z.split_at_mut(self.first);
        self.evaluate(earlier, &mut own[..self.len()]);
    }

    /// Adds the weighted slopes of the terms to `adjoints`, and their weighted values to `total`.
    pub fn reverse_terms(
        &self,
        z: &[f64],
        weights: &[f64],
        adjoints: &mut [f64],
        total: f64,
    ) -> f64 {
        self.batches.iter().fold(total, |total, batch| {
            batch.kernel.slopes(
                &batch.terms,
                z,
                weights,
                &batch.terms.slots,
                adjoints,
                total,
            )
        })
    }

    /// Adds the weighted slopes of the runs to `adjoints`.
    pub fn reverse_runs(&self, weights: &[f64], adjoints: &mut [f64]) {
        for run in &self.runs {
            let weight = weights[run.target as usize];
            if weight != 0.0 {
                add_scaled(&mut adjoints[run.variables()], weight, &run.coefficients);
            }
        }
    }
}
