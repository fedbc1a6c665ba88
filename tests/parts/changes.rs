//! Fixing variables and switching constraints.

use vincolo::{Fit, FrankWolfe, ModelErrorKind, Newton, SolveErrorKind, model};

use crate::{Chain, Outcome, all_near, near, says};

#[test]
fn a_bound_dual_of_a_fixed_variable_is_the_slope_under_max_too() -> Outcome {
    let mut model = model! { var x, y; max x * y; s.t. x + y == 10; }?;
    model.fix(|v| &v.x, 2)?;
    let best = model.solve()?;
    all_near([best.y, best.bound_duals().x], &[8.0, 6.0]);
    says(&best, "fixed");
    model.free(|v| &v.x);
    near(model.solve()?.x, 5.0);
    Ok(())
}

#[test]
fn whole_names_slices_and_parts_take_one_value_or_one_each() -> Outcome {
    let mut model = model! { var x[["a", "b"]], y[0..4]; part chain = Chain(&[1.0, 2.0]); min dot(x, x) + dot(y, y) + chain.objective(); }?;
    let other =
        model! { var x[key in ["b", "a"]]; min (x["a"] - 1)^2 + (x["b"] - 2)^2; }?.solve()?;
    model.fix(|v| &v.x, &other.x)?;
    model.fix(|v| &v.y.as_slice()[1..3], [3.0, 4.0])?;
    model.fix(|v| &v.chain, 5.0)?;
    all_near(
        model.solve()?.variables(),
        &[1.0, 2.0, 0.0, 3.0, 4.0, 0.0, 5.0, 5.0],
    );
    model.free(|v| v);
    all_near(
        model.solve()?.variables(),
        &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0],
    );
    Ok(())
}

#[test]
fn a_refused_value_changes_nothing() -> Outcome {
    let mut model = model! { var x[0..3] in 0..=1, w[0..2] in simplex(1); min sum((x[i] - 0.5)^2 for i in 0..3) + w[0]; }?;
    let error = model.fix(|v| &v.x, [0.0, 2.0, 0.0]).unwrap_err();
    assert_eq!(error.kind(), ModelErrorKind::EmptyDomain);
    says(&error, "variable `x[1]`");
    says(
        &error,
        "cannot be fixed at 2.0, which is beyond its bound of 1.0",
    );
    says(
        model.fix(|v| &v.x, [0.0, 1.0]).unwrap_err(),
        "has 3 entries, but its value has 2 entries",
    );
    says(model.fix(|v| &v.x[0], [0.0, 1.0]).unwrap_err(), "2 values");
    says(
        model.fix(|v| &v.x[0], f64::NAN).unwrap_err(),
        "cannot be fixed at NaN",
    );
    says(model.fix(|v| &v.w[1], 0.5).unwrap_err(), "lies in a set");
    says(
        model.fix(|_| &1.0, 0.5).unwrap_err(),
        "no variable of the model",
    );
    all_near(&model.solve()?.x, &[0.5; 3]);
    model.fix(|v| &v.x, [-1e-17, 1.0 + 1e-15, 0.25])?;
    assert_eq!(model.solve()?.x.as_slice(), [0.0, 1.0, 0.25]);
    Ok(())
}

#[test]
fn a_bound_that_parameters_move_past_a_fixed_value_is_infeasible() -> Outcome {
    let mut model = model! { param top = 5.0; var x <= top; max x; }?;
    model.fix(|v| &v.x, 3.0)?;
    near(model.solve()?.x, 3.0);
    model.params_mut().top = 2.0;
    let error = model.solve().unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    says(error, "is fixed at 3.0, which is beyond its bound of 2.0");
    Ok(())
}

#[test]
fn a_disabled_row_need_not_have_a_value() -> Outcome {
    let mut model =
        model! { var x start 1, y; min (x + 2)^2 + (y - x)^2; s.t. floor: sqrt(x) + y >= 3; }?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    model.disable(|c| &c.floor);
    for best in [&model.solve()?, workspace.solve(&model)?] {
        all_near([best.x, best.duals().floor], &[-2.0, 0.0]);
        assert!(best.constraints().floor.is_nan());
        says(best, "disabled");
    }
    model.fix(|v| &v.x, -1.0)?;
    near(model.solve()?.bound_duals().x, 2.0);

    let mut model =
        model! { var x start -1; let root = sqrt(x); s.t. idle: root >= 1; ln(x) >= 1; }?;
    model.fix(|v| &v.x, -1.0)?;
    model.disable(|c| &c.idle);
    says(model.solve().unwrap_err(), "ln(-1)");
    Ok(())
}

#[test]
fn a_change_belongs_to_its_own_clone() -> Outcome {
    let mut model = model! { var x; min (x - 3)^2; s.t. cap: x <= 1; }?;
    let before = model.clone();
    model.disable(|c| &c.cap);
    all_near([before.solve()?.x, model.clone().solve()?.x], &[1.0, 3.0]);
    assert_eq!(model.oracle().constraint_limits().1, [f64::INFINITY]);
    Ok(())
}

#[test]
fn what_is_left_decides_the_method() -> Outcome {
    let mut model =
        model! { var x start 1, y start 1; s.t. a: x * y == 6; b: x + y <= 1; c: x == 7; }?;
    model.disable(|c| &c.b);
    model.disable(|c| &c.c);
    model.fix(|v| &v.x, 2.0)?;
    let best = model.solve()?;
    assert_eq!(best.attempts()[0].name(), "Newton's method for equations");
    all_near([best.y, best.constraints().b], &[3.0, 5.0]);
    Ok(())
}

#[test]
fn a_solver_of_your_choice_takes_the_changes() -> Outcome {
    let mut free = model! { var x, y; min (x - y)^2 + y^2; }?;
    free.fix(|v| &v.x, 2.0)?;
    near(free.solve_with(Newton::default())?.y, 1.0);
    let mut linear = model! { var x[0..2] in 0..=2; max sum(x); s.t. cap[i in 0..2]: x[i] <= 1; }?;
    linear.disable(|c| &c.cap[0]);
    all_near(&linear.solve_with(FrankWolfe::default())?.x, &[2.0, 1.0]);
    Ok(())
}

#[test]
fn the_analyses_of_an_answer_see_the_changes() -> Outcome {
    let mut model = model! {
        param p = 4.0;
        var x, y, z;
        min (x - p)^2 + (y - p)^2 + (z - p)^2;
        s.t. off: p * x <= 1; on: y + z <= 2 * p - 3;
    }?;
    model.disable(|c| &c.off);
    model.fix(|v| &v.z, 3.0)?;
    // x = p and y = 2p − 6, at the price 2 (y − p).
    let slope = model.solve()?.sensitivity(|change| change.p = 1.0)?;
    all_near(
        [
            slope.x,
            slope.y,
            slope.z,
            slope.duals().on,
            slope.duals().off,
        ],
        &[1.0, 2.0, 0.0, 2.0, 0.0],
    );
    all_near(
        [slope.constraints().off, slope.constraints().on],
        &[8.0, 2.0],
    );

    let mut line = model! { var a, b; min sum((a + b * t - y)^2 for (t, y) in [(0, 9), (1, 10), (2, 14)]); s.t. tie: a == b; }?;
    line.disable(|c| &c.tie);
    line.fix(|v| &v.b, 0.0)?;
    near(
        line.solve()?
            .covariance(Fit::LeastSquares)?
            .standard_errors()
            .a,
        (7.0_f64 / 3.0).sqrt(),
    );
    Ok(())
}

/// A new analysis would allocate.
#[test]
fn a_workspace_keeps_its_analysis_through_changes() -> Outcome {
    let mut model = model! {
        var x[0..4] in -5..=5;
        min sum(cosh(x[i] - i) for i in 0..4);
        s.t. cap[i in 0..4]: x[i] + 0.1 * x[i]^3 <= 1.1; tie: x[0] == x[1];
    }?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    for round in 0..3 {
        for step in 0..4 {
            match step {
                0 => model.fix(|v| &v.x[2], 0.5)?,
                1 => model.disable(|c| &c.cap[3]),
                2 => model.free(|v| &v.x),
                _ => model.enable(|c| &c.cap),
            }
            let mut last = 0.0;
            let counted =
                allocation_counter::measure(|| last = workspace.solve(&model).unwrap().x[3]);
            near(last, [1.0, 3.0, 3.0, 1.0][step]);
            assert!(round == 0 || counted.count_total == 0, "step {step}");
        }
    }
    Ok(())
}

#[test]
fn the_dual_of_a_variable_that_is_fixed_in_a_kink_is_the_slope() -> Outcome {
    // The best objectives are d/2, p d²/2, d²/2 and d + 1.
    let mut peak = model! { var d, y; min max(y, d - y); }?;
    peak.fix(|v| &v.d, 1.0)?;
    near(peak.solve()?.bound_duals().d, 0.5);

    let mut tied = model! { param p = 1.0; var d, y; min 3 * abs(d - y) + p * y^2 / 2; }?;
    let mut workspace = tied.workspace();
    workspace.solve(&tied)?;
    tied.fix(|v| &v.d, 2.0)?;
    for best in [&tied.solve()?, workspace.solve(&tied)?] {
        let slope = best.sensitivity(|change| change.p = 1.0)?;
        all_near([best.bound_duals().d, slope.bound_duals().d], &[2.0, 2.0]);
    }

    let mut tip = model! { var d, y, z; min 3 * norm([y - d, z]) + y^2 / 2 + z^2; }?;
    tip.fix(|v| &v.d, 1.0)?;
    near(tip.solve()?.bound_duals().d, 1.0);
    let mut row = model! { var d, y, z; max y + z; s.t. 3 * abs(y - d) + z <= 1; y <= 10; }?;
    row.fix(|v| &v.d, 1.0)?;
    near(row.solve()?.bound_duals().d, 1.0);
    Ok(())
}

#[test]
fn short_runs_leave_the_domain_of_a_disabled_row() -> Outcome {
    let mut model =
        model! { var x start 1, y; min (x + 2)^2 + (y - 1)^2; s.t. floor: ln(x) >= -1; y <= 0.5; }?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    model.disable(|c| &c.floor);
    for _ in 0..5 {
        workspace.improve(&model, 2)?;
    }
    near(workspace.improve(&model, 2)?.x, -2.0);
    Ok(())
}
