//! Runs that are cut short, and what observers see.

use std::ops::ControlFlow;
use std::time::Duration;

use vincolo::{PenaltyBarrier, Record, SolveErrorKind, model};

use crate::support::{Outcome, within};

model! {
    /// Rosenbrock's valley within a disc that leaves its minimum, (1, 1), on the edge.
    struct Valley();
    var x in -1.5..=1.5 start -1;
    var y start 0.5;
    min 100 * (y - x^2)^2 + (1 - x)^2;
    s.t. x^2 + y^2 <= 2;
}

#[test]
fn a_run_cut_short_keeps_the_best_feasible_point_that_it_saw() -> Outcome {
    let model = Valley::new()?;
    let solver = || PenaltyBarrier::default().record(Record::Figures);
    let at_six = |iteration: usize| match iteration {
        6 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    for (solver, kind, iterations) in [
        (
            solver().max_iterations(6),
            SolveErrorKind::IterationLimit,
            6,
        ),
        (
            solver().observer(move |seen| at_six(seen.iteration())),
            SolveErrorKind::Interrupted,
            6,
        ),
        (
            solver().time_limit(Duration::ZERO),
            SolveErrorKind::TimeLimit,
            0,
        ),
    ] {
        let error = model.solve_with(solver).unwrap_err();
        let best = error.best().ok_or("no point")?;
        assert_eq!((error.kind(), best.iterations()), (kind, iterations));
        let feasible = best
            .trace()
            .steps()
            .iter()
            .filter(|step| step.violation() == 0.0);
        let lowest = feasible
            .map(|step| step.objective())
            .fold(f64::INFINITY, f64::min);
        within(1e-12, best.objective(), lowest);
    }
    Ok(())
}

#[test]
fn every_iteration_is_seen_once_and_lies_within_the_bounds() -> Outcome {
    let solver = || PenaltyBarrier::default().record(Record::Iterates);
    let solved = Valley::new()?.solve_with(solver())?;
    let hopeless = model! { var x in -1.5..=1.5; min x; s.t. x^2 == 4; }?;
    let error = hopeless.solve_with(solver()).unwrap_err();
    let failed = error.best().ok_or("no point")?;
    for (trace, last) in [
        (solved.trace(), solved.iterations()),
        (failed.trace(), failed.iterations()),
    ] {
        assert!(
            trace
                .steps()
                .iter()
                .map(|step| step.iteration())
                .eq(0..=last)
        );
        assert!(
            trace
                .steps()
                .iter()
                .all(|step| step.variables()[0].abs() <= 1.5)
        );
    }
    Ok(())
}

#[test]
fn a_chosen_tolerance_is_met_or_refused() -> Outcome {
    let model = model! { var x, y; min x + 3 * y; s.t. exp(x^2) + y^2 <= 5; }?;
    for tolerance in [1e-3, 1e-12] {
        let residuals = model
            .solve_with(PenaltyBarrier::default().tolerance(tolerance))?
            .residuals();
        let all = [
            residuals.feasibility(),
            residuals.stationarity(),
            residuals.complementarity(),
        ];
        assert!(all.iter().all(|&residual| residual <= tolerance));
    }
    let error = model
        .solve_with(PenaltyBarrier::default().tolerance(1e-30))
        .unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::Stalled);
    Ok(())
}
