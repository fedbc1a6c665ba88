//! The forward and reverse sweeps through one stage and its batches.

use super::runs::{GROUP, add_group, run_slopes, run_values};
#[cfg(feature = "parallel")]
use super::spread::{self, Spread};
use crate::graph::{Batch, Run, Stage};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, all_finite, dot, dots};

/// The methods of `Kernel`, over all of the batch's terms.
impl Batch {
    pub fn add_values(&self, z: &[f64], out: &mut [f64]) {
        #[cfg(feature = "parallel")]
        if let Some(spread) = Spread::of(self) {
            return spread.values(z, out);
        }
        if self.slides {
            self.kernel.stencil_values(self.terms.all(), z, out);
        } else {
            self.kernel.values(self.terms.all(), z, out);
        }
    }

    fn reverse(&self, z: &[f64], weights: &[f64], out: &mut [f64], total: f64) -> f64 {
        let terms = self.terms.all();
        #[cfg(feature = "parallel")]
        if let Some(spread) = Spread::of(self) {
            return spread.slopes(z, weights, terms.slots, out, total);
        }
        if self.slides {
            self.kernel.stencil_slopes(terms, z, weights, out, total)
        } else {
            self.kernel
                .slopes(terms, z, weights, terms.slots, out, total)
        }
    }

    /// Gives `work` each chunk of `out` with its number, on all cores if the kernel is costly.
    pub fn each_chunk(
        &self,
        out: &mut [f64],
        len: usize,
        work: &(dyn Fn(usize, &mut [f64]) + Sync),
    ) {
        #[cfg(feature = "parallel")]
        if Spread::of(self).is_some() {
            return spread::each_chunk(out, len, work);
        }
        (out.chunks_mut(len).enumerate()).for_each(|(number, chunk)| work(number, chunk));
    }

    pub fn add_partials(&self, z: &[f64], ones: &[f64], positions: &[u32], out: &mut [f64]) {
        #[cfg(feature = "parallel")]
        if let Some(spread) = Spread::of(self) {
            spread.slopes(z, ones, positions, out, 0.0);
            return;
        }
        self.kernel
            .partials(self.terms.all(), z, ones, positions, out);
    }

    pub fn add_curvatures(&self, z: &[f64], weights: &[f64], positions: &[u32], out: &mut [f64]) {
        #[cfg(feature = "parallel")]
        if let Some(spread) = Spread::of(self) {
            return spread.curvatures(z, weights, positions, out);
        }
        self.kernel
            .curvatures(self.terms.all(), self.repeats, z, weights, positions, out);
    }
}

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
            batch.add_values(z, out);
        }
    }

    /// Adds the value of each run to its sum.
    pub fn add_runs(&self, z: &[f64], out: &mut [f64]) {
        #[cfg(feature = "parallel")]
        if spread::pays_for(&self.runs) {
            return spread::add_runs(&self.runs, z, out);
        }
        run_values(&self.runs, z, |at, value| {
            out[self.runs[at].target as usize] += value
        });
    }

    /// Whether its runs are spread over the cores.
    pub fn has_spread_runs(&self) -> bool {
        #[cfg(feature = "parallel")]
        return spread::pays_for(&self.runs);
        #[cfg(not(feature = "parallel"))]
        false
    }

    /// Both sweeps of a Hessian product through the runs, in one reading of them. Each sum must have
    /// one run, and all over the same variables. Its weight becomes its second derivative times its whole tangent,
    /// and the weighted run is added to `adjoints`.
    pub fn bend_runs(
        &self,
        bends: &[f64],
        tangents: &[f64],
        weights: &mut [f64],
        adjoints: &mut [f64],
    ) {
        let (runs, span) = (&self.runs, self.runs[0].variables());
        let (v, out, stride) = (
            &tangents[span.clone()],
            &mut adjoints[span],
            runs.len() / GROUP,
        );
        let mut weigh = |run: &Run, value: f64| {
            let sum = run.target as usize;
            weights[sum] = bends[sum] * (tangents[self.first + sum] + value);
            weights[sum]
        };
        vectorised(
            #[inline(always)]
            || {
                for first in 0..stride {
                    let [a, b, c, d] = [
                        &runs[first],
                        &runs[first + stride],
                        &runs[first + 2 * stride],
                        &runs[first + 3 * stride],
                    ];
                    let rows = [
                        &*a.coefficients,
                        &b.coefficients,
                        &c.coefficients,
                        &d.coefficients,
                    ];
                    let [p, q, r, s] = dots(rows, v);
                    let [p, q, r, s] = [weigh(a, p), weigh(b, q), weigh(c, r), weigh(d, s)];
                    add_group(
                        out,
                        [(p, rows[0]), (q, rows[1]), (r, rows[2]), (s, rows[3])],
                    );
                }
                for run in &runs[GROUP * stride..] {
                    add_scaled(
                        out,
                        weigh(run, dot(&run.coefficients, v)),
                        &run.coefficients,
                    );
                }
            },
        );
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
        if self.first > 0 && !all_finite(&z[self.slots()]) {
            return self.reverse_needed_terms(z, weights, adjoints, total);
        }
        self.batches.iter().fold(total, |total, batch| {
            batch.reverse(z, weights, adjoints, total)
        })
    }

    /// Leaves out the nodes that have failed and have no weight, as in a branch that is not taken.
    #[cold]
    fn reverse_needed_terms(
        &self,
        z: &[f64],
        weights: &[f64],
        adjoints: &mut [f64],
        mut total: f64,
    ) -> f64 {
        let is_idle = |&node: &u32| {
            weights[node as usize] == 0.0 && !z[self.first + node as usize].is_finite()
        };
        for batch in &self.batches {
            for term in batch
                .iter()
                .filter(|term| !term.targets.iter().all(is_idle))
            {
                total = (batch.kernel).slopes(term, z, weights, term.slots, adjoints, total);
            }
        }
        total
    }

    /// Adds the weighted slopes of the runs to `adjoints`.
    pub fn reverse_runs(&self, weights: &[f64], adjoints: &mut [f64]) {
        #[cfg(feature = "parallel")]
        if spread::pays_for(&self.runs) {
            return spread::reverse_runs(&self.runs, weights, adjoints);
        }
        run_slopes(&self.runs, weights, adjoints);
    }
}
