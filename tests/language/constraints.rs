//! Every form of constraint, with its rows and its duals.

use vincolo::model;

use crate::{Outcome, all_near, near};

#[test]
fn a_row_is_the_difference_or_the_side_with_variables() -> Outcome {
    let model = model! {
        var x, y;
        subject to
            x + 1 <= y;
            x + 1 >= 5;
            7 >= x * y + 1;
            2 == y;
            -1 <= x - y <= 1;
            4 >= x >= 3;
    }?;
    let (mut oracle, mut rows) = (model.oracle(), [0.0; 6]);
    oracle.constraints(&[2.0, 10.0], &mut rows);
    assert_eq!(rows, [-7.0, 3.0, 21.0, 10.0, -8.0, 2.0]);
    let infinity = f64::INFINITY;
    let (lower, upper) = oracle.constraint_limits();
    assert_eq!(lower, [-infinity, 5.0, -infinity, 2.0, -1.0, 3.0]);
    assert_eq!(upper, [0.0, infinity, 7.0, 2.0, 1.0, 4.0]);
    Ok(())
}

/// The best value of ±x² at x = b is ±b², whose slope is ±2b.
#[test]
fn a_dual_is_a_shadow_price_under_min_and_max() -> Outcome {
    near(
        model! { var x; min x^2; s.t. c: x >= 3; }?
            .solve()?
            .duals()
            .c,
        6.0,
    );
    near(
        model! { var x; min x^2; s.t. c: -3 >= x; }?
            .solve()?
            .duals()
            .c,
        -6.0,
    );
    near(
        model! { var x; max -x^2; s.t. c: 3 <= x <= 9; }?
            .solve()?
            .duals()
            .c,
        -6.0,
    );
    near(
        model! { var x; max -x^2; s.t. c: x == -3; }?
            .solve()?
            .duals()
            .c,
        6.0,
    );
    near(
        model! { var x >= 3; min x^2; }?.solve()?.bound_duals().x,
        6.0,
    );
    near(
        model! { var x <= -3; max -x^2; }?.solve()?.bound_duals().x,
        6.0,
    );
    Ok(())
}

#[test]
fn named_constraints_carry_their_indices() -> Outcome {
    let best = model! {
        var x[1..=2], y[0..3, 0..3];
        min sum(x[i]^2 for i in 1..=2) + sum(y[i, j]^2 for i in 0..3 for j in 0..3);
        s.t.
            floor[i in 1..=2]: x[i] >= i;
            pair[i in 0..3, j in 0..3 if i < j]: y[i, j] == 10 * i + j;
    }?
    .solve()?;
    near(best.duals().floor[2], 4.0);
    near(best.duals().pair[(1, 2)], 24.0);
    all_near(&best.constraints().pair, &[1.0, 2.0, 12.0]);
    Ok(())
}

#[test]
fn trailing_loops_number_their_duals_in_order() -> Outcome {
    struct Line {
        rated: bool,
        limit: f32,
    }
    let lines =
        [(true, 1.0), (false, 0.0), (true, 3.0)].map(|(rated, limit)| Line { rated, limit });
    let enabled = false;
    let best = model! {
        var x[0..3], y[1..3];
        min sum((x[k] - 5)^2 for k in 0..3) + y[1]^2 + y[2]^2;
        s.t.
            rating: x[k] <= line.limit for (k, line) in lines.iter().enumerate() if line.rated;
            floor: y[t] >= t for t in 1..3;
            x[k] <= 4 for k in 0..3;
            optional: x[1] <= 0 if enabled;
    }?
    .solve()?;
    all_near(&best.x, &[1.0, 4.0, 3.0]);
    all_near(&best.duals().rating, &[-8.0, -4.0]);
    near(best.duals().floor[0], 2.0);
    assert!(best.duals().optional.is_empty());
    Ok(())
}

#[test]
fn the_objective_may_be_absent_or_constant() -> Outcome {
    let best = model! { var x start 1; s.t. x^2 == 2; }?.solve()?;
    near(best.x, 2f64.sqrt());
    assert_eq!(best.objective(), 0.0);
    assert_eq!(
        model! { var x start 1; max 7; s.t. x^2 == 2; }?
            .solve()?
            .objective(),
        7.0
    );
    Ok(())
}

#[test]
fn a_constraint_may_begin_with_min_or_max_or_share_a_name_with_data() -> Outcome {
    let budget = 4;
    let best = model! {
        var x, y;
        s.t.
            max(x, y) <= 3;
            min(x, 2 * y) >= 1;
            budget: x + y <= budget;
        max 2 * x + y;
    }?
    .solve()?;
    all_near(best.variables(), &[3.0, 1.0]);
    Ok(())
}

/// The worked examples of the penalty methods, under the default solver. A dual is minus the
/// textbook multiplier of `g ≤ 0` or `h = 0`.
#[test]
fn the_worked_examples() -> Outcome {
    let best = model! { var x; min x^2; s.t. g: 1 - x <= 0; }?.solve()?;
    all_near([best.x, -best.duals().g], &[1.0, 2.0]);
    let best = model! { var x; min -x^4; s.t. h: x == 1; }?.solve()?;
    all_near([best.x, -best.duals().h], &[1.0, 4.0]);
    let best = model! { var x, y; min -x - y; s.t. h: x^2 + y^2 == 1; }?.solve()?;
    all_near([best.x, best.y, -best.duals().h], &[0.5f64.sqrt(); 3]);
    Ok(())
}
