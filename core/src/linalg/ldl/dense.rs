//! Bunch and Kaufman's factorisation, in place. nalgebra's allocates on every call and does not
//! skip the zeros that fill most of a small KKT matrix.

use super::Inertia;
use crate::linalg::pattern::Pattern;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, greater};

/// `(1 + √17) / 8`, which minimises the bound on the growth of the entries.
const PIVOT_RATIO: f64 = 0.640_388_203_202_207_6;

/// Columns are padded to a multiple of this, so that their updates are in whole vectors.
const LANES: usize = 4;

/// One step of the elimination. `swap` is the row that was exchanged with the block's last.
#[derive(Clone, Copy, Debug)]
struct Pivot {
    at: usize,
    swap: usize,
    double: bool,
}

#[derive(Debug)]
pub struct Dense {
    pub order: usize,
    stride: usize,
    /// Where each entry of the pattern stands in `matrix`.
    pub places: Vec<u32>,
    /// The lower triangle by columns. An eliminated column keeps its entries undivided, `L D`.
    /// What stands above the diagonal means nothing.
    matrix: Vec<f64>,
    pivots: Vec<Pivot>,
}

impl Dense {
    pub fn new(lower: &Pattern) -> Self {
        let (order, stride) = (lower.height(), lower.height().next_multiple_of(LANES));
        let mut places = Vec::with_capacity(lower.len());
        places.extend(lower.entries().map(|(i, j)| (j * stride + i) as u32));
        Self {
            order,
            stride,
            places,
            matrix: vec![0.0; order * stride],
            pivots: Vec::with_capacity(order),
        }
    }

    pub fn factor(&mut self, values: &[f64]) -> Option<Inertia> {
        self.matrix.fill(0.0);
        for (&place, &value) in self.places.iter().zip(values) {
            self.matrix[place as usize] = value;
        }
        vectorised(
            #[inline(always)]
            || self.eliminate(),
        )
    }

    #[inline(always)]
    fn eliminate(&mut self) -> Option<Inertia> {
        self.pivots.clear();
        let mut inertia = Inertia::default();
        let mut k = 0;
        while k < self.order {
            let pivot = self.choose(k);
            let last = k + usize::from(pivot.double);
            self.exchange(k, last, pivot.swap);
            if pivot.double {
                // The choice makes the block's determinant negative.
                let coupling = self.matrix[k * self.stride + last];
                inertia.count(coupling)?;
                inertia.count(-coupling)?;
                self.eliminate_two(k);
            } else {
                inertia.count(self.matrix[k * self.stride + k])?;
                self.eliminate_one(k);
            }
            self.pivots.push(pivot);
            k = last + 1;
        }
        Some(inertia)
    }

    #[inline(always)]
    fn choose(&self, at: usize) -> Pivot {
        let (n, a) = (self.stride, &self.matrix);
        let pivot = |swap: usize, double: bool| Pivot { at, swap, double };
        let diagonal = a[at * n + at].abs();
        let (mut rival, mut in_column) = (at, 0.0);
        for (i, entry) in (at + 1..).zip(&a[at * n..][at + 1..self.order]) {
            if entry.abs() > in_column {
                (rival, in_column) = (i, entry.abs());
            }
        }
        if rival == at || diagonal >= PIVOT_RATIO * in_column {
            return pivot(at, false);
        }
        let left = (at..rival).map(|j| &a[j * n + rival]);
        let below = &a[rival * n..][rival + 1..self.order];
        let in_row = left
            .chain(below)
            .fold(0.0, |most, v| greater(v.abs(), most));
        if diagonal * in_row >= PIVOT_RATIO * in_column * in_column {
            pivot(at, false)
        } else {
            pivot(rival, a[rival * n + rival].abs() < PIVOT_RATIO * in_row)
        }
    }

    /// Exchanges rows and columns `p ≤ q` of the matrix that remains from column `first` on.
    #[inline(always)]
    fn exchange(&mut self, first: usize, p: usize, q: usize) {
        if p == q {
            return;
        }
        let (n, a) = (self.stride, &mut self.matrix);
        (first..p).for_each(|j| a.swap(j * n + p, j * n + q));
        (p + 1..q).for_each(|j| a.swap(p * n + j, j * n + q));
        (q + 1..self.order).for_each(|i| a.swap(p * n + i, q * n + i));
        a.swap(p * n + p, q * n + q);
    }

    #[inline(always)]
    fn eliminate_one(&mut self, k: usize) {
        let n = self.stride;
        let (done, rest) = self.matrix.split_at_mut((k + 1) * n);
        let column = &done[k * n..];
        let inverse = 1.0 / column[k];
        for (j, target) in (k + 1..).zip(rest.chunks_exact_mut(n)) {
            if column[j] != 0.0 {
                let (factor, from) = (column[j] * inverse, j / LANES);
                let targets = target.as_chunks_mut::<LANES>().0[from..].iter_mut();
                for (target, entries) in targets.zip(&column.as_chunks::<LANES>().0[from..]) {
                    *target = std::array::from_fn(|i| target[i] - factor * entries[i]);
                }
            }
        }
    }

    #[inline(always)]
    fn eliminate_two(&mut self, k: usize) {
        let n = self.stride;
        let (done, rest) = self.matrix.split_at_mut((k + 2) * n);
        let (first, second) = done[k * n..].split_at(n);
        for (j, target) in (k + 2..).zip(rest.chunks_exact_mut(n)) {
            if first[j] != 0.0 || second[j] != 0.0 {
                let (u, v) = solve_block(first, second, k, (first[j], second[j]));
                let from = j / LANES;
                let [a, b] = [first, second].map(|column| &column.as_chunks::<LANES>().0[from..]);
                let targets = target.as_chunks_mut::<LANES>().0[from..].iter_mut();
                for ((target, a), b) in targets.zip(a).zip(b) {
                    *target = std::array::from_fn(|i| target[i] - (u * a[i] + v * b[i]));
                }
            }
        }
    }

    pub fn solve(&self, b: &mut [f64]) {
        let n = self.stride;
        let column = |k: usize| &self.matrix[k * n..][..self.order];
        for &Pivot { at, swap, double } in &self.pivots {
            let last = at + usize::from(double);
            b.swap(last, swap);
            let (head, tail) = b.split_at_mut(last + 1);
            if double {
                let (u, v) = solve_block(column(at), column(last), at, (head[at], head[last]));
                add_scaled(tail, -u, &column(at)[last + 1..]);
                add_scaled(tail, -v, &column(last)[last + 1..]);
            } else {
                add_scaled(tail, -head[at] / column(at)[at], &column(at)[at + 1..]);
            }
        }
        for &Pivot { at, swap, double } in self.pivots.iter().rev() {
            let last = at + usize::from(double);
            let below = last + 1;
            let rest = b[at] - dot(&column(at)[below..], &b[below..]);
            if double {
                let next = b[last] - dot(&column(last)[below..], &b[below..]);
                (b[at], b[last]) = solve_block(column(at), column(last), at, (rest, next));
            } else {
                b[at] = rest / column(at)[at];
            }
            b.swap(last, swap);
        }
    }
}

/// Solves with the 2 × 2 pivot at row `k` of two columns, dividing by its large off-diagonal
/// entry first so that the determinant cannot overflow.
#[inline]
fn solve_block(first: &[f64], second: &[f64], k: usize, (p, q): (f64, f64)) -> (f64, f64) {
    let inverse = 1.0 / first[k + 1];
    let (a, c) = (first[k] * inverse, second[k + 1] * inverse);
    let scale = inverse / (a * c - 1.0);
    ((c * p - q) * scale, (a * q - p) * scale)
}
