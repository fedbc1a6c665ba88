//! Failures name their cause and keep the best point.

use std::error::Error;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use vincolo::{
    FrankWolfe, FrankWolfeStep, FrankWolfeVariant, LinearOracle, Record, SolveError,
    SolveErrorKind, model,
};

use crate::common::*;

type Answer = Result<(), Box<dyn Error + Send + Sync>>;

struct Scripted(fn(&[f64], &mut [f64]) -> Answer);

impl LinearOracle for Scripted {
    fn minimise(&self, direction: &[f64], vertex: &mut [f64]) -> Answer {
        (self.0)(direction, vertex)
    }
}

fn failure_with(script: fn(&[f64], &mut [f64]) -> Answer) -> SolveError {
    let set = Arc::new(Scripted(script));
    let model = model! {
        var flow[0..2] in oracle(set);
        min (flow[0] - 1)^2 + 2 * (flow[1] - 1)^2;
    };
    model.unwrap().solve().unwrap_err()
}

fn with_source(error: &SolveError) -> impl fmt::Display {
    format!("{error}: {}", error.source().unwrap())
}

#[test]
fn an_oracles_error_reaches_the_caller() {
    let error = failure_with(|_, _| Err(io::Error::other("no route").into()));
    assert!(error.to_string().contains("flow"), "{error}");
    let source = error.source().unwrap().downcast_ref::<io::Error>();
    assert_eq!(source.unwrap().to_string(), "no route");
}

#[test]
fn an_oracle_that_breaks_its_contract_is_caught() {
    let error = failure_with(|_, vertex| {
        vertex[1] = f64::NAN;
        Ok(())
    });
    assert!(
        with_source(&error).to_string().contains("entry 1"),
        "{error}"
    );
    // Right at the start, and then the worst vertex instead of the best.
    let error = failure_with(|direction, vertex| {
        let first = direction == [-2.0, -4.0];
        vertex.fill(if first { 0.5 } else { 0.0 });
        Ok(())
    });
    assert!(
        with_source(&error)
            .to_string()
            .contains("does not minimise"),
        "{error}"
    );
}

#[test]
fn bad_step_rules_are_refused() {
    let model = NearestInSimplex::new(&[0.5, 0.5], 1.0, 0.0).unwrap();
    let armijo = |shrink: f64, decrease: f64| FrankWolfeStep::Armijo { shrink, decrease };
    for rule in [
        armijo(1.0, 0.1),
        armijo(0.5, 0.0),
        FrankWolfeStep::Short(f64::NAN),
    ] {
        let error = model
            .solve_with(FrankWolfe::default().step_rule(rule))
            .unwrap_err();
        assert_eq!(error.kind(), SolveErrorKind::InvalidOption);
        assert!(error.to_string().contains("step_rule"), "{error}");
    }
}

#[test]
fn limits_keep_the_lowest_point() {
    let model = NearestInSimplex::new(&[0.6, 0.4, 0.3, -0.2], 1.0, 0.0).unwrap();
    let uphill = textbook(FrankWolfeVariant::Classical).step_rule(FrankWolfeStep::OpenLoop);
    for limit in 1..12 {
        let solver = uphill.clone().max_iterations(limit).record(Record::Figures);
        let error = model.solve_with(solver).unwrap_err();
        assert_eq!(error.kind(), SolveErrorKind::IterationLimit);
        let best = error.best().unwrap();
        let values = best.trace().steps().iter().map(|step| step.objective());
        assert_near(
            &[best.objective()],
            &[values.fold(f64::MAX, f64::min)],
            1e-14,
        );
    }
    let kind = |solver: FrankWolfe| model.solve_with(solver).unwrap_err().kind();
    let impatient = FrankWolfe::default().time_limit(Duration::ZERO);
    assert_eq!(kind(impatient), SolveErrorKind::TimeLimit);
    let watched = FrankWolfe::default().observer(|_| ControlFlow::Break(()));
    assert_eq!(kind(watched), SolveErrorKind::Interrupted);
}

#[test]
fn an_objective_undefined_on_the_whole_set() {
    let model = model! {
        var x[0..3] in simplex(1);
        min ln(x[0] - 2);
    };
    assert_eq!(
        model.unwrap().solve().unwrap_err().kind(),
        SolveErrorKind::Evaluation
    );
}

#[test]
fn a_kink_is_not_taken_for_an_optimum() {
    // The least value is 0.5, at the middle; steps towards a vertex jam on the ridge x₀ = x₁.
    let model = model! {
        var x[j in 0..3] in simplex(1) start { [0.1, 0.2, 0.7][j] };
        min 5 * abs(x[0] - x[1]) + x[2] + 0.5;
    }
    .unwrap();
    for solver in fast_solvers() {
        match model.solve_with(solver.max_iterations(2000)) {
            Ok(best) => assert_near(&[best.objective()], &[0.5], 1e-7),
            Err(error) => assert!(error.best().unwrap().objective() < 1.7),
        }
    }
}
