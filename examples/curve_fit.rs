//! Fits Newton's law of cooling to measured temperatures.

use vincolo::model;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Minutes and degrees: 21 + 64·exp(−t/12), read to a tenth of a degree.
    let readings = [
        (0, 85.0),
        (2, 75.2),
        (5, 63.2),
        (10, 48.8),
        (15, 39.3),
        (20, 33.1),
        (30, 26.3),
        (45, 22.5),
    ];

    let fit = model! {
        var room, excess start 50;
        var minutes >= 0.1 start 5;
        let residual[k in 0..readings.len()] = room + excess * exp(-readings[k].0 / minutes) - readings[k].1;
        min dot(residual, residual);
    }?
    .solve()?;

    println!(
        "T(t) = {:.1} + {:.1}·exp(−t/{:.2})",
        fit.room, fit.excess, fit.minutes
    );
    println!("residuals: {:.3?}", fit.residual);
    assert!((fit.room - 21.0).abs() < 0.1 && (fit.minutes - 12.0).abs() < 0.1);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
