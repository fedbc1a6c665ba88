//! Logistic regression: how the chance of a response grows with the dose.

use vincolo::model;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The dose, the number treated and the number who responded.
    let trials = [
        (0, 40, 4),
        (1, 40, 10),
        (2, 40, 20),
        (3, 40, 30),
        (4, 40, 36),
    ];

    let model = model! {
        var slope, intercept;
        max sum(responded * (intercept + slope * dose) - treated * ln(1 + exp(intercept + slope * dose))
            for (dose, treated, responded) in trials);
    }?;
    let fit = model.solve()?;

    println!("{model}\n");
    println!(
        "each unit of dose multiplies the odds by {:.3}",
        fit.slope.exp()
    );
    println!(
        "half respond at a dose of {:.3}",
        -fit.intercept / fit.slope
    );
    // The observed odds are 1/9, 1/3, 1, 3 and 9.
    assert!((fit.slope.exp() - 3.0).abs() < 1e-6 && (fit.intercept + 9f64.ln()).abs() < 1e-6);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
