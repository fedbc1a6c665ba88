//! The extreme eigenvalues of a symmetric matrix that is known by its products.

use crate::linalg::vector::perturbation;
use crate::linalg::vector::{add_scaled, dot, norm};

/// The estimates are compared after this many products, and at each doubling up to the most.
const PRODUCTS: (usize, usize) = (16, 8192);
/// An estimate has settled if a doubling moves it by less than this, relative to itself.
const SETTLED: f64 = 1e-9;
/// What rounding leaves unknown of an eigenvalue, relative to the largest.
pub const RESOLUTION: f64 = 64.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extremes {
    pub least: f64,
    pub greatest: f64,
    pub settled: bool,
}

/// Lanczos's method in three vectors. The loss of orthogonality repeats eigenvalues, which does
/// the extreme ones no harm. `None` if a product is not finite.
pub fn extremes(size: usize, mut multiply: impl FnMut(&[f64], &mut [f64])) -> Option<Extremes> {
    let mut next: Vec<f64> = (0..size).map(|j| perturbation(j, 0)).collect();
    let (mut previous, mut current) = (vec![0.0; size], vec![0.0; size]);
    let mut length = norm(&next);
    let mut matrix = Tridiagonal::default();
    let mut last = (f64::NAN, f64::NAN);
    loop {
        std::mem::swap(&mut previous, &mut current);
        for (current, next) in current.iter_mut().zip(&next) {
            *current = next / length;
        }
        multiply(&current, &mut next);
        let coupling = if matrix.rows.is_empty() { 0.0 } else { length };
        add_scaled(&mut next, -coupling, &previous);
        let diagonal = dot(&next, &current);
        add_scaled(&mut next, -diagonal, &current);
        length = norm(&next);
        if !length.is_finite() {
            return None;
        }
        matrix.push(diagonal, coupling);
        let (steps, blur) = (matrix.rows.len(), RESOLUTION * matrix.largest);
        let exhausted = length <= blur;
        if exhausted || (steps >= PRODUCTS.0 && steps.is_power_of_two()) {
            let (least, greatest) = (matrix.eigenvalue(0), matrix.eigenvalue(steps - 1));
            let still = |new: f64, old: f64| (new - old).abs() <= SETTLED * new.abs() + blur;
            let settled = exhausted || (still(least, last.0) && still(greatest, last.1));
            if settled || steps >= PRODUCTS.1 {
                return Some(Extremes {
                    least,
                    greatest,
                    settled,
                });
            }
            last = (least, greatest);
        }
    }
}

#[derive(Default)]
struct Tridiagonal {
    /// Each diagonal entry, and the entry to its left.
    rows: Vec<(f64, f64)>,
    largest: f64,
}

impl Tridiagonal {
    fn push(&mut self, diagonal: f64, coupling: f64) {
        self.rows.push((diagonal, coupling));
        self.largest = self.largest.max(diagonal.abs()).max(coupling);
    }

    /// The number of eigenvalues below `shift`, which is that of the negative pivots (Sturm).
    fn count_below(&self, shift: f64) -> usize {
        let mut pivot = 1.0;
        let negative = |&&(diagonal, coupling): &&(f64, f64)| {
            pivot = diagonal - shift - coupling * (coupling / pivot);
            pivot < 0.0
        };
        self.rows.iter().filter(negative).count()
    }

    /// The eigenvalue with `rank` others below it, by bisection.
    fn eigenvalue(&self, rank: usize) -> f64 {
        let (mut low, mut high) = (-3.0 * self.largest, 3.0 * self.largest);
        for _ in 0..f64::MANTISSA_DIGITS + 8 {
            let middle = low.midpoint(high);
            if self.count_below(middle) > rank {
                high = middle;
            } else {
                low = middle;
            }
        }
        low
    }
}
