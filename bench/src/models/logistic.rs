//! Logistic regression with a ridge, on dense seeded data.

use vincolo::nalgebra::DMatrix;

/// The weight of the squared norm of the coefficients.
pub const RIDGE: f64 = 1e-3;

/// Samples, one a row, and their labels of ±1.
pub struct Samples {
    pub features: DMatrix<f64>,
    pub labels: Vec<f64>,
}

impl Samples {
    /// Uniform features, labelled by a logistic model with uniform coefficients.
    pub fn seeded(samples: usize, features: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut uniform = || 2.0 * random.f64() - 1.0;
        let truth: Vec<f64> = (0..features).map(|_| uniform()).collect();
        let features = DMatrix::from_fn(samples, features, |_, _| uniform());
        let label = |row: usize| {
            let score: f64 = features
                .row(row)
                .iter()
                .zip(&truth)
                .map(|(a, w)| a * w)
                .sum();
            if uniform() < (score / 2.0).tanh() {
                1.0
            } else {
                -1.0
            }
        };
        Self {
            labels: (0..samples).map(label).collect(),
            features,
        }
    }
}

vincolo::model! {
    /// The mean loss plus the ridge.
    pub struct Logistic(a: &DMatrix<f64>, label: &[f64]);
    var w[0..a.ncols()];
    var bias;
    let margin[i in 0..a.nrows()] = label[i] * (bias + sum(a[(i, j)] * w[j] for j in 0..a.ncols()));
    min sum(ln(1 + exp(-margin[i])) for i in 0..a.nrows()) / a.nrows()
        + RIDGE * sum(w[j]^2 for j in 0..a.ncols());
}
