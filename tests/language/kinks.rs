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

/// A point whose weight is at least that of all others is the Weber point.
#[test]
fn the_optimum_may_be_the_tip_of_a_cone() -> Outcome {
    let towns = [(7.0, -2.0, 3), (4.0, 1.0, 1), (0.0, 3.0, 1)];
    let best =
        model! { var x, y; min sum(weight * hypot(x - a, y - b) for (a, b, weight) in towns); }?
            .solve()?;
    all_near(best.variables(), &[7.0, -2.0]);
    let best = model! { var x, y; min sqrt((x + 2.5)^2 + 4 * (y - 0.6)^2) - x / 2; }?.solve()?;
    all_near(best.variables(), &[-2.5, 0.6]);
    Ok(())
}

#[test]
fn the_tip_may_be_far_from_the_origin() -> Outcome {
    for size in [1e2, 1e4, 1e6] {
        let towns = [([7.0, -2.0], 3), ([4.0, 1.0], 1), ([0.0, 3.0], 1)];
        let best = model! {
            var x[0..2];
            min sum(weight * norm(x[k] - size * at[k] for k in 0..2) for (at, weight) in towns);
        }?
        .solve()?;
        all_near(&best.x, &[7.0 * size, -2.0 * size]);
    }
    Ok(())
}

/// With an identity design each group shrinks by the weight, or vanishes if it is shorter.
#[test]
fn a_group_lasso_zeroes_whole_groups() -> Outcome {
    let y = [[3.0, 4.0], [0.3, -0.4]];
    let best = model! {
        var w[0..2, 0..2];
        min sum((w[g, k] - y[g][k])^2 for g in 0..2 for k in 0..2) / 2 + sum(norm(w[g, k] for k in 0..2) for g in 0..2);
    }?
    .solve()?;
    all_near(&best.w, &[2.4, 3.2, 0.0, 0.0]);
    Ok(())
}

/// The mixed strategy that equalises 3p − (1 − p) and −2p + (1 − p) is p = 2/7, of value 1/7.
#[test]
fn a_matrix_game_on_a_simplex() -> Outcome {
    let losses = [[3, -1], [-2, 1]];
    let best =
        model! { var p[0..2] in simplex(1); min max(dot(row, p) for row in losses); }?.solve()?;
    all_near([best.p[0], best.objective()], &[2.0 / 7.0, 1.0 / 7.0]);
    Ok(())
}

#[test]
fn a_network_that_cannot_be_solved_has_its_kinks_named() -> Outcome {
    let mut failures = 0;
    for seed in 0..3 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut layer = |rows: usize, columns: usize| -> Vec<Vec<f64>> {
            let mut entry = || (random.f64() - 0.5) * 4.0 / (columns as f64).sqrt();
            (0..rows)
                .map(|_| (0..columns).map(|_| entry()).collect())
                .collect()
        };
        let (first, second, others) = (layer(16, 4), layer(16, 16), layer(3, 16));
        let model = model! {
            var x[0..4] in -1..=1;
            let inner = first * x + others[0];
            let hidden[i in 0..16] = max(inner[i], 0);
            let outer = second * hidden + others[1];
            min sum(others[2][i] * max(outer[i], 0) for i in 0..16) + 0.2 * dot(x, x);
        }?;
        if let Err(error) = model.solve_with(vincolo::Automatic::default().max_iterations(1500)) {
            assert!(error.to_string().contains("the kink of `max("), "{error}");
            failures += 1;
        }
    }
    assert!(failures > 0);
    Ok(())
}
