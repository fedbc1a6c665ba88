//! What can go wrong in a solve, and how it is told.

use std::fmt::Debug;

use vincolo::SolveErrorKind::{
    self, Discretisation, IllPosed, Infeasible, InvalidOption, InvalidParameter, IterationLimit,
    Unbounded,
};
use vincolo::{Automatic, SolveError, model};

use crate::problems::Rocket;
use crate::{Decay, Outcome, near};

#[track_caller]
fn fails<T: Debug>(
    outcome: Result<T, SolveError>,
    kind: SolveErrorKind,
    words: &[&str],
) -> SolveError {
    let error = outcome.unwrap_err();
    assert!(
        error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)),
        "{error}"
    );
    error
}

#[test]
fn a_higher_index_names_its_row_and_its_state() -> Outcome {
    let pendulum = model! {
        time t in 0..=1;
        var p[0..2](t), v[0..2](t), pull(t);
        s.t.
            der(p) == v;  der(v) == [-pull * p[0], -pull * p[1] - 9.81];
            rod: dot(p, p) == 1;
            p(0) == [1, 0];  v(0) == 0;
    }?;
    fails(pendulum.solve(), IllPosed, &["`rod`", "`p[0]`", "index"]);
    Ok(())
}

#[test]
fn a_state_needs_an_equation() -> Outcome {
    let model = model! { time t in 0..=1; var x(t), v(t); s.t. der(x) == v; x(0) == 0; }?;
    fails(model.solve(), IllPosed, &["`v` has no equation"]);
    let model = model! { time t in 0..=1; var x(t), v(t), u(t); min integral(u^2); s.t. der(v) == u; v(0) == 0; x(1) == 1; }?;
    fails(model.solve(), IllPosed, &["`x` has no equation", "der(x)"]);
    let model = model! { time t in 0..=1; var x(t); s.t. der(x) == -x; outset: x == 1; }?;
    fails(model.solve(), IllPosed, &["`outset`", "`x(0)`"]);
    Ok(())
}

#[test]
fn a_path_that_blows_up_names_its_state_and_its_time() -> Outcome {
    let model = model! { time t in 0..=2; var calm(t), x(t); s.t. der(calm) == -calm; der(x) == x^2; calm(0) == 1; x(0) == 1; }?;
    let error = fails(model.solve(), Discretisation, &["`x`", "t = 1"]);
    let best = model.best_point(&error).ok_or("no point")?;
    assert!((best.x.at(0.5) - 2.0).abs() < 1e-2 && best.path_error().is_none());
    Ok(())
}

#[test]
fn an_equation_that_loses_its_solution_names_its_variable() -> Outcome {
    let model = model! { time t in 0..=2; var x(t), root(t) start 1; s.t. der(x) == -1; root^2 == x; x(0) == 1; }?;
    fails(model.solve(), Discretisation, &["`root`", "t = 1"]);
    Ok(())
}

#[test]
fn a_tolerance_out_of_reach_keeps_the_best_path() -> Outcome {
    let model = Decay::new()?;
    let error = fails(
        model.solve_with(Automatic::default().path_tolerance(1e-18)),
        Discretisation,
        &["`x`", "near t ="],
    );
    near(
        model.best_point(&error).ok_or("no point")?.x.at(1.0),
        (-2.0_f64).exp(),
    );
    Ok(())
}

#[test]
fn times_must_be_in_order() -> Outcome {
    let mut model = model! { param end = 1.0; time t in 0..=end; var x(t); s.t. der(x) == x; probe: x(0.5) == 1; }?;
    model.params_mut().end = -1.0;
    fails(model.solve(), InvalidParameter, &["`t` ends at -1"]);
    model.params_mut().end = 0.25;
    fails(
        model.solve(),
        InvalidParameter,
        &["`probe`", "0.5", "outside"],
    );
    model.params_mut().end = f64::NAN;
    fails(model.solve(), InvalidParameter, &["`end`"]);
    fails(
        Decay::new()?.solve_with(Automatic::default().path_tolerance(0.0)),
        InvalidOption,
        &["path_tolerance"],
    );
    Ok(())
}

#[test]
fn other_verdicts_hold_on_finer_meshes() -> Outcome {
    let model = model! { time t in 0..=1; var x(t); var u(t) in -1..=1; min integral(u^2); s.t. der(x) == u; x(0) == 0; goal: x(1) == 2; }?;
    fails(model.solve(), Infeasible, &["`goal`"]);
    let model = model! { time t in 0..=1; var x(t), u(t); max x(1); s.t. der(x) == u; x(0) == 0; }?;
    fails(model.solve(), Unbounded, &[]);
    let error = fails(
        Rocket::new()?.solve_with(Automatic::default().max_iterations(5)),
        IterationLimit,
        &["5 iterations"],
    );
    assert!(
        error
            .best()
            .is_some_and(|best| best.get_trajectories("height").is_some())
    );
    Ok(())
}

#[test]
fn a_control_that_must_be_an_impulse_is_no_answer() -> Outcome {
    let model = model! { time t in 0..=1; var x(t), u(t); min integral(x^2); s.t. der(x) == u; x(0) == 1; }?;
    let outcome = model.solve();
    fails(outcome, Discretisation, &["`x`"]);
    Ok(())
}
