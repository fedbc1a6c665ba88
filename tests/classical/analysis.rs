use std::f64::consts::{FRAC_1_SQRT_2, PI};

use vincolo::{Convergence, ConvergenceKind, Newton, Record, SolveErrorKind, model};

use crate::support::*;

#[test]
fn the_four_sample_sequences_are_classified() {
    for len in [6, 9, 20, 100] {
        let classify = |term: fn(i32) -> f64| Convergence::of((1..=len).map(term)).unwrap();
        let harmonic = classify(|k| 1.0 / f64::from(k));
        let geometric = classify(|k| 3_f64.powi(-k));
        let factorial = classify(|k| 1.0 / (1..=k).map(f64::from).product::<f64>());
        let doubling = classify(|k| 3_f64.powf(-(2_f64.powi(k))));
        assert_eq!(harmonic.kind(), ConvergenceKind::Sublinear, "{len}");
        assert_eq!(geometric.kind(), ConvergenceKind::Linear, "{len}");
        assert_eq!(factorial.kind(), ConvergenceKind::Superlinear, "{len}");
        assert_eq!(doubling.kind(), ConvergenceKind::Quadratic, "{len}");
        assert_near(geometric.rate(), 1.0 / 3.0, 1e-12);
        assert_near(doubling.order(), 2.0, 1e-12);
    }
}

#[test]
fn a_zigzag_is_linear_and_a_rise_is_nothing() {
    let zigzag = (0..41).map(|k| 0.8_f64.powi(k) * if k % 2 == 0 { 1.0 } else { 1.5 });
    let found = Convergence::of(zigzag).unwrap();
    assert_eq!(found.kind(), ConvergenceKind::Linear);
    assert_near(found.rate(), 0.8, 1e-12);
    assert_eq!(Convergence::of((1..20).map(f64::from)), None);
    assert_eq!(Convergence::of([1.0, 0.1, 0.0, 0.0, 0.0]), None);
}

#[test]
fn a_trace_keeps_iterates_only_on_request() {
    let model = Rosenbrock::new(1).unwrap();
    assert!(model.solve().unwrap().trace().steps().is_empty());
    let best = model
        .solve_with(Newton::default().record(Record::Figures))
        .unwrap();
    assert_eq!(best.trace().steps().len(), best.iterations() + 1);
    assert_near(best.trace().steps()[0].objective(), 24.2, 1e-12);
    assert_eq!(best.trace().convergence_to(&[1.0, 1.0]), None);
    assert!(best.trace().convergence().unwrap().kind() >= ConvergenceKind::Superlinear);
}

#[test]
fn the_constants_of_a_quadratic_are_its_extreme_eigenvalues() {
    let spectrum: Vec<f64> = (0..12).map(|k| 0.5 * 3_f64.powi(k)).collect();
    let model = Quadratic::new(&with_spectrum(&spectrum, 9), &wave(12)).unwrap();
    let curvature = model.curvature_at(&wave(12)).unwrap();
    assert_near(curvature.lipschitz() / spectrum[11], 1.0, 1e-10);
    assert_near(curvature.strong_convexity().unwrap(), 0.5, 1e-8);
    assert_near(
        curvature.condition_number().unwrap() / 3_f64.powi(11),
        1.0,
        1e-7,
    );
}

#[test]
fn the_logistic_loss_reaches_its_lipschitz_constant_at_zero() {
    let a = [1.0, -2.0, 2.0];
    let model = model! { var x[0..3]; min ln(1 + exp(dot(a, x))); }.unwrap();
    let at_zero = model.curvature_at(&[0.0; 3]).unwrap();
    assert_near(at_zero.lipschitz(), 9.0 / 4.0, 1e-12);
    assert_eq!(
        (at_zero.strong_convexity(), at_zero.condition_number()),
        (None, None)
    );
    // Elsewhere it is ‖a‖²·s(1 − s), with s the sigmoid of aᵀx.
    let s = 1.0 / (1.0 + (-1_f64).exp());
    assert_near(
        model.curvature_at(&[1.0; 3]).unwrap().lipschitz(),
        9.0 * s * (1.0 - s),
        1e-12,
    );
}

#[test]
fn lanczos_finds_the_ends_of_a_crowded_spectrum() {
    let n = 300;
    let model = model! {
        var u[1..n];
        min (u[1]^2 + u[n - 1]^2 + sum((u[i + 1] - u[i])^2 for i in 1..n - 1)) / 2;
    }
    .unwrap();
    let curvature = model.curvature_at(&vec![0.0; n - 1]).unwrap();
    let spread = 2.0 * (PI / n as f64).cos();
    assert!(curvature.is_settled());
    assert_near(curvature.least(), 2.0 - spread, 1e-11);
    assert_near(curvature.greatest(), 2.0 + spread, 1e-11);
}

#[test]
fn a_saddle_has_no_condition_number() {
    let model = model! { var x, y; min x^2 - 3 * y^2; s.t. x * y <= 1; }.unwrap();
    let curvature = model.curvature_at(&[0.0, 0.0]).unwrap();
    assert_near(curvature.lipschitz(), 6.0, 1e-12);
    assert_eq!(curvature.condition_number(), None);
}

#[test]
fn the_kkt_report_tells_a_minimiser_from_every_other_point() {
    let model = model! { var x, y; min -x - y; s.t. circle: x^2 + y^2 == 1; }.unwrap();
    let at = |x: f64, y: f64| model.kkt_report(&[x, y]).unwrap();
    let minimiser = at(FRAC_1_SQRT_2, FRAC_1_SQRT_2);
    assert!(minimiser.is_optimal() && !minimiser.is_saddle());
    assert_near(minimiser.point().duals().circle, -FRAC_1_SQRT_2, 1e-10);

    let maximiser = at(-FRAC_1_SQRT_2, -FRAC_1_SQRT_2);
    assert!(!maximiser.is_optimal() && maximiser.is_saddle());

    let feasible = at(1.0, 0.0);
    assert!(!feasible.is_optimal() && !feasible.is_saddle());
    assert_eq!(feasible.residuals().feasibility(), 0.0);
    assert_near(feasible.residuals().stationarity(), 1.0, 1e-9);

    let outside = at(1.0, 1.0);
    assert!(!outside.is_optimal() && outside.residuals().feasibility() > 0.1);
    assert!(outside.to_string().contains("violated"));
}

#[test]
fn the_kkt_report_respects_signs_bounds_and_redundancy() {
    let model = model! {
        var x >= 0;
        var y;
        max -3 * x - (y - 2)^2;
        s.t. cap: y - x <= 1; twice: 2 * y - 2 * x <= 2; floor: y >= -4;
    }
    .unwrap();
    let report = model.kkt_report(&[0.0, 1.0]).unwrap();
    let duals = report.point().duals();
    assert!(report.is_optimal());
    assert_near(duals.cap + 2.0 * duals.twice, 2.0, 1e-9);
    assert_near(report.point().bound_duals().x, -1.0, 1e-9);
    assert_eq!(duals.floor, 0.0);
    // Only a multiplier of the wrong sign would balance the gradient on the floor.
    assert!(!model.kkt_report(&[0.0, -4.0]).unwrap().is_optimal());
    let beyond = model.kkt_report(&[-0.5, 1.0]).unwrap();
    assert!(!beyond.is_optimal());
    assert_eq!(beyond.residuals().feasibility(), 1.0);
}

#[test]
fn the_kkt_report_sees_through_kinks_and_sets() {
    let kink = model! { var x; min abs(x - 1) + x / 2; }.unwrap();
    assert!(kink.kkt_report(&[1.0]).unwrap().is_optimal());
    assert!(!kink.kkt_report(&[1.1]).unwrap().is_optimal());
    let ball = model! { var x[0..2] in l1_ball(1); min -2 * x[0] - x[1]; }.unwrap();
    assert!(ball.kkt_report(&[1.0, 0.0]).unwrap().is_optimal());
    assert!(!ball.kkt_report(&[0.0, 1.0]).unwrap().is_optimal());
    assert!(!ball.kkt_report(&[2.0, 0.0]).unwrap().is_optimal());
}

#[test]
fn a_point_that_does_not_fit_is_an_error() {
    let model = model! { var x; min x - ln(x); }.unwrap();
    for (x, kind) in [
        (&[1.0, 2.0][..], SolveErrorKind::InvalidOption),
        (&[f64::NAN], SolveErrorKind::InvalidOption),
        (&[-1.0], SolveErrorKind::Evaluation),
    ] {
        assert_eq!(model.kkt_report(x).unwrap_err().kind(), kind);
        assert_eq!(model.curvature_at(x).unwrap_err().kind(), kind);
    }
}
