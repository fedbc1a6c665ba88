//! The problem with a slack for every row (Wächter and Biegler, 2006, section 3.4).
//!
//! The unknowns are `w = (x, s)` and the rows read `c(x) − s = 0`. The slack of an equation stays
//! at its right-hand side; every other finite bound gets a barrier term.

use crate::nlp::problem::Domain;

/// κd in section 3.7: the slope added to the barrier of a lone bound, which would otherwise push a
/// variable that nothing else holds to infinity.
const DAMPING: f64 = 1e-5;

/// A finite bound on one entry of `w`.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub at: f64,
    index: u32,
    is_upper: bool,
    /// Whether the entry has no bound on its other side.
    is_lone: bool,
}

impl Bound {
    #[inline]
    pub fn index(&self) -> usize {
        self.index as usize
    }

    #[inline]
    pub fn sign(&self) -> f64 {
        if self.is_upper { -1.0 } else { 1.0 }
    }

    /// The slope of the barrier's linear part, by the bound slack.
    #[inline]
    pub fn damping(&self) -> f64 {
        if self.is_lone { DAMPING } else { 0.0 }
    }

    #[inline]
    pub fn slack(&self, w: &[f64]) -> f64 {
        self.sign() * (w[self.index()] - self.at)
    }

    /// The change of the bound slack along a step in `w`.
    #[inline]
    pub fn widening(&self, step: &[f64]) -> f64 {
        self.sign() * step[self.index()]
    }
}

#[derive(Debug, Default)]
pub struct Layout {
    pub n: usize,
    pub m: usize,
    pub is_equation: Vec<bool>,
    /// In the order of their entries.
    pub bounds: Vec<Bound>,
    /// Taken off the rows: μ in a relaxed run, or a violation within tolerance that cannot be removed.
    pub relaxations: Vec<f64>,
    /// Variables that an equation of their own holds on a bound, in order, and whether it is the
    /// upper. A barrier would have no inside there, so they get none and never move.
    pub pins: Vec<(usize, bool)>,
    /// Variables whose bounds have become equal since the problem was analysed.
    pub held: Vec<usize>,
}

impl Layout {
    /// The lower and upper bound of an entry of `w`.
    pub fn range(&self, domain: &Domain, index: usize) -> (f64, f64) {
        match index.checked_sub(self.n) {
            None => domain.bounds(index),
            Some(i) => (domain.row_lower[i], domain.row_upper[i]),
        }
    }

    pub fn list_bounds(&mut self, domain: &Domain) {
        (self.n, self.m) = (domain.lower.len(), domain.row_lower.len());
        self.relaxations.resize(self.m, 0.0);
        self.is_equation.clear();
        let rows = domain.row_lower.iter().zip(&domain.row_upper);
        self.is_equation
            .extend(rows.map(|(lower, upper)| lower == upper));
        self.held.clear();
        (self.held).extend((0..self.n).filter(|&j| domain.lower[j] == domain.upper[j]));
        self.bounds.clear();
        for index in 0..self.n + self.m {
            let (lower, upper) = self.range(domain, index);
            if lower == upper || self.pins.binary_search_by_key(&index, |pin| pin.0).is_ok() {
                continue;
            }
            let is_lone = lower.is_finite() != upper.is_finite();
            for (at, is_upper) in [(lower, false), (upper, true)] {
                if at.is_finite() {
                    self.bounds.push(Bound {
                        at,
                        index: index as u32,
                        is_upper,
                        is_lone,
                    });
                }
            }
        }
    }
}
