//! Phases and experiments.

use vincolo::model;

use crate::{Decay, Outcome, all_near, follows, near};

model! {
    /// A stretch of a journey with a constant push, between two free times.
    struct Phase(push: f64, guess: f64);
    var from start guess, to start guess + 1;
    time t in from..=to;
    var x(t), v(t);
    let [first, last] = [x(from), x(to)];
    s.t. der(x) == v;  der(v) == push;
}

#[test]
fn phases_meet_at_free_times() -> Outcome {
    let best = model! {
        part go = Phase(1.0, 0.0), stop = Phase(-2.0, 1.0);
        min stop.to;
        s.t.
            go.from == 0;  go.first == 0;  go.v(0) == 0;
            stop.from == go.to;  stop.first == go.last;  stop.v(stop.from) == go.v(go.to);
            stop.x(stop.to) == 3;  stop.v(stop.to) == 0;
    }?
    .solve()?;
    all_near([best.go.to, best.stop.to], &[2.0, 3.0]);
    follows(1e-6, &best.stop.x, |t| 3.0 - (3.0 - t).powi(2));
    Ok(())
}

model! {
    struct Experiment(first: f64, times: &[f64]);
    var rate start 1;
    time t in 0..=times[times.len() - 1];
    var x(t);
    min sum((x(times[k]) - first * exp(-3 * times[k]))^2 for k in 0..times.len());
    s.t. der(x) == -rate * x;  x(0) == first;
}

#[test]
fn experiments_have_their_own_times_and_share_a_rate() -> Outcome {
    let times = [vec![0.1, 0.2], vec![0.0, 0.5, 0.5, 4.0], vec![1.0]];
    let best = model! {
        var rate start 1;
        part run[k in 0..3] = Experiment(1.0 + k as f64, &times[k]);
        min sum(run[k].objective() for k in 0..3);
        s.t. run[k].rate == rate for k in 0..3;
    }?
    .solve()?;
    near(best.rate, 3.0);
    follows(2e-6, &best.run[1].x, |t| 2.0 * (-3.0 * t).exp());
    assert_eq!(best.run[0].x.mesh().last(), Some(&0.2));
    Ok(())
}

model! {
    struct Tank();
    time t in 0..=1;
    var level(t), inflow(t);
    s.t. der(level) == inflow - level;
}

#[test]
fn parts_with_the_same_time_are_coupled_along_it() -> Outcome {
    let best = model! {
        part a = Tank(), b = Tank(), source = Decay();
        s.t. a.inflow == 0;  pipe: b.inflow == a.level;  a.level(0) == 1;  b.level(0) == 0;
    }?
    .solve()?;
    follows(1e-6, &best.b.level, |t| t * (-t).exp());
    follows(1e-6, &best.source.x, |t| (-2.0 * t).exp());
    let best = model! {
        time t in 0..=1;
        part tank = Tank();
        min integral((tank.level - t)^2);
        s.t. tank.inflow == 1 + t;
    }?
    .solve()?;
    follows(1e-6, &best.tank.level, |t| t);
    Ok(())
}

#[test]
fn parts_with_different_times_meet_only_in_samples() {
    let error = model! {
        part tank = Tank(), run = Experiment(1.0, &[2.0]);
        s.t. pipe: tank.inflow == run.x;
    }
    .map(drop)
    .unwrap_err()
    .to_string();
    assert!(
        error.contains("`pipe`") && error.contains("two times"),
        "{error}"
    );
}
