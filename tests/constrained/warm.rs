//! Re-solving after a change of parameters.

use vincolo::model;

use crate::support::{Outcome, all_within};

model! {
    /// Steers a cart with drag towards a goal at each step.
    pub struct Cart(n: usize);
    param position = 2.0;
    param speed = 0.0;
    param goal[t in 0..n] = 0.0;
    var x[0..=n], v[0..=n];
    var force[0..n] in -1..=1;
    min sum((x[t + 1] - goal[t])^2 + 0.2 * v[t + 1]^2 + 0.05 * force[t]^2 for t in 0..n);
    s.t.
        x[0] == position;
        v[0] == speed;
        x[t + 1] == x[t] + 0.1 * v[t] for t in 0..n;
        v[t + 1] == v[t] + 0.1 * (force[t] - 0.3 * v[t]^3) for t in 0..n;
}

#[test]
fn warm_solves_agree_with_cold_ones_in_a_third_of_the_iterations() -> Outcome {
    let mut model = Cart::new(20)?;
    let mut workspace = model.workspace();
    let (mut warm, mut cold) = (0, 0);
    for step in 0..30 {
        for t in 0..20 {
            model.params_mut().goal[t] = 2.0 * (0.1 * (step + t) as f64).cos();
        }
        let (fresh, best) = (model.solve()?, workspace.solve(&model)?);
        all_within(1e-4, best.variables(), fresh.variables());
        if step > 0 {
            warm += best.iterations();
            cold += fresh.iterations();
        }
        (model.params_mut().position, model.params_mut().speed) = (best.x[1], best.v[1]);
    }
    assert!(3 * warm <= cold, "{warm} iterations warm and {cold} cold");
    Ok(())
}

#[test]
fn a_warm_solve_allocates_nothing_whether_dense_or_sparse() -> Outcome {
    for horizon in [5, 50] {
        let mut model = Cart::new(horizon)?;
        let mut workspace = model.workspace();
        workspace.solve(&model)?;
        workspace.solve(&model)?;
        for position in [1.9, 1.7, 0.3, -2.0, -2.0] {
            model.params_mut().position = position;
            let counts = allocation_counter::measure(|| assert!(workspace.solve(&model).is_ok()));
            assert_eq!(
                counts.count_total, 0,
                "at {position} with horizon {horizon}"
            );
        }
    }
    Ok(())
}

#[test]
fn a_warm_start_from_far_away_reaches_the_same_answer() -> Outcome {
    let mut model = Cart::new(30)?;
    let mut workspace = model.workspace();
    for (position, speed) in [
        (2.0, 0.0),
        (-40.0, 1.0),
        (0.0, 0.0),
        (300.0, -1.5),
        (0.01, 0.0),
    ] {
        (model.params_mut().position, model.params_mut().speed) = (position, speed);
        all_within(
            1e-4,
            workspace.solve(&model)?.variables(),
            model.solve()?.variables(),
        );
    }
    Ok(())
}

#[test]
fn a_start_at_the_answer_takes_no_step_and_a_cold_run_ignores_the_workspace() -> Outcome {
    let model = Cart::new(20)?;
    let (mut workspace, fresh) = (model.workspace(), model.solve()?);
    workspace.solve(&model)?;
    assert_eq!(workspace.solve(&model)?.iterations(), 0);
    workspace.start_cold();
    assert_eq!(workspace.solve(&model)?.variables(), fresh.variables());
    Ok(())
}

/// From the old root at 2.1, the violation leads to the hump's foot at 1, where it is locally least.
#[test]
fn a_warm_start_on_a_vanished_branch_falls_back_on_the_models_own() -> Outcome {
    let mut model = model! {
        param level = 2.961;
        var x start -40;
        s.t. x^3 - 3 * x == level;
    }?;
    let old = model.solve()?;
    model.params_mut().level = -2.961;
    all_within(1e-7, model.solve_from(&old)?.variables(), &[-2.1]);
    Ok(())
}
