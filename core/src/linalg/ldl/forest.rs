//! The supernodes of a factorisation, on all cores.
//!
//! Separate subtrees of the elimination run side by side, and the panels above them take their
//! updates in slices of columns. Every entry takes them in the order that it does on one core.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::IsLate;
use super::panel;
use super::supernodes::Supernodes;
use super::updates::{Updates, locate};

/// With fewer multiplications, waking the threads costs what they gain.
const LEAST_WORK: f64 = 5e7;
/// A subtree is one task if it has at most this fraction of the work.
const TASK_FRACTION: f64 = 1.0 / 64.0;
/// The columns of a slice. Each slice reads its sources whole, so narrower ones wait for memory.
const SLICE: usize = 24;

pub struct Forest {
    /// The supernodes of each task, in waves, counted from the first that is not thin. A task needs
    /// only itself and earlier waves.
    waves: Vec<Vec<Vec<usize>>>,
}

impl Forest {
    /// `None` if the matrix is better factorised on one core.
    pub fn plan(nodes: &Supernodes) -> Option<Self> {
        let work = |node: usize| {
            let width = nodes.width(node) as f64;
            0.5 * width * (nodes.below(node).len() as f64 + 0.5 * width).powi(2)
        };
        let work: Vec<f64> = (nodes.thin..nodes.count()).map(work).collect();
        let parent = |k: usize| Some(nodes.parent(nodes.thin + k)? - nodes.thin);
        (work.iter().sum::<f64>() >= LEAST_WORK).then(|| Self {
            waves: schedule(work, parent),
        })
    }

    /// Eliminates all but the thin columns, which are done.
    pub fn eliminate(
        &self,
        nodes: &Supernodes,
        updates: &Updates,
        factors: &mut [f64],
        is_late: IsLate<'_>,
    ) {
        let mut rest = &mut factors[nodes.span(nodes.thin).start..];
        let mut panels: Vec<&mut [f64]> = (nodes.thin..nodes.count())
            .map(|node| {
                rest.split_off_mut(..nodes.span(node).len())
                    .unwrap_or_default()
            })
            .collect();
        let done: Vec<OnceLock<&[f64]>> = vec![OnceLock::new(); panels.len()];
        let finished = |node: usize| *done[node - nodes.thin].wait();
        for wave in &self.waves {
            let mut take = |&k: &usize| (nodes.thin + k, std::mem::take(&mut panels[k]));
            let tasks: Vec<Vec<_>> = (wave.iter())
                .map(|task| task.iter().map(&mut take).collect())
                .collect();
            let is_sliced = tasks.len() < rayon::current_num_threads();
            let room = || (vec![0; nodes.order.len()], updates.scratch());
            tasks
                .into_par_iter()
                .for_each_init(room, |(positions, scratch), task| {
                    for (node, own) in task {
                        // No other panel then starts, so none waits for this one.
                        if is_late() {
                            return;
                        }
                        let rows = nodes.rows.row(node);
                        locate(rows, positions);
                        if is_sliced {
                            let slices = own.par_chunks_mut(SLICE * rows.len()).enumerate();
                            slices.for_each_init(
                                || updates.scratch(),
                                |scratch, (k, out)| {
                                    updates.apply(
                                        nodes,
                                        (node, k * SLICE, out),
                                        positions,
                                        finished,
                                        scratch,
                                    );
                                },
                            );
                        } else {
                            updates.apply(nodes, (node, 0, own), positions, finished, scratch);
                        }
                        panel::factor(own, &updates.counting[..rows.len()], &mut scratch.packed);
                        done[node - nodes.thin].get_or_init(|| own);
                    }
                });
        }
    }
}

/// The waves of tasks for a forest whose parents follow their children.
fn schedule(mut work: Vec<f64>, parent: impl Fn(usize) -> Option<usize>) -> Vec<Vec<Vec<usize>>> {
    let (count, most) = (work.len(), TASK_FRACTION * work.iter().sum::<f64>());
    let mut wave = vec![0; count];
    for node in 0..count {
        if let Some(parent) = parent(node) {
            work[parent] += work[node];
        }
    }
    let mut root: Vec<usize> = (0..count).collect();
    for node in (0..count).rev() {
        if let Some(parent) = parent(node).filter(|&parent| work[parent] <= most) {
            root[node] = root[parent];
        }
    }
    let mut tasks = vec![Vec::new(); count];
    for node in 0..count {
        tasks[root[node]].push(node);
        if let Some(parent) = parent(node).filter(|&parent| work[parent] > most) {
            wave[parent] = wave[parent].max(wave[node] + 1);
        }
    }
    let mut waves = vec![Vec::new(); wave.iter().max().map_or(0, |last| last + 1)];
    for (task, wave) in tasks
        .into_iter()
        .zip(wave)
        .filter(|(task, _)| !task.is_empty())
    {
        waves[wave].push(task);
    }
    waves
}
