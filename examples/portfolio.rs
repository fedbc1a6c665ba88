//! A long-only portfolio and its efficient frontier, traced by changing one parameter.

use vincolo::model;
use vincolo::nalgebra::{Matrix3, Vector3};

model! {
    /// The least variance for a required return.
    struct Portfolio(returns: &Vector3<f64>, covariance: &Matrix3<f64>);
    param required = 0;
    var weight[0..returns.len()] >= 0;
    min quad(covariance, weight);
    s.t.
        budget: sum(weight) == 1;
        income: dot(returns, weight) >= required;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let returns = Vector3::new(0.02, 0.05, 0.09);
    let covariance = Matrix3::new(0.004, 0.001, 0.0, 0.001, 0.02, 0.006, 0.0, 0.006, 0.06);
    let mut portfolio = Portfolio::new(&returns, &covariance)?;

    // With no requirement the weights are proportional to Σ⁻¹·1.
    let safest = portfolio.solve()?.weight.to_dvector();
    let expected = covariance
        .try_inverse()
        .ok_or("singular covariance")?
        .column_sum();
    assert!((safest - expected / expected.sum()).amax() < 1e-6);

    println!("return    risk  weights             variance per unit of return");
    let mut workspace = portfolio.workspace();
    for percent in 3..=8 {
        portfolio.params_mut().required = f64::from(percent) / 100.0;
        let best = workspace.solve(&portfolio)?;
        let risk = 100.0 * best.objective().sqrt();
        println!(
            "{percent:>5}%  {risk:>5.1}%  {:.2?}  {:.3}",
            best.weight,
            best.duals().income
        );
    }
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
