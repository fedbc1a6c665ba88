//! `abs`, `max` and `min` in convex position are solved exactly.

use vincolo::model;

use crate::{Outcome, all_near, near};

/// The lasso with an identity design is soft thresholding, for any weight that a parameter gives.
#[test]
fn a_lasso_is_soft_thresholding() -> Outcome {
    let y = [3.0, 0.5, -2.0];
    let mut model = model! {
        param weight = 1;
        var w[0..3];
        min sum((w[i] - y[i])^2 for i in 0..3) / 2 + weight * sum(abs(w[i]) for i in 0..3);
    }?;
    all_near(&model.solve()?.w, &[2.0, 0.0, -1.0]);
    model.params_mut().weight = 2.5;
    all_near(&model.solve()?.w, &[0.5, 0.0, 0.0]);
    Ok(())
}

/// The best constant in the maximum norm is the midrange, and in the 1-norm the median.
#[test]
fn minimax_and_least_deviations() -> Outcome {
    let y = [1.0, 2.0, 9.0];
    let best = model! { var c; min max(abs(c - value) for value in y); }?.solve()?;
    all_near([best.c, best.objective()], &[5.0, 4.0]);
    near(
        model! { var c; max -sum((c - value).abs() for value in y); }?
            .solve()?
            .c,
        2.0,
    );
    near(model! { var x; max min(x, 6 - 2 * x); }?.solve()?.x, 2.0);
    Ok(())
}

#[test]
fn a_kink_on_the_small_side_of_an_inequality() -> Outcome {
    let best = model! {
        var x, y;
        let size = abs(x) + abs(y);
        min (x - 3)^2 + (y - 1)^2;
        s.t. ball: size <= 1;
    }?
    .solve()?;
    all_near(
        [best.x, best.y, best.size, best.duals().ball],
        &[1.0, 0.0, 1.0, -4.0],
    );
    Ok(())
}

/// Rewriting either of these would make it unbounded or change its answer.
#[test]
fn a_kink_in_concave_position_is_left_alone() -> Outcome {
    let best = model! { var x; min x^2 - 2 * abs(x); }?.solve()?;
    all_near([best.x.abs(), best.objective()], &[1.0, -1.0]);
    near(
        model! { var x start 3; min x^2; s.t. abs(x) >= 2; }?
            .solve()?
            .x,
        2.0,
    );
    Ok(())
}
