//! The forward and reverse sweeps through one stage and its batches.

#[cfg(feature = "parallel")]
use super::spread::{self, Spread};
use crate::graph::{Batch, Run, Stage};
use crate::linalg::vector::{add_scaled, dot, dots, vectorised};

/// A reverse sweep takes runs in stretches of this many from the end, where the forward sweep left
/// them in the cache.
const STRETCH: usize = 64;
/// Runs read in one pass: memory serves several streams faster than one.
pub const GROUP: usize = 4;

/// The methods of `Kernel`, over all of the batch's terms.
impl Batch {
    pub fn add_values(&self, z: &[f64], out: &mut [f64]) {
        #[cfg(feature = "parallel")]
        if let Some(spread) = Spread::of(self) {
            return spread.values(z, out);
        }
        if self.slides {
            self.kernel.sliding_values(self.terms.all(), z, out);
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
            self.kernel.sliding_slopes(terms, z, weights, out, total)
        } else {
            self.kernel
                .slopes(terms, z, weights, terms.slots, out, total)
        }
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

/// Hands `take` each run's place in `runs`, and its value. Runs from [`GROUP`] distant places are
/// read side by side.
pub fn run_values(runs: &[Run], z: &[f64], mut take: impl FnMut(usize, f64)) {
    vectorised(
        #[inline(always)]
        || {
            let alone = |at: usize| dot(&runs[at].coefficients, &z[runs[at].variables()]);
            let stride = runs.len() / GROUP;
            for first in 0..stride {
                let group: [&Run; GROUP] = std::array::from_fn(|k| &runs[first + k * stride]);
                let span = group[0].variables();
                let [a, b, c, d] = group;
                let values =
                    if b.variables() == span && c.variables() == span && d.variables() == span {
                        dots(
                            [
                                &*a.coefficients,
                                &b.coefficients,
                                &c.coefficients,
                                &d.coefficients,
                            ],
                            &z[span],
                        )
                    } else {
                        std::array::from_fn(|k| alone(first + k * stride))
                    };
                (0..GROUP).for_each(|k| take(first + k * stride, values[k]));
            }
            (GROUP * stride..runs.len()).for_each(|at| take(at, alone(at)));
        },
    );
}

/// Adds the weighted coefficients of the runs to `adjoints`.
pub fn run_slopes(runs: &[Run], weights: &[f64], adjoints: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for group in runs.rchunks(STRETCH).flat_map(|runs| runs.chunks(GROUP)) {
                let row = |k: usize| (weights[group[k].target as usize], &*group[k].coefficients);
                let span = group[0].variables();
                let alike = |k: usize| row(k).0 != 0.0 && group[k].variables() == span;
                if group.len() == GROUP && (0..GROUP).all(alike) {
                    add_group(&mut adjoints[span], std::array::from_fn(row));
                    continue;
                }
                for k in (0..group.len()).filter(|&k| row(k).0 != 0.0) {
                    add_scaled(&mut adjoints[group[k].variables()], row(k).0, row(k).1);
                }
            }
        },
    );
}

/// `out += Σ weight · row`, summed in the order of the rows.
#[inline(always)]
pub fn add_group(out: &mut [f64], [a, b, c, d]: [(f64, &[f64]); GROUP]) {
    let columns = (a.1.iter().zip(b.1)).zip(c.1.iter().zip(d.1));
    for (out, ((w, x), (y, z))) in out.iter_mut().zip(columns) {
        *out = *out + a.0 * w + b.0 * x + c.0 * y + d.0 * z;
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
            batch.reverse(z, weights, adjoints, total)
        })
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
