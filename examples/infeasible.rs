//! A model with no feasible point, and what the solver can say about it.

use vincolo::{SolveErrorKind, model};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut can = model! {
        param sheet = 250;
        var radius >= 1, height >= 1;
        min height;
        s.t.
            volume: std::f64::consts::PI * radius^2 * height >= 330;
            metal: 2 * std::f64::consts::PI * radius * (radius + height) <= sheet;
            grip: radius <= 5;
    }?;

    let error = can
        .solve()
        .expect_err("no can of 330 ml has less than 264.4 cm² of metal");
    println!("{error}\n");
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    if let Some(nearest) = can.best_point(&error) {
        println!("{nearest}\n");
    }

    can.params_mut().sheet = 270.0;
    println!("{}", can.solve()?);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
