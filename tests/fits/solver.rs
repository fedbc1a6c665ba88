use std::f64::consts::TAU;

use vincolo::functions::{cauchy, huber, soft_l1};
use vincolo::{
    LevenbergMarquardt, Model, Newton, PenaltyBarrier, Real, Record, Schema, SolveErrorKind,
    Solver, WarningKind, model,
};

use crate::support::{Outcome, all_within, within};
use crate::{Line, noise, relatively};

#[test]
fn a_line_over_unix_times_keeps_its_slope() -> Outcome {
    let x: Vec<f64> = (0..20).map(|i| 1.8e9 + f64::from(i)).collect();
    let y: Vec<f64> = x
        .iter()
        .zip(noise(1, 20))
        .map(|(x, e)| 3.0 + 0.25 * (x - 1.8e9) + e)
        .collect();
    let fit = model! { var a, b; min sum((a + b * x[i] - y[i])^2 for i in 0..20); }?.solve()?;
    relatively(1e-6, fit.b, Line::through(&x, &y).slope);
    Ok(())
}

/// The method takes the model, and agrees with one that knows nothing of squares.
#[track_caller]
fn agrees<S: Schema>(model: &Model<S>) -> Outcome
where
    LevenbergMarquardt: Solver<S::Class>,
    PenaltyBarrier: Solver<S::Class>,
{
    let (own, other) = (
        model.solve_with(LevenbergMarquardt::default())?,
        model.solve_with(PenaltyBarrier::default())?,
    );
    all_within(1e-5, own.variables(), other.variables());
    Ok(())
}

#[test]
fn squares_are_found_however_they_are_written() -> Outcome {
    fn miss<T: Real>(a: T, rate: T, t: f64, y: f64) -> T {
        a * (-rate * t).exp() - y
    }
    fn squared<T: Real>(a: T, rate: T, t: f64, y: f64) -> T {
        miss(a, rate, t, y).powi(2) * (1.0 + t)
    }
    let t: Vec<f64> = (0..12).map(|i| 0.25 * f64::from(i)).collect();
    let mut y: Vec<f64> = t
        .iter()
        .zip(noise(2, 12))
        .map(|(t, e)| 5.0 * (-t).exp() + 0.05 * e)
        .collect();
    y[7] += 3.0;
    macro_rules! check {
        (|$a:ident, $rate:ident, $r:ident| $($objective:tt)*) => {
            agrees(&model! {
                var $a start 3, $rate start 0.5;
                let $r[i in 0..12] = miss($a, $rate, t[i], y[i]);
                $($objective)*;
            }?)?
        };
    }
    check!(|a, rate, r| min dot(r, r) + 0.1 * (rate - 2)^2);
    check!(|a, rate, r| min norm(r));
    check!(|a, rate, r| max -sum(r[i]^2 / (2 * (1 + t[i])) for i in 0..12));
    check!(|a, rate, r| min sum(squared(a, rate, t[i], y[i]) for i in 0..12));
    check!(|a, rate, r| min sum(huber(r[i], 0.1) for i in 0..12));
    check!(|a, rate, r| min sum(cauchy(r[i], 0.3) + soft_l1(r[i], 0.2) for i in 0..12));
    Ok(())
}

#[test]
fn other_models_are_refused_by_name() -> Outcome {
    let solver = LevenbergMarquardt::default;
    let errors = [
        (
            model! { var x; min exp(x) - x; }?
                .solve_with(solver())
                .unwrap_err(),
            "no square",
        ),
        (
            model! { var x; min (x - 1)^2 + exp(x); }?
                .solve_with(solver())
                .unwrap_err(),
            "other terms",
        ),
        (
            model! { var x in -1..=2; min -x^2; }?
                .solve_with(solver())
                .unwrap_err(),
            "rewards",
        ),
        (
            model! { var x, y; min x^2 + y^2; s.t. x + y == 1; }?
                .solve_with(solver())
                .unwrap_err(),
            "no constraint between",
        ),
    ];
    for (error, reason) in errors {
        assert!(
            error.kind() == SolveErrorKind::InvalidOption && error.to_string().contains(reason),
            "{error}"
        );
    }
    Ok(())
}

#[test]
fn bounds_and_rows_in_one_variable_get_their_duals() -> Outcome {
    let model = model! {
        var x <= 0.5 start -1.2, y start 1, z;
        min 100 * (y - x^2)^2 + (1 - x)^2 + (z - 3)^2;
        s.t. cap: 2 * z <= 4;
    }?;
    let best = model.solve_with(LevenbergMarquardt::default())?;
    all_within(1e-8, best.variables(), &[0.5, 0.25, 2.0]);
    all_within(
        1e-7,
        &[best.bound_duals().x, best.duals().cap],
        &[-1.0, -1.0],
    );
    Ok(())
}

/// Brown and Dennis's function, on which Gauss-Newton converges only linearly (Moré, Garbow and
/// Hillstrom, 1981, problem 16).
#[test]
fn large_residuals_get_second_derivatives() -> Outcome {
    let times: Vec<f64> = (1..=20).map(|i| f64::from(i) / 5.0).collect();
    let model = model! {
        var a start 25, b start 5, c start -5, d start -1;
        min sum(((a + t * b - exp(t))^2 + (c + d * sin(t) - cos(t))^2)^2 for &t in &times);
    }?;
    let best = model.solve_with(LevenbergMarquardt::default())?;
    relatively(1e-6, best.objective(), 85_822.2);
    assert!(best.iterations() < 50, "{}", best.iterations());
    Ok(())
}

/// Freudenstein and Roth's function (problem 2 there) has a singular Jacobian at its local minimum.
#[test]
fn a_minimum_with_a_singular_jacobian_is_an_optimum() -> Outcome {
    let model = model! {
        var x start 12, y start -1;
        min (x - 13 + ((5 - y) * y - 2) * y)^2 + (x - 29 + ((y + 1) * y - 14) * y)^2;
    }?;
    relatively(
        1e-5,
        model.solve_with(LevenbergMarquardt::default())?.objective(),
        48.9842,
    );
    Ok(())
}

/// A chain of rods that must close into a polygon. Nothing holds it in place.
#[test]
fn stiff_rods_bend_in_a_few_steps_and_may_lie_anywhere() -> Outcome {
    let (n, bend) = (40, 0.85 * TAU / 40.0);
    let heading = |k: usize| k as f64 * bend;
    let corner = |k: usize, part: fn(f64) -> f64| (0..k).map(|i| part(heading(i))).sum::<f64>();
    let start: Vec<[f64; 3]> = (0..n)
        .map(|k| [corner(k, f64::cos), corner(k, f64::sin), heading(k)])
        .collect();
    let stiffness: Vec<f64> = (0..n)
        .map(|k| if k % 4 == 1 { 1e10 } else { 1.0 })
        .collect();
    let model = model! {
        var x[k in 0..n] start start[k][0], y[k in 0..n] start start[k][1], angle[k in 0..n] start start[k][2];
        min sum(
            stiffness[k] * (x[(k + 1) % n] - x[k] - cos(angle[k]))^2 + stiffness[k] * (y[(k + 1) % n] - y[k] - sin(angle[k]))^2
            for k in 0..n
        ) + sum((angle[k + 1] - angle[k] - bend)^2 for k in 0..n - 1) + (angle[0] + TAU - angle[n - 1] - bend)^2;
    }?;
    let best = model.solve()?;
    relatively(1e-6, best.objective(), (0.15 * TAU).powi(2) / 40.0);
    assert!(best.iterations() < 20, "{}", best.iterations());
    Ok(())
}

#[test]
fn a_model_that_turns_into_a_line_is_no_fit() -> Outcome {
    let t: Vec<f64> = (0..25).map(|i| 1e-4 * f64::from(i)).collect();
    let y: Vec<f64> = t.iter().map(|t| 1e-6 * (1.0 - (-2e3 * t).exp())).collect();
    let model = model! {
        var a start 1, b start 1, c start 1;
        min sum((a * exp(-b * t[i]) + c - y[i])^2 for i in 0..25);
    }?;
    for outcome in [
        model.solve(),
        model.solve_with(LevenbergMarquardt::default()),
    ] {
        match outcome {
            Ok(fit) => relatively(1e-6, fit.b, 2e3),
            Err(error) => assert_eq!(error.kind(), SolveErrorKind::Stalled, "{error}"),
        }
    }
    Ok(())
}

/// The data curve less than any sum of two decays, so both come to the same rate.
#[test]
fn two_terms_that_merge_are_a_valley_of_minima() -> Outcome {
    let data: Vec<(f64, f64)> = (0..20)
        .map(|i| 0.1 * f64::from(i))
        .map(|t| (t, (-t - 0.1 * t * t).exp()))
        .collect();
    let one = model! { var a start 1, p start 1; min sum((a * exp(-p * t) - y)^2 for &(t, y) in &data); }?;
    let two = model! {
        var a >= 0 start 0.5, b >= 0 start 0.4, p start 0.5, q start 2;
        min sum((a * exp(-p * t) + b * exp(-q * t) - y)^2 for &(t, y) in &data);
    }?;
    relatively(
        1e-6,
        two.solve()?.objective(),
        one.solve_with(Newton::default())?.objective(),
    );
    Ok(())
}

/// Towards `rate = 0` the curve turns into a line, and the objective's curvature into rounding.
/// The data lie on the curve, so the minimum is known.
#[test]
fn a_valley_that_rounding_flattens_is_followed_down_or_named() -> Outcome {
    let (height, times) = (3e-7, (1..=24).map(|i| 1.5e-4 * f64::from(i)));
    let data: Vec<(f64, f64)> = times
        .map(|t| (t, height * (1.0 - (-1800.0 * t).exp())))
        .collect();
    let mut found = 0;
    for first in [0.5, 1.0, 3.0, 10.0, 30.0] {
        let model = model! {
            var a start 1, rate start first, c start 1;
            min sum((a * exp(-rate * t) + c - y)^2 for &(t, y) in &data);
        }?;
        let answers = [
            model.solve(),
            model.solve_with(Newton::default()),
            model.solve_with(PenaltyBarrier::default()),
        ];
        for fit in answers.into_iter().flatten() {
            if fit.rate > 0.0 {
                relatively(1e-6, fit.rate, 1800.0);
                found += 1;
            } else {
                assert_eq!(fit.warnings()[0].kind(), WarningKind::RunOff);
            }
        }
    }
    assert!(found >= 10);
    Ok(())
}

#[test]
fn the_path_does_not_depend_on_units() -> Outcome {
    let path = |[across, up]: [f64; 2]| -> Result<Vec<f64>, Box<dyn std::error::Error>> {
        let points = noise(3, 15).into_iter().zip(1..);
        let data: Vec<_> = points
            .map(|(e, i)| {
                (
                    across * f64::from(i),
                    up * (f64::from(i) / f64::from(i + 4) + 0.02 * e),
                )
            })
            .collect();
        let model = model! {
            var most start 10 * up, half start 0.1 * across;
            min sum((most * x / (half + x) - y)^2 for &(x, y) in &data);
        }?;
        let fit = model.solve_with(LevenbergMarquardt::default().record(Record::Figures))?;
        Ok(fit
            .trace()
            .steps()
            .iter()
            .map(|step| step.objective() / (up * up))
            .collect())
    };
    let plain = path([1.0, 1.0])?;
    all_within(1e-8, &path([3e-9, 7e11])?, &plain);
    all_within(1e-8, &path([3e12, 7e-15])?, &plain);
    Ok(())
}

#[test]
fn a_workspace_follows_its_parameters() -> Outcome {
    let mut model = model! { param y = 2.0; param weight = 1.0; var x; min weight * (exp(x) - y)^2 + 1e-30 * x^2; }?;
    let mut workspace = model.workspace();
    for (y, weight) in [(2.0, 1.0), (30.0, 1e-3), (0.1, 5.0)] {
        (model.params_mut().y, model.params_mut().weight) = (y, weight);
        within(1e-9, workspace.solve(&model)?.x, f64::ln(y));
    }
    Ok(())
}

/// A chain of rods, started straight, whose ends are tied together by a rope that ends up slack. The
/// answer bends every joint alike, so it is an arc whose chord follows from geometry.
#[test]
fn a_constrained_fit_converges_from_afar() -> Outcome {
    let (n, bend) = (30, 0.1);
    let chord = (0.5 * n as f64 * bend).sin() / (0.5 * bend).sin();
    let model = model! {
        var x[k in 0..=n] start k, y[0..=n] start 20, angle[0..n];
        min sum(1e4 * ((x[k + 1] - x[k] - cos(angle[k]))^2 + (y[k + 1] - y[k] - sin(angle[k]))^2) for k in 0..n)
            + sum((angle[k + 1] - angle[k] - bend)^2 for k in 0..n - 1);
        s.t. x[0] == 0; y[0] == 0; angle[0] == 0;
             x[n]^2 + y[n]^2 <= 1.1 * chord^2;
    }?;
    let best = model.solve()?;
    within(1e-6, best.x[n].hypot(best.y[n]), chord);
    within(1e-6, best.angle[n - 1], (n - 1) as f64 * bend);
    Ok(())
}
