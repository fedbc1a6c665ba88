//! What the theory promises of each variant and step rule.

use fastrand::Rng;
use vincolo::{FrankWolfe, FrankWolfeStep, FrankWolfeVariant, Progress, Record, model};

use crate::common::*;

const ARMIJO: FrankWolfeStep = FrankWolfeStep::Armijo {
    shrink: 0.5,
    decrease: 0.1,
};

/// Its nearest point of the simplex, (0.5, 0.3, 0.2, 0, 0), lies inside a face.
const OFF_FACE: [f64; 5] = [0.6, 0.4, 0.3, -0.2, -0.5];
const LEAST_DISTANCE: f64 = 0.03 + 0.04 + 0.25;

/// Every iterate of a run on `‖x − OFF_FACE‖²` from a vertex outside the optimal face.
fn iterates(solver: FrankWolfe, limit: usize) -> Vec<Progress> {
    let unit = |i: usize| (0..5).map(|j| f64::from(i == j)).collect();
    let identity: Vec<Vec<f64>> = (0..5).map(unit).collect();
    let model = SimplexFit::new(&identity, &OFF_FACE, &identity[4]).unwrap();
    match model.solve_with(solver.record(Record::Iterates).max_iterations(limit)) {
        Ok(best) => best.trace().steps().to_vec(),
        Err(error) => error.best().unwrap().trace().steps().to_vec(),
    }
}

fn every_solver(rule: FrankWolfeStep) -> impl Iterator<Item = FrankWolfe> {
    VARIANTS.into_iter().flat_map(move |variant| {
        let plain = textbook(variant).step_rule(rule);
        let lazy = plain.clone().lazy(true);
        [
            plain.clone(),
            plain.corrections(true),
            lazy.clone(),
            lazy.corrections(true),
        ]
    })
}

#[test]
fn every_iterate_is_feasible_and_its_gap_bounds_its_error() {
    use FrankWolfeStep::{Adaptive, OpenLoop, Secant, Short};
    for solver in [ARMIJO, OpenLoop, Short(2.0), Adaptive, Secant]
        .into_iter()
        .flat_map(every_solver)
    {
        let steps = iterates(solver.clone(), 300);
        let mut least_error = f64::INFINITY;
        for step in &steps {
            let x = step.variables();
            assert!(x.iter().all(|&x| x >= 0.0), "{solver:?}");
            assert!((x.iter().sum::<f64>() - 1.0).abs() < 1e-13, "{solver:?}");
            // A lazy step reports the gap of an earlier iterate.
            least_error = least_error.min(squared_distance(x, &OFF_FACE) - LEAST_DISTANCE);
            assert!(least_error <= step.stationarity() + 1e-15, "{solver:?}");
        }
        assert!(least_error < 1e-2, "{solver:?} ends {least_error} above");
    }
}

#[test]
fn the_gap_of_a_point_short_of_the_optimum_bounds_its_error() {
    let mut random = Rng::with_seed(1);
    for limit in 0..20 {
        let target = draw(&mut random, 12);
        let least = squared_distance(&nearest_in_simplex(&target, 1.0), &target);
        let model = NearestInSimplex::new(&target, 1.0, 0.0).unwrap();
        for variant in VARIANTS {
            let outcome = model.solve_with(textbook(variant).lazy(true).max_iterations(limit));
            let point = outcome.unwrap_or_else(|error| model.best_point(&error).unwrap());
            assert!(point.objective() - least <= point.gap().unwrap() + 1e-14);
        }
    }
}

#[test]
fn the_objective_falls_under_armijo() {
    for solver in every_solver(ARMIJO) {
        for pair in iterates(solver.clone().tolerance(1e-6), 200).windows(2) {
            assert!(pair[1].objective() < pair[0].objective(), "{solver:?}");
        }
    }
}

#[test]
fn the_classical_method_takes_the_stated_steps() {
    let rules = [ARMIJO, FrankWolfeStep::OpenLoop, FrankWolfeStep::Short(3.0)];
    for rule in rules {
        let solver = FrankWolfe::default().variant(FrankWolfeVariant::Classical);
        let steps = iterates(solver.step_rule(rule), 12);
        assert_eq!(steps.len(), 13);
        for (k, pair) in steps.windows(2).enumerate() {
            let x = pair[0].variables();
            let gradient: Vec<f64> = (0..5).map(|j| 2.0 * (x[j] - OFF_FACE[j])).collect();
            let best = (0..5).min_by(|&a, &b| gradient[a].total_cmp(&gradient[b]));
            let d: Vec<f64> = (0..5).map(|j| f64::from(best == Some(j)) - x[j]).collect();
            let gap = -dot(&gradient, &d);
            let at = |alpha: f64| -> Vec<f64> { (0..5).map(|j| x[j] + alpha * d[j]).collect() };
            let f = |alpha: f64| squared_distance(&at(alpha), &OFF_FACE);
            let alpha = match rule {
                FrankWolfeStep::OpenLoop => 2.0 / (k + 2) as f64,
                FrankWolfeStep::Short(l) => (gap / (l * dot(&d, &d))).min(1.0),
                _ => (0..)
                    .map(|i| 0.5_f64.powi(i))
                    .find(|&a| f(a) <= f(0.0) - 0.1 * a * gap)
                    .unwrap(),
            };
            assert_near(
                &[pair[0].stationarity(), pair[1].step().unwrap()],
                &[gap, alpha],
                1e-14,
            );
            assert_near(pair[1].variables(), &at(alpha), 1e-14);
        }
    }
}

#[test]
fn all_but_the_classical_method_converge_linearly_on_a_face() {
    let errors = |solver: FrankWolfe| -> Vec<f64> {
        let steps = iterates(solver.step_rule(FrankWolfeStep::Short(4.0)), 2000);
        steps
            .iter()
            .map(|step| step.objective() - LEAST_DISTANCE)
            .collect()
    };
    for solver in VARIANTS[1..]
        .iter()
        .map(|&variant| textbook(variant))
        .chain([FrankWolfe::default()])
    {
        let errors = errors(solver.clone());
        assert!(
            errors.len() < 200 && errors[errors.len() - 1] < 1e-14,
            "{solver:?}"
        );
        for (k, error) in errors.iter().enumerate() {
            assert!(*error <= 3.0 * 0.9_f64.powi(k as i32), "{solver:?} at {k}");
        }
    }
    // Twice the iterations only halve the classical error.
    let errors = errors(textbook(FrankWolfeVariant::Classical));
    let ratio = errors[2000] / errors[1000];
    assert!((0.45..0.6).contains(&ratio), "{ratio}");
}

#[test]
fn a_nonconvex_problem_ends_at_a_critical_point() {
    let mut random = Rng::with_seed(2);
    for _ in 0..10 {
        let q: Vec<Vec<f64>> = (0..8).map(|_| draw(&mut random, 8)).collect();
        let model = model! {
            var x[0..8] in simplex(2);
            min sum(q[i][j] * x[i] * x[j] for i in 0..8 for j in 0..8) + sum(sin(5 * x[i]) for i in 0..8);
        }
        .unwrap();
        for solver in VARIANTS[1..]
            .iter()
            .map(|&variant| textbook(variant))
            .chain([FrankWolfe::default()])
        {
            let best = model.solve_with(solver).unwrap();
            let x = best.x.as_slice();
            let slope = |i: usize| {
                (0..8).map(|j| (q[i][j] + q[j][i]) * x[j]).sum::<f64>() + 5.0 * (5.0 * x[i]).cos()
            };
            let gradient: Vec<f64> = (0..8).map(slope).collect();
            let lowest = gradient.iter().copied().fold(f64::INFINITY, f64::min);
            assert!(dot(&gradient, x) - 2.0 * lowest < 1e-7);
        }
    }
}
