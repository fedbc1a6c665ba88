//! The dense work on a panel: a few columns of a supernode, cut into bands of rows for the cores.

use std::mem::MaybeUninit;

use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::ldlt::factor::cholesky_in_place;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use crate::parallel::with_buffer;

/// The columns of a supernode that are finished together, and the most rows of a band.
pub const PANEL: usize = 96;
const BAND: usize = 256;

pub fn count_before(sorted: &[u32], row: u32) -> usize {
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
pub fn in_bands(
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
pub fn update(
    mut band: MatMut<'_, f64>,
    own: [&[u32]; 2],
    factor: MatRef<'_, f64>,
    its_rows: &[u32],
) {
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
pub fn finish(panel: MatMut<'_, f64>, rows: &[u32]) {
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
