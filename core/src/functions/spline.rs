//! Piecewise polynomials through given points.

use crate::graph::kernel::call::Real;

/// The slope at each knot of the cubic spline with not-a-knot ends: de Boor, *A Practical Guide to
/// Splines* (1978), chapter IV. Two points give a line, and three a parabola.
pub fn slopes(knots: &[f64], values: &[f64]) -> Vec<f64> {
    let last = knots.len() - 1;
    let widths: Vec<f64> = knots.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let chord = |piece: usize| (values[piece + 1] - values[piece]) / widths[piece];
    if last == 1 {
        return vec![chord(0); 2];
    }
    // Each row of the tridiagonal system: below, on and above the diagonal, and the right side.
    let end = |outer: usize, inner: usize| -> [f64; 3] {
        let fraction = widths[outer] / (widths[outer] + widths[inner]);
        let right =
            (2.0 + fraction) * (1.0 - fraction) * chord(outer) + fraction * fraction * chord(inner);
        match last {
            2 => [1.0, 1.0, 2.0 * chord(outer)],
            _ => [1.0 - fraction, 1.0, right],
        }
    };
    let row = |knot: usize| -> [f64; 4] {
        if knot == 0 {
            let [own, next, right] = end(0, 1);
            return [0.0, own, next, right];
        } else if knot == last {
            let [own, next, right] = end(last - 1, last - 2);
            return [next, own, 0.0, right];
        }
        let fraction = widths[knot] / (widths[knot - 1] + widths[knot]);
        let right = 3.0 * (fraction * chord(knot - 1) + (1.0 - fraction) * chord(knot));
        [fraction, 2.0, 1.0 - fraction, right]
    };
    let (mut uppers, mut slopes) = (vec![0.0; last + 1], vec![0.0; last + 1]);
    for knot in 0..=last {
        let ([below, own, above, right], before) = (row(knot), knot.saturating_sub(1));
        let pivot = own - below * uppers[before];
        (uppers[knot], slopes[knot]) = (above / pivot, (right - below * slopes[before]) / pivot);
    }
    for knot in (0..last).rev() {
        slopes[knot] -= uppers[knot] * slopes[knot + 1];
    }
    slopes
}

/// Where a point lies among knots.
pub struct Place<T> {
    /// The piece that it is in, or the nearer end one.
    pub piece: usize,
    width: f64,
    /// From 0 at the piece's first knot to 1 at its second.
    fraction: T,
    /// Which end of the table it lies beyond, if any.
    beyond: Option<usize>,
}

impl<T: Real> Place<T> {
    pub fn new(knots: &[f64], x: T) -> Self {
        let (at, last) = (x.re(), knots.len() - 1);
        let piece = knots[1..last].partition_point(|&knot| knot <= at);
        let width = knots[piece + 1] - knots[piece];
        Self {
            piece,
            width,
            fraction: (x - knots[piece]) / width,
            beyond: [at < knots[0], at > knots[last]].iter().position(|&x| x),
        }
    }

    /// The line through the values at the piece's ends.
    pub fn line(&self, [left, right]: [T; 2]) -> T {
        left + (right - left) * self.fraction
    }

    /// The cubic with these values and slopes at the piece's ends, and its tangent beyond the table.
    pub fn cubic(&self, values: [T; 2], slopes: [T; 2]) -> T {
        let (t, [first, second]) = (self.fraction, slopes.map(|slope| slope * self.width));
        if let Some(end) = self.beyond {
            return values[end] + [first, second][end] * (t - end as f64);
        }
        let rise = values[1] - values[0];
        let (square, cube) = (
            rise * 3.0 - first * 2.0 - second,
            first + second - rise * 2.0,
        );
        values[0] + t * (first + t * (square + t * cube))
    }
}
