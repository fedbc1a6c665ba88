//! Fits Newton's law of cooling to measured temperatures, prints the errors of the estimates, and
//! draws the curve with its band into the temporary folder. It needs `--features vincolo/plot`.

use vincolo::plot::FitPlot;
use vincolo::{Fit, model};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Minutes and degrees: 21 + 64·exp(−t/12), read with errors of about a degree.
    let readings = [
        (0.0, 85.9),
        (2.0, 73.8),
        (5.0, 64.1),
        (10.0, 47.6),
        (15.0, 40.5),
        (20.0, 33.6),
        (30.0, 25.2),
        (45.0, 23.0),
    ];

    let fit = model! {
        var room, excess start 50;
        var minutes >= 0.1 start 5;
        let curve[t in 0..=60] = room + excess * exp(-t / minutes);
        min sum((room + excess * exp(-t / minutes) - degrees)^2 for (t, degrees) in readings);
    }?
    .solve()?;

    let covariance = fit.covariance(Fit::LeastSquares)?;
    println!("{covariance}");

    let (errors, factor) = (
        covariance.standard_errors(),
        covariance.coverage_factor(0.95),
    );
    let band = (0..=60).map(|t| (t as f64, fit.curve[t], factor * errors.curve[t]));
    let picture = FitPlot::default()
        .data(readings)
        .band("fit, with its 95% band", band)
        .axes("minutes", "degrees");
    let file = std::env::temp_dir().join("vincolo-curve-fit.svg");
    std::fs::write(&file, picture.to_svg()?)?;
    println!("\nwrote {}", file.display());

    assert!((fit.room - 21.0).abs() < errors.room && (fit.minutes - 12.0).abs() < errors.minutes);
    assert!(errors.room < 2.0 && errors.minutes < 1.0);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
