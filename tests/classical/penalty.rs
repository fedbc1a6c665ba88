use std::f64::consts::FRAC_1_SQRT_2;

use vincolo::{
    AugmentedLagrangian, Bfgs, ConjugateGradient, GradientDescent, Lbfgs, Newton, QuadraticPenalty,
    Record, SolveErrorKind, Stop, model,
};

use crate::support::*;

macro_rules! each_penalty {
    ($solver:ident => $body:expr) => {
        each_method!(@ $solver => $body;
            QuadraticPenalty::default(),
            QuadraticPenalty::default().inner_tolerances(0.1, 0.5),
            QuadraticPenalty::default().split_equalities(true),
            QuadraticPenalty::default().squared_slacks(true),
            AugmentedLagrangian::default(),
            AugmentedLagrangian::default().matrix_free(true))
    };
}

model! {
    struct Floor();
    var x;
    min x^2;
    s.t. floor: x >= 1;
}

model! {
    struct Circle();
    var x, y;
    min -x - y;
    s.t. circle: x^2 + y^2 == 1;
}

// A dual is a shadow price: λ for a lower limit, and −μ for an equation.
#[test]
fn the_three_worked_examples_are_solved_with_their_multipliers() {
    let quartic = model! { var x; min -x^4; s.t. pin: x == 1; }.unwrap();
    each_penalty!(solver => {
        let best = Floor::new().unwrap().solve_with(solver.clone()).unwrap();
        assert_near(best.x, 1.0, 1e-6);
        assert_near(best.duals().floor, 2.0, 1e-5);

        let best = quartic.solve_with(solver.clone()).unwrap();
        assert_near(best.x, 1.0, 1e-6);
        assert_near(-best.duals().pin, 4.0, 1e-5);

        let best = Circle::new().unwrap().solve_with(solver).unwrap();
        assert_near(best.x, FRAC_1_SQRT_2, 1e-6);
        assert_near(best.y, FRAC_1_SQRT_2, 1e-6);
        assert_near(-best.duals().circle, FRAC_1_SQRT_2, 1e-5);
    });
}

#[test]
fn the_penalty_path_is_one_over_one_plus_epsilon() {
    let solver = QuadraticPenalty::default().record(Record::Iterates);
    let best = Floor::new().unwrap().solve_with(solver).unwrap();
    assert!(best.iterations() > 20);
    for (k, round) in (0..).zip(&best.trace().steps()[1..]) {
        let epsilon = 0.5_f64.powi(k);
        assert_eq!(round.penalty(), Some(1.0 / epsilon));
        assert_near(round.variables()[0], 1.0 / (1.0 + epsilon), 1e-12);
        assert_near(round.violation(), epsilon / (1.0 + epsilon), 1e-12);
    }
}

#[test]
fn the_multiplier_of_a_round_is_twice_the_violation_over_epsilon() {
    let model = Floor::new().unwrap();
    for epsilon in [1.0, 0.5, 0.2, 0.1, 0.05, 1e-6] {
        let solver = QuadraticPenalty::default()
            .first_epsilon(epsilon)
            .stop_at_violation(1.0);
        let best = model.solve_with(solver).unwrap();
        assert_near(best.x, 1.0 / (1.0 + epsilon), 1e-12);
        assert_near(best.duals().floor, 2.0 / (1.0 + epsilon), 1e-9);
    }
}

#[test]
fn seqpen_stops_at_the_first_round_within_its_threshold() {
    // q = (ε/(1 + ε))² is first below 1e-4 at ε = 2⁻⁷, in the eighth round.
    let (model, solver) = (
        Floor::new().unwrap(),
        QuadraticPenalty::default().stop_at_violation(1e-4),
    );
    let best = model.solve_with(solver.clone()).unwrap();
    assert_eq!((best.stop(), best.iterations()), (Stop::Violation, 8));
    let error = model.solve_with(solver.max_iterations(7)).unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::IterationLimit);
    assert_near(error.best().unwrap().variables()[0], 64.0 / 65.0, 1e-12);
}

#[test]
fn modified_seqpen_meets_each_tolerance_with_less_work() {
    let model = Circle::new().unwrap();
    let solver = QuadraticPenalty::default()
        .inner(Bfgs::default())
        .stop_at_violation(1e-8);
    let exact = model.solve_with(solver.clone()).unwrap();
    let modified = solver.inner_tolerances(0.1, 0.7).record(Record::Figures);
    let modified = model.solve_with(modified).unwrap();
    for (k, round) in (0..).zip(&modified.trace().steps()[1..]) {
        assert!(round.stationarity() <= 0.1 * 0.7_f64.powi(k));
    }
    assert!(modified.evaluations().gradients() < exact.evaluations().gradients());
}

#[test]
fn a_runaway_round_is_undone() {
    // −x⁴ + (x − 1)²/ε has no local minimiser near 1 until 1/ε > 13.5.
    let model = model! { var x start 1; min -x^4; s.t. x == 1; }.unwrap();
    let best = model
        .solve_with(QuadraticPenalty::default().record(Record::Iterates))
        .unwrap();
    let rounds = best.trace().steps();
    assert!(rounds[..5].iter().all(|round| round.variables() == [1.0]));
    assert_near(best.x, 1.0, 1e-6);
}

/// On `min x² s.t. x = 1`, each update multiplies the multiplier's error by `ε/(1 + ε)`.
#[test]
fn the_augmented_lagrangian_converges_at_a_fixed_epsilon() {
    let model = model! { var x; min x^2; s.t. x == 1; }.unwrap();
    let solver = AugmentedLagrangian::default().first_epsilon(0.25);
    let best = model.solve_with(solver.record(Record::Figures)).unwrap();
    for (k, round) in (0..).zip(best.trace().steps()) {
        assert_eq!(round.penalty(), Some(4.0));
        assert_near(round.violation(), 0.2_f64.powi(k), 1e-12);
    }
}

#[test]
fn every_inner_solver_serves_with_equalities_inequalities_and_bounds() {
    // The projection of (2, 1, 0, −3): the upper bound holds a, the lower d, and b − c ≤ ½ binds.
    let model = model! {
        var a in 0..=1, b in 0..=1, c in 0..=1, d in 0..=1;
        min (a - 2)^2 + (b - 1)^2 + c^2 + (d + 3)^2;
        s.t. total: b + c == 1; spread: -1 <= b - c <= 0.5; idle: a + d <= 5;
    }
    .unwrap();
    each_method!(@ inner => {
        let best = model.solve_with(AugmentedLagrangian::default().inner(inner.clone())).unwrap();
        for (found, expected) in best.variables().iter().zip([1.0, 0.75, 0.25, 0.0]) {
            assert_near(*found, expected, 1e-6);
        }
        assert_near(best.duals().spread, -0.5, 1e-5);
        assert_eq!(best.duals().idle, 0.0);
        assert_near(best.bound_duals().d, 6.0, 1e-5);
        let solver = QuadraticPenalty::default().inner(inner).stop_at_violation(1e-6);
        assert_near(model.solve_with(solver).unwrap().b, 0.75, 1e-3);
    };
    GradientDescent::default(),
    ConjugateGradient::default(),
    Bfgs::default(),
    Lbfgs::default(),
    Newton::default(),
    Newton::default().trust_region(1.0));
}

#[test]
fn hock_and_schittkowskis_problem_71_is_solved() {
    let first = [1, 5, 5, 1];
    let model = model! {
        var x[i in 0..4] in 1..=5 start first[i];
        min x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        s.t. prod(x[i] for i in 0..4) >= 25; sum(x[i]^2 for i in 0..4) == 40;
    }
    .unwrap();
    each_penalty!(solver => assert_near(model.solve_with(solver).unwrap().objective(), 17.014_017_3, 1e-5));
}

#[test]
fn squared_slacks_find_a_constraint_inactive() {
    let model = model! { var x start 5; min (x - 2)^2; s.t. range: 1 <= x <= 3; }.unwrap();
    let best = model
        .solve_with(QuadraticPenalty::default().squared_slacks(true))
        .unwrap();
    assert_near(best.x, 2.0, 1e-7);
    assert_near(best.duals().range, 0.0, 1e-7);
}

#[test]
fn a_matrix_free_run_forms_no_hessian() {
    // The nearest point to (1, 2, …, n) with mean zero.
    let n = 2000;
    let model = model! {
        var x[1..=n];
        min sum((x[i] - i)^2 for i in 1..=n);
        s.t. sum(x[i] for i in 1..=n) == 0;
    }
    .unwrap();
    for solver in [
        AugmentedLagrangian::default(),
        AugmentedLagrangian::default().matrix_free(true),
    ] {
        let best = model.solve_with(solver).unwrap();
        assert_eq!(best.evaluations().hessians(), 0);
        assert_near(best.x[n], (n - 1) as f64 / 2.0, 1e-5);
    }
}

#[test]
fn sets_and_kinks_are_taken() {
    let simplex =
        model! { var x[0..3] in simplex(1); min sum((x[i] - i / 2)^2 for i in 0..3); }.unwrap();
    let kinks = model! { var x, y; min abs(x - 1) + 2 * abs(y + 2) + (x^2 + y^2) / 10; }.unwrap();
    each_penalty!(solver => {
        assert_near(simplex.solve_with(solver.clone()).unwrap().x[2], 0.75, 1e-6);
        assert_near(kinks.solve_with(solver).unwrap().objective(), 0.5, 1e-6);
    });
}

#[test]
fn a_maximum_along_the_constraint_is_left() {
    let model = model! { var x start 1; var y; min x; s.t. x^2 + y^2 == 1; }.unwrap();
    each_penalty!(solver => assert_near(model.solve_with(solver).unwrap().x, -1.0, 1e-6));
}

#[test]
fn infeasible_and_unbounded_models_are_told_apart() {
    let infeasible = model! { var x, y; min x; s.t. x^2 + y^2 <= 1; x + y >= 2; }.unwrap();
    let unbounded = model! { var x, y; min y - x; s.t. y >= 0; x - y >= 1; }.unwrap();
    let both = model! { var x, y; min x; s.t. y^2 == -1; }.unwrap();
    each_method!(@ solver => {
        assert_eq!(infeasible.solve_with(solver.clone()).unwrap_err().kind(), SolveErrorKind::Infeasible);
        assert_eq!(unbounded.solve_with(solver.clone()).unwrap_err().kind(), SolveErrorKind::Unbounded);
        assert_eq!(both.solve_with(solver).unwrap_err().kind(), SolveErrorKind::Infeasible);
    }; QuadraticPenalty::default(), AugmentedLagrangian::default(), AugmentedLagrangian::default().inner(Lbfgs::default()));
}

#[test]
fn a_warm_start_brings_its_multipliers() {
    let model = Circle::new().unwrap();
    let mut workspace = model.workspace_with(AugmentedLagrangian::default());
    let cold = workspace.solve(&model).unwrap().iterations();
    let warm = workspace.solve(&model).unwrap().iterations();
    assert!(warm < cold, "{warm} rounds against {cold}");
}

#[test]
fn a_model_with_no_constraints_or_no_objective_is_taken() {
    let valley = Rosenbrock::new(1).unwrap();
    let equations =
        model! { var x start 1; var y; s.t. x^2 + y^2 == 25; x - y == 1; x >= 0; }.unwrap();
    each_penalty!(solver => {
        assert_near(valley.solve_with(solver.clone()).unwrap().x[0], 1.0, 1e-6);
        assert_near(equations.solve_with(solver).unwrap().x, 4.0, 1e-6);
    });
}

#[test]
fn a_round_that_strays_far_from_feasibility_is_undone() {
    // With 1/ε = 10 the minimiser of P violates the row by 50.
    let model = model! { var x; max x; s.t. x / 1000 <= 1; }.unwrap();
    let best = model
        .solve_with(AugmentedLagrangian::default().record(Record::Figures))
        .unwrap();
    assert!(
        best.trace()
            .steps()
            .iter()
            .all(|round| round.violation() <= 10.0)
    );
    assert_near(best.x, 1000.0, 1e-4);
}
