//! The numbers in a model that say something of its sizes: starts, and distances to bounds.

use super::scales::rounded;
use crate::linalg::vector::{finite_magnitude, greater, least_positive, lesser};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::Domain;

/// A coefficient below this fraction of those around it is taken for a zero.
pub const SPECK: f64 = 1e-14;
/// A bound from here on is how some users write that there is none.
const HUGE: f64 = 1e19;

/// `|bound|`, or zero if it is huge.
pub fn modest(bound: f64) -> f64 {
    if bound.abs() < HUGE { bound.abs() } else { 0.0 }
}

/// Starts and moves below this are read as zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Floor(pub f64);

impl Floor {
    pub fn start(self, domain: &Domain, j: usize) -> f64 {
        match domain.start[j] {
            x if x.abs() < self.0 => lesser(greater(0.0, domain.lower[j]), domain.upper[j]),
            x => x,
        }
    }

    /// The size that variable `j`'s start gives it, or zero. A start on a bound says little: it may be
    /// a default that a guard such as `x >= 1e-12` has moved. Nor does an auxiliary's, which may be a
    /// residual that happens to be tiny.
    pub fn size_by_start(self, domain: &Domain, j: usize) -> f64 {
        let (x, (lower, upper)) = (self.start(domain, j), domain.bounds(j));
        if let Some(&size) = domain.sizes.get(j).filter(|&&size| size > self.0) {
            return rounded(lesser(size, upper - lower), 0.0);
        }
        match lower < x && x < upper && j + domain.auxiliaries < domain.start.len() {
            true => rounded(lesser(x.abs(), upper - lower), 0.0),
            false => 0.0,
        }
    }

    /// The distance from row `i` to its nearer bound, or to the other if it is on that.
    pub fn distance(self, at: &Linearisation, domain: &Domain, i: usize) -> f64 {
        let entries = at.row(i).map(|(_, entry)| finite_magnitude(entry));
        let least = if self.0 > 0.0 {
            self.0 * lesser(entries.fold(0.0, greater), 1.0)
        } else {
            0.0
        };
        let (lower, upper) = (domain.row_lower[i], domain.row_upper[i]);
        least_positive([lower, upper].map(|bound| {
            let distance = finite_magnitude(bound - at.rows[i]);
            let is_far = bound.abs() >= HUGE && (lower..=upper).contains(&at.rows[i]);
            if distance < least || is_far {
                0.0
            } else {
                distance
            }
        }))
    }
}

#[cfg(test)]
#[test]
fn only_a_declared_start_inside_its_bounds_gives_a_size() {
    let domain = Domain {
        lower: vec![0.0, 0.25, 7.0, 0.0],
        upper: vec![9.0; 4],
        start: vec![0.25, 0.25, 8.0, 0.25],
        auxiliaries: 1,
        ..Domain::default()
    };
    assert_eq!(
        [0, 1, 2, 3].map(|j| Floor(0.0).size_by_start(&domain, j)),
        [0.25, 0.0, 2.0, 0.0]
    );
}
