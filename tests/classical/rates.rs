use vincolo::{Bfgs, ConvergenceKind, GradientDescent, Newton, Record, StepRule, StopRule, model};

use crate::support::*;

#[test]
fn the_gradient_method_converges_at_the_rate_of_the_condition_number() {
    for kappa in [4.0, 25.0, 100.0] {
        // From (κ, 1) exact steps meet Kantorovich's bound.
        let model =
            model! { var x start kappa; var y start 1; min (x^2 + kappa * y^2) / 2; }.unwrap();
        for (rule, rate) in [
            (StepRule::Lipschitz(kappa), 1.0 - 1.0 / kappa),
            (
                StepRule::Constant(2.0 / (kappa + 1.0)),
                (kappa - 1.0) / (kappa + 1.0),
            ),
            (StepRule::Exact, (kappa - 1.0) / (kappa + 1.0)),
        ] {
            let solver = GradientDescent::default()
                .step_rule(rule)
                .record(Record::Iterates);
            let best = model.solve_with(solver).unwrap();
            let found = best.trace().convergence_to(&[0.0, 0.0]).unwrap();
            assert_eq!(found.kind(), ConvergenceKind::Linear);
            assert_near(found.rate(), rate, 1e-6);
            assert_near(found.order(), 1.0, 1e-6);
        }
    }
}

#[test]
fn acceleration_depends_on_the_root_of_the_condition_number() {
    let kappa = 2500.0_f64;
    let model = model! { var x, y; min ((x - 1)^2 + kappa * (y - 1)^2) / 2; }.unwrap();
    let solver = GradientDescent::default()
        .step_rule(StepRule::Lipschitz(kappa))
        .stop_rule(StopRule::Gradient(1e-6));
    let plain = model.solve_with(solver.clone()).unwrap().iterations() as f64;
    let accelerated = model
        .solve_with(solver.accelerated(true))
        .unwrap()
        .iterations() as f64;
    assert_near(plain, (1e-6_f64).ln() / (1.0 - 1.0 / kappa).ln(), 1.0);
    // Optimal restarts gain a factor e² in f, so e in the gradient, every e·√(8κ) steps.
    assert!(accelerated <= 1_f64.exp() * (8.0 * kappa).sqrt() * 1e6_f64.ln());
}

#[test]
fn newton_has_order_two() {
    let model = model! { var x start 0.3; var y start 0.5; min x - ln(x) + y - ln(y); }.unwrap();
    let backtracking = StepRule::Armijo {
        initial: 1.0,
        shrink: 0.5,
        decrease: 1e-4,
    };
    for solver in [
        Newton::default(),
        Newton::default().step_rule(backtracking),
        Newton::default().trust_region(1.0),
    ] {
        let best = model.solve_with(solver.record(Record::Iterates)).unwrap();
        let found = best.trace().convergence_to(&[1.0, 1.0]).unwrap();
        assert_eq!(found.kind(), ConvergenceKind::Quadratic);
        assert_near(found.order(), 2.0, 0.1);
    }
}

#[test]
fn newton_solves_a_quadratic_in_one_step_dense_or_sparse() {
    for n in [5, 400] {
        // The discrete −u″ = 2 with zero ends, whose solution is i·(n − i).
        let model = model! {
            var u[1..n];
            min (u[1]^2 + u[n - 1]^2 + sum((u[i + 1] - u[i])^2 for i in 1..n - 1)) / 2
                - 2 * sum(u[i] for i in 1..n);
        }
        .unwrap();
        let best = model.solve().unwrap();
        assert_eq!((best.iterations(), best.evaluations().hessians()), (1, 1));
        (1..n).for_each(|i| assert_near(best.u[i], (i * (n - i)) as f64, 1e-6));
    }
}

#[test]
fn newton_never_forms_the_dense_hessian_of_a_long_sum() {
    let n = 3000;
    let model = model! {
        var x[0..n];
        min sum(cosh(x[i] - 1) for i in 0..n) + (sum(x[i] for i in 0..n) - n)^2;
    }
    .unwrap();
    let best = model.solve().unwrap();
    assert_eq!(best.evaluations().hessians(), 0);
    assert!(best.x.as_slice().iter().all(|x| (x - 1.0).abs() < 1e-6));
}

#[test]
fn bfgs_is_superlinear() {
    let model = Rosenbrock::new(1).unwrap();
    let best = model
        .solve_with(Bfgs::default().record(Record::Iterates))
        .unwrap();
    let found = best.trace().convergence_to(&[1.0, 1.0]).unwrap();
    assert!(found.kind() >= ConvergenceKind::Superlinear, "{found}");
}

#[test]
fn bfgs_with_exact_steps_ends_a_quadratic_in_n_steps() {
    let model = Quadratic::new(&with_spectrum(&[1.0, 2.0, 4.0, 7.0, 11.0], 5), &wave(5)).unwrap();
    let best = model
        .solve_with(Bfgs::default().step_rule(StepRule::Exact))
        .unwrap();
    assert_eq!(best.iterations(), 5);
}

/// Each Wolfe step gains at least `c₁(1 − c₂)/L · cos²θ‖∇f‖²`.
#[test]
fn zoutendijks_sum_is_bounded_by_the_total_decrease() {
    let (c1, c2, lipschitz) = (0.3, 0.5, 20.0);
    let model = Quadratic::new(&with_spectrum(&[1.0, 6.0, lipschitz], 2), &wave(3)).unwrap();
    let solver = Bfgs::default().step_rule(StepRule::WeakWolfe { c1, c2 });
    let best = model.solve_with(solver.record(Record::Iterates)).unwrap();
    let term = |pair: &[vincolo::Progress]| {
        gradient(&model, &pair[0])
            .dot(&direction(pair).normalize())
            .powi(2)
    };
    let sum: f64 = best.trace().steps().windows(2).map(term).sum();
    assert_near(best.trace().zoutendijk_sum(), sum, 1e-10);
    assert!(sum <= -best.objective() * lipschitz / (c1 * (1.0 - c2)));
}

#[test]
fn newton_turns_to_a_factorisation_when_products_converge_slowly() {
    // Dense least squares with the solution 1, and columns that span five decades.
    let (m, n) = (300, 40);
    let mut random = fastrand::Rng::with_seed(3);
    let entry = |_, j: usize| (random.f64() - 0.3) * 10_f64.powf(j as f64 / 8.0 - 5.0);
    let a = vincolo::nalgebra::DMatrix::from_fn(m, n, entry);
    let model = model! {
        var x[0..n];
        min sum(sum(a[(i, j)] * (x[j] - 1) for j in 0..n)^2 for i in 0..m);
    }
    .unwrap();
    let mut workspace = model.workspace();
    for _ in 0..2 {
        workspace.start_cold();
        let best = workspace.solve(&model).unwrap();
        assert!(best.evaluations().hessians() > 0 && best.iterations() <= 3);
        best.variables()
            .iter()
            .for_each(|&x| assert_near(x, 1.0, 1e-4));
    }
}
