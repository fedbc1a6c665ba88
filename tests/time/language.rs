//! What can be written with `time`.

use std::f64::consts::{E, LN_2, PI};

use vincolo::{Automatic, Real, Table, model};

use crate::{Decay, Outcome, Regulator, all_near, follows, near, within};

#[test]
fn a_model_with_no_objective_is_a_simulation() -> Outcome {
    let best = Decay::new()?.solve()?;
    follows(1e-6, &best.x, |t| (-2.0 * t).exp());
    follows(1e-5, &best.twice, |t| 2.0 * (-2.0 * t).exp());
    assert!(best.x.at(-0.1).is_nan() && best.x.at(1.1).is_nan() && best.x.at(f64::NAN).is_nan());
    let (times, mesh) = (best.x.times(), best.x.mesh());
    assert_eq!(
        [
            times[0],
            mesh[0],
            times[times.len() - 1],
            mesh[mesh.len() - 1]
        ],
        [0.0, 0.0, 1.0, 1.0]
    );
    all_near(
        best.x.values(),
        &Vec::from_iter(times.iter().map(|t| (-2.0 * t).exp())),
    );
    near(
        best.get_trajectories("x").ok_or("no x")?.at(1.0).as_slice()[0],
        E.powi(-2),
    );
    Ok(())
}

#[test]
fn the_tolerance_is_an_option() -> Outcome {
    let model = model! { time t in 0..=20; var x(t), v(t); s.t. der(x) == v; der(v) == -x; x(0) == 0; v(0) == 1; }?;
    let solve = |tolerance: f64| model.solve_with(Automatic::default().path_tolerance(tolerance));
    let (rough, fine) = (solve(1e-2)?, solve(1e-10)?);
    follows(2e-2, &rough.x, f64::sin);
    follows(2e-10, &fine.x, f64::sin);
    assert!(rough.x.values().len() < fine.x.values().len());
    Ok(())
}

#[test]
fn a_derivative_stands_anywhere_in_an_equation() -> Outcome {
    let best = model! {
        time t in 0..=1;
        var x(t) start 1, y(t);
        s.t. der(x) * x == 1;  exp(der(y)) + der(x) * x == 3;  x(0) == 1;  y(0) == 0;
    }?
    .solve()?;
    follows(1e-6, &best.x, |t| (1.0 + 2.0 * t).sqrt());
    follows(1e-6, &best.y, |t| LN_2 * t);
    Ok(())
}

#[test]
fn a_derivative_may_be_the_control_or_be_sampled() -> Outcome {
    let best = model! { time t in 0..=1; var x(t); min integral(der(x)^2 + x^2); s.t. x(0) == 0; x(1) == 1; }?.solve()?;
    follows(1e-6, &best.x, |t| t.sinh() / 1.0_f64.sinh());
    let best = model! { time t in 0..=1; var x(t); let last = der(x)(1); s.t. der(x) == -2 * x; der(x)(0) == -6; }?.solve()?;
    near(best.x.at(0.0), 3.0);
    within(1e-5, best.last, -6.0 * E.powi(-2));
    Ok(())
}

#[test]
fn algebraic_variables_are_solved_at_every_time() -> Outcome {
    let best = model! {
        time t in 0..=1;
        var x(t), z(t) start 1;
        let first = z(0);
        s.t. der(x) == -z;  z^3 == x^3;  x(0) == 2;
    }?
    .solve()?;
    follows(2e-6, &best.z, |t| 2.0 * (-t).exp());
    near(best.first, 2.0);
    Ok(())
}

#[test]
fn an_integral_stands_in_a_row() -> Outcome {
    // Dido's problem: the arc of length π/3 over a chord of 1 has the radius 1.
    let best = model! {
        time s in 0..=1;
        var y(s) start s * (1 - s);
        max integral(y);
        s.t. rope: integral(sqrt(1 + der(y)^2)) == PI / 3;  y(0) == 0;  y(1) == 0;
    }?
    .solve()?;
    follows(1e-6, &best.y, |s| {
        (1.0 - (s - 0.5).powi(2)).sqrt() - 0.75_f64.sqrt()
    });
    within(1e-5, best.duals().rope, 1.0);
    Ok(())
}

#[test]
fn both_ends_and_a_sample_may_be_variables() -> Outcome {
    let best = model! {
        var from start -0.5, to start 0.7;
        time t in from..=to;
        var x(t);
        max x(to);
        s.t. der(x) == 1 - t^2;  x(from) == 0;
    }?
    .solve()?;
    all_near(
        [best.from, best.to, best.objective()],
        &[-1.0, 1.0, 4.0 / 3.0],
    );
    let best = model! {
        var half in 0..=2 start 1;
        time t in 0..=2;
        var x(t);
        s.t. der(x) == -x;  x(0) == 1;  x(half) == 0.5;
    }?
    .solve()?;
    near(best.half, LN_2);
    Ok(())
}

#[test]
fn parameters_move_the_ends_and_the_samples() -> Outcome {
    let mut model = model! {
        param end = 1.0;
        param when = 0.5;
        time t in 0..=end;
        var x(t);
        s.t. der(x) == x;  x(when) == 1;
    }?;
    for (end, when) in [(1.0, 0.5), (3.0, 0.0), (2.0, 2.0), (2.0, 0.123)] {
        (model.params_mut().end, model.params_mut().when) = (end, when);
        near(model.solve()?.x.at(end), (end - when).exp());
    }
    Ok(())
}

#[test]
fn a_periodic_path_needs_no_first_value() -> Outcome {
    let best =
        model! { time t in 0..=2 * PI; var x(t); s.t. der(x) == sin(t) - x; x(0) == x(2 * PI); }?
            .solve()?;
    follows(1e-6, &best.x, |t| (t.sin() - t.cos()) / 2.0);
    Ok(())
}

fn square<T: Real>(x: T) -> T {
    x * x
}

fn plain(t: f64) -> f64 {
    t.cos()
}

#[test]
fn functions_and_tables_take_the_time() -> Outcome {
    let ramp = Table::linear(&[0.0, 0.3, 1.0], &[0.0, 0.6, 0.6])?;
    let best = model! {
        time t in 0..=1;
        var a(t), b(t), c(t);
        s.t. der([a, b, c]) == [-square(a), plain(t), ramp.at(t)];  [a(0), b(0), c(0)] == [1, 0, 0];
    }?
    .solve()?;
    follows(1e-6, &best.a, |t| 1.0 / (1.0 + t));
    follows(1e-6, &best.b, f64::sin);
    follows(1e-6, &best.c, |t| {
        t.min(0.3).powi(2) + 0.6 * (t - 0.3).max(0.0)
    });
    Ok(())
}

#[test]
fn a_jump_in_the_data_is_found_when_the_end_is_free() -> Outcome {
    let best = model! {
        var end in 0.5..=5 start 2;
        time t in 0..=end;
        var x(t);
        s.t. der(x) == if t < 0.4 { 1 } else { 3 };  x(0) == 0;  x(end) == 2.2;
    }?
    .solve()?;
    within(1e-5, best.end, 1.0);
    Ok(())
}

#[test]
fn bounds_and_limits_may_change_with_time() -> Outcome {
    let best = model! {
        time t in 0..=2;
        var x(t);
        var u(t) in 0..=1 + t;
        max x(2);
        s.t. der(x) == u;  x(0) == 0;  cap: u <= 2;
    }?
    .solve()?;
    near(best.objective(), 3.5);
    Ok(())
}

#[test]
fn kinks_work_along_a_path() -> Outcome {
    // Fuel is cheapest when it is spent first.
    let best = model! {
        time t in 0..=2;
        var x(t);
        var u(t) in -1..=1;
        min integral((1 + t) * abs(u));
        s.t. der(x) == u;  x(0) == 0;  x(2) == -0.7;
    }?
    .solve()?;
    near(best.objective(), 0.7 + 0.245);
    follows(1e-6, &best.x, |t| -t.min(0.7));
    let best = model! { time t in 0..=2; var x(t); s.t. der(x) == max(1 - x, 0.5); x(0) == 0; }?
        .solve()?;
    follows(2e-6, &best.x, |t| {
        1.0 - (-t.min(LN_2)).exp() + 0.5 * (t - LN_2).max(0.0)
    });
    Ok(())
}

#[test]
fn functions_of_time_have_keys_and_several_ranges() -> Outcome {
    let names = ["slow", "fast"];
    let rate = |name: &str| if name == "slow" { 1.0 } else { 5.0 };
    let best = model! {
        time t in 0..=1;
        var amount[names](t), grid[0..2, 1..=2](t);
        s.t.
            decay[k in names]: der(amount[k]) == -rate(k) * amount[k];
            amount[k](0) == 1 for k in names;
            der(grid[i, j]) == i + 2 * j for i in 0..2 for j in 1..=2;
            grid[i, j](0) == 0 for i in 0..2 for j in 1..=2;
    }?
    .solve()?;
    follows(1e-6, &best.amount["fast"], |t| (-5.0 * t).exp());
    all_near(best.grid.at(0.5), &[1.0, 2.0, 1.5, 2.5]);
    Ok(())
}

#[test]
fn a_state_that_stays_zero_or_starts_as_dust_is_no_trouble() -> Outcome {
    let best = model! {
        time t in 0..=1;
        var x(t), u(t), idle(t), w(t), gap(t);
        min integral((x - 1)^2 + u^2 + idle^2 + w^2);
        s.t.
            der(x) == u;  x(0) == sin(PI);
            der(idle) == w - idle;  idle(0) == 0;
            gap == 0.1 * x - 0.1 * (1 - cosh(1 - t) / cosh(1));
    }?
    .solve()?;
    follows(1e-6, &best.x, |t| 1.0 - (1.0 - t).cosh() / 1.0_f64.cosh());
    all_near([best.idle.at(0.5), best.gap.at(0.5)], &[0.0, 0.0]);
    Ok(())
}

#[test]
fn a_fixed_function_is_an_input_and_a_row_can_be_switched_off() -> Outcome {
    let mut model = Regulator::new()?;
    model.fix(|v| &v.u, -1.0)?;
    near(model.solve()?.objective(), 4.0 / 3.0);
    model.free(|v| &v.u);
    near(model.solve()?.objective(), 1.0_f64.tanh());
    let mut model =
        model! { time t in 0..=1; var u(t); min integral((u - t)^2); s.t. cap: u <= 0.5; }?;
    near(model.solve()?.objective(), 1.0 / 24.0);
    model.disable(|c| &c.cap);
    near(model.solve()?.objective(), 0.0);
    Ok(())
}

#[test]
fn a_model_prints_as_it_was_written() -> Outcome {
    let model = Regulator::new()?;
    let text = model.to_string();
    for line in [
        "t ∈ [0, 1]",
        "x(t)",
        "integral(x^2 + u^2)",
        "motion: der(x) = u",
        "x(0) = now",
    ] {
        assert!(text.contains(line), "{text}");
    }
    let table = model.solve()?.to_string();
    assert!(table.lines().count() < 30, "{table}");
    Ok(())
}

#[test]
fn a_trace_that_is_algebraic_has_the_tolerance_of_its_own_range() -> Outcome {
    let best = model! {
        time t in 0..=1e4;
        var a(t), b(t), c(t);
        s.t. der(a) == -a;  der(c) == 1e4 * b;  a + b + c == 1;  a(0) == 1;  c(0) == 0;
    }?
    .solve()?;
    for time in (0..200).map(|k| 0.95_f64.powi(k)) {
        near(
            9999.0 * best.b.at(time),
            (-time).exp() - (-1e4 * time).exp(),
        );
    }
    Ok(())
}

#[test]
fn the_end_of_a_pulse_is_not_lost_in_a_long_interval() -> Outcome {
    for step in 0..40 {
        let centre = 0.8 + 0.0011 * f64::from(step);
        let best = model! {
            time t in 0..=1;
            var x(t), u(t);
            let z = (t - centre) / 0.0023;
            min integral((u + 2 * z / 0.0023 * exp(-z^2))^2);
            s.t. der(x) == u;  x(0) == 0;
        }?
        .solve_with(Automatic::default().path_tolerance(1e-7))?;
        follows(3e-7, &best.x, |t| (-((t - centre) / 0.0023).powi(2)).exp());
    }
    Ok(())
}
