//! Each solver gives the same verdict and answer when every variable, row and objective is in a
//! unit of its own, between 2⁻⁶⁰ and 2⁶⁰.

use fastrand::Rng;
use vincolo::{
    AugmentedLagrangian, Automatic, Bfgs, FrankWolfe, Lbfgs, Newton, PenaltyBarrier,
    SolveErrorKind, model,
};

use crate::support::{Outcome, all_within};

const N: usize = 4;

/// A convex problem around `optimum`, where the row `normal · (x − optimum) ≤ 0` has a multiplier of 1.
struct Case {
    optimum: [f64; N],
    normal: [f64; N],
    /// The model's variables are `x / unit`.
    unit: [f64; N],
    row_unit: f64,
    objective_unit: f64,
}

impl Case {
    fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut draw = || (0.3 + rng.f64()) * if rng.bool() { 1.0 } else { -1.0 };
        let (optimum, normal) = ([(); N].map(|()| draw()), [(); N].map(|()| draw()));
        let mut unit = || 2.0_f64.powi(rng.i32(-60..=60));
        Self {
            optimum,
            normal,
            unit: [(); N].map(|()| unit()),
            row_unit: unit(),
            objective_unit: unit(),
        }
    }

    #[track_caller]
    fn assert_optimal(&self, variables: &[f64]) {
        let x: Vec<f64> = variables
            .iter()
            .zip(self.unit)
            .map(|(v, unit)| v * unit)
            .collect();
        all_within(1e-4, &x, &self.optimum);
    }
}

model! {
    struct Free(c: &Case);
    var v[0..N];
    let d[j in 0..N] = c.unit[j] * v[j] - c.optimum[j];
    min c.objective_unit * (sum(exp(d[j]) - d[j] for j in 0..N) + dot(c.normal, d)^2);
}

model! {
    struct Polytope(c: &Case, limit: f64);
    var v[j in 0..N] in -2 / c.unit[j]..=3 / c.unit[j];
    let d[j in 0..N] = c.unit[j] * v[j] - c.optimum[j];
    min c.objective_unit * (dot(d, d) - dot(c.normal, d));
    s.t. c.row_unit * dot(c.normal, d) <= c.row_unit * limit;
}

model! {
    struct Ball(c: &Case, limit: f64);
    var v[0..N];
    let d[j in 0..N] = c.unit[j] * v[j] - c.optimum[j];
    min c.objective_unit * (sum(exp(d[j]) - d[j] for j in 0..N) - dot(c.normal, d));
    s.t. c.row_unit * (dot(d, d) + dot(c.normal, d)) <= c.row_unit * limit;
}

#[test]
fn unconstrained_methods() -> Outcome {
    for case in (0..25).map(Case::random) {
        let model = Free::new(&case)?;
        case.assert_optimal(model.solve()?.variables());
        case.assert_optimal(
            model
                .solve_with(Newton::default().matrix_free(true))?
                .variables(),
        );
        // These take the model as written, and may fail, but never with a false claim.
        let quasi_newton = [
            model.solve_with(Bfgs::default().max_iterations(200)),
            model.solve_with(Lbfgs::default().max_iterations(200)),
        ];
        for best in quasi_newton.into_iter().flatten() {
            case.assert_optimal(best.variables());
        }
    }
    Ok(())
}

#[test]
fn methods_for_constraints() -> Outcome {
    for case in (25..50).map(Case::random) {
        let (polytope, ball) = (Polytope::new(&case, 0.0)?, Ball::new(&case, 0.0)?);
        case.assert_optimal(polytope.solve()?.variables());
        case.assert_optimal(polytope.solve_with(FrankWolfe::default())?.variables());
        case.assert_optimal(
            polytope
                .solve_with(AugmentedLagrangian::default())?
                .variables(),
        );
        case.assert_optimal(ball.solve_with(PenaltyBarrier::default())?.variables());
        case.assert_optimal(ball.solve_with(AugmentedLagrangian::default())?.variables());
    }
    Ok(())
}

/// Within the box the linear row stays above −N · 1.3 · 4.3, and the ball's above −N · 1.3² / 4.
#[test]
fn infeasible_problems_stay_infeasible() -> Outcome {
    for case in (50..65).map(Case::random) {
        let (polytope, ball) = (Polytope::new(&case, -25.0)?, Ball::new(&case, -2.0)?);
        for error in [
            polytope.solve_with(Automatic::default()).unwrap_err(),
            polytope.solve_with(FrankWolfe::default()).unwrap_err(),
            polytope
                .solve_with(AugmentedLagrangian::default())
                .unwrap_err(),
            ball.solve().unwrap_err(),
            ball.solve_with(AugmentedLagrangian::default()).unwrap_err(),
        ] {
            assert_eq!(error.kind(), SolveErrorKind::Infeasible, "{error}");
        }
    }
    Ok(())
}

/// At the start the row has no slope, so only its curvature tells the variable's size.
#[test]
fn the_steps_are_the_same_in_any_unit() -> Outcome {
    let iterations = |unit: f64| {
        let model = model! { var x; s.t. (x / unit)^2 == 9; }.unwrap();
        model.solve().unwrap().iterations()
    };
    for exponent in [-50, 40] {
        assert_eq!(iterations(2.0_f64.powi(exponent)), iterations(1.0));
    }
    Ok(())
}
