//! Runs of a bounded length, and shifted starts.

use vincolo::{SolveErrorKind, model};

use crate::support::{Outcome, all_within};
use crate::warm::Cart;

#[test]
fn single_steps_lead_to_the_optimum_and_only_that_is_called_one() -> Outcome {
    let mut model = Cart::new(20)?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    // The start stays feasible, and the first step leaves the rows.
    model.params_mut().goal.as_mut_slice().fill(1.7);
    let best = model.solve()?;
    let unmoved = workspace.improve(&model, 0)?;
    assert!(!unmoved.is_optimal() && unmoved.residuals().stationarity() > 1e-3);
    for _ in 0..20 {
        let plan = workspace.improve(&model, 1)?;
        assert!(plan.iterations() <= 1 && plan.force.iter().all(|force| force.abs() <= 1.0));
        if plan.is_optimal() {
            all_within(1e-4, plan.force.as_slice(), best.force.as_slice());
            return Ok(());
        }
    }
    Err("twenty steps did not reach the optimum".into())
}

#[test]
fn a_bounded_run_allocates_nothing_however_far_off_its_start() -> Outcome {
    for horizon in [5, 50] {
        let mut model = Cart::new(horizon)?;
        let mut workspace = model.workspace();
        workspace.solve(&model)?;
        workspace.improve(&model, 0)?;
        let mut random = fastrand::Rng::with_seed(1);
        for tick in 0..60 {
            model.params_mut().position = (random.f64() - 0.5) * 10_f64.powi(random.i32(-1..3));
            model.params_mut().speed = 2.0 * random.f64() - 1.0;
            let bound = [1, 2, 5, 30][tick % 4];
            let counts = allocation_counter::measure(|| {
                workspace.shift(horizon).unwrap();
                assert!(workspace.improve(&model, bound).unwrap().iterations() <= bound);
            });
            assert_eq!(counts.count_total, 0, "at {tick} with horizon {horizon}");
        }
    }
    Ok(())
}

#[test]
fn a_shift_moves_what_runs_over_the_horizon() -> Outcome {
    let mut model = model! {
        param clock = 0.0;
        var x[0..=5, 0..2], u[0..2, 0..5], fixed[0..2];
        min sum(x[t, i]^2 for t in 0..=5 for i in 0..2)
            + sum((u[k, t] - 10 * k - min(t + clock, 4))^2 for k in 0..2 for t in 0..5)
            + sum((fixed[i] - i)^2 for i in 0..2);
        s.t. x[t, ..] >= [1 + min(t + clock, 5), 2 + min(t + clock, 5)] for t in 0..=5;
    }?;
    let mut workspace = model.workspace();
    workspace.solve(&model)?;
    // The shifted answer is the next one, duals and all.
    model.params_mut().clock = 1.0;
    workspace.shift(5)?;
    let plan = workspace.improve(&model, 0)?;
    all_within(
        1e-6,
        plan.u.as_slice(),
        &[1., 2., 3., 4., 4., 11., 12., 13., 14., 14.],
    );
    all_within(1e-6, plan.fixed.as_slice(), &[0.0, 1.0]);
    assert!(plan.is_optimal(), "{plan:?}");
    assert_eq!(
        workspace.shift(50).unwrap_err().kind(),
        SolveErrorKind::InvalidOption
    );
    Ok(())
}

/// The value that `x[0, 0]` starts from after `shift(4)`, or the refusal.
macro_rules! shifted {
    ($($statements:tt)*) => {{
        let model = model! { $($statements)* }?;
        let mut workspace = model.workspace();
        workspace.solve(&model)?;
        let moved = workspace.shift(4).map_err(|error| error.to_string());
        let first = workspace.improve(&model, 0)?.x[(0, 0)];
        moved.map(|()| first.round())
    }};
}

#[test]
fn a_shift_finds_time_among_ranges_of_like_length_or_refuses() -> Outcome {
    let alone = shifted! {
        var x[0..3, 0..=4];
        min sum((x[i, t] - 10 * i - t)^2 for i in 0..3 for t in 0..=4);
    };
    assert!(alone.is_err_and(|message| message.contains("more than one range of `x`")));
    let time_last = shifted! {
        var x[0..5, 0..=4], u[0..1, 0..4];
        min sum((x[i, t] - 10 * i - t)^2 for i in 0..5 for t in 0..=4) + dot(u, u);
    };
    let time_first = shifted! {
        var x[0..=4, 0..4], u[0..4];
        min sum((x[t, i] - 10 * i - t)^2 for i in 0..4 for t in 0..=4) + dot(u, u);
        s.t. motion[t in 0..4]: x[t + 1, ..] == x[t, ..] + 1 + u[t];
    };
    assert_eq!((time_last, time_first), (Ok(1.0), Ok(1.0)));
    Ok(())
}

#[test]
fn a_curved_objective_of_fixed_variables_alone_is_its_own_optimum() -> Outcome {
    let best = model! { var x in 2..=2; min sin(x); }?.solve()?;
    assert_eq!(best.objective(), 2.0_f64.sin());
    Ok(())
}
