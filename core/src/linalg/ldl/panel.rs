//! The dense work on a panel: some neighbouring columns of a factor, with all their rows.

use crate::linalg::product::{ACROSS, Columns, Packed, Update};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, dots};

/// The most columns of a panel. A tile's rows of it then stay in the first cache.
pub const PANEL: usize = 96;

/// Factorises a panel that has had all its updates, into `L` with `D` on the diagonal. `counting`
/// holds the numbers from zero to the panel's height.
pub fn factor(panel: &mut [f64], counting: &[u32], packed: &mut Packed) {
    let height = counting.len();
    let width = panel.len() / height;
    for first in (0..width).step_by(ACROSS) {
        let (done, rest) = panel.split_at_mut(first * height);
        let (across, stride) = (ACROSS.min(width - first), height);
        let out = &mut rest[..across * height];
        if first > 0 {
            let values = &done[first..];
            let left = Columns { values, stride };
            Update {
                left,
                right: packed.fill(left, [across, first], |k| done[k * height + k]),
                places: &counting[first..],
                out,
                first,
                stride,
            }
            .subtract();
        }
        vectorised(
            #[inline(always)]
            || factor_few(out, first, height),
        );
    }
}

/// Eliminates a few columns among themselves. The first has its diagonal in row `first`.
#[inline(always)]
fn factor_few(mut columns: &mut [f64], first: usize, height: usize) {
    let mut k = first;
    while let Some(column) = columns.split_off_mut(..height) {
        let inverse = 1.0 / column[k];
        for (j, later) in (k + 1..).zip(columns.chunks_mut(height)) {
            add_scaled(&mut later[j..], -column[j] * inverse, &column[j..]);
        }
        column[k + 1..]
            .iter_mut()
            .for_each(|entry| *entry *= inverse);
        k += 1;
    }
}

/// Finished columns of a unit lower triangle. The first `width` of `rows` are their own.
#[derive(Clone, Copy)]
pub struct Panel<'a> {
    pub values: &'a [f64],
    pub rows: &'a [u32],
    pub width: usize,
}

impl Panel<'_> {
    #[inline(always)]
    fn gather<'b>(&self, x: &[f64], scratch: &'b mut [f64]) -> &'b mut [f64] {
        let local = &mut scratch[..self.rows.len()];
        (local.iter_mut().zip(self.rows)).for_each(|(out, &row)| *out = x[row as usize]);
        local
    }

    #[inline(always)]
    fn column(&self, k: usize) -> &[f64] {
        &self.values[k * self.rows.len()..][..self.rows.len()]
    }

    /// Four columns from `k` on, with the rows below their triangle apart.
    #[inline(always)]
    fn four(&self, k: usize) -> [(&[f64], &[f64]); 4] {
        let split = |j: usize| self.column(k + j)[k..].split_at(4);
        [split(0), split(1), split(2), split(3)]
    }

    /// Its part of `x ← L⁻¹ x`.
    #[inline(always)]
    pub fn forward(&self, x: &mut [f64], scratch: &mut [f64]) {
        let (local, whole) = (self.gather(x, scratch), self.width / 4 * 4);
        for k in (0..whole).step_by(4) {
            let [(l0, a), (l1, b), (l2, c), (_, d)] = self.four(k);
            let (own, later) = local[k..].split_at_mut(4);
            let p = own[0];
            let q = own[1] - l0[1] * p;
            let r = own[2] - l0[2] * p - l1[2] * q;
            let s = own[3] - l0[3] * p - l1[3] * q - l2[3] * r;
            own.copy_from_slice(&[p, q, r, s]);
            for ((((out, a), b), c), d) in later.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *out -= (a * p + b * q) + (c * r + d * s);
            }
        }
        for k in whole..self.width {
            let (own, later) = local.split_at_mut(k + 1);
            add_scaled(later, -own[k], &self.column(k)[k + 1..]);
        }
        (self.rows.iter().zip(local)).for_each(|(&row, value)| x[row as usize] = *value);
    }

    /// Its part of `x ← L⁻ᵀ x`.
    #[inline(always)]
    pub fn backward(&self, x: &mut [f64], scratch: &mut [f64]) {
        let (local, whole) = (self.gather(x, scratch), self.width / 4 * 4);
        for k in (whole..self.width).rev() {
            local[k] -= dot(&self.column(k)[k + 1..], &local[k + 1..]);
        }
        for k in (0..whole / 4).rev().map(|group| 4 * group) {
            let [(l0, a), (l1, b), (l2, c), (_, d)] = self.four(k);
            let (own, later) = local[k..].split_at_mut(4);
            let sums = dots([a, b, c, d], later);
            let s = own[3] - sums[3];
            let r = own[2] - sums[2] - l2[3] * s;
            let q = own[1] - sums[1] - l1[3] * s - l1[2] * r;
            let p = own[0] - sums[0] - l0[3] * s - l0[2] * r - l0[1] * q;
            own.copy_from_slice(&[p, q, r, s]);
        }
        let own = self.rows[..self.width].iter().zip(local);
        own.for_each(|(&row, value)| x[row as usize] = *value);
    }
}
