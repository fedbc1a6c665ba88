//! Quadratic forms in the inverse, from those of its entries that lie within the fronts
//! (Takahashi, Fagan and Chin, 1973; Erisman and Tinney, 1975).

use super::Gram;
use super::tree::Front;
use crate::linalg::pattern::Pattern;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, max_norm, perturbation, zeroed};

/// A form that is less than this fraction of the largest entry in its front has lost too many digits.
const CANCELLED: f64 = 1e-6;
const INVERSE_ITERATIONS: usize = 4;

impl Gram {
    /// Writes the direction that the matrix resists least, among the columns that have a unit, and
    /// returns its eigenvalue. Both are estimates, by inverse iteration.
    pub fn weakest(&mut self, units: &[f64], direction: &mut [f64]) -> f64 {
        for (j, (entry, &unit)) in direction.iter_mut().zip(units).enumerate() {
            *entry = if unit > 0.0 { perturbation(j, 2) } else { 0.0 };
        }
        let mut eigenvalue = 1.0;
        for _ in 0..INVERSE_ITERATIONS {
            self.solve(direction);
            eigenvalue = max_norm(direction).max(f64::MIN_POSITIVE).recip();
            direction.iter_mut().for_each(|entry| *entry *= eigenvalue);
        }
        eigenvalue
    }

    /// `vᵀA⁻¹v` for each row `v` of a sparse matrix. A row that lies in one front costs its length
    /// squared, and any other a substitution.
    pub fn inverse_forms(&mut self, rows: &Pattern, values: &[f64]) -> Vec<f64> {
        let (homes, mut forms) = (self.tree.homes(rows), vec![0.0; rows.height()]);
        let (mut places, mut left) = (Vec::new(), Vec::new());
        let mut path: Vec<(usize, Vec<f64>)> = Vec::new();
        for (number, front) in self.tree.fronts.iter().enumerate().rev() {
            while path.pop_if(|top| Some(top.0) != front.parent()).is_some() {}
            let inverse = self.invert_front(front, path.last().map_or(&[], |top| &top.1));
            let columns = self.tree.columns(front);
            let noise = CANCELLED * max_norm(&inverse);
            self.tree.mark_places(front, &mut places);
            for i in homes.row(number).iter().map(|&i| i as usize) {
                let is_within = |&j: &u32| columns.get(places[j as usize] as usize) == Some(&j);
                let is_within = rows.row(i).iter().all(is_within);
                for (j, a) in rows.row_entries(i, values).filter(|_| is_within) {
                    let column = &inverse[places[j] as usize * columns.len()..];
                    let terms = rows
                        .row_entries(i, values)
                        .map(|(k, b)| b * column[places[k] as usize]);
                    forms[i] += a * terms.sum::<f64>();
                }
                let own = &values[rows.span(i)];
                left.extend((forms[i] < noise * dot(own, own)).then_some(i));
            }
            path.push((number, inverse));
        }
        let mut v = Vec::new();
        for i in left {
            zeroed(&mut v, rows.width());
            rows.row_entries(i, values)
                .for_each(|(j, value)| v[j] = value);
            forms[i] = self.inverse_form(&mut v);
        }
        forms
    }

    /// `vᵀA⁻¹v` as a sum of squares, in which nothing cancels. It spoils `v`.
    fn inverse_form(&mut self, v: &mut [f64]) -> f64 {
        vectorised(
            #[inline(always)]
            || self.substitute_forwards(v),
        );
        let of_front = |front: &Front| -> f64 {
            let pivots = self.factors[front.panel()]
                .iter()
                .step_by(front.height() + 1);
            let own = self.tree.columns(front).iter().zip(pivots);
            own.map(|(&j, pivot)| v[j as usize].powi(2) / pivot).sum()
        };
        self.tree.fronts.iter().map(of_front).sum()
    }

    /// The inverse's entries among a front's columns, in both triangles, from those of its parent.
    fn invert_front(&self, front: &Front, above: &[f64]) -> Vec<f64> {
        let (order, places) = (front.height(), self.tree.places(front));
        let (mut inverse, stride) = (vec![0.0; order * order], above.len().isqrt());
        for (column, &j) in inverse
            .chunks_exact_mut(order)
            .skip(front.width())
            .zip(places)
        {
            let source = &above[j as usize * stride..];
            (column[front.width()..].iter_mut().zip(places))
                .for_each(|(out, &i)| *out = source[i as usize]);
        }
        vectorised(
            #[inline(always)]
            || {
                for (k, factor) in self.factors[front.panel()]
                    .chunks_exact(order)
                    .enumerate()
                    .rev()
                {
                    let (own, later) = inverse[k * order..].split_at_mut(order);
                    for (column, entry) in later.chunks_exact(order).zip(&factor[k + 1..]) {
                        add_scaled(&mut own[k + 1..], -entry, &column[k + 1..]);
                    }
                    own[k] = factor[k].recip() - dot(&factor[k + 1..], &own[k + 1..]);
                    (later.chunks_exact_mut(order).zip(&own[k + 1..]))
                        .for_each(|(column, &entry)| column[k] = entry);
                }
            },
        );
        inverse
    }
}
