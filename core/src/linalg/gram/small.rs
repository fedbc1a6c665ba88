//! Fronts of a few rows, in arrays of a fixed size. A chain of residuals has one for each variable,
//! and the general loops would spend their time on setting out.

use super::front::floor_pivot;
use super::tree::Front;
use super::{Gram, Terms};

impl Gram {
    /// Cholesky's method on a front of at most `N` rows. `true` if its pivots are positive.
    pub(super) fn factor_small<const N: usize>(
        &mut self,
        terms: Terms<'_>,
        number: usize,
        floor: f64,
    ) -> bool {
        let front = &self.tree.fronts[number];
        let (columns, width, height) = (
            self.tree.columns(front),
            front.width(),
            front.height().min(N),
        );
        let mut matrix = [[0.0; N]; N];
        if let Some((_, begun)) = self.open.pop_if(|top| top.0 == number) {
            for (k, column) in matrix[..height].iter_mut().enumerate() {
                *column = std::array::from_fn(|i| {
                    if i < height {
                        begun[k * height + i]
                    } else {
                        0.0
                    }
                });
            }
            self.spare.push(begun);
        }
        for row in
            &self.rows[self.row_starts[number] as usize..self.row_starts[number + 1] as usize]
        {
            let entries = &self.entries[row.first_entry as usize..][..row.len as usize];
            let (values, weight) = (
                &terms.jacobian[row.start as usize..],
                terms.weights[row.number as usize],
            );
            let mut dense = [0.0; N];
            for entry in entries {
                let place = entry.place as usize;
                dense[place % N] =
                    values[entry.offset as usize] * terms.units[columns[place] as usize];
            }
            for (column, value) in matrix.iter_mut().zip(dense) {
                *column = std::array::from_fn(|i| column[i] + weight * value * dense[i]);
            }
        }
        let (panel, mut is_definite) = (&mut self.factors[front.panel()], true);
        for k in 0..width.min(N) {
            let column = matrix[k];
            let mut pivot = column[k] + terms.diagonal[columns[k] as usize];
            is_definite &= floor_pivot(&mut pivot, floor);
            let (inverse, own) = (pivot.recip(), &mut panel[k * height..][..height]);
            own[k] = pivot;
            for j in k + 1..height {
                own[j] = column[j] * inverse;
                matrix[j] = std::array::from_fn(|i| matrix[j][i] - own[j] * column[i]);
            }
        }
        if let Some(parent) = front.parent() {
            let mut above = self.take_front(parent);
            let (places, order) = (
                self.tree.places(&self.tree.fronts[number]),
                self.tree.fronts[parent].height(),
            );
            for k in width..height {
                let target = &mut above[places[k - width] as usize * order..];
                (k..height).for_each(|i| target[places[i - width] as usize] += matrix[k][i]);
            }
            self.open.push((parent, above));
        }
        is_definite
    }

    /// `v ← L⁻¹v`, for the columns of one front.
    #[inline(always)]
    pub(super) fn forwards_in_place(&self, front: &Front, v: &mut [f64]) {
        let (columns, panel) = (self.tree.columns(front), &self.factors[front.panel()]);
        for k in 0..front.width() {
            let (known, column) = (v[columns[k] as usize], &panel[k * columns.len()..]);
            (k + 1..columns.len()).for_each(|i| v[columns[i] as usize] -= column[i] * known);
        }
    }

    /// `v ← L⁻ᵀD⁻¹v`, for the columns of one front.
    #[inline(always)]
    pub(super) fn backwards_in_place(&self, front: &Front, v: &mut [f64]) {
        let (columns, panel) = (self.tree.columns(front), &self.factors[front.panel()]);
        for k in (0..front.width()).rev() {
            let column = &panel[k * columns.len()..];
            let mut value = v[columns[k] as usize] / column[k];
            (k + 1..columns.len())
                .rev()
                .for_each(|i| value -= column[i] * v[columns[i] as usize]);
            v[columns[k] as usize] = value;
        }
    }
}
