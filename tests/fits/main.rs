//! Sums of squares, their covariances, and the sensitivities of any answer.

mod covariance;
mod sensitivity;
mod solver;
#[path = "../support/mod.rs"]
mod support;

/// Noise of about unit size that is the same in every run.
fn noise(seed: u64, len: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len)
        .map(|_| 2.0 * (rng.f64() + rng.f64() - 1.0))
        .collect()
}

/// Asserts agreement relative to the expected value, however small that is.
#[track_caller]
fn relatively(tolerance: f64, found: f64, expected: f64) {
    assert!(
        (found / expected - 1.0).abs() <= tolerance,
        "found {found}, expected {expected}"
    );
}

/// The least-squares line through some points, by the textbook's formulas.
struct Line {
    intercept: f64,
    slope: f64,
    mean: f64,
    /// `Σ (x − mean)²`
    spread: f64,
    /// The sum of the squared residuals.
    left: f64,
}

impl Line {
    fn through(x: &[f64], y: &[f64]) -> Self {
        let average = |v: &[f64]| v.iter().sum::<f64>() / v.len() as f64;
        let (mean, level) = (average(x), average(y));
        let sum = |f: &dyn Fn(f64, f64) -> f64| -> f64 {
            x.iter().zip(y).map(|(x, y)| f(x - mean, y - level)).sum()
        };
        let spread = sum(&|x, _| x * x);
        let slope = sum(&|x, y| x * y) / spread;
        Self {
            intercept: level - slope * mean,
            slope,
            mean,
            spread,
            left: sum(&|x, y| (y - slope * x).powi(2)),
        }
    }
}
