use vincolo::{Newton, SolveErrorKind, Stop, model};

use crate::support::*;

#[test]
fn every_method_solves_rosenbrock() {
    let model = Rosenbrock::new(2).unwrap();
    each_method!(solver => {
        let best = model.solve_with(solver).unwrap();
        assert_eq!(best.stop(), Stop::Optimal);
        best.variables().iter().for_each(|&x| assert_near(x, 1.0, 1e-4));
    });
}

#[test]
fn no_method_stops_at_a_saddle_or_a_maximum() {
    let saddle = model! { var x, y; min (x * y - 3)^2 + (x - y)^2; }.unwrap();
    let maximum = model! { var x, y; min (x^2 + y^2 - 1)^2; }.unwrap();
    let flat_maximum = model! { var x; min x^6 - 1.5 * x^4 + 0.5; }.unwrap();
    let approached = model! { var x start 1; var y; min x^2 + (y^2 - 1)^2; }.unwrap();
    let inflection =
        model! { var x start 1; var y start 2; min 3 * x^4 + 4 * x^3 + 1 + (y - x)^2; }.unwrap();
    let slight = model! { var x start 1; var y; min 1e4 * x^2 + (y^2 - 1)^2 / 100; }.unwrap();
    each_method!(solver => {
        assert_near(saddle.solve_with(solver.clone()).unwrap().objective(), 0.0, 1e-9);
        assert_near(maximum.solve_with(solver.clone()).unwrap().objective(), 0.0, 1e-9);
        assert_near(flat_maximum.solve_with(solver.clone()).unwrap().objective(), 0.0, 1e-9);
        assert_near(approached.solve_with(solver.clone()).unwrap().objective(), 0.0, 1e-9);
        assert_near(inflection.solve_with(solver.clone()).unwrap().objective(), 0.0, 1e-9);
        assert_near(slight.solve_with(solver).unwrap().objective(), 0.0, 1e-7);
    });
}

#[test]
fn one_saddle_among_many_variables_is_found() {
    let n = 500;
    let model = model! {
        var x[0..n] start 1;
        var y;
        min sum((1 + i / 50) * x[i]^2 for i in 0..n) + (y^2 - 1)^2;
    }
    .unwrap();
    each_method!(@ solver => assert_near(model.solve_with(solver).unwrap().y.abs(), 1.0, 1e-6);
        Newton::default(), Newton::default().matrix_free(true), vincolo::Lbfgs::default());
}

#[test]
fn a_valley_of_minima_is_no_saddle() {
    let model = model! { var x start 3; var y, unused; min (x + y - 1)^2 + 0 * unused; }.unwrap();
    each_method!(solver => {
        let best = model.solve_with(solver).unwrap();
        assert_near(best.x + best.y, 1.0, 1e-7);
        assert!(best.x.abs() < 10.0);
    });
}

#[test]
fn a_start_with_no_gradient_is_left() {
    let model = model! { var x, y; min (x^2 + y^2)^0.5 + (x - 6)^2 + (y - 8)^2; }.unwrap();
    each_method!(solver => assert_near(model.solve_with(solver).unwrap().objective(), 9.75, 1e-8));
}

#[test]
fn a_start_outside_the_domain_is_an_error() {
    let model = model! { var x start -1; min x - ln(x); }.unwrap();
    each_method!(solver => {
        assert_eq!(model.solve_with(solver).unwrap_err().kind(), SolveErrorKind::Evaluation);
    });
}

#[test]
fn the_scale_and_the_offset_of_the_objective_do_not_matter() {
    for (scale, offset) in [(1e-14, 0.0), (1e14, 0.0), (1.0, 1e11)] {
        let model = model! {
            var x, y;
            min offset + scale * ((x - 2)^2 + 3 * (y - x^2)^2 + 1);
        }
        .unwrap();
        each_method!(solver => assert_near(model.solve_with(solver).unwrap().y, 4.0, 1e-4));
    }
}

#[test]
fn a_tiny_objective_is_followed_down_a_narrow_valley() {
    let times = [80.0, 200.0, 400.0, 750.0];
    let data = times.map(|t: f64| 240.0 * (1.0 - (-5e-4 * t).exp()));
    let model = model! {
        var size start 500;
        var rate start 1e-4;
        min 1e-9 * sum((size * (1 - exp(-rate * times[k])) - data[k])^2 for k in 0..4);
    }
    .unwrap();
    assert_near(model.solve().unwrap().size, 240.0, 1e-2);
}

#[test]
fn an_objective_that_falls_without_limit_is_unbounded() {
    let linear = model! { var x, y; min x + (y - 1)^2; }.unwrap();
    let overflowing = model! { var x; max exp(x); }.unwrap();
    let slow = model! { var x start 1; max ln(x); }.unwrap();
    let cubic = model! { var x start 1; min x^3; }.unwrap();
    each_method!(solver => {
        assert_eq!(linear.solve_with(solver.clone()).unwrap_err().kind(), SolveErrorKind::Unbounded);
        assert_eq!(overflowing.solve_with(solver.clone()).unwrap_err().kind(), SolveErrorKind::Unbounded);
        assert_eq!(slow.solve_with(solver.clone()).unwrap_err().kind(), SolveErrorKind::Unbounded);
        assert_eq!(cubic.solve_with(solver).unwrap_err().kind(), SolveErrorKind::Unbounded);
    });
}

#[test]
fn a_far_minimiser_is_not_taken_for_unboundedness() {
    let model = model! { var x; min x^2 / 2e12 - x; }.unwrap();
    each_method!(solver => assert_near(model.solve_with(solver).unwrap().x, 1e12, 1e6));
}

#[test]
fn a_kink_is_never_called_optimal_in_the_wrong_place() {
    let model = model! { var x start 3; var y start 2; min 2 * abs(x - y^2) + (y - 1)^2; }.unwrap();
    each_method!(solver => {
        if let Ok(best) = model.solve_with(solver.max_iterations(300)) {
            assert_near(best.objective(), 0.0, 1e-6);
        }
    });
}

/// CUTEst's SCOSINE. Each term has a variable that the earlier ones lack, so every minimum is −9.
#[test]
fn a_run_cut_short_in_a_steep_valley_claims_no_minimum() {
    let s: Vec<f64> = (0..10).map(|i| (12.0 * f64::from(i) / 9.0).exp()).collect();
    let model = model! {
        var x[i in 0..10] start 1 / s[i];
        min sum(cos((s[i] * x[i])^2 - s[i + 1] * x[i + 1] / 2) for i in 0..9);
    }
    .unwrap();
    match model.solve_with(Newton::default().trust_region(1.0)) {
        Ok(best) => assert!(best.objective() < -9.0 + 1e-5, "{}", best.objective()),
        Err(error) => assert_eq!(error.kind(), SolveErrorKind::IterationLimit),
    }
}
