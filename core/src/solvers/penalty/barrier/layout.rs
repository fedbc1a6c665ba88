//! The problem as the iteration sees it: scaled, with a slack for every row.
//!
//! The unknowns are `w = (x, s)` and the rows read `c(x) − s = 0`. The slack of an equation stays
//! at its right-hand side; every other finite limit gets a barrier term.

use crate::problem::Domain;

/// The slope added to the barrier of a lone limit, which would otherwise push a variable that
/// nothing else holds to infinity.
const DAMPING: f64 = 1e-5;

/// A finite bound on one entry of `w`, whose gap is `sign · (w[index] − at)`.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub at: f64,
    index: u32,
    is_upper: bool,
    /// Whether the entry has no limit on its other side.
    lone: bool,
}

impl Limit {
    #[inline]
    pub fn index(&self) -> usize {
        self.index as usize
    }

    #[inline]
    pub fn sign(&self) -> f64 {
        if self.is_upper { -1.0 } else { 1.0 }
    }

    /// The slope of the barrier's linear part, by the gap.
    #[inline]
    pub fn damping(&self) -> f64 {
        if self.lone { DAMPING } else { 0.0 }
    }

    #[inline]
    pub fn gap(&self, w: &[f64]) -> f64 {
        self.sign() * (w[self.index()] - self.at)
    }
}

#[derive(Debug)]
pub struct Layout {
    pub n: usize,
    pub m: usize,
    pub objective_scale: f64,
    pub row_scales: Vec<f64>,
    /// Taken off the scaled rows: a violation that is within tolerance and cannot be removed.
    pub row_shifts: Vec<f64>,
    pub is_equation: Vec<bool>,
    pub limits: Vec<Limit>,
    /// Variables that an equation of their own holds on a bound, in order, and their values. A
    /// barrier would have no inside there, so they get none and never move.
    pub pins: Vec<(usize, f64)>,
}

impl Layout {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            n,
            m,
            objective_scale: 1.0,
            row_scales: vec![1.0; m],
            row_shifts: vec![0.0; m],
            is_equation: vec![false; m],
            limits: Vec::new(),
            pins: Vec::new(),
        }
    }

    /// The lower and upper limit of an entry of `w`.
    pub fn range(&self, domain: &Domain, index: usize) -> (f64, f64) {
        match index.checked_sub(self.n) {
            None => (domain.lower[index], domain.upper[index]),
            Some(i) => {
                let scale = self.row_scales[i];
                (scale * domain.row_lower[i], scale * domain.row_upper[i])
            }
        }
    }

    /// Writes the rows' multipliers `y` in the problem's own units.
    pub fn unscale(&self, y: &[f64], out: &mut [f64]) {
        for ((out, y), scale) in out.iter_mut().zip(y).zip(&self.row_scales) {
            *out = y * scale / self.objective_scale;
        }
    }

    /// Lists the limits, once the scales are known.
    pub fn list_limits(&mut self, domain: &Domain) {
        self.limits.clear();
        for index in 0..self.n + self.m {
            let (lower, upper) = self.range(domain, index);
            if let Some(i) = index.checked_sub(self.n) {
                self.is_equation[i] = lower == upper;
                if lower == upper {
                    continue;
                }
            }
            if self.pins.binary_search_by_key(&index, |pin| pin.0).is_ok() {
                continue;
            }
            let lone = lower.is_finite() != upper.is_finite();
            for (at, is_upper) in [(lower, false), (upper, true)] {
                if at.is_finite() {
                    self.limits.push(Limit {
                        at,
                        index: index as u32,
                        is_upper,
                        lone,
                    });
                }
            }
        }
    }
}
