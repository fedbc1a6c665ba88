//! Arcs that a coarse mesh does not show, and switches that move the times of the data.

use std::f64::consts::PI;

use vincolo::model;

use crate::{Outcome, follows, within};

#[test]
fn an_arc_is_found_between_the_points_of_the_mesh() -> Outcome {
    // The control is 1 where its price is negative, from `from` to `to`, and −1 elsewhere.
    for (from, to) in [
        (-1.0, 0.002),
        (0.998, 2.0),
        (0.509, 0.512),
        (0.23, 0.232),
        (0.73, 0.732),
    ] {
        let best = model! {
            time t in 0..=1;
            var u(t) in -1..=1, x(t);
            min integral((t - from) * (t - to) * u);
            s.t. der(x) == u;  x(0) == 0;
        }?
        .solve()?;
        let pushed = |t: f64| (t.min(to) - f64::max(from, 0.0)).max(0.0);
        follows(1e-5, &best.x, |t| 2.0 * pushed(t) - t);
    }
    Ok(())
}

#[test]
fn a_short_run_along_a_wall_is_no_touch() -> Outcome {
    // Bryson and Denham's cart has an arc of length `1 − 6·wall`.
    for wall in [0.16, 0.164, 0.166] {
        let best = model! {
            time t in 0..=1;
            var x(t), v(t), u(t);
            min integral(u^2);
            s.t. der(x) == v;  der(v) == u;  x <= wall;  [x(0), x(1), v(0), v(1)] == [0, 0, 1, -1];
        }?
        .solve()?;
        let left = |t: f64| (1.0 - t.min(1.0 - t) / (3.0 * wall)).max(0.0);
        follows(1e-5 * wall, &best.x, |t| wall * (1.0 - left(t).powi(3)));
    }
    Ok(())
}

#[test]
fn a_singular_arc_begins_in_time_far_from_zero() -> Outcome {
    let best = model! {
        time t in 0..=1;
        var u(t) in -1..=1, x(t);
        min integral((x - 1e5 - sin(5 * t))^2);
        s.t. der(x) == 30 * u;  x(0) == 1e5 - 9;
    }?
    .solve()?;
    for t in (0..=200).map(|k| f64::from(k) / 200.0) {
        let truth = (5.0 * t).sin().min(30.0 * t - 9.0);
        within(1e-5, best.x.at(t) - 1e5, truth);
    }
    Ok(())
}

#[test]
fn data_with_an_infinite_slope_may_lie_beside_a_switch() -> Outcome {
    let best = model! {
        time t in 0..=1;
        var u(t) in -1..=1, x(t);
        min integral((0.5 - sqrt(1 - t)) * u);
        s.t. der(x) == u;  x(0) == 0;
    }?
    .solve()?;
    follows(1e-5, &best.x, |t| 0.75 - (t - 0.75).abs());
    let best = model! {
        time t in 0..=2;
        var u(t) in -1..=1, x(t);
        min integral((sqrt(max(t - 1, 0)) - 0.5) * u);
        s.t. der(x) == u;  x(0) == 0;
    }?
    .solve()?;
    follows(1e-5, &best.x, |t| 1.25 - (t - 1.25).abs());
    Ok(())
}

/// Betts's value, or that of another local optimum, which is lower.
#[test]
fn the_flying_robot_has_an_answer_with_bounds_for_its_limits() -> Outcome {
    let best = model! {
        time t in 0..=12;
        var u[0..4](t) in 0..=1 start 0.25, y[0..6](t);
        let [left, right] = [u[0] - u[1], u[2] - u[3]];
        min integral(sum(u));
        s.t.
            der(y) == [y[3], y[4], y[5], (left + right) * cos(y[2]), (left + right) * sin(y[2]), 0.2 * (left - right)];
            y(0) == [-10, -10, PI / 2, 0, 0, 0];
            y(12) == 0;
    }?
    .solve()?;
    assert!(best.objective() < 7.910154646 && best.path_error().is_some());
    Ok(())
}

#[test]
fn a_control_leaves_a_kink_for_a_short_while() -> Outcome {
    // It pushes from `from` to `to`, where that gains more than the fuel costs.
    for (from, to) in [(-0.5, 2e-4), (0.41, 0.414)] {
        let best = model! {
            time t in 0..=1;
            var u(t) in -1..=1, x(t);
            min integral(abs(u) + ((t - from) * (t - to) - 1) * u);
            s.t. der(x) == u + 1;  x(0) == 0;
        }?
        .solve()?;
        follows(1e-5, &best.x, |t| {
            t + (t.min(to) - f64::max(from, 0.0)).max(0.0)
        });
    }
    Ok(())
}
