//! Sizes for a linear or quadratic programme, from its coefficients.
//!
//! Such data often hold 1e-16 for zero, which misleads an estimate that starts from the rows'
//! limits. Curtis and Reid's scaling (1972) instead brings all the coefficients as near to 1 as it
//! can, by least squares on their logarithms, and the limits then set one common factor.

use super::evidence::Floor;
use super::scales::{Scales, exponent, rounded};
use crate::linalg::conjugate_gradient::{Diagonal, Recurrence};
use crate::linalg::vector::{add_scaled, finite_magnitude, greater, lesser, max_norm};
use crate::nlp::linearisation::Linearisation;
use crate::nlp::problem::Domain;

/// The weight of the changes themselves in the fit, which is singular without them, and
/// drifts by many decades along a chain of rows.
const REGULARISATION: f64 = 1e-2;
const MOST_ITERATIONS: usize = 30;
/// They end once one improves the mean squared exponent by less than this.
const SETTLED: f64 = 1e-3;
/// A limit that is this much nearer than the furthest is taken for a zero.
const NEGLIGIBLE: f64 = 1e-12;
/// Curvature shrinks a variable where it is this multiple of the median.
const STIFF: f64 = 16.0;
/// An objective of this many variables is taken for an integral, whose terms are alike.
pub const MANY_TERMS: usize = 100;

/// Improves the sizes of the variables, but for those that a start has given.
pub fn equilibrate(
    at: &Linearisation,
    hessian_diagonal: &[f64],
    (domain, floor): (&Domain, Floor),
    scales: &mut [f64],
) {
    let is_open = |&j: &usize| floor.size_by_start(domain, j) == 0.0;
    let open: Vec<usize> = (0..scales.len()).filter(is_open).collect();
    if open.is_empty() {
        return;
    }
    let changes = exponents(at, scales, &open);
    (scales.iter_mut().zip(changes)).for_each(|(size, change)| *size *= change.exp2());
    let common = match open.len() == scales.len() {
        true => common_factor(at, (domain, floor), scales),
        false => 1.0,
    };
    for &j in &open {
        scales[j] = lesser(common * scales[j], domain.upper[j] - domain.lower[j]);
    }
    let changes = hessian_diagonal
        .iter()
        .zip(&*scales)
        .map(|(h, size)| h * size * size);
    let greatest = STIFF * median(changes.filter(|&change| change > 0.0).collect());
    for &j in &open {
        scales[j] = rounded(
            lesser((greatest / hessian_diagonal[j]).sqrt(), scales[j]),
            1.0,
        );
    }
}

/// Evens out the sizes among the many terms of an integral, and tells whether there is one. A start
/// that passes through zero gives some neighbours tiny sizes and one none, and a step in that metric
/// has kinks. So `|Hⱼⱼ|·sⱼ²` is raised to its median as far as the rows allow, and an inferred size
/// is lowered to it.
pub fn level(
    at: &Linearisation,
    hessian_diagonal: &[f64],
    (domain, floor): (&Domain, Floor),
    scales: &mut Scales,
) -> bool {
    let changes = (hessian_diagonal.iter().zip(&scales.variables)).map(|(h, size)| h * size * size);
    let changes = changes.filter(|&change| change > 0.0);
    if at.rows.is_empty() || changes.clone().count() < MANY_TERMS {
        return false;
    }
    let usual = median(changes.collect());
    let mut levelled: Vec<f64> = hessian_diagonal
        .iter()
        .map(|h| (usual / h).sqrt())
        .collect();
    for (i, size) in scales.rows.iter().enumerate() {
        for (j, partial) in at.row(i).filter(|&(j, _)| hessian_diagonal[j] > 0.0) {
            levelled[j] = lesser(size / partial.abs(), levelled[j]);
        }
    }
    for (j, size) in scales
        .variables
        .iter_mut()
        .enumerate()
        .filter(|&(j, _)| hessian_diagonal[j] > 0.0)
    {
        let is_inferred = floor.size_by_start(domain, j) == 0.0;
        if levelled[j] > *size || is_inferred {
            *size = rounded(
                lesser(levelled[j], domain.upper[j] - domain.lower[j]),
                *size,
            );
        }
    }
    true
}

/// The scale factors that take the median row to its bound. If the most violated row needs more, the
/// geometric mean of the two.
fn common_factor(at: &Linearisation, (domain, floor): (&Domain, Floor), scales: &[f64]) -> f64 {
    let moves = |i: usize| {
        let changes = at.row(i).map(|(j, partial)| partial.abs() * scales[j]);
        finite_magnitude(floor.distance(at, domain, i) / changes.fold(0.0, greater))
    };
    let is_violated = |&i: &usize| domain.nearest_allowed(i, at.rows[i]) != at.rows[i];
    let needed = (0..at.rows.len())
        .filter(is_violated)
        .map(moves)
        .fold(0.0, greater);
    let mut moves: Vec<f64> = (0..at.rows.len()).map(moves).collect();
    let least = NEGLIGIBLE * max_norm(&moves);
    moves.retain(|&count| count > least);
    let usual = rounded(finite_magnitude(median(moves)), needed);
    rounded(greater((usual * needed).sqrt(), usual), 1.0)
}

fn median(mut values: Vec<f64>) -> f64 {
    match values.len() {
        0 => f64::INFINITY,
        len => {
            *values
                .select_nth_unstable_by((len - 1) / 2, f64::total_cmp)
                .1
        }
    }
}

/// The changes to the `open` sizes' exponents that leave the least variance within each row.
fn exponents(at: &Linearisation, scales: &[f64], open: &[usize]) -> Vec<f64> {
    let entries = |i: usize| at.row(i).filter(|(_, partial)| partial.is_normal());
    // Adds to each column the deviations of `value` from its mean along the rows.
    let add_deviations = |value: &dyn Fn(usize, f64) -> f64, out: &mut [f64]| {
        for i in 0..at.rows.len() {
            let (mut sum, mut count) = (0.0, 0.0);
            for (j, partial) in entries(i) {
                let value = value(j, partial);
                (sum, count, out[j]) = (sum + value, count + 1.0, out[j] + value);
            }
            let mean = sum / count;
            entries(i).for_each(|(j, _)| out[j] -= mean);
        }
    };
    let (mut counts, mut solution) = (vec![0.0; scales.len()], vec![0.0; scales.len()]);
    (0..at.rows.len())
        .flat_map(entries)
        .for_each(|(j, _)| counts[j] += 1.0);
    let total: f64 = counts.iter().sum();
    // The inverse of the number of coefficients in each column, or zero if its size is not to change.
    let mut weights = Diagonal(vec![0.0; scales.len()]);
    (open.iter()).for_each(|&j| weights.0[j] = 1.0 / greater(counts[j], 1.0));
    let mut recurrence = Recurrence::default();
    add_deviations(
        &|j, partial| f64::from(exponent(partial.abs() * scales[j])),
        &mut solution,
    );
    recurrence.begin(&solution, &weights);
    solution.fill(0.0);
    for _ in 0..MOST_ITERATIONS {
        let curvature = recurrence.curvature(|direction, out| {
            for ((out, count), d) in out.iter_mut().zip(&counts).zip(direction) {
                *out = REGULARISATION * count * d;
            }
            add_deviations(&|j, _| direction[j], out);
        });
        let length = recurrence.residual_square() / curvature;
        if !(curvature > 0.0 && length * recurrence.residual_square() > SETTLED * total) {
            break;
        }
        add_scaled(&mut solution, length, recurrence.direction());
        recurrence.advance(curvature, &weights);
    }
    solution
}
