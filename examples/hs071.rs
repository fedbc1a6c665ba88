//! Problem 71 of Hock and Schittkowski: bounds, an inequality and an equation.

use vincolo::model;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let guess = [1, 5, 5, 1];
    let model = model! {
        var x[1..=4] in 1..=5 start guess;
        min x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3];
        s.t.
            product: prod(x) >= 25;
            sphere: dot(x, x) == 40;
    }?;
    let best = model.solve()?;
    println!("{best}");
    assert!((best.objective() - 17.014_017_3).abs() < 1e-6);
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
