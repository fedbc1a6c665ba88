//! Large batches and many runs, spread over the cores.
//!
//! Work is cut into chunks whose sizes depend on the model alone. Each chunk writes to a buffer of
//! its own, and one thread then adds the buffers up in order, so no result depends on how many
//! threads there are.

use std::sync::LazyLock;

use rayon::prelude::*;

use super::runs::{run_slopes, run_values};
use crate::graph::kernel::{Signature, Source, Terms, deposit};
use crate::graph::{Batch, Run};
use crate::linalg::vector::add_scaled;
use crate::parallel::with_buffer;

/// The terms of a chunk: some tens of microseconds of work, against a few to hand it over.
const CHUNK: usize = 1024;
/// A batch of fewer chunks is not worth waking a thread for.
const FEWEST_CHUNKS: usize = 4;
/// Without a function call, a kernel needs this many steps to cost more than the adding up.
const COSTLY_STEPS: usize = 40;
/// Runs are cut into this many chunks, once they have this many coefficients and this many rows.
const RUN_CHUNKS: usize = 16;
const FEWEST_COEFFICIENTS: usize = 1 << 18;
const FEWEST_RUNS: usize = 8 * RUN_CHUNKS;
/// The most numbers that one term of a generated kernel gives, which has 12 slots at most.
const WIDEST_TERM: usize = 80;

/// The positions 0, 1, 2, …, with which a kernel writes its results side by side.
static IN_ORDER: LazyLock<Vec<u32>> = LazyLock::new(|| (0..(CHUNK * WIDEST_TERM) as u32).collect());

fn is_costly(source: Source) -> bool {
    let is_call = |step: &str| step.starts_with(char::is_alphabetic) && !step.starts_with("powf");
    match source {
        Source::Steps(steps) => {
            steps.split(';').any(is_call) || steps.split(';').count() >= COSTLY_STEPS
        }
        Source::Function(_) | Source::Tape => true,
    }
}

pub struct Spread<'a> {
    batch: &'a Batch,
    signature: Signature<'a>,
}

impl<'a> Spread<'a> {
    /// `None` if the batch is better run on one core.
    pub fn of(batch: &'a Batch) -> Option<Self> {
        if batch.terms.targets.len() < FEWEST_CHUNKS * CHUNK {
            return None;
        }
        let signature = batch.kernel.signature();
        let fits =
            signature.outputs == 1 && signature.slots.max(signature.pairs.len()) <= WIDEST_TERM;
        (fits && is_costly(signature.source)).then_some(Self { batch, signature })
    }

    fn chunk(&self, number: usize) -> Terms<'a> {
        (self.batch).part(number * CHUNK..self.batch.len().min((number + 1) * CHUNK))
    }

    /// Lets `work` write `width` numbers a term, and adds them at `positions`. Gives `total` plus
    /// what `work` returns for each chunk.
    fn scatter(
        &self,
        width: usize,
        positions: &[u32],
        out: &mut [f64],
        total: f64,
        work: impl Fn(Terms<'_>, &mut [f64]) -> f64 + Sync,
    ) -> f64 {
        let (chunks, stride) = (
            self.batch.terms.targets.len().div_ceil(CHUNK),
            CHUNK * width + 1,
        );
        with_buffer(chunks * stride, |buffer| {
            buffer
                .par_chunks_mut(stride)
                .enumerate()
                .for_each(|(number, own)| {
                    own.fill(0.0);
                    own[0] = work(self.chunk(number), &mut own[1..]);
                });
            buffer
                .chunks(stride)
                .enumerate()
                .fold(total, |total, (number, own)| {
                    let positions = &positions[number * CHUNK * width..];
                    positions
                        .iter()
                        .zip(&own[1..])
                        .for_each(|(&position, &amount)| deposit(out, position, amount));
                    total + own[0]
                })
        })
    }

    pub fn values(&self, z: &[f64], out: &mut [f64]) {
        let kernel = &self.batch.kernel;
        if let [only] = out {
            // Summed by chunks as in `slopes`, so that the objective is the same at both orders.
            *only = self.scatter(0, &[], &mut [], *only, |terms, _| {
                let mut sum = [0.0];
                kernel.values(terms, z, &mut sum);
                sum[0]
            });
        } else {
            self.scatter(1, &self.batch.terms.targets, out, 0.0, |terms, own| {
                kernel.values(
                    Terms {
                        targets: &IN_ORDER[..terms.targets.len()],
                        ..terms
                    },
                    z,
                    own,
                );
                0.0
            });
        }
    }

    pub fn slopes(
        &self,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
        total: f64,
    ) -> f64 {
        let work = |terms: Terms<'_>, own: &mut [f64]| {
            self.batch
                .kernel
                .slopes(terms, z, weights, &IN_ORDER, own, 0.0)
        };
        self.scatter(self.signature.slots, positions, out, total, work)
    }

    pub fn curvatures(&self, z: &[f64], weights: &[f64], positions: &[u32], out: &mut [f64]) {
        self.scatter(
            self.signature.pairs.len(),
            positions,
            out,
            0.0,
            |terms, own| {
                self.batch
                    .kernel
                    .curvatures(terms, self.batch.repeats, z, weights, &IN_ORDER, own);
                0.0
            },
        );
    }
}

pub fn each_chunk(out: &mut [f64], len: usize, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
    (out.par_chunks_mut(len).enumerate()).for_each(|(number, chunk)| work(number, chunk));
}

/// Judged by the first run, since the runs of a stage are mostly the rows of one matrix.
pub fn pays_for(runs: &[Run]) -> bool {
    runs.len() >= FEWEST_RUNS && runs.len() * runs[0].coefficients.len() >= FEWEST_COEFFICIENTS
}

pub fn add_runs(runs: &[Run], z: &[f64], out: &mut [f64]) {
    let size = runs.len().div_ceil(RUN_CHUNKS);
    with_buffer(runs.len(), |values| {
        let chunks = values.par_chunks_mut(size).zip(runs.par_chunks(size));
        chunks.for_each(|(values, runs)| run_values(runs, z, |at, value| values[at] = value));
        runs.iter()
            .zip(values)
            .for_each(|(run, value)| out[run.target as usize] += *value);
    });
}

pub fn reverse_runs(runs: &[Run], weights: &[f64], adjoints: &mut [f64]) {
    /// Keeps the sums of two chunks off one cache line.
    const PADDING: usize = 16;
    let (size, width) = (
        runs.len().div_ceil(RUN_CHUNKS),
        runs.iter()
            .map(|run| run.variables().end)
            .fold(0, usize::max),
    );
    with_buffer(runs.len().div_ceil(size) * (width + PADDING), |sums| {
        sums.par_chunks_mut(width + PADDING)
            .zip(runs.par_chunks(size))
            .for_each(|(sum, runs)| {
                sum.fill(0.0);
                run_slopes(runs, weights, sum);
            });
        sums.chunks(width + PADDING)
            .for_each(|sum| add_scaled(&mut adjoints[..width], 1.0, &sum[..width]));
    });
}
