//! What `solve()` tries, and its record of that.

use vincolo::{Attempt, Automatic, Bfgs, SolveErrorKind, Stop, model};

use crate::support::{Outcome, all_within, within};

fn total(attempts: &[Attempt]) -> usize {
    attempts.iter().map(Attempt::iterations).sum()
}

/// With the root `(4, 3)` of `x² + y² = a, x − y = b`, the objective `x` has the duals 1/14 and 3/7.
#[test]
fn a_square_system_is_solved_by_newtons_method_with_its_duals() -> Outcome {
    let best = model! {
        var x >= 0 start 1, y >= 0 start 2;
        min x;
        s.t. circle: x^2 + y^2 == 25; line: x - y == 1;
    }?
    .solve()?;
    all_within(
        1e-9,
        &[best.x, best.y, best.duals().circle, best.duals().line],
        &[4.0, 3.0, 1.0 / 14.0, 3.0 / 7.0],
    );
    let [only] = best.attempts() else {
        panic!("{:?}", best.attempts())
    };
    assert!(only.name().contains("equations") && only.outcome() == Ok(Stop::Optimal));
    assert_eq!(
        (only.iterations(), best.evaluations().hessians()),
        (best.iterations(), 0)
    );
    Ok(())
}

#[test]
fn a_square_system_is_solved_again_without_allocating() -> Outcome {
    let mut model = model! {
        param load = 1.0;
        var x[0..20];
        s.t. x[i]^3 + 3 * x[i] - x[(i + 1) % 20] == load for i in 0..20;
    }?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    workspace.solve(&model)?;
    for root in [1.0_f64, -2.0, 0.5] {
        model.params_mut().load = root.powi(3) + 2.0 * root;
        let counts = allocation_counter::measure(|| {
            within(1e-8, workspace.solve(&model).unwrap().x[7], root)
        });
        assert_eq!(counts.count_total, 0);
    }
    Ok(())
}

#[test]
fn an_error_lists_every_attempt() -> Outcome {
    let error = model! { var x, y; min x; s.t. x^2 + y^2 <= 1; x + y >= 2; }?
        .solve()
        .unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Infeasible);
    let attempts = error.attempts();
    assert!(attempts.len() > 1 && attempts.iter().all(|attempt| attempt.outcome().is_err()));
    assert_eq!(total(attempts), error.best().unwrap().iterations());
    let line = format!(
        "interior point: found no feasible point after {} iterations",
        attempts[0].iterations()
    );
    assert_eq!(attempts[0].to_string(), line);
    Ok(())
}

#[test]
fn all_attempts_share_one_limit() -> Outcome {
    let model = model! { var x, y; min x; s.t. x^2 + y^2 <= 1; x + y >= 2; }?;
    let limit = model.solve().unwrap_err().attempts()[0].iterations() + 3;
    let error = model
        .solve_with(Automatic::default().max_iterations(limit))
        .unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::IterationLimit);
    assert_eq!(
        (error.attempts().len(), total(error.attempts())),
        (2, limit)
    );
    Ok(())
}

#[test]
fn a_named_solver_is_the_only_attempt() -> Outcome {
    let best = model! { var x; min (x - 1)^4 + x^2; }?.solve_with(Bfgs::default())?;
    let names: Vec<_> = best.attempts().iter().map(Attempt::name).collect();
    assert_eq!(names, ["Bfgs"]);
    Ok(())
}
