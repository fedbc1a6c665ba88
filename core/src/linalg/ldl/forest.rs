//! The numbers of a supernodal factorisation, computed on all cores and left in faer's layout.
//!
//! faer spreads only the dense work within one supernode, which makes a mesh slower. Here separate
//! subtrees of the elimination run side by side, and the tall supernodes above them are cut into
//! bands of rows. Every entry takes its updates in one order, whatever the number of threads.

use std::mem::MaybeUninit;
use std::sync::OnceLock;

use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::ldlt::factor::cholesky_in_place;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::linalg::pattern::Pattern;
use crate::parallel::with_buffer;

/// With fewer multiplications, waking the threads costs what they gain.
const LEAST_WORK: f64 = 2e8;
/// A subtree is one task if it has at most this share of the work.
const TASK_SHARE: f64 = 1.0 / 64.0;
/// The columns of a supernode that are finished together, and the most rows of a band.
const PANEL: usize = 96;
const BAND: usize = 256;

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

fn count_before(sorted: &[u32], row: u32) -> usize {
    sorted.partition_point(|&other| other < row)
}

fn entries(block: MatRef<'_, f64>, column: usize) -> &[f64] {
    let column = block.col(column).try_as_col_major();
    column.expect("blocks are stored by columns").as_slice()
}

fn entries_mut(block: MatMut<'_, f64>, column: usize) -> &mut [f64] {
    let column = block.col_mut(column).try_as_col_major_mut();
    column.expect("blocks are stored by columns").as_slice_mut()
}

/// Gives `work` each band of `block` with its part of `rows`.
fn in_bands(
    block: MatMut<'_, f64>,
    rows: &[u32],
    work: &(impl Fn(MatMut<'_, f64>, &[u32]) + Sync),
) {
    if rows.len() <= BAND {
        return work(block, rows);
    }
    let half = rows.len() / 2;
    let (upper, lower) = block.split_at_row_mut(half);
    rayon::join(
        || in_bands(upper, &rows[..half], work),
        || in_bands(lower, &rows[half..], work),
    );
}

/// Subtracts a finished `factor`'s part of `L D Lᵀ` from `band`, which has these rows and columns.
fn update(mut band: MatMut<'_, f64>, own: [&[u32]; 2], factor: MatRef<'_, f64>, its_rows: &[u32]) {
    let [down, across] = own
        .map(|own| count_before(its_rows, own[0])..count_before(its_rows, own[own.len() - 1] + 1));
    let (height, width, depth) = (down.len(), across.len(), factor.ncols());
    if height * width * depth == 0 {
        return;
    }
    with_buffer(width * (depth + height), |buffer| {
        let (scaled, product) = buffer.split_at_mut(width * depth);
        for (k, scaled) in scaled.chunks_exact_mut(width).enumerate() {
            let column = entries(factor, k);
            let pairs = scaled.iter_mut().zip(&column[across.clone()]);
            let pivot = column[k];
            pairs.for_each(|(out, entry)| *out = entry * pivot);
        }
        let left = factor.subrows(down.start, height);
        let right = MatRef::from_row_major_slice(scaled, depth, width);
        let (rows, columns) = (&its_rows[down], &its_rows[across]);
        let (mut place, first) = (count_before(own[0], rows[0]), columns[0] - own[1][0]);
        if own[0][place + height - 1] == rows[height - 1]
            && own[1][first as usize + width - 1] == columns[width - 1]
        {
            let out = band.submatrix_mut(place, first as usize, height, width);
            return matmul(out, Accum::Add, left, right, -1.0, Par::Seq);
        }
        let out = MatMut::from_column_major_slice_mut(product, height, width);
        matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
        let mut places = [0_u16; BAND];
        for (out, &row) in places.iter_mut().zip(rows) {
            while own[0][place] < row {
                place += 1;
            }
            *out = place as u16;
        }
        for (&column, product) in columns.iter().zip(product.chunks_exact(height)) {
            let target = entries_mut(band.rb_mut(), (column - own[1][0]) as usize);
            for (&place, amount) in places.iter().zip(product) {
                target[place as usize] -= amount;
            }
        }
    });
}

/// Factorises a panel that has had all its updates.
fn finish(panel: MatMut<'_, f64>, rows: &[u32]) {
    let width = panel.ncols();
    let (mut top, rest) = panel.split_at_row_mut(width);
    let mut scratch = [MaybeUninit::uninit(); 16 * PANEL];
    let stack = MemStack::new(&mut scratch);
    let (no_padding, defaults) = (Default::default(), Default::default());
    if cholesky_in_place(top.rb_mut(), no_padding, Par::Seq, stack, defaults).is_err() {
        top[(0, 0)] = f64::NAN;
    }
    let top = top.rb();
    in_bands(rest, &rows[width..], &|mut band, _| {
        solve_unit_lower_triangular_in_place(top, band.rb_mut().transpose_mut(), Par::Seq);
        for k in 0..width {
            let (column, inverse) = (entries_mut(band.rb_mut(), k), top[(k, k)].recip());
            column.iter_mut().for_each(|entry| *entry *= inverse);
        }
    });
}
