//! `if` on the model's own values.

use vincolo::{Model, Schema, SolveErrorKind, model};

use crate::vectors::rows;
use crate::{Outcome, all_near, near};

/// The objective of a model of one variable, with its first two derivatives.
pub fn jet<S: Schema>(model: &Model<S>, x: f64) -> [f64; 3] {
    let (mut oracle, mut slope, mut curvature) = (model.oracle(), [0.0], [0.0]);
    let value = oracle.objective_and_gradient(&[x], &mut slope);
    let weights = vec![1.0; oracle.constraint_count()];
    oracle.hessian_product(&[x], 1.0, &weights, &[1.0], &mut curvature);
    [value, slope[0], curvature[0]]
}

#[test]
fn each_branch_has_its_own_derivatives() -> Outcome {
    let model = model! {
        var r;
        min if r < 0 { sqrt(-r) } else if r^2 <= 1 { r^2 } else { ln(r - 1) };
    }?;
    assert_eq!(jet(&model, -4.0), [2.0, -0.25, -1.0 / 32.0]);
    assert_eq!(jet(&model, 0.0), [0.0, 0.0, 2.0]);
    assert_eq!(jet(&model, 1.0), [1.0, 2.0, 2.0]);
    assert_eq!(jet(&model, 2.0), [0.0, 1.0, -1.0]);
    assert!(jet(&model, f64::NAN)[0].is_nan());
    Ok(())
}

#[test]
fn a_sum_or_a_call_may_fail_in_the_branch_not_taken() -> Outcome {
    fn root<T: vincolo::Real>(x: T) -> T {
        x.sqrt()
    }
    let model = model! {
        var x start -3;
        min if x > 0 { root(x) + sum(sqrt(k * x) for k in 1..3) } else { (x + 1)^2 };
        s.t. if x > 0 { root(x) * sum(ln(x + k) for k in 0..2) } else { x } <= -2;
    }?;
    assert_eq!(jet(&model, -3.0), [4.0, -4.0, 2.0]);
    near(model.solve()?.x, -2.0);
    Ok(())
}

#[test]
fn conditions_combine_and_mix_with_data_and_parameters() -> Outcome {
    let mut model = model! {
        param mode = 1;
        var x[0..2];
        s.t.
            if 0 < x[0] <= 1 || !(x[1] >= -5) { 1 } else { 2 } >= 0;
            if i > 0 && x[i - 1] > x[i] { x[i] } else { 7 } >= 0 for i in 0..2usize;
            if mode == 1 { x[0] } else { x[1] } >= 0;
    }?;
    assert_eq!(rows(&model, &[1.0, 0.0]), [1.0, 7.0, 0.0, 1.0]);
    model.params_mut().mode = 2.0;
    assert_eq!(rows(&model, &[2.0, 3.0]), [2.0, 7.0, 7.0, 3.0]);
    assert_eq!(rows(&model, &[2.0, -6.0])[0], 1.0);
    Ok(())
}

/// Huber's location of 0, 0, 1 and 100 balances 3m − 1 against the outlier's pull of 1.
#[test]
fn a_piecewise_loss_is_minimised() -> Outcome {
    let y = [0, 0, 1, 100];
    let best = model! {
        var m;
        let r[i in 0..4] = abs(m - y[i]);
        min sum(if r[i] <= 1 { r[i]^2 } else { 2 * r[i] - 1 } for i in 0..4);
    }?
    .solve()?;
    near(best.m, 2.0 / 3.0);
    Ok(())
}

#[test]
fn a_piecewise_linear_row_is_not_taken_for_a_linear_one() -> Outcome {
    let best = model! {
        var x, y;
        min (x - 5)^2 + (y - 1)^2;
        s.t. if x <= 1 { x } else { 3 * x - 2 } <= 7;
    }?
    .solve()?;
    all_near([best.x, best.y], &[3.0, 1.0]);
    Ok(())
}

#[test]
fn a_failure_is_blamed_on_the_branch_taken() -> Outcome {
    let model = model! { var x start -2; min if x > 0 { sqrt(x) } else { ln(x + 1) }; }?;
    let error = model.solve().expect_err("the logarithm fails");
    assert!(error.to_string().contains("`ln(-1)` is NaN"), "{error}");
    Ok(())
}

/// Each minimum is a corner, where no gradient vanishes.
#[test]
fn a_stall_names_its_kink() -> Outcome {
    let sum = model! { var x start 0.3; min sum((1 + abs(x - i))^2 for i in 1..=3); }?;
    let choice = model! {
        var x start 0.3;
        let cost[k in 1..2] = if x <= k { 1 - x } else { x^2 - 1 };
        min cost[1];
    }?;
    let fold = model! { var x start 0.3; min max([x, 4 - x])^2; }?;
    for (error, expected) in [
        (
            sum.solve().err(),
            "kink of `abs(x - i)` for i = 2 in the objective",
        ),
        (choice.solve().err(), "kink of `if x <= k` in `let cost[1]`"),
        (
            fold.solve().err(),
            "kink of `max([x, 4 - x])` in the objective",
        ),
    ] {
        let error = error.ok_or(expected)?;
        assert_eq!(error.kind(), SolveErrorKind::Stalled);
        assert!(error.to_string().contains(expected), "{error}");
    }
    Ok(())
}
