//! One model of each kind that makes solvers fail or claim too much.

use vincolo::{PenaltyBarrier, SolveErrorKind, model};

use crate::support::{Outcome, all_within, within};

#[test]
fn a_flat_slope_over_large_variables_is_followed() -> Outcome {
    let model = model! {
        var a >= 0 start 4e7, b >= 0 start 4e7;
        max 0.002 * ln(a + 1) + 0.006 * ln(b + 1);
        s.t. a + b == 8e7 - 2;
    }?;
    all_within(1e-6, model.solve()?.variables(), &[2e7 - 1.0, 6e7 - 1.0]);
    Ok(())
}

#[test]
fn a_tiny_constraint_still_binds() -> Outcome {
    let model = model! {
        var x in -20..=20, y in -20..=20;
        max 3 * x + 4 * y;
        s.t. disc: 1e-13 * (x^2 + y^2) <= 25e-13;
    }?;
    let best = model.solve()?;
    all_within(1e-6, best.variables(), &[3.0, 4.0]);
    within(1e-6, best.duals().disc, 0.5e13);
    Ok(())
}

#[test]
fn tiny_objectives_and_huge_offsets_do_not_hide_the_minimum() -> Outcome {
    for (scale, offset) in [(1e-15, 0.0), (1e-15, 1.0), (1.0, 1e12), (1e12, 0.0)] {
        let model = model! {
            var x in -9..=9 start -2, y in -9..=9 start -2;
            min offset + scale * ((x - 1.5)^2 + 8 * (y - x^2)^2);
        }?;
        all_within(1e-5, model.solve()?.variables(), &[1.5, 2.25]);
    }
    Ok(())
}

#[test]
fn a_start_at_a_saddle_a_maximum_or_an_inflection_is_left() -> Outcome {
    let saddle = model! { var x in -4..=4, y in -4..=4; min (x * y - 2)^2; }?;
    within(1e-8, saddle.solve()?.objective(), 0.0);
    let maximum = model! { var x, y; min -x^2 - 2 * y^2; s.t. x^2 + y^2 <= 9; }?;
    within(1e-6, maximum.solve()?.objective(), -18.0);
    let inflection = model! { var x in -2..=2; min x^3; }?;
    within(1e-6, inflection.solve()?.x, -2.0);
    Ok(())
}

#[test]
fn a_maximum_along_a_constraint_is_left() -> Outcome {
    let model = model! {
        var x start 0;
        var y start 3;
        min y;
        s.t. x^2 + y^2 == 9;
    }?;
    within(1e-6, model.solve()?.y, -3.0);
    Ok(())
}

#[test]
fn a_start_with_an_undefined_slope_or_value_is_left() -> Outcome {
    // Along the ray to (5, 12) the first is 2r + (r − 13)².
    let cone = model! {
        var x in -50..=50, y in -50..=50;
        min 2 * sqrt(x^2 + y^2) + (x - 5)^2 + (y - 12)^2;
    }?;
    within(1e-7, cone.solve()?.objective(), 25.0);
    let logarithms = model! {
        var x[0..8];
        max sum(ln(x[i]) for i in 0..8);
        s.t. sum(x) == 16;
    }?;
    all_within(1e-6, logarithms.solve()?.variables(), &[2.0; 8]);
    Ok(())
}

#[test]
fn a_step_out_of_a_domain_is_shortened() -> Outcome {
    let model = model! { var x start 7; min 50 * x - 2 * ln(x); }?;
    within(1e-8, model.solve_with(PenaltyBarrier::default())?.x, 0.04);
    Ok(())
}

#[test]
fn a_fractional_power_is_never_taken_below_its_bound() -> Outcome {
    let model = model! {
        var x >= 2 start 6;
        var y;
        min (x - 2)^2.5 + x + (y - x)^2;
    }?;
    let best = model.solve()?;
    assert!(best.x >= 2.0);
    all_within(1e-6, best.variables(), &[2.0, 2.0]);
    Ok(())
}

#[test]
fn powers_of_zero_and_one_and_a_steep_softplus_are_defined() -> Outcome {
    let model = model! {
        var x;
        var y start 30;
        min 5 * x^0 - 4 * x^1 + x^2 + ln(1 + exp(60 * y)) - 30 * y;
        s.t. x <= 10;
    }?;
    within(1e-7, model.solve()?.objective(), 1.0 + 2.0_f64.ln());
    Ok(())
}

#[test]
fn a_far_minimum_is_not_taken_for_unboundedness() -> Outcome {
    let model = model! { var x >= 0; min x^2 / 1e13 - 5 * x; }?;
    within(1e-6, model.solve()?.x, 2.5e13);
    Ok(())
}

#[test]
fn surplus_equations_are_solved_if_they_agree() -> Outcome {
    let mut model = model! {
        param product = 10;
        var x >= 0 start 1, y >= 0 start 1;
        min x - y;
        s.t. x + y == 7; x - y == 3; x * y == product; x^2 - y^2 == 21;
    }?;
    all_within(1e-7, model.solve()?.variables(), &[5.0, 2.0]);
    model.params_mut().product = 10.01;
    assert_eq!(
        model.solve().unwrap_err().kind(),
        SolveErrorKind::Infeasible
    );
    Ok(())
}

#[test]
fn variables_held_by_their_bounds_or_on_them_need_no_interior() -> Outcome {
    let model = model! {
        var fixed in 0..=0;
        var held >= 0 start 1, a >= 0 start 1, b >= 0 start 1;
        var free;
        min sqrt(fixed) + (free - held - 3)^2 + (a - 1)^2 + (b - 2)^2;
        s.t. pin: 2 * held == 0; a + b == 0;
    }?;
    let best = model.solve()?;
    assert_eq!(best.held, 0.0);
    all_within(1e-6, best.variables(), &[0.0, 0.0, 0.0, 0.0, 3.0]);
    Ok(())
}

#[test]
fn a_constraint_with_no_slope_at_the_start_is_met() -> Outcome {
    // By the inequality of the means, 9x² + y² ≥ 6|xy|.
    let model = model! { var x, y; min 9 * x^2 + y^2; s.t. x * y == -2; }?;
    within(1e-7, model.solve()?.objective(), 12.0);
    Ok(())
}

#[test]
fn a_cusp_is_approached_although_it_has_no_multipliers() -> Outcome {
    let model = model! {
        var x start 2;
        var y start 0.5;
        min x;
        s.t. y^2 <= (x + 4)^3;
    }?;
    // A violation of 1e-8 moves x by its cube root.
    assert!((model.solve()?.x + 4.0).abs() < 3e-3);
    Ok(())
}

#[test]
fn a_complementary_pair_takes_a_branch_and_not_the_corner() -> Outcome {
    for guess in [0.0, 0.5, 6.0] {
        let model = model! {
            var x >= 0 start guess, y >= 0 start guess;
            min (x - 4)^2 + (y - 4)^2;
            s.t. x * y == 0;
        }?;
        within(1e-6, model.solve()?.objective(), 16.0);
    }
    Ok(())
}

#[test]
fn whole_steps_are_taken_along_a_curved_constraint() -> Outcome {
    let model = model! {
        var x start 3 * cos(0.2);
        var y start 3 * sin(0.2);
        min 20 * (x^2 + y^2 - 9) - x;
        s.t. x^2 + y^2 == 9;
    }?;
    let best = model.solve()?;
    all_within(1e-7, best.variables(), &[3.0, 0.0]);
    // Squaring an error of 0.2 four times takes it below 1e-8.
    assert!(best.iterations() <= 4);
    Ok(())
}

#[test]
fn a_narrow_miss_is_infeasible_and_a_narrow_hit_is_solved() -> Outcome {
    let mut model = model! {
        param level = 5.001;
        var x, y;
        min x * y;
        s.t. x^2 + y^2 <= 1; 3 * x + 4 * y >= level;
    }?;
    let error = model.solve().unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    all_within(
        1e-3,
        error.best().ok_or("no point")?.variables(),
        &[0.6, 0.8],
    );
    model.params_mut().level = 5.0 - 1e-7;
    all_within(1e-3, model.solve()?.variables(), &[0.6, 0.8]);
    Ok(())
}

#[test]
fn fast_and_slow_growth_are_both_unbounded() -> Outcome {
    let fast = model! { var x >= 0, y >= 0; max exp(2 * x) - y^2; s.t. y <= x + 1; }?;
    assert_eq!(fast.solve().unwrap_err().kind(), SolveErrorKind::Unbounded);
    let slow = model! { var x >= 1, y >= 1; max ln(x); s.t. x == 2 * y; }?;
    assert_eq!(slow.solve().unwrap_err().kind(), SolveErrorKind::Unbounded);
    Ok(())
}

#[test]
fn a_constant_objective_goes_on_to_feasibility() -> Outcome {
    let model = model! {
        var x >= 0 start 9, y >= 0 start 9;
        min -3;
        s.t. sum_of_cubes: x^3 + y^3 == 9; x == 2 * y;
    }?;
    let best = model.solve()?;
    all_within(1e-7, best.variables(), &[2.0, 1.0]);
    assert_eq!(best.duals().sum_of_cubes, 0.0);
    Ok(())
}

#[test]
fn kinks_at_the_minimum_are_reached() -> Outcome {
    let model = model! {
        var x, y;
        min 3 * abs(x + 0.6) + abs(y - 2.2) + 0.05 * (x - y)^2;
    }?;
    all_within(1e-7, model.solve()?.variables(), &[-0.6, 2.2]);
    Ok(())
}

#[test]
fn duals_are_shadow_prices_when_maximising() -> Outcome {
    // The best value is 4·ln(budget) − floor² and a constant.
    let model = model! {
        var a >= 0.1, b >= 0.1;
        var c;
        max ln(a) + 3 * ln(b) - c^2;
        s.t. budget: a + b <= 16; floor: c >= 2; idle: a <= 100;
    }?;
    let best = model.solve()?;
    all_within(
        1e-6,
        &[best.duals().budget, best.duals().floor],
        &[0.25, -4.0],
    );
    assert_eq!((best.duals().idle, best.bound_duals().a), (0.0, 0.0));
    Ok(())
}

/// The row is flat to 60 digits around the start, and has a long way to go to its limit.
#[test]
fn a_row_that_is_flat_far_from_its_limit() -> Outcome {
    let best = model! {
        var x start 8, y;
        min x + y^2;
        s.t. exp(-20 * x) <= 1.5; y^3 + y == 2;
    }?
    .solve()?;
    all_within(1e-6, &[best.x, best.y], &[-(1.5_f64.ln()) / 20.0, 1.0]);
    Ok(())
}

/// The start is an inflection in `d₅`, far above the minimum of 0. Variables whose sizes are dust give
/// the check many other flat directions, and the barrier pulls each restart back.
#[test]
fn an_inflection_among_many_flat_directions_is_no_answer() -> Outcome {
    let (far, eps) = (1799999996.6791244, f64::EPSILON);
    let c = [1.3623060028933336, 0.0, 0.0, 0.0, 0.0, 0.0];
    let q = [
        0.0,
        4.355714607004651,
        3.322953181490788,
        4.290455525305824,
        4.587228427421321,
        0.0,
    ];
    let k = [
        0.0,
        4.2656093842572,
        1.7168901402471253,
        0.0,
        1.8061638224844103,
        0.0,
    ];
    let origin = [0.0, 0.0, 0.0, far, 0.0, 0.0];
    let lower = [0.0, -1e4, -1e4, far, -1e4, -4.0];
    let upper = [1e4, 1e4, 1e4, far + 1e4, 1e4, 6.0];
    let first = [eps, 0.0, -0.5 * eps, 0.5 * eps, eps, 1.0];
    let mut solved = 0;
    for sample in 0..40 {
        let height = 3.487390516009568 * (1.0 + 0.01 * f64::from(sample));
        let w = [6.0, -8.0, 3.0].map(|w| height * w);
        let model = model! {
            var v[j in 0..6] in lower[j]..=upper[j] start first[j];
            let d[j in 0..6] = v[j] - origin[j];
            min sum((c[j] + q[j] * d[j]) * d[j] for j in 0..6)
                + d[5]^2 * (w[0] + w[1] * d[5] + w[2] * d[5]^2)
                + sum(k[j] * abs(d[j]) for j in 0..6 if k[j] > 0.0);
        }?;
        if let Ok(best) = model.solve() {
            within(1e-3, best.objective(), 0.0);
            solved += 1;
        }
    }
    assert!(solved >= 36, "{solved} solved");
    Ok(())
}
