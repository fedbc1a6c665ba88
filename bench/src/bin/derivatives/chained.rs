//! The derivatives of `chained`, written by hand, with entries in the oracle's order.

use crate::ByHand;

pub struct Chained;

impl ByHand for Chained {
    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        let mut carried = 0.0;
        for (pair, entry) in x.windows(2).zip(gradient.iter_mut()) {
            let (a, valley) = (pair[0], pair[0] * pair[0] - pair[1]);
            *entry = carried + 400.0 * valley * a + 2.0 * (a - 1.0);
            carried = -200.0 * valley;
        }
        gradient[x.len() - 1] = carried;
    }

    fn jacobian(&self, x: &[f64], values: &mut [f64]) {
        for (three, row) in x.windows(3).zip(values.chunks_exact_mut(3)) {
            let (a, b, c) = (three[0], three[1], three[2]);
            let ((sin_less, cos_less), (sin_more, cos_more)) =
                ((b - c).sin_cos(), (b + c).sin_cos());
            let growth = (a - b).exp();
            row[0] = -(1.0 + a) * growth;
            row[1] = 9.0 * b * b + 4.0 + cos_less * sin_more + sin_less * cos_more + a * growth;
            row[2] = 2.0 - cos_less * sin_more + sin_less * cos_more;
        }
    }

    /// The matrix is tridiagonal: `(i, i)` is entry `2i`, and `(i + 1, i)` the one after it.
    fn hessian(&self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        for (i, pair) in x.windows(2).enumerate() {
            let band = &mut values[2 * i..][..3];
            band[0] += sigma * (1200.0 * pair[0] * pair[0] - 400.0 * pair[1] + 2.0);
            band[1] -= sigma * 400.0 * pair[0];
            band[2] += sigma * 200.0;
        }
        for (i, (three, weight)) in x.windows(3).zip(weights).enumerate() {
            let (a, b, c) = (three[0], three[1], three[2]);
            let ((sin_less, cos_less), (sin_more, cos_more)) =
                ((b - c).sin_cos(), (b + c).sin_cos());
            let (growth, sines, cosines) =
                ((a - b).exp(), sin_less * sin_more, cos_less * cos_more);
            let band = &mut values[2 * i..][..5];
            band[0] -= weight * (2.0 + a) * growth;
            band[1] += weight * (1.0 + a) * growth;
            band[2] += weight * (18.0 * b - a * growth + 2.0 * (cosines - sines));
            band[4] -= weight * 2.0 * (cosines + sines);
        }
    }
}
