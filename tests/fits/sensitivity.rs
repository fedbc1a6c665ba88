use vincolo::{AnalysisErrorKind, Automatic, Real, model};

use crate::support::{Outcome, all_within, within};
use crate::{noise, relatively};

fn bump<T: Real>(x: T, centre: f64) -> T {
    (x - centre).cosh()
}

/// A convex model in which parameters stand in the objective, a row, a limit, a bound, a fixed
/// variable and a user's function. At the answer `x[0]` is on its bound, and `ball` is active.
#[test]
fn slopes_agree_with_differences_of_solves_in_any_units() -> Outcome {
    macro_rules! check {
        ($sense:tt $sign:literal, $seed:expr, $u:expr, $v:expr) => {{
            let (draw, direction, u, v): (_, _, f64, f64) = (noise($seed, 4), noise($seed + 100, 6), $u, $v);
            let values = [1.0, 0.0, 1.5, 0.6, 0.3, 0.7];
            let mut model = model! {
                param p[k in 0..6] = values[k] / u;
                var x[i in 0..4] in (u * p[3] - 2 * i) * u..=9 * u start u;
                var held in u * p[4]..=u * p[4];
                let reach = x[1] * x[2] * p[0] + held * u;
                $sense $sign * v * (sum(bump(x[i] / u, u * p[1] + 0.2 * draw[i] + 2 * i - 1) for i in 0..4) + u * p[0] * (held * x[3] / u)^2);
                s.t. ball: dot(x, x) * exp(u * p[5] - 0.7) / v <= 4 * u^3 * p[2] / v;
                     plane: x[1] + u * p[0] * x[2] == (1.5 + held) * u;
                     slack: x[3] <= 5 * u;
            }?;
            let solver = || Automatic::default().tolerance(1e-11);
            let best = model.solve()?;
            assert!(best.bound_duals().x[0].abs() * u > 1e-2 * v && best.duals().ball.abs() * u * u > 1e-2 * v * v);
            let slope = best.sensitivity(|change| (0..6).for_each(|k| change.p[k] = direction[k] / u))?;
            macro_rules! figures {
                ($of:expr) => {{
                    let (duals, bounds) = ($of.duals(), $of.bound_duals());
                    let mut all = vec![$of.objective() / v, $of.held, $of.reach / u, $of.constraints().slack / u, bounds.held / v];
                    all.extend([duals.ball * u * u / (v * v), duals.plane * u / v, duals.slack * u / v, bounds.x[0] * u / v]);
                    all.extend($of.x.iter().map(|x| x / u));
                    all
                }};
            }
            let mut sides = Vec::new();
            for step in [1e-4, -1e-4] {
                (0..6).for_each(|k| model.params_mut().p[k] = (values[k] + step * direction[k]) / u);
                let moved = model.solve_with(solver())?;
                sides.push(figures!(moved));
            }
            let expected: Vec<f64> = sides[0].iter().zip(&sides[1]).map(|(ahead, back)| (ahead - back) / 2e-4).collect();
            all_within(2e-5, &figures!(slope), &expected);
        }};
    }
    for (seed, (u, v)) in (0..).zip([(1.0, 1.0), (1e-7, 1e9), (1e8, 1e-11), (1.0, 1e-6)]) {
        check!(min 1.0, seed, u, v);
        check!(max - 1.0, seed + 10, u, v);
    }
    Ok(())
}

/// The lasso with orthogonal columns shrinks each entry by the penalty, as far as zero.
#[test]
fn kinks_and_sets_stay_as_they_are() -> Outcome {
    let y = [3.0, 0.2, -2.0];
    let lasso = model! {
        param penalty = 1.0;
        var x[0..3];
        min sum(0.5 * (x[i] - y[i])^2 + penalty * abs(x[i]) for i in 0..3);
    }?;
    let slope = lasso.solve()?.sensitivity(|change| change.penalty = 1.0)?;
    all_within(1e-8, slope.variables(), &[-1.0, 0.0, 1.0]);
    within(1e-8, slope.objective(), 3.0);

    let nearest = model! {
        param total = 4.0;
        var x[0..3] in simplex(total);
        min sum((x[i] - y[i])^2 for i in 0..3);
    }?;
    all_within(
        1e-8,
        nearest
            .solve()?
            .sensitivity(|change| change.total = 2.0)?
            .variables(),
        &[1.0, 1.0, 0.0],
    );
    Ok(())
}

#[test]
fn a_workspace_gives_the_slopes_of_its_latest_answer() -> Outcome {
    let mut model = model! { param a = 4.0; param b = 0.0; var x start 1; min (x^2 - a - b)^2; }?;
    let mut workspace = model.workspace();
    for a in [4.0, 25.0] {
        model.params_mut().a = a;
        let best = workspace.solve(&model)?;
        relatively(
            1e-8,
            best.sensitivity(|change| change.a = 1.0)?.x,
            0.5 / a.sqrt(),
        );
        relatively(
            1e-8,
            best.sensitivity(|change| change.b = 1e-30)?.x,
            0.5e-30 / a.sqrt(),
        );
        assert_eq!(best.sensitivity(|_| {})?.x, 0.0);
    }
    Ok(())
}

#[test]
fn a_large_model_with_a_long_sum_stays_sparse() -> Outcome {
    let n = 1500;
    let model = model! {
        param target = 3.0;
        var x[0..n];
        min dot(x, x) + (sum(x) - target)^2;
    }?;
    relatively(
        1e-8,
        model.solve()?.sensitivity(|change| change.target = 1.0)?.x[7],
        1.0 / 1501.0,
    );
    Ok(())
}

#[test]
fn errors_name_what_has_no_derivative() -> Outcome {
    let corner = model! {
        param aim = 1.0;
        param other = 2.0;
        var x, y;
        min (x - aim)^2 + (y - other)^2;
        s.t. cap: x <= 1;
    }?
    .solve()?;
    let error = corner.sensitivity(|change| change.aim = 1.0).unwrap_err();
    assert!(
        error.kind() == AnalysisErrorKind::NoDerivative && error.to_string().contains("`cap`"),
        "{error}"
    );
    within(
        1e-9,
        corner.sensitivity(|change| change.other = 1.0)?.y,
        1.0,
    );
    let error = corner
        .sensitivity(|change| change.other = f64::NAN)
        .unwrap_err();
    assert!(
        error.kind() == AnalysisErrorKind::InvalidChange && error.to_string().contains("`other`"),
        "{error}"
    );

    let twice =
        model! { param top = 1.0; var x; max x; s.t. first: x <= top; second: x <= 1; }?.solve()?;
    assert_eq!(
        twice
            .sensitivity(|change| change.top = 1.0)
            .unwrap_err()
            .kind(),
        AnalysisErrorKind::NoDerivative
    );

    let kinked = model! { param p = 0.0; var x; min (x - abs(p))^2; }?.solve()?;
    assert!(
        kinked
            .sensitivity(|change| change.p = 1.0)
            .unwrap_err()
            .to_string()
            .contains("`x`")
    );

    let edge = model! { param cost = 1.0; var a >= 0, b >= 0; min cost * a + b; s.t. a + b >= 1; }?
        .solve()?;
    let error = edge.sensitivity(|change| change.cost = 1.0).unwrap_err();
    assert!(
        error.kind() == AnalysisErrorKind::Undetermined
            && error.to_string().contains("`a` and `b`"),
        "{error}"
    );
    Ok(())
}
