//! The numbers of a supernodal factorisation, computed on all cores and left in faer's layout.
//!
//! faer spreads only the dense work within one supernode, which makes a mesh slower. Here separate
//! subtrees of the elimination run side by side, and the tall supernodes above them are cut into
//! bands of rows. Every entry takes its updates in one order, whatever the number of threads.

use std::sync::OnceLock;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::{MatMut, MatRef};
use rayon::prelude::*;

use super::panel::{PANEL, count_before, finish, in_bands, update};
use crate::linalg::pattern::Pattern;

/// With fewer multiplications, waking the threads costs what they gain.
const LEAST_WORK: f64 = 2e8;
/// A subtree is one task if it has at most this share of the work.
const TASK_SHARE: f64 = 1.0 / 64.0;

pub struct Forest {
    /// The rows of each supernode, of which the first are its own columns.
    rows: Pattern,
    widths: Vec<usize>,
    /// The earlier supernodes that update each.
    sources: Pattern,
    /// The supernodes of each task, in waves. A task needs only itself and earlier waves.
    waves: Vec<Vec<Vec<usize>>>,
    /// Each supernode's first entry of the matrix, and where every entry stands in its supernode.
    firsts: Vec<usize>,
    places: Vec<u32>,
}

impl Forest {
    /// For the matrix with this lower triangle. `None` if it is better factorised on one core.
    pub fn plan(
        symbolic: &SymbolicSupernodalCholesky<u32>,
        lower: SymbolicSparseColMatRef<'_, u32>,
    ) -> Option<Self> {
        let (begins, ends) = (symbolic.supernode_begin(), symbolic.supernode_end());
        let count = symbolic.n_supernodes();
        let below = |node: usize| symbolic.supernode(node).pattern();
        let widths: Vec<usize> = (0..count).map(|k| (ends[k] - begins[k]) as usize).collect();
        let work = |node: usize| {
            let width = widths[node] as f64;
            width * (below(node).len() as f64 + 0.5 * width).powi(2)
        };
        let work: Vec<f64> = (0..count).map(work).collect();
        if work.iter().sum::<f64>() < LEAST_WORK {
            return None;
        }
        let owners: Vec<u32> = (0..count)
            .flat_map(|node| std::iter::repeat_n(node as u32, widths[node]))
            .collect();
        let (mut rows, mut places) = (Pattern::new(owners.len()), Vec::new());
        let mut firsts = vec![0];
        for node in 0..count {
            let own = begins[node]..ends[node];
            let mut list: Vec<u32> = own.clone().chain(below(node).iter().copied()).collect();
            for (k, column) in own.enumerate() {
                let place = |&row: &u32| (k * list.len() + count_before(&list, row)) as u32;
                places.extend(lower.row_idx_of_col_raw(column as usize).iter().map(place));
            }
            firsts.push(places.len());
            rows.push_row(&mut list);
        }
        let sources = Pattern::gather(count, count, |add| {
            for node in 0..count {
                let same = |&a: &u32, &b: &u32| owners[a as usize] == owners[b as usize];
                for run in below(node).chunk_by(same) {
                    add(owners[run[0] as usize], node as u32);
                }
            }
        });
        let parent = |node: usize| Some(owners[*below(node).first()? as usize] as usize);
        Some(Self {
            waves: schedule(work, parent),
            rows,
            widths,
            sources,
            firsts,
            places,
        })
    }

    /// Writes the `factors` of the matrix with these `values`. A failed pivot is left as NaN.
    pub fn factor(&self, values: &[f64], mut factors: &mut [f64]) {
        let sizes =
            (self.widths.iter().enumerate()).map(|(k, width)| width * self.rows.row(k).len());
        let mut blocks: Vec<&mut [f64]> = sizes
            .map(|size| factors.split_off_mut(..size).unwrap_or_default())
            .collect();
        let done = vec![OnceLock::new(); blocks.len()];
        for wave in &self.waves {
            let mut take = |&node: &usize| (node, std::mem::take(&mut blocks[node]));
            let tasks: Vec<Vec<_>> = (wave.iter())
                .map(|task| task.iter().map(&mut take).collect())
                .collect();
            tasks.into_par_iter().for_each(|task| {
                for (node, block) in task {
                    let finished = self.eliminate(node, values, block, &done);
                    done[node].get_or_init(|| finished);
                }
            });
        }
    }

    fn eliminate<'a>(
        &self,
        node: usize,
        values: &[f64],
        block: &'a mut [f64],
        done: &[OnceLock<MatRef<'_, f64>>],
    ) -> MatRef<'a, f64> {
        let (rows, width) = (self.rows.row(node), self.widths[node]);
        block.fill(0.0);
        for entry in self.firsts[node]..self.firsts[node + 1] {
            block[self.places[entry] as usize] = values[entry];
        }
        let mut whole = MatMut::from_column_major_slice_mut(&mut *block, rows.len(), width);
        for first in (0..width).step_by(PANEL) {
            let (earlier, later) = whole.rb_mut().split_at_col_mut(first);
            let columns = &rows[first..width.min(first + PANEL)];
            let mut panel = later.submatrix_mut(first, 0, rows.len() - first, columns.len());
            in_bands(panel.rb_mut(), &rows[first..], &|mut band, own| {
                for source in self.sources.row(node).iter().map(|&k| k as usize) {
                    let factor = done[source].get().expect("a source is finished first");
                    update(
                        band.rb_mut(),
                        [own, columns],
                        *factor,
                        self.rows.row(source),
                    );
                }
                update(band, [own, columns], earlier.rb(), rows);
            });
            finish(panel, &rows[first..]);
        }
        MatRef::from_column_major_slice(block, rows.len(), width)
    }
}

/// The waves of tasks for a forest whose parents follow their children.
fn schedule(mut work: Vec<f64>, parent: impl Fn(usize) -> Option<usize>) -> Vec<Vec<Vec<usize>>> {
    let (count, most) = (work.len(), TASK_SHARE * work.iter().sum::<f64>());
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
