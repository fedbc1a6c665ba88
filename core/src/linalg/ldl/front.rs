//! The partial factorisation of a dense front, with pivots of order one or two that pass the
//! threshold tests of Duff and Reid (1983). Updates wait for a block of pivots, and a candidate's
//! column is brought up to date when it is tried.

use super::Inertia;
use super::panel::PANEL;
use crate::linalg::product::{Columns, Packed, Update};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, max_norm, worst};

/// No entry of `L` exceeds the inverse of this. A stricter test delays more pivots, which makes fill.
const THRESHOLD: f64 = 1e-4;
/// The pivots whose updates are made together.
const BLOCK: usize = 24;

/// A row of `D⁻¹`, which is tridiagonal.
#[derive(Clone, Copy, Debug)]
pub struct Inverse {
    pub diagonal: f64,
    /// The entry to its right: zero unless this row is the first of a pivot of order two.
    pub coupling: f64,
}

#[derive(Debug, Default)]
pub struct Front {
    /// The lower triangle by columns. Eliminated ones hold `L`.
    pub matrix: Vec<f64>,
    /// The column of the whole matrix that each row stands for.
    pub rows: Vec<u32>,
    /// The columns eliminated, and how many of the last of them still owe their updates.
    pub done: usize,
    owing: usize,
    threshold: f64,
    /// Those as `L D`, and then the columns of the candidates.
    undivided: Vec<f64>,
    counting: Vec<u32>,
    packed: Packed,
}

/// What a candidate's column allows.
enum Choice {
    Alone,
    /// The candidate with the row of its largest entry, or that row alone.
    Pair(usize),
    Partner(usize),
    Delay,
}

impl Front {
    pub fn new() -> Self {
        Self {
            packed: Packed::with_room(PANEL),
            ..Self::default()
        }
    }

    /// Eliminates as many of the first `ready` columns as is stable, with the threshold halved for each
    /// `surplus` delay. `None` if one of them has become zero or is not finite.
    pub fn eliminate(
        &mut self,
        ready: usize,
        surplus: usize,
        inverses: &mut Vec<Inverse>,
        inertia: &mut Inertia,
    ) -> Option<()> {
        let n = self.rows.len();
        (self.done, self.owing) = (0, 0);
        self.threshold = (THRESHOLD * 0.5_f64.powi(surplus as i32)).max(f64::EPSILON);
        self.undivided.resize((BLOCK + 1) * n, 0.0);
        self.counting.extend(self.counting.len() as u32..n as u32);
        let (mut candidate, mut refused) = (0, 0);
        while self.done + refused < ready {
            if !(self.done..ready).contains(&candidate) {
                candidate = self.done;
            }
            let before = self.done;
            match self.choose(candidate, ready)? {
                Choice::Alone => inverses.push(self.take_one(candidate, inertia)?),
                Choice::Partner(partner) => {
                    let slot = self.owing * n;
                    self.undivided.copy_within(slot + n..slot + 2 * n, slot);
                    inverses.push(self.take_one(partner, inertia)?);
                }
                Choice::Pair(partner) => {
                    inverses.extend(self.take_two(candidate, partner, inertia)?)
                }
                Choice::Delay => {}
            }
            refused = if self.done > before { 0 } else { refused + 1 };
            candidate += 1;
            if self.owing >= BLOCK {
                self.pay_updates();
            }
        }
        self.pay_updates();
        Some(())
    }

    /// Writes the present state of a column to a slot of `undivided`.
    fn update_column(&mut self, column: usize, slot: usize) {
        let (n, done, matrix) = (self.rows.len(), self.done, &self.matrix);
        let (owing, out) = self.undivided.split_at_mut(slot * n);
        (done..column).for_each(|j| out[j] = matrix[j * n + column]);
        out[column..n].copy_from_slice(&matrix[column * n..][column..n]);
        let pivots = done - self.owing..done;
        vectorised(
            #[inline(always)]
            || {
                for (k, j) in pivots.enumerate() {
                    let factor = owing[k * n + column];
                    if factor != 0.0 {
                        add_scaled(&mut out[done..n], -factor, &matrix[j * n..][done..n]);
                    }
                }
            },
        );
    }

    /// The largest magnitude in a slot, outside two rows.
    fn largest(&self, slot: usize, [p, q]: [usize; 2]) -> f64 {
        let (n, low, high) = (self.rows.len(), p.min(q), p.max(q));
        let column = &self.undivided[slot * n..][..n];
        let parts = [self.done..low, (low + 1).min(high)..high, high + 1..n];
        parts
            .into_iter()
            .fold(0.0, |most, part| worst(most, max_norm(&column[part])))
    }

    fn choose(&mut self, candidate: usize, ready: usize) -> Option<Choice> {
        let (n, slot) = (self.rows.len(), self.owing);
        self.update_column(candidate, slot);
        let column = &self.undivided[slot * n..][..n];
        let (a, largest) = (column[candidate], self.largest(slot, [candidate; 2]));
        if !(a + largest).is_finite() {
            return None;
        }
        if a.abs() >= self.threshold * largest {
            return Some(Choice::Alone);
        }
        let others = (self.done..ready).filter(|&i| i != candidate && column[i] != 0.0);
        let Some(partner) = others.max_by_key(|&i| column[i].abs().to_bits()) else {
            return Some(Choice::Delay);
        };
        let b = column[partner];
        self.update_column(partner, slot + 1);
        let d = self.undivided[(slot + 1) * n + partner];
        let [first, second] = [slot, slot + 1].map(|slot| self.largest(slot, [candidate, partner]));
        let determinant = (a * d - b * b).abs();
        let growth = (d.abs() * first + b.abs() * second).max(b.abs() * first + a.abs() * second);
        // Without cancellation the determinant's sign, and so the inertia, can be trusted.
        Some(
            if determinant > (self.threshold * growth).max(0.5 * b * b) {
                Choice::Pair(partner)
            } else if d.abs() >= self.threshold * second.max(b.abs()) {
                Choice::Partner(partner)
            } else {
                Choice::Delay
            },
        )
    }

    /// Exchanges rows and columns `p ≤ q`.
    fn exchange(&mut self, p: usize, q: usize) {
        if p == q {
            return;
        }
        let (n, a) = (self.rows.len(), &mut self.matrix);
        (0..p).for_each(|j| a.swap(j * n + p, j * n + q));
        (p + 1..q).for_each(|j| a.swap(p * n + j, j * n + q));
        (q + 1..n).for_each(|i| a.swap(p * n + i, q * n + i));
        a.swap(p * n + p, q * n + q);
        (0..self.owing + 2).for_each(|k| self.undivided.swap(k * n + p, k * n + q));
        self.rows.swap(p, q);
    }

    fn take_one(&mut self, row: usize, inertia: &mut Inertia) -> Option<Inverse> {
        let (n, k) = (self.rows.len(), self.done);
        self.exchange(k, row);
        let column = &self.undivided[self.owing * n..][k..n];
        inertia.count(column[0])?;
        let diagonal = 1.0 / column[0];
        for (out, entry) in self.matrix[k * n..][k..n].iter_mut().zip(column) {
            *out = entry * diagonal;
        }
        (self.done, self.owing) = (k + 1, self.owing + 1);
        Some(Inverse {
            diagonal,
            coupling: 0.0,
        })
    }

    fn take_two(
        &mut self,
        row: usize,
        partner: usize,
        inertia: &mut Inertia,
    ) -> Option<[Inverse; 2]> {
        let (n, k) = (self.rows.len(), self.done);
        self.exchange(k, row);
        self.exchange(k + 1, if partner == k { row } else { partner });
        let (first, second) = self.undivided[self.owing * n..].split_at(n);
        let (a, b, d) = (first[k], first[k + 1], second[k + 1]);
        let determinant = a * d - b * b;
        let signs = if determinant < 0.0 { [b, -b] } else { [a, d] };
        signs.into_iter().try_for_each(|sign| inertia.count(sign))?;
        let [p, q, r] = [d, -b, a].map(|entry| entry / determinant);
        let (left, right) = self.matrix[k * n..].split_at_mut(n);
        left[k + 1] = 0.0;
        for i in k + 2..n {
            (left[i], right[i]) = (first[i] * p + second[i] * q, first[i] * q + second[i] * r);
        }
        (self.done, self.owing) = (k + 2, self.owing + 2);
        Some([(p, q), (r, 0.0)].map(|(diagonal, coupling)| Inverse { diagonal, coupling }))
    }

    fn pay_updates(&mut self) {
        let (stride, depth) = (self.rows.len(), std::mem::take(&mut self.owing));
        let (eliminated, out) = self.matrix.split_at_mut(self.done * stride);
        let owing = [
            &eliminated[(self.done - depth) * stride..],
            &self.undivided[..],
        ];
        let [left, right] = owing.map(|values| Columns { values, stride });
        for top in (self.done..stride).step_by(PANEL).filter(|_| depth > 0) {
            let size = [PANEL.min(stride - top), depth];
            Update {
                left: left.below(top),
                right: self.packed.fill(right.below(top), size, |_| 1.0),
                places: &self.counting[top..stride],
                out,
                first: self.done,
                stride,
            }
            .subtract();
        }
    }
}
