//! The optimality check. A solver that may take no step shows its verdict on the start.

use vincolo::{AugmentedLagrangian, GradientDescent, Lbfgs, Newton, PenaltyBarrier, model};

use crate::support::{Outcome, within};

macro_rules! passes {
    ($($model:tt)*) => {
        model! { $($model)* }?.solve_with(PenaltyBarrier::default().max_iterations(0)).is_ok()
    };
}

#[test]
fn the_verdict_does_not_depend_on_how_slight_the_objective_is() -> Outcome {
    for scale in [1.0, 1e-6, 1e-20] {
        for (error, optimal) in [(0.0, true), (1e-10, true), (1e-3, false)] {
            assert_eq!(
                passes!(var x start 2 + error; min scale * (x - 2)^2),
                optimal
            );
        }
    }
    Ok(())
}

#[test]
fn nor_on_how_slight_a_constraint_is() -> Outcome {
    for scale in [1.0, 1e-6, 1e-20] {
        for (error, feasible) in [(1e-10, true), (1e-3, false)] {
            assert_eq!(
                passes!(var x start 3 + error; s.t. scale * x^2 == scale * 9),
                feasible
            );
        }
    }
    Ok(())
}

#[test]
fn rounding_excuses_a_steep_minimum_but_not_a_slope_along_a_ray() -> Outcome {
    // No float squares to 2, and the nearest leaves a slope of about 2.5e-5.
    assert!(passes!(var x start sqrt(2); min 1e10 * (x^2 - 2)^2));
    assert!(!passes!(var x start 1e17, y start 1e17; min (x - y)^2 - x));
    assert!(!passes!(var x start 1e12; min -ln(x)));
    Ok(())
}

#[test]
fn gains_spread_over_many_variables_add_up() -> Outcome {
    // Each slope is 5e-7, and together they are worth 1e-3.
    let n = 2000;
    assert!(!passes!(
        var y;
        var x[0..n] in -1..=1;
        min y^2 / 2 + sum(5e-7 * x[i] for i in 0..n)
    ));
    Ok(())
}

#[test]
fn no_solver_claims_a_saddle() -> Outcome {
    let model = model! {
        var x, y;
        min (x^2 - 1)^2 + y^2;
    }?;
    let outcomes = [
        model.solve_with(GradientDescent::default()),
        model.solve_with(Lbfgs::default()),
        model.solve_with(Newton::default()),
        model.solve_with(AugmentedLagrangian::default()),
        model.solve_with(PenaltyBarrier::default()),
    ];
    assert!(outcomes[4].is_ok());
    for best in outcomes.into_iter().flatten() {
        within(1e-6, best.x.abs(), 1.0);
    }
    Ok(())
}

/// The steps stay on the ridge `y = 0`, where the objective is 1 at best. The minimum is 3/4.
#[test]
fn a_run_that_ends_short_of_its_target_claims_no_saddle() -> Outcome {
    let model = model! {
        var x in 1..=3 start 2, y in -2..=2;
        min x^2 - y^2 + y^4;
    }?;
    for tolerance in [1e-2, 1e-4, 1e-6] {
        let solver = || PenaltyBarrier::default().tolerance(tolerance);
        within(1e-6, model.solve_with(solver())?.objective(), 0.75);
        for limit in 0..20 {
            if let Ok(best) = model.solve_with(solver().max_iterations(limit)) {
                within(0.1, best.objective(), 0.75);
            }
        }
    }
    Ok(())
}

#[test]
fn downward_curvature_across_an_active_limit_is_no_saddle() -> Outcome {
    assert!(passes!(var x, y; min x^2 - y^2; s.t. y == 0));
    assert!(!passes!(var x, y; min x^2 - y^2; s.t. x == 0));
    assert!(passes!(var x start sqrt(0.5), y start sqrt(0.5); min (x^2 + y^2 - 1)^2));
    Ok(())
}

macro_rules! passes_at {
    ($point:expr; $($model:tt)*) => {
        model! { $($model)* }?.kkt_report(&$point)?.is_optimal()
    };
}

#[test]
fn a_row_is_judged_by_its_own_terms_wherever_the_start_was() -> Outcome {
    assert!(passes_at!([1e-10]; var x start 1; s.t. x^2 == 1e-20));
    assert!(!passes_at!([2e-10]; var x start 1; s.t. x^2 == 1e-20));
    assert!(!passes_at!([1.0, 1e-12]; var x start 1, y start 1; s.t. x + 1e9 * y == 1));
    assert!(!passes_at!([1e9, 1e9]; var x start 1, y start 1; s.t. x - y == 1));
    Ok(())
}

#[test]
fn a_slope_that_nothing_stops_is_refused_however_slight() -> Outcome {
    assert!(!passes_at!([0.0, 1.0]; var x start 1, y in 0..=2 start 1; min 1 + x^2 + 5e-6 * y));
    assert!(!passes_at!([0.0, 1e-12]; var x start 1, y start 1e-12; min 1 + x^2 + y));
    assert!(!passes_at!([1.00001]; var x; min x; s.t. x^2 >= 1));
    Ok(())
}

/// The barrier pushes the start out of its narrow well, and into the basin at 0.5.
#[test]
fn no_answer_is_worse_than_a_feasible_start() -> Outcome {
    let model = model! {
        var x in 0..=1 start 1;
        min (x - 0.5)^2 - 0.3 * exp(-(1000 * (1 - x))^6);
    }?;
    assert!(model.solve()?.objective() <= -0.05);
    Ok(())
}

/// Each point is a long way up a wall. Somewhere on it, `x·f″` overflows before `x·f′` does.
#[test]
fn a_size_that_overflows_excuses_nothing() -> Outcome {
    for height in 1360..1400 {
        let wall = 1e8 + 0.025 * f64::from(height);
        for slack in [0.0, 1e-3, 1e-2] {
            assert!(
                !passes_at!([wall, wall + slack]; var x start 1e8, y start 1e8;
                min exp(20 * (x - 1e8)) + (y - 1e8)^2; s.t. y - x <= 2 * slack)
            );
        }
    }
    Ok(())
}
