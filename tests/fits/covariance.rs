use vincolo::{AnalysisErrorKind, Automatic, Fit, model};

use crate::support::{Outcome, all_within, within};
use crate::{Line, noise, relatively};

#[test]
fn a_line_has_the_textbook_errors_in_any_units() -> Outcome {
    for (origin, across, up) in [
        (0.0, 1.0, 1.0),
        (0.0, 1e-9, 1e12),
        (0.0, 1e10, 1e-14),
        (1.7e9, 1.0, 1.0),
    ] {
        let x: Vec<f64> = (0..12).map(|i| origin + across * f64::from(i)).collect();
        let y: Vec<f64> = noise(4, 12)
            .into_iter()
            .zip(0..)
            .map(|(e, i)| up * (2.0 + f64::from(i) + e))
            .collect();
        let (line, next) = (Line::through(&x, &y), origin + 12.0 * across);
        let fit = model! {
            var a, b;
            let forecast = a + b * next;
            min 0.5 * sum((a + b * x[i] - y[i])^2 for i in 0..12);
        }?
        .solve()?;
        relatively(1e-6, fit.a, line.intercept);
        let covariance = fit.covariance(Fit::LeastSquares)?;
        let (errors, scatter) = (covariance.standard_errors(), line.left / 10.0);
        let of_height =
            |x: f64| (scatter * (1.0 / 12.0 + (x - line.mean).powi(2) / line.spread)).sqrt();
        relatively(1e-6, errors.a, of_height(0.0));
        relatively(1e-6, errors.b, (scatter / line.spread).sqrt());
        relatively(1e-6, errors.forecast, of_height(next));
        relatively(
            1e-6,
            covariance.matrix()[(0, 1)],
            -line.mean * scatter / line.spread,
        );
        assert_eq!(covariance.degrees_of_freedom(), Some(10));
    }
    Ok(())
}

#[test]
fn a_normal_sample_has_the_textbook_errors_in_any_units() -> Outcome {
    for unit in [1.0, 1e-12, 1e9] {
        let sample: Vec<f64> = noise(5, 30).iter().map(|e| unit * (5.0 + e)).collect();
        let most = model! {
            var mean start unit, deviation >= 1e-3 * unit start 3 * unit;
            let variance = deviation^2;
            max sum(-ln(deviation) - (y - mean)^2 / (2 * variance) for &y in &sample);
        }?
        .solve()?;
        let covariance = most.covariance(Fit::LogLikelihood)?;
        let errors = covariance.standard_errors();
        relatively(1e-6, errors.mean, most.deviation / 30_f64.sqrt());
        relatively(1e-6, errors.deviation, most.deviation / 60_f64.sqrt());
        relatively(1e-6, errors.variance, most.variance / 15_f64.sqrt());
        assert_eq!(
            most.covariance(Fit::LeastSquares).unwrap_err().kind(),
            AnalysisErrorKind::NotAFit
        );

        let known =
            model! { var mean; min sum(((y - mean) / unit)^2 for &y in &sample); }?.solve()?;
        relatively(
            1e-9,
            known.covariance(Fit::ChiSquared)?.standard_errors().mean,
            unit / 30_f64.sqrt(),
        );
    }
    Ok(())
}

#[test]
fn shares_of_a_simplex_have_the_multinomial_covariance() -> Outcome {
    let counts = [10.0, 30.0, 60.0];
    let most = model! { var p[0..3] in simplex(1); min -sum(counts[i] * ln(p[i]) for i in 0..3); }?
        .solve()?;
    let matrix = most.covariance(Fit::LogLikelihood)?.matrix();
    for (i, j) in [(0, 0), (0, 1), (1, 2), (2, 2)] {
        let (p, q) = (counts[i] / 100.0, counts[j] / 100.0);
        relatively(1e-6, matrix[(i, j)], p * (f64::from(i == j) - q) / 100.0);
    }
    Ok(())
}

/// The three angles of a triangle, each measured once, share the misclosure of 0.3.
#[test]
fn active_constraints_count_once_and_slack_ones_not_at_all() -> Outcome {
    let measured = [50.1, 60.3, 69.9];
    let fit = model! {
        var angle[0..3] in 0..=180;
        let total = sum(angle);
        min sum((angle[i] - measured[i])^2 for i in 0..3);
        s.t. total == 180; 2 * total <= 360; angle[0] <= angle[1];
    }?
    .solve()?;
    let covariance = fit.covariance(Fit::LeastSquares)?;
    assert_eq!(covariance.degrees_of_freedom(), Some(1));
    all_within(
        1e-6,
        covariance.standard_errors().angle.as_slice(),
        &[0.02_f64.sqrt(); 3],
    );
    within(1e-7, covariance.standard_errors().total, 0.0);
    Ok(())
}

#[test]
fn a_bound_holds_its_variable_only_if_it_is_pushed_on() -> Outcome {
    for (slope, is_held) in [(-1.0, true), (1e-9, false)] {
        let x = [-1.0, 0.0, 1.0];
        let y = [1.0 - slope, -2.0, 1.0 + slope];
        let model = model! {
            var a start 1, b >= 0 start 1;
            min sum((a + b * x[i] - y[i])^2 for i in 0..3);
        }?;
        let covariance = model
            .solve_with(vincolo::LevenbergMarquardt::default())?
            .covariance(Fit::ChiSquared)?;
        within(
            1e-9,
            covariance.standard_errors().b,
            if is_held { 0.0 } else { 0.5_f64.sqrt() },
        );
    }
    Ok(())
}

/// A random walk from a known origin: the variance grows by one with each step.
#[test]
fn a_long_chain_needs_no_dense_inverse() -> Outcome {
    let (n, steps) = (20_000, noise(6, 20_000));
    let fit = model! {
        var x[0..=n];
        let step[k in 0..n] = x[k + 1] - x[k];
        let half = x[n] - x[n / 2];
        min sum((step[k] - steps[k])^2 for k in 0..n);
        s.t. x[0] == 0;
    }?
    .solve()?;
    let covariance = fit.covariance(Fit::ChiSquared)?;
    let (errors, expected) = (
        covariance.standard_errors(),
        Vec::from_iter((0..=n).map(|k| (k as f64).sqrt())),
    );
    all_within(1e-7, errors.x.as_slice(), &expected);
    all_within(1e-7, errors.step.as_slice(), &vec![1.0; n]);
    within(1e-7, errors.half, 100.0);
    Ok(())
}

#[test]
fn errors_say_what_is_missing() -> Outcome {
    let data = [(1.0, 2.1), (2.0, 3.9), (3.0, 6.2), (4.0, 7.7), (5.0, 10.4)];
    let model = model! {
        var gain start 1, area start 3, offset;
        min sum((gain * area * x + offset - y)^2 for (x, y) in data);
    }?;
    for fit in [Fit::LeastSquares, Fit::LogLikelihood] {
        let error = model.solve()?.covariance(fit).unwrap_err();
        assert!(
            error.kind() == AnalysisErrorKind::Undetermined
                && error.to_string().contains("tell `gain` and `area` apart"),
            "{error}"
        );
    }
    let failure = model
        .solve_with(Automatic::default().max_iterations(0))
        .unwrap_err();
    let unfinished = model.best_point(&failure).ok_or("no point")?;
    assert_eq!(
        unfinished.covariance(Fit::ChiSquared).unwrap_err().kind(),
        AnalysisErrorKind::NotOptimal
    );
    let exact = model! { var x; min (x - 1)^2; }?.solve()?;
    assert!(
        exact
            .covariance(Fit::LeastSquares)
            .unwrap_err()
            .to_string()
            .contains("Fit::ChiSquared")
    );
    Ok(())
}

/// The line is 0.5 + 1.4·x, with s² = 0.1, and Student's factor for two degrees of freedom is 4.303.
#[test]
fn the_table_shows_intervals_and_strong_correlations() -> Outcome {
    let data = [(1, 2), (2, 3), (3, 5), (4, 6)];
    let fit = model! { var a, b; min sum((a + b * x - y)^2 for (x, y) in data); }?.solve()?;
    let expected = "\
95% intervals with 2 degrees of freedom

variable  estimate  error    from     to
a              0.5  0.387  -1.166  2.166
b              1.4  0.141   0.792  2.008

strongly correlated  correlation
a, b                     -0.9129";
    assert_eq!(fit.covariance(Fit::LeastSquares)?.to_string(), expected);
    Ok(())
}
