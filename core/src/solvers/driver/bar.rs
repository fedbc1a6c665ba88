//! A progress bar for a solve, whose length nobody knows in advance.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Progress;

const LENGTH: u64 = 100;

/// It measures the digits gained, out of those between the largest residual and the tolerance.
pub struct Bar {
    bar: ProgressBar,
    tolerance: f64,
    largest: f64,
}

impl Bar {
    pub fn new(tolerance: f64) -> Self {
        let style = ProgressStyle::with_template("{elapsed:>4} {bar:24} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(LENGTH)
            .with_style(style)
            .with_finish(ProgressFinish::AndClear);
        Self {
            bar,
            tolerance,
            largest: 0.0,
        }
    }

    pub fn update(&mut self, progress: &Progress) {
        let residual = progress.violation().max(progress.stationarity());
        if residual.is_finite() {
            self.largest = self.largest.max(residual);
        }
        let fraction = fraction_done(residual, self.largest, self.tolerance);
        self.bar
            .set_position(self.bar.position().max((fraction * LENGTH as f64) as u64));
        let (iteration, objective) = (progress.iteration(), progress.objective());
        self.bar.set_message(format!(
            "iteration {iteration}, objective {objective:.6e}, residual {residual:.1e}"
        ));
    }
}

fn fraction_done(residual: f64, largest: f64, tolerance: f64) -> f64 {
    let goal = tolerance * largest.min(1.0);
    ((largest / residual).ln() / (largest / goal).ln()).clamp(0.0, 1.0)
}

#[cfg(test)]
#[test]
fn half_of_the_digits_is_half_of_the_bar() {
    assert!((fraction_done(1e-3, 1e2, 1e-8) - 0.5).abs() < 1e-12);
    assert_eq!(
        (fraction_done(1e2, 1e2, 1e-8), fraction_done(0.0, 1e2, 1e-8)),
        (0.0, 1.0)
    );
}
