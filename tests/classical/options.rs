use std::ops::ControlFlow;
use std::time::Duration;

use vincolo::{
    AugmentedLagrangian, ConjugateGradient, GradientDescent, Lbfgs, Newton, QuadraticPenalty,
    Record, Solution, SolveError, SolveErrorKind, StepRule, Stop, StopRule, model,
};

use crate::support::*;

#[track_caller]
fn assert_names<S: vincolo::Schema>(outcome: Result<Solution<S>, SolveError>, name: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::InvalidOption);
    assert!(error.to_string().contains(name), "{error}");
}

/// Steps of ¼ on `5 − x²` give `xₖ = 2⁻ᵏ`.
#[test]
fn each_stopping_rule_ends_the_run_when_it_first_holds_and_says_so() {
    let model = model! { var x start 1; max 5 - x^2; }.unwrap();
    let known = StopRule::KnownOptimum {
        value: 5.0,
        within: 0.01,
    };
    for (rule, stop, iterations) in [
        (StopRule::Gradient(0.01), Stop::Gradient, 8),
        (known, Stop::KnownOptimum, 4),
        (StopRule::Step(0.01), Stop::Step, 7),
    ] {
        let solver = GradientDescent::default().step_rule(StepRule::Constant(0.25));
        let best = model.solve_with(solver.stop_rule(rule)).unwrap();
        assert_eq!((best.stop(), best.iterations()), (stop, iterations));
    }
}

#[test]
fn a_step_of_nothing_meets_the_step_rule() {
    let model = model! { var x; min (x - 1)^2; }.unwrap();
    let best = model
        .solve_with(Newton::default().stop_rule(StopRule::Step(1e-9)))
        .unwrap();
    assert_eq!((best.stop(), best.x), (Stop::Step, 1.0));
}

#[test]
fn a_method_asks_only_the_oracles_of_its_order() {
    let model = Rosenbrock::new(1).unwrap();
    each_method!(@ solver => {
        let calls = model.solve_with(solver).unwrap().evaluations();
        assert_eq!(calls.hessians() + calls.hessian_products(), 0);
    }; GradientDescent::default(), ConjugateGradient::default(), vincolo::Bfgs::default(), Lbfgs::default());
    let calls = model
        .solve_with(Newton::default().matrix_free(true))
        .unwrap()
        .evaluations();
    assert!(calls.hessians() == 0 && calls.hessian_products() > 0);
    let calls = model.solve().unwrap().evaluations();
    assert!(calls.hessians() > 0 && calls.hessian_products() == 0);
}

#[test]
fn an_invalid_step_rule_is_named() {
    let model = Rosenbrock::new(1).unwrap();
    let armijo = |initial, shrink, decrease| StepRule::Armijo {
        initial,
        shrink,
        decrease,
    };
    for (rule, name) in [
        (StepRule::WeakWolfe { c1: 0.5, c2: 0.5 }, "c1"),
        (
            StepRule::StrongWolfe {
                c1: f64::NAN,
                c2: 0.5,
            },
            "c1",
        ),
        (StepRule::StrongWolfe { c1: 0.1, c2: 1.0 }, "c2"),
        (armijo(0.0, 0.5, 0.1), "initial"),
        (armijo(1.0, 1.0, 0.1), "shrink"),
        (armijo(1.0, 0.5, -0.1), "decrease"),
        (StepRule::Constant(f64::INFINITY), "step"),
        (StepRule::Lipschitz(0.0), "Lipschitz"),
    ] {
        each_method!(solver => assert_names(model.solve_with(solver.step_rule(rule)), name));
        let inner = Lbfgs::default().step_rule(rule);
        assert_names(
            model.solve_with(QuadraticPenalty::default().inner(inner)),
            name,
        );
    }
}

#[test]
fn any_other_invalid_option_is_named() {
    let model = Rosenbrock::new(1).unwrap();
    let (penalty, augmented) = (QuadraticPenalty::default, AugmentedLagrangian::default);
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        each_method!(solver => {
            assert_names(model.solve_with(solver.clone().tolerance(bad)), "tolerance");
            assert_names(model.solve_with(solver.stop_rule(StopRule::Step(bad))), "stop_rule");
        });
        assert_names(
            model.solve_with(Newton::default().trust_region(bad)),
            "trust_region",
        );
        assert_names(
            model.solve_with(penalty().first_epsilon(bad)),
            "first_epsilon",
        );
        assert_names(
            model.solve_with(penalty().stop_at_violation(bad)),
            "stop_at_violation",
        );
        assert_names(
            model.solve_with(penalty().inner_tolerances(bad, 0.5)),
            "inner_tolerances",
        );
        assert_names(
            model.solve_with(penalty().inner_tolerances(1.0, bad)),
            "inner_tolerances",
        );
        assert_names(model.solve_with(augmented().shrink(bad)), "shrink");
    }
    assert_names(model.solve_with(Lbfgs::default().memory(0)), "memory");
    assert_names(
        model.solve_with(ConjugateGradient::default().restart_every(0)),
        "restart_every",
    );
}

#[test]
fn limits_and_observers_end_a_run_with_its_best_point() {
    let model = Rosenbrock::new(1).unwrap();
    each_method!(solver => {
        let limited = solver.clone().max_iterations(3).record(Record::Figures);
        let error = model.solve_with(limited).unwrap_err();
        let best = error.best().unwrap();
        assert_eq!((error.kind(), best.iterations()), (SolveErrorKind::IterationLimit, 3));
        assert!(best.trace().steps().iter().all(|step| best.objective() <= step.objective()));

        let error = model.solve_with(solver.clone().time_limit(Duration::ZERO)).unwrap_err();
        assert_eq!(error.kind(), SolveErrorKind::TimeLimit);

        let error = model.solve_with(solver.observer(|_| ControlFlow::Break(()))).unwrap_err();
        assert_eq!(error.kind(), SolveErrorKind::Interrupted);
    });
}
