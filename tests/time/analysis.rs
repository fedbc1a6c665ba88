//! Duals, sensitivities and covariances.

use vincolo::{Fit, model};

use crate::{Decay, Outcome, Regulator, follows, near, within};

#[test]
fn the_dual_of_a_differential_equation_is_the_costate() -> Outcome {
    let best = Regulator::new()?.solve()?;
    follows(1e-5, &best.duals().motion, |t| {
        2.0 * (1.0 - t).sinh() / 1.0_f64.cosh()
    });
    near(best.duals().outset, 2.0 * 1.0_f64.tanh());
    Ok(())
}

#[test]
fn the_dual_of_a_limit_is_a_price_for_each_unit_of_time() -> Outcome {
    let best = model! {
        var end in 2..=3;
        time t in 0..=end;
        var w(t) <= 1, u(t), x(t);
        min integral((u - 2 - t)^2 + (w - 3)^2) + 5 * x(end);
        s.t. cap: u <= 1;  motion: der(x) == 1;  x(0) == 0;
    }?
    .solve()?;
    follows(1e-5, &best.duals().cap, |t| -2.0 * (1.0 + t));
    follows(1e-5, &best.bound_duals().w, |_| -4.0);
    follows(1e-5, &best.duals().motion, |_| 5.0);
    Ok(())
}

#[test]
fn a_path_has_a_derivative_in_the_parameters() -> Outcome {
    let slope = Decay::new()?
        .solve()?
        .sensitivity(|change| change.rate = 1.0)?;
    follows(1e-6, &slope.x, |t| -t * (-2.0 * t).exp());
    let slope = Regulator::new()?
        .solve()?
        .sensitivity(|change| change.now = 1.0)?;
    near(slope.objective(), 2.0 * 1.0_f64.tanh());
    follows(1e-5, &slope.u, |t| -(1.0 - t).sinh() / 1.0_f64.cosh());
    follows(1e-5, &slope.duals().motion, |t| {
        2.0 * (1.0 - t).sinh() / 1.0_f64.cosh()
    });
    Ok(())
}

#[test]
fn the_derivative_of_a_path_is_at_a_fixed_time_though_its_end_moves() -> Outcome {
    let best = model! {
        param rate = 2.0;
        var end start 1;
        time t in 0..=end;
        var x(t) start 300;
        s.t. der(x) == -rate * (x - 300);  x(0) == 301;  x(end) == 300.5;
    }?
    .solve()?;
    let slope = best.sensitivity(|change| change.rate = 1.0)?;
    near(slope.end, -2.0_f64.ln() / 4.0);
    follows(1e-5, &slope.x, |t| -t * (-2.0 * t).exp());
    Ok(())
}

#[test]
fn a_fit_has_the_errors_of_its_closed_form() -> Outcome {
    let (times, data) = (
        [0.1, 0.3, 0.5, 0.9, 1.4, 2.0],
        [4.3, 3.3, 2.3, 1.4, 0.55, 0.3],
    );
    let written = model! {
        var first start 4, rate start 1;
        let half = first * exp(-rate * 0.7);
        min sum((first * exp(-rate * times[k]) - data[k])^2 for k in 0..6);
    }?
    .solve()?;
    let timed = model! {
        var first start 4, rate start 1;
        time t in 0..=2;
        var x(t);
        min sum((x(times[k]) - data[k])^2 for k in 0..6);
        s.t. der(x) == -rate * x;  x(0) == first;
    }?
    .solve()?;
    let (expected, found) = (
        written.covariance(Fit::LeastSquares)?,
        timed.covariance(Fit::LeastSquares)?,
    );
    near(timed.rate, written.rate);
    near(
        found.standard_errors().rate,
        expected.standard_errors().rate,
    );
    near(
        found.standard_errors().first,
        expected.standard_errors().first,
    );
    within(
        1e-5,
        found.standard_errors().x.at(0.7),
        expected.standard_errors().half,
    );
    assert_eq!(found.degrees_of_freedom(), expected.degrees_of_freedom());
    assert!(found.to_string().lines().count() < 12, "{found}");
    Ok(())
}
