//! A failed solve explains itself in the user's names and keeps its best point.

use std::error::Error;

use vincolo::{Lbfgs, SolveError, SolveErrorKind, Stop, model};

use crate::{Outcome, near};

#[track_caller]
fn explains(error: &SolveError, kind: SolveErrorKind, parts: &[&str]) {
    assert_eq!(error.kind(), kind, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "no `{part}` in: {error}");
    }
}

#[test]
fn infeasibility_is_local_unless_the_constraints_are_linear() -> Outcome {
    let curved = model! { var x, y; min x; s.t. disc: x^2 + y^2 <= 1; half_plane: x + y >= 2; }?;
    explains(
        &curved.solve().unwrap_err(),
        SolveErrorKind::Infeasible,
        &["`disc`", "`half_plane`", "off by", "local"],
    );

    let linear =
        model! { var x[0..2] in 0..=1; s.t. idle: x[0] <= 5; demand[k in 7..8]: sum(x) >= 3; }?;
    let error = linear.solve().unwrap_err();
    assert_eq!(
        error.to_string(),
        "infeasible: no point within the variables' domains satisfies `demand[7]` (off by 1)"
    );
    Ok(())
}

#[test]
fn unboundedness_names_the_runaways() -> Outcome {
    let error = model! { var calm, wild[1..=1] >= 0; max wild[1] - calm^2; }?
        .solve()
        .unwrap_err();
    explains(
        &error,
        SolveErrorKind::Unbounded,
        &["rises without limit along `wild[1]`"],
    );
    assert!(!error.to_string().contains("calm"));
    Ok(())
}

#[test]
fn an_evaluation_error_names_the_operation_and_its_argument() -> Outcome {
    let shift = [1.0, -1e9];
    let model = model! {
        var x[0..2] in 0..=0, y;
        min y^2;
        s.t. entropy[i in 0..2]: y + ln(x[i] + shift[i]) >= 0;
    }?;
    let parts = [
        "`ln(-1e9)` is NaN",
        "constraint `entropy[1]` (tests/language/failures.rs:",
        "x[1] = 0",
    ];
    explains(
        &model.solve().unwrap_err(),
        SolveErrorKind::Evaluation,
        &parts,
    );

    let model = model! { param p = -4; var x; let root = sqrt(p); min (x - root)^2; }?;
    explains(
        &model.solve().unwrap_err(),
        SolveErrorKind::Evaluation,
        &["`sqrt(-4)` is NaN, in `let root`", "p = -4"],
    );
    Ok(())
}

#[test]
fn the_best_point_is_readable_by_name() -> Outcome {
    fn boxed(error: SolveError) -> Box<dyn Error + Send + Sync + 'static> {
        Box::new(error)
    }
    let model = model! { var x start -1.2, y start 1; min 100 * (y - x^2)^2 + (1 - x)^2; }?;
    let error = model
        .solve_with(Lbfgs::default().max_iterations(3))
        .unwrap_err();
    explains(
        &error,
        SolveErrorKind::IterationLimit,
        &["after 3 iterations"],
    );

    let (untyped, typed) = (error.best().unwrap(), model.best_point(&error).unwrap());
    assert_eq!(
        (untyped.get("x").unwrap().as_slice(), typed.stop()),
        (&[typed.x][..], Stop::Failed)
    );
    near(
        typed.objective(),
        100.0 * (typed.y - typed.x.powi(2)).powi(2) + (1.0 - typed.x).powi(2),
    );
    assert!(typed.objective() < 24.2);
    assert!(untyped.to_string().starts_with("not optimal"));
    assert!(boxed(error).downcast_ref::<SolveError>().is_some());
    Ok(())
}
