//! The constraints of a linear programme, as `A x + s = 0` with limits on both `x` and `s`.

use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{add_scaled, worst};

pub type Limits = (f64, f64);

/// Its variables are `x`, and then `s`.
#[derive(Clone, Debug)]
pub struct Programme {
    pub limits: Vec<Limits>,
    /// The rows of `A`.
    pub rows: Pattern,
    pub entries: Vec<f64>,
}

impl Programme {
    pub fn new(bounds: Vec<Limits>) -> Self {
        Self {
            rows: Pattern::new(bounds.len()),
            limits: bounds,
            entries: Vec::new(),
        }
    }

    /// Adds `lower ≤ Σ factor·x[variable] ≤ upper`. The variables must ascend.
    pub fn add_row(&mut self, terms: &[(usize, f64)], (lower, upper): Limits) {
        let mut variables: Vec<u32> = terms.iter().map(|term| term.0 as u32).collect();
        self.rows.push_row(&mut variables);
        self.entries.extend(terms.iter().map(|term| term.1));
        self.limits.push((-upper, -lower));
    }

    /// The length of `x`.
    pub fn width(&self) -> usize {
        self.rows.width()
    }

    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.rows.row_entries(i, &self.entries)
    }

    /// The limits that [`Programme::add_row`] was given.
    pub fn row_limits(&self, i: usize) -> Limits {
        let (lower, upper) = self.limits[self.width() + i];
        (-upper, -lower)
    }

    /// The columns of `[A I]`, as rows.
    pub fn columns(&self) -> (Pattern, Vec<f64>) {
        let all: Vec<u32> = (0..self.rows.height() as u32).collect();
        let mut pattern = self.rows.transposed(&all);
        let entry =
            |(j, i): (usize, usize)| self.rows.position(i, j).map_or(0.0, |at| self.entries[at]);
        let mut entries: Vec<f64> = pattern.entries().map(entry).collect();
        all.iter().for_each(|&i| pattern.push_row(&mut [i]));
        entries.resize(pattern.len(), 1.0);
        (pattern, entries)
    }

    /// `out = [A I]ᵀ y`
    #[inline(always)]
    pub fn combine(&self, y: &[f64], out: &mut [f64]) {
        let (out, of_slacks) = out.split_at_mut(self.width());
        out.fill(0.0);
        of_slacks.copy_from_slice(y);
        for (i, &weight) in y.iter().enumerate() {
            if weight == 0.0 {
                continue;
            }
            match self.rows.row(i) {
                row @ &[first, .., last] if (last - first) as usize + 1 == row.len() => add_scaled(
                    &mut out[first as usize..=last as usize],
                    weight,
                    &self.entries[self.rows.span(i)],
                ),
                _ => self.row(i).for_each(|(j, entry)| out[j] += weight * entry),
            }
        }
    }

    /// The largest violation of a row, relative to its terms, or to one if that is more.
    pub fn violation(&self, x: impl Fn(usize) -> f64) -> f64 {
        (0..self.rows.height()).fold(0.0, |most, i| {
            let terms = self.row(i).map(|(j, factor)| factor * x(j));
            let (value, size) = terms.fold((0.0, 0.0), |(sum, size), term| {
                (sum + term, size + term.abs())
            });
            let (lower, upper) = self.row_limits(i);
            worst(
                most,
                worst(lower - value, value - upper) / f64::max(size, 1.0),
            )
        })
    }
}
