use vincolo::nalgebra::{DMatrix, DVector};
use vincolo::{
    Beta, ConjugateDirections, ConjugateGradient, LinearConjugateGradient, Record, SolveErrorKind,
    StepRule, StopRule, model,
};

use crate::support::*;

const BETAS: [Beta; 5] = [
    Beta::FletcherReeves,
    Beta::PolakRibierePlus,
    Beta::HestenesStiefel,
    Beta::DaiYuan,
    Beta::HagerZhang,
];
const SPECTRUM: [f64; 6] = [1.0, 2.0, 3.5, 5.0, 8.0, 13.0];

fn minimiser(q: &DMatrix<f64>, linear: &[f64]) -> DVector<f64> {
    q.clone()
        .cholesky()
        .unwrap()
        .solve(&DVector::from_row_slice(linear))
}

#[test]
fn linear_conjugate_gradient_ends_in_n_steps_with_orthogonal_gradients() {
    for seed in 0..5 {
        let (q, linear) = (with_spectrum(&SPECTRUM, seed), wave(6));
        let model = Quadratic::new(&q, &linear).unwrap();
        let solver = LinearConjugateGradient::default().record(Record::Iterates);
        let best = model.solve_with(solver).unwrap();
        let answer = minimiser(&q, &linear);
        assert_eq!(best.iterations(), 6);
        assert!((best.x.to_dvector() - &answer).norm() < 1e-10);
        assert_near(
            best.objective(),
            -0.5 * answer.dot(&DVector::from_vec(linear)),
            1e-12,
        );
        assert_eq!(best.evaluations().hessians(), 0);

        let steps = best.trace().steps();
        let gradients: Vec<_> = steps.iter().map(|step| gradient(&model, step)).collect();
        let directions: Vec<_> = steps.windows(2).map(direction).collect();
        for k in 0..6 {
            for j in 0..k {
                assert_near(gradients[k].dot(&gradients[j]), 0.0, 1e-10);
                assert_near(gradients[k].dot(&directions[j]), 0.0, 1e-10);
                assert_near(directions[k].dot(&(&q * &directions[j])), 0.0, 1e-10);
            }
        }
    }
}

#[test]
fn linear_conjugate_gradient_takes_a_step_for_each_distinct_eigenvalue() {
    let spectrum: Vec<f64> = (0..30).map(|k| [1.0, 4.0, 9.0][k % 3]).collect();
    let model = Quadratic::new(&with_spectrum(&spectrum, 1), &wave(30)).unwrap();
    let solver = LinearConjugateGradient::default().stop_rule(StopRule::Gradient(1e-10));
    let best = model.solve_with(solver).unwrap();
    assert_eq!(best.iterations(), 3);
    assert_eq!(best.evaluations().hessian_products(), 3);
}

#[test]
fn conjugate_directions_end_in_n_steps_each_gradient_orthogonal_to_those_before() {
    let (q, linear) = (with_spectrum(&SPECTRUM, 7), wave(6));
    let model = Quadratic::new(&q, &linear).unwrap();
    // With Q = LLᵀ, the columns of L⁻ᵀ are conjugate.
    let columns = q
        .clone()
        .cholesky()
        .unwrap()
        .l()
        .transpose()
        .try_inverse()
        .unwrap();
    let solver = ConjugateDirections::new(columns.as_slice().chunks(6));
    let best = model.solve_with(solver.record(Record::Iterates)).unwrap();
    assert_eq!(best.iterations(), 6);
    assert!((best.x.to_dvector() - minimiser(&q, &linear)).norm() < 1e-12);
    for (k, step) in best.trace().steps().iter().enumerate() {
        for j in 0..k {
            assert_near(gradient(&model, step).dot(&columns.column(j)), 0.0, 1e-12);
        }
    }
}

#[test]
fn directions_that_do_not_suit_are_refused() {
    let model = model! { var x, y; min x^2 + x * y + y^2 - x; }.unwrap();
    let refusal = |directions: &[[f64; 2]]| {
        let error = model
            .solve_with(ConjugateDirections::new(directions))
            .unwrap_err();
        assert_eq!(error.kind(), SolveErrorKind::InvalidOption);
        error.to_string()
    };
    assert!(refusal(&[[1.0, 0.0], [0.0, 1.0]]).contains("conjugate"));
    assert!(refusal(&[[1.0, 0.0]]).contains("2 vectors"));
    assert!(refusal(&[[1.0, 0.0], [0.0, 0.0]]).contains("dᵀQd > 0"));
}

#[test]
fn the_methods_for_quadratics_refuse_other_objectives() {
    let model = Rosenbrock::new(1).unwrap();
    let error = model
        .solve_with(LinearConjugateGradient::default())
        .unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::InvalidOption);
    assert!(error.to_string().contains("quadratic"));
}

#[test]
fn an_indefinite_quadratic_is_unbounded() {
    let model = Quadratic::new(&with_spectrum(&[3.0, 1.0, -0.5], 2), &wave(3)).unwrap();
    let error = model
        .solve_with(LinearConjugateGradient::default())
        .unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Unbounded);
}

#[test]
fn every_beta_gives_the_linear_method_on_a_quadratic() {
    let model = Quadratic::new(&with_spectrum(&SPECTRUM, 3), &wave(6)).unwrap();
    let linear =
        steps(model.solve_with(LinearConjugateGradient::default().record(Record::Iterates)));
    for beta in BETAS {
        let solver = ConjugateGradient::default()
            .beta(beta)
            .step_rule(StepRule::Exact);
        let found = steps(model.solve_with(solver.record(Record::Iterates)));
        assert_eq!(found.len(), linear.len(), "{beta:?}");
        for (ours, theirs) in found.iter().zip(&linear) {
            assert!(
                (position(ours) - position(theirs)).norm() < 1e-10,
                "{beta:?}"
            );
        }
    }
}

#[test]
fn each_beta_is_the_formula_of_its_name() {
    let model = Rosenbrock::new(1).unwrap();
    for beta in BETAS {
        let solver = ConjugateGradient::default().beta(beta).max_iterations(2);
        let solver = solver.step_rule(StepRule::Constant(1e-4));
        let steps = steps(model.solve_with(solver.record(Record::Iterates)));
        let (old, new) = (gradient(&model, &steps[0]), gradient(&model, &steps[1]));
        let (d, y) = (direction(&steps[..2]), &new - &old);
        let expected = match beta {
            Beta::FletcherReeves => new.norm_squared() / old.norm_squared(),
            Beta::PolakRibierePlus => (new.dot(&y) / old.norm_squared()).max(0.0),
            Beta::HestenesStiefel => new.dot(&y) / d.dot(&y),
            Beta::DaiYuan => new.norm_squared() / d.dot(&y),
            _ => (&y - 2.0 * &d * y.norm_squared() / d.dot(&y)).dot(&new) / d.dot(&y),
        };
        let miss = direction(&steps[1..]) - (expected * d - new);
        assert!(miss.norm() < 1e-8, "{beta:?}");
    }
}

/// Al-Baali's bounds: `−1/(1 − c₂) ≤ ∇fᵀd/‖∇f‖² ≤ (2c₂ − 1)/(1 − c₂)`. The directions are also
/// checked against the recurrence, so that no restart can be what keeps them downhill.
#[test]
fn fletcher_reeves_keeps_descending_under_strong_wolfe() {
    let model = Rosenbrock::new(1).unwrap();
    for c2 in [0.1, 0.3, 0.45] {
        let solver = ConjugateGradient::default()
            .beta(Beta::FletcherReeves)
            .step_rule(StepRule::StrongWolfe { c1: 1e-4, c2 })
            .stop_rule(StopRule::Gradient(1e-3))
            .max_iterations(300);
        let steps = steps(model.solve_with(solver.record(Record::Iterates)));
        assert!(steps.len() > 10);
        let mut last: Option<(DVector<f64>, f64)> = None;
        for pair in steps.windows(2) {
            let (g, d) = (gradient(&model, &pair[0]), direction(pair));
            let share = g.dot(&d) / g.norm_squared();
            assert!((-1.0 / (1.0 - c2)..=(2.0 * c2 - 1.0) / (1.0 - c2)).contains(&share));
            if let Some((before, square)) = last {
                let expected = g.norm_squared() / square * before - &g;
                assert!((&d - expected).norm() <= 1e-5 * d.norm());
            }
            last = Some((d, g.norm_squared()));
        }
    }
}

#[test]
fn fletcher_reeves_restarts_where_armijo_steps_lead_uphill() {
    // From 1 the step reaches −0.3, where g⁺ = −3 and β = 9/4: −g⁺ + βd = −1.5 leads uphill.
    let model = model! { var x start 1; min max(x, 0)^2 + 5 * min(x, 0)^2; }.unwrap();
    let rule = StepRule::Armijo {
        initial: 0.65,
        shrink: 0.5,
        decrease: 1e-4,
    };
    let solver = ConjugateGradient::default()
        .beta(Beta::FletcherReeves)
        .step_rule(rule);
    let steps = steps(model.solve_with(solver.max_iterations(2).record(Record::Iterates)));
    assert_near(steps[1].variables()[0], -0.3, 1e-12);
    assert_near(direction(&steps[1..])[0], 3.0, 1e-12);
}
