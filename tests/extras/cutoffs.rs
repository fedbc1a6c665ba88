//! The time limit and an observer's `Break`, in every solver and in multistart.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use vincolo::SolveErrorKind::{Interrupted, TimeLimit, Unbounded};
use vincolo::{
    AugmentedLagrangian, Automatic, Bfgs, ConjugateDirections, ConjugateGradient, FrankWolfe,
    GradientDescent, Lbfgs, LinearConjugateGradient, Multistart, Newton, PenaltyBarrier, Progress,
    QuadraticPenalty, model,
};

use crate::support::Outcome;

type Observer = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send>;

/// An observer that asks `at` the number of each call, from 0, and its count of calls.
fn counting(at: impl Fn(usize) -> bool + Send + 'static) -> (Observer, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let seen = calls.clone();
    let observer = move |_: &Progress| match at(seen.fetch_add(1, SeqCst)) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    (Box::new(observer), calls)
}

/// An observer that sits out `limit` at this call.
fn dawdling(call: usize, limit: Duration) -> (Observer, Arc<AtomicUsize>) {
    counting(move |at| {
        if at == call {
            std::thread::sleep(limit);
        }
        false
    })
}

/// Cuts a run off at its first call of the observer, its second, and its last, which only the
/// final check follows.
macro_rules! cut_off {
    ($model:expr, $($solver:expr),*) => {$({
        let (name, limit) = (stringify!($solver), Duration::from_millis(30));
        let (observer, calls) = counting(|_| false);
        $model.solve_with($solver.observer(observer))?;
        let last = calls.load(SeqCst) - 1;
        for call in [0, last.min(1), last] {
            let (observer, calls) = counting(move |at| at == call);
            let error = $model.solve_with($solver.observer(observer)).unwrap_err();
            assert_eq!((error.kind(), calls.load(SeqCst)), (Interrupted, call + 1), "{name}");
            assert!(error.best().is_some_and(|best| best.objective().is_finite()), "{name}");

            let (observer, calls) = dawdling(call, limit);
            let solver = $solver.observer(observer).time_limit(limit);
            assert_eq!($model.solve_with(solver).unwrap_err().kind(), TimeLimit, "{name}");
            assert!(calls.load(SeqCst) <= call + 1, "{name}");
        }
        $model.solve_with($solver.time_limit(Duration::MAX))?;
    })*};
}

#[test]
fn every_solver_stops_at_once() -> Outcome {
    let bowl = model! { var x start 1, y start 2; min x^2 + 3 * y^2 + x * y - x; }?;
    cut_off!(
        bowl,
        GradientDescent::default(),
        ConjugateGradient::default(),
        LinearConjugateGradient::default(),
        ConjugateDirections::new([[1.0, 0.0], [-0.5, 1.0]]),
        Bfgs::default(),
        Lbfgs::default(),
        Newton::default(),
        Newton::default().matrix_free(true),
        Automatic::default()
    );
    let fenced = model! { var x[0..2] >= 0; min exp(-x[0]) + (x[1] - 1)^2; s.t. sum(x) <= 1; }?;
    cut_off!(
        fenced,
        QuadraticPenalty::default(),
        AugmentedLagrangian::default(),
        PenaltyBarrier::default(),
        FrankWolfe::default(),
        Automatic::default()
    );
    Ok(())
}

#[test]
fn a_break_ends_every_start() -> Outcome {
    let model = model! { var x in 0..=16; max x / 2 + sin(x); }?;
    for call in 0..30 {
        let (observer, calls) = counting(move |at| at == call);
        let solver = Automatic::default().observer(observer);
        let error = (model.multistart_with(solver, Multistart::default())).unwrap_err();
        assert_eq!((error.kind(), calls.load(SeqCst)), (Interrupted, call + 1));
    }
    Ok(())
}

#[test]
fn the_starts_share_one_time_limit() -> Outcome {
    let model = model! { var x in 0..=16; max x / 2 + sin(x); }?;
    let (limit, starts) = (Duration::from_millis(30), Multistart::default().starts(64));
    let (observer, calls) = dawdling(0, limit);
    let solver = Automatic::default().observer(observer).time_limit(limit);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let error = (one_thread.install(|| model.multistart_with(solver, starts))).unwrap_err();
    assert_eq!((error.kind(), calls.load(SeqCst)), (TimeLimit, 1));
    Ok(())
}

#[test]
fn no_start_follows_one_that_is_unbounded() -> Outcome {
    let model = model! { var x start -2; min x^3 - 3 * x; }?;
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let [alone, among_many] = [1, 64].map(|starts| {
        let (observer, calls) = counting(|_| false);
        let solver = Automatic::default().observer(observer);
        let search = || model.multistart_with(solver, Multistart::default().starts(starts));
        assert_eq!(one_thread.install(search).unwrap_err().kind(), Unbounded);
        calls.load(SeqCst)
    });
    assert_eq!(alone, among_many);
    Ok(())
}
