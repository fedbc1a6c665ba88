//! Parameters, named model types, warm starts and workspaces.

use vincolo::{ModelError, Solution, SolveErrorKind, model};

use crate::{Outcome, all_near, near};

#[test]
fn parameters_stand_wherever_data_does() -> Outcome {
    let (data, power) = ([1.0, 2.0], 2.0);
    let mut model = model! {
        param cap = 10, power = power;
        param q[i in 0..2] = data[i];
        let doubled = 2 * cap;
        var x[i in 0..2] in -doubled..=if i == 0 { cap } else { f64::INFINITY } start q[i];
        var y, w[0..2] in l2_ball(cap / 2);
        min sum(q[i] * (x[i] - 3 * q[i])^power for i in 0..2) + y^2 - dot(q, w);
        s.t. floor: y >= sqrt(cap - 1);
    }?;
    all_near(&model.solve()?.variables()[..3], &[3.0, 6.0, 3.0]);

    model.params_mut().cap = 5.0;
    model
        .params_mut()
        .q
        .as_mut_slice()
        .copy_from_slice(&[3.0, 0.0]);
    model.params_mut().q[1] = 4.0;
    assert_eq!(model.oracle().start()[..2], [3.0, 4.0]);
    let best = model.solve()?;
    all_near(best.variables(), &[5.0, 12.0, 2.0, 1.5, 2.0]);
    all_near([best.duals().floor, best.doubled], &[4.0, 10.0]);
    Ok(())
}

#[test]
fn a_matrix_of_parameters_in_quad() -> Outcome {
    let mut model = model! {
        param q[i in 0..2, j in 0..2] = if i == j { 1 } else { 0 };
        var x[0..2];
        min quad(q, x) - 2 * x[0];
    }?;
    model.params_mut().q[(0, 1)] = 1.0;
    all_near(&model.solve()?.x, &[4.0 / 3.0, -2.0 / 3.0]);
    Ok(())
}

#[test]
fn parameters_can_fix_free_and_cross_bounds() -> Outcome {
    let mut model = model! { param low = 0; var x in low..=2, y; min x^2 + (y - x)^2 + x; }?;
    let mut workspace = model.workspace();
    for (low, expected) in [(2.0, 2.0), (-3.0, -0.5), (2.0, 2.0), (1.0, 1.0)] {
        model.params_mut().low = low;
        near(workspace.solve(&model)?.y, expected);
    }
    model.params_mut().low = 3.0;
    let error = workspace.solve(&model).unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    assert!(error.to_string().contains("variable `x`"), "{error}");
    Ok(())
}

#[test]
fn a_nan_parameter_is_reported_by_the_next_solve() -> Outcome {
    let mut model = model! { param q[1..=3] = 1; var x; min (x - sum(q))^2; }?;
    model.params_mut().q[2] = f64::NAN;
    let error = model.solve().unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::InvalidParameter);
    assert!(
        error
            .to_string()
            .starts_with("parameter `q[2]` (tests/language/parameters.rs:"),
        "{error}"
    );

    model.params_mut().q = vincolo::Values::default();
    assert!(
        model
            .solve()
            .unwrap_err()
            .to_string()
            .ends_with("has 3 elements, but was given 0")
    );
    Ok(())
}

model! {
    /// Weights that balance return against uncorrelated risk.
    pub struct Portfolio(returns: &[f64], risk: f64);
    /// The price of variance.
    param risk = risk;
    /// The share of each asset.
    var weight[0..returns.len()] >= 0;
    max dot(returns, weight) - risk * dot(weight, weight);
    s.t.
        /// All of the money is placed.
        budget: sum(weight) == 1;
}

struct Desk {
    portfolio: Portfolio,
    latest: Option<Solution<Portfolio>>,
}

fn open_desk(returns: &[f64]) -> Result<Desk, ModelError> {
    Ok(Desk {
        portfolio: Portfolio::new(returns, 0.5)?,
        latest: None,
    })
}

/// With two assets the weights are ½ ± (r₀ − r₁)/(4·risk).
#[test]
fn a_named_model_can_be_stored_and_returned() -> Outcome {
    let mut desk = open_desk(&[0.3, 0.1])?;
    let first = desk.latest.insert(desk.portfolio.solve()?);
    all_near(&first.weight, &[0.6, 0.4]);
    desk.portfolio.params_mut().risk = 0.25;
    let second = desk.portfolio.solve_from(first)?;
    all_near(&second.weight, &[0.7, 0.3]);
    near(second.duals().budget, -0.05);
    Ok(())
}

#[test]
fn a_warm_start_must_fit() -> Outcome {
    let (small, large) = (
        Portfolio::new(&[0.3, 0.1], 0.5)?,
        Portfolio::new(&[0.1; 4], 0.5)?,
    );
    let best = small.solve()?;
    assert_eq!(
        large.solve_from(&best).unwrap_err().kind(),
        SolveErrorKind::InvalidOption
    );

    let mut workspace = small.workspace();
    workspace.solve(&small)?;
    all_near(&workspace.solve(&large)?.weight, &[0.25; 4]);
    Ok(())
}

/// The two wells of (x² − 1)² are told apart by the start alone.
#[test]
fn a_workspace_starts_from_its_last_answer() -> Outcome {
    let mut model = model! { param guess = 2; var x start guess; min (x^2 - 1)^2; }?;
    let mut workspace = model.workspace();
    let right = workspace.solve(&model)?.clone();
    model.params_mut().guess = -2.0;
    near(workspace.solve(&model)?.x, 1.0);
    workspace.start_cold();
    near(workspace.solve(&model)?.x, -1.0);
    workspace.start_from(&right);
    near(workspace.solve(&model)?.x, 1.0);
    Ok(())
}
