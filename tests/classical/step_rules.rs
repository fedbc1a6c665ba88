use vincolo::{
    Bfgs, ConjugateGradient, GradientDescent, Lbfgs, Model, Newton, Progress, Record, Schema,
    StepRule, StopRule, model,
};

use crate::support::*;

const SEARCHES: [StepRule; 4] = [
    StepRule::Exact,
    StepRule::Armijo {
        initial: 2.0,
        shrink: 0.3,
        decrease: 0.2,
    },
    StepRule::WeakWolfe { c1: 0.1, c2: 0.6 },
    StepRule::StrongWolfe { c1: 0.01, c2: 0.2 },
];

#[track_caller]
fn assert_obeyed<S: Schema>(model: &Model<S>, rule: StepRule, steps: &[Progress]) {
    assert!(steps.len() > 2);
    for pair in steps.windows(2) {
        let (step, d) = (pair[1].step().unwrap(), direction(pair));
        let before = gradient(model, &pair[0]).dot(&d);
        let after = gradient(model, &pair[1]).dot(&d);
        let share = (pair[1].objective() - pair[0].objective()) / (step * before);
        assert!(before < 0.0);
        match rule {
            StepRule::Exact => assert!(share > 0.0 && (after / before).abs() < 1e-6),
            StepRule::WeakWolfe { c1, c2 } => assert!(share >= c1 && after >= c2 * before),
            StepRule::StrongWolfe { c1, c2 } => assert!(share >= c1 && after.abs() <= -c2 * before),
            StepRule::Armijo {
                initial,
                shrink,
                decrease,
            } => {
                let cuts = (step / initial).log(shrink);
                assert!(share >= decrease);
                assert_near(cuts, cuts.round().max(0.0), 1e-9);
                if cuts > 0.5 {
                    let longer = position(&pair[0]) + step / shrink * d;
                    let change = model.oracle().objective(longer.as_slice()) - pair[0].objective();
                    assert!(change > decrease * step / shrink * before);
                }
            }
            _ => unreachable!(),
        }
    }
}

#[test]
fn every_accepted_step_satisfies_its_rule() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..4 {
        let first: [f64; 3] = std::array::from_fn(|_| 4.0 * random.f64() - 2.0);
        let model = model! {
            var x[i in 0..3] start first[i];
            min sum(30 * (x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in 0..2) + exp(x[0] - x[2]);
        }
        .unwrap();
        for rule in SEARCHES {
            each_method!(@ solver => {
                let solver = solver.step_rule(rule).stop_rule(StopRule::Gradient(1e-3));
                let solver = solver.max_iterations(40).record(Record::Iterates);
                assert_obeyed(&model, rule, &steps(model.solve_with(solver)));
            };
            GradientDescent::default(),
            ConjugateGradient::default(),
            Bfgs::default(),
            Lbfgs::default(),
            Newton::default(),
            Newton::default().matrix_free(true));
        }
    }
}

#[test]
fn every_rule_brings_every_method_to_the_minimiser() {
    let model = model! { var x start 2; var y start -1; min cosh(x - 1) + (x + y)^2 / 2; }.unwrap();
    for rule in SEARCHES
        .into_iter()
        .chain([StepRule::Constant(0.2), StepRule::Lipschitz(4.0)])
    {
        each_method!(solver => {
            let best = model.solve_with(solver.step_rule(rule)).unwrap();
            assert_near(best.x, 1.0, 1e-5);
            assert_near(best.y, -1.0, 1e-5);
        });
    }
}

#[test]
fn constant_steps_are_taken_as_given() {
    let model = model! { var x start 1; min x^2; }.unwrap();
    for rule in [StepRule::Constant(0.125), StepRule::Lipschitz(8.0)] {
        let solver = GradientDescent::default()
            .step_rule(rule)
            .record(Record::Iterates);
        for (k, step) in (0..).zip(steps(model.solve_with(solver))) {
            assert_near(step.variables()[0], 0.75_f64.powi(k), 1e-15);
        }
    }
}

#[test]
fn the_exact_step_on_a_quadratic_is_the_closed_form() {
    let q = with_spectrum(&[1.0, 3.0, 7.0], 0);
    let model = Quadratic::new(&q, &wave(3)).unwrap();
    let solver = GradientDescent::default()
        .step_rule(StepRule::Exact)
        .max_iterations(10);
    for pair in steps(model.solve_with(solver.record(Record::Iterates))).windows(2) {
        let g = gradient(&model, &pair[0]);
        assert_near(
            pair[1].step().unwrap(),
            g.dot(&g) / g.dot(&(&q * &g)),
            1e-10,
        );
        assert_near(pair[1].angle().unwrap(), 0.0, 1e-6);
    }
}

#[test]
fn every_rule_backs_off_from_outside_the_domain() {
    let model = model! { var x start 1; min 4 * x - ln(x); }.unwrap();
    for rule in SEARCHES {
        each_method!(solver => assert_near(model.solve_with(solver.step_rule(rule)).unwrap().x, 0.25, 1e-6));
    }
    // The gradient is 3, so steps of 1 and ½ leave the domain.
    for rule in [StepRule::Constant(1.0), StepRule::Lipschitz(1.0)] {
        let solver = GradientDescent::default()
            .step_rule(rule)
            .record(Record::Iterates);
        assert_eq!(
            steps(model.solve_with(solver.max_iterations(1)))[1].variables(),
            [0.25]
        );
    }
}

#[test]
fn a_constant_step_that_diverges_fails_and_keeps_the_best_point() {
    let model = model! { var x start 1; min x^2; }.unwrap();
    let solver = GradientDescent::default().step_rule(StepRule::Constant(1.5));
    for solver in [solver.clone(), solver.stop_rule(StopRule::Step(1e-6))] {
        let error = model.solve_with(solver).unwrap_err();
        assert_eq!(error.best().unwrap().variables(), [1.0]);
    }
}

#[test]
fn pure_newton_follows_its_recurrence() {
    // For x − ln x, a full step gives x⁺ = 2x − x².
    let model = model! { var x start 0.3; min x - ln(x); }.unwrap();
    let solver = Newton::default().step_rule(StepRule::Constant(1.0));
    for pair in steps(model.solve_with(solver.record(Record::Iterates))).windows(2) {
        let x = pair[0].variables()[0];
        assert_near(pair[1].variables()[0], 2.0 * x - x * x, 1e-15);
    }
}
