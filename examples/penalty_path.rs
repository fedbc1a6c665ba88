//! Three small problems that show how penalty methods work, and where they are delicate.

use std::error::Error;
use std::f64::consts::FRAC_1_SQRT_2;

use vincolo::{AugmentedLagrangian, QuadraticPenalty, Record, model};

fn main() -> Result<(), Box<dyn Error>> {
    // The minimiser of x² + max(0, 1 − x)²/ε is 1/(1 + ε), which is infeasible for every ε.
    let floor = model! { var x; min x^2; s.t. floor: x >= 1; }?;
    let seqpen = QuadraticPenalty::default().stop_at_violation(1e-4);
    let best = floor.solve_with(seqpen.record(Record::Iterates))?;
    println!("{:>10} {:>10} {:>10}", "ε", "x", "λ");
    for round in &best.trace().steps()[1..] {
        let epsilon = 1.0 / round.penalty().ok_or("a round has a penalty")?;
        let (x, multiplier) = (round.variables()[0], 2.0 * round.violation() / epsilon);
        println!("{epsilon:10.6} {x:10.6} {multiplier:10.6}");
        assert!((x - 1.0 / (1.0 + epsilon)).abs() < 1e-9);
    }

    // Here the penalty function is unbounded below for every ε. A round that runs away is undone.
    let quartic = model! { var x; min -x^4; s.t. pin: x == 1; }?;
    let best = quartic.solve_with(QuadraticPenalty::default())?;
    println!("\n{best}");
    assert!((best.x - 1.0).abs() < 1e-6 && (best.duals().pin + 4.0).abs() < 1e-5);

    // With a multiplier in the penalty function, ε need not go to zero.
    let circle = model! { var x, y; min -x - y; s.t. circle: x^2 + y^2 == 1; }?;
    let plain = circle.solve_with(QuadraticPenalty::default())?;
    let best = circle.solve_with(AugmentedLagrangian::default())?;
    println!(
        "\n{best}\n\nThe plain penalty takes {} rounds.",
        plain.iterations()
    );
    assert!((best.x - FRAC_1_SQRT_2).abs() < 1e-6 && best.iterations() < plain.iterations());
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
