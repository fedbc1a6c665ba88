//! The lasso finds the few tones in a noisy signal. Its `abs` is solved exactly, kinks and all.

use std::f64::consts::PI;

use vincolo::model;
use vincolo::nalgebra::{DMatrix, DVector};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (samples, tones, penalty) = (32, 10, 0.3);
    // Orthonormal cosines, two of which make the signal.
    let cosines = DMatrix::from_fn(samples, tones, |t, k| {
        (PI * (t as f64 + 0.5) * (k + 1) as f64 / 32.0).cos() / 4.0
    });
    let noise = DVector::from_fn(samples, |t, _| 0.05 * ((t * t) as f64).sin());
    let signal = 3.0 * cosines.column(2) - 2.0 * cosines.column(7) + noise;

    let best = model! {
        var amplitude[0..tones];
        let misfit = cosines * amplitude - signal;
        min dot(misfit, misfit) / 2 + penalty * sum(abs(amplitude[k]) for k in 0..tones);
    }?
    .solve()?;

    println!("{:.3?}", best.amplitude);
    // For an orthonormal design, the lasso shrinks each least-squares amplitude towards zero.
    for (found, plain) in best.amplitude.iter().zip(&(cosines.transpose() * signal)) {
        assert!((found - plain.signum() * (plain.abs() - penalty).max(0.0)).abs() < 1e-6);
    }
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
