//! Optimal control in any units, where the minimum principle gives the answer.

use vincolo::{SolveErrorKind, model};

use crate::draw::{Draw, bisect};
use crate::paths::{Frame, Wave, error, lag, samples, tolerance, within};
use crate::runner::{Verdict, family, refused};

/// Where a function of the tidy time changes its sign.
fn roots(function: impl Fn(f64) -> f64) -> Vec<f64> {
    let times: Vec<f64> = samples().collect();
    let changes = times
        .windows(2)
        .filter(|x| function(x[0]) * function(x[1]) < 0.0);
    changes
        .map(|x| bisect((x[0], x[1]), |s| function(s) * function(x[0])))
        .collect()
}

family!(
    /// Linear and quadratic, with a planted path and a planted costate `(1 − s)·wave`. It may be unstable.
    tracking,
    8,
    |draw: &mut Draw| {
        let (time, state, input) = (Frame::of_time(draw), Frame::of_state(draw), Frame::of_state(draw));
        let (path, costate) = (Wave::with_pulse(draw), Wave::smooth(draw));
        let (rate, weight, worth) = (draw.real(-30.0..=30.0), draw.unit(2.0), draw.unit(6.0));
        let (tolerance, solver) = tolerance(draw);
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var x(t), u(t) start input.origin;
            let s = (t - time.origin) / time.unit;
            let [z, v] = [(x - state.origin) / state.unit, (u - input.origin) / input.unit];
            let price = (1 - s) * costate.value(s);
            let aim = path.value(s) + ((1 - s) * costate.slope(s) - costate.value(s) + rate * price) / weight;
            min worth * integral(weight * (z - aim)^2 + (v - path.slope(s) + rate * path.value(s) - price)^2);
            s.t.
                der(x) == state.unit / time.unit * (rate * z + v);
                x(time.origin) == state.at(path.value(0.0));
        }
        .unwrap()
        .solve_with(solver);
        within(best.map(|best| [error(&best.x, (time, state), |s| path.value(s))]), tolerance)
    }
);

/// The cost is linear in the state, so the costate is the planted wave. The control follows it up to
/// its bounds, or jumps between them if its square costs nothing.
fn follows_the_costate(draw: &mut Draw, effort: f64) -> Verdict {
    let (time, state, input) = (
        Frame::of_time(draw),
        Frame::of_state(draw),
        Frame::of_state(draw),
    );
    let (wave, tilt, rate) = (
        Wave::smooth(draw),
        draw.real(-1.0..=1.0),
        draw.real(-5.0..=3.0),
    );
    let (worth, last) = (draw.unit(6.0), wave.value(1.0) + tilt);
    let (tolerance, solver) = tolerance(draw);
    let best = model! {
        time t in time.origin..=time.at(1.0);
        var x(t);
        var u(t) in input.at(-1.0)..=input.at(1.0);
        let s = (t - time.origin) / time.unit;
        let [z, v] = [(x - state.origin) / state.unit, (u - input.origin) / input.unit];
        let cost = effort / 2 * v^2 - (wave.slope(s) + rate * (wave.value(s) + tilt)) * z;
        min worth * (integral(cost) / time.unit + last * z(time.at(1.0)));
        s.t.
            der(x) == state.unit / time.unit * (rate * z + v);
            x(time.origin) == state.at(0.5);
    }
    .unwrap()
    .solve_with(solver);
    let costate = |s: f64| wave.value(s) + tilt;
    let breaks = [-effort, effort]
        .map(|level| roots(|s| costate(s) - level))
        .concat();
    let truth = lag(
        rate,
        0.5,
        |s| (-costate(s) / effort).clamp(-1.0, 1.0),
        breaks,
    );
    within(
        best.map(|best| [error(&best.x, (time, state), truth)]),
        tolerance,
    )
}

family!(saturated_controls, 5, |draw: &mut Draw| {
    let effort = draw.real(0.1..=1.5);
    follows_the_costate(draw, effort)
});

family!(
    bang_bang_controls,
    5,
    |draw: &mut Draw| follows_the_costate(draw, 0.0)
);

family!(
    /// As those, with a price on fuel that switches the control off where the costate is small.
    dead_zones,
    1,
    failing 5 in 100,
    |draw: &mut Draw| {
        let (time, state, wave) = (Frame::of_time(draw), Frame::of_state(draw), Wave::smooth(draw));
        let (price, (tolerance, solver)) = (draw.real(0.1..=0.8), tolerance(draw));
        // Near 0 the pauses are short, and near 1 the pushes.
        let price = draw.one_of(&[price, 0.1 * price, 1.0 - 0.01 * price]);
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var u(t) in -1..=1, x(t);
            let [s, z] = [(t - time.origin) / time.unit, (x - state.origin) / state.unit];
            min integral(price * abs(u) - wave.slope(s) * z) / time.unit + wave.value(1.0) * z(time.at(1.0));
            s.t. der(x) == state.unit / time.unit * (u + 0.3);  x(time.origin) == state.origin;
        }
        .unwrap()
        .solve_with(solver);
        let breaks = [-price, price].map(|level| roots(|s| wave.value(s) - level)).concat();
        let control = |s: f64| -wave.value(s).signum() * f64::from(wave.value(s).abs() > price);
        let truth = lag(0.0, 0.0, |s| control(s) + 0.3, breaks);
        within(best.map(|best| [error(&best.x, (time, state), truth)]), tolerance)
    }
);

family!(
    /// A control jumps between bounds that change with time.
    moving_limits,
    1,
    failing 5 in 100,
    |draw: &mut Draw| {
        let (time, state, wave) = (Frame::of_time(draw), Frame::of_state(draw), Wave::smooth(draw));
        let (growth, (tolerance, solver)) = (draw.real(-0.8..=2.0), tolerance(draw));
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var u(t) in -1..=1 + growth * (t - time.origin) / time.unit, x(t);
            let [s, z] = [(t - time.origin) / time.unit, (x - state.origin) / state.unit];
            min wave.value(1.0) * z(time.at(1.0)) - integral(wave.slope(s) * z) / time.unit;
            s.t. der(x) == state.unit / time.unit * u;  x(time.origin) == state.origin;
        }
        .unwrap()
        .solve_with(solver);
        let control = |s: f64| if wave.value(s) > 0.0 { -1.0 } else { 1.0 + growth * s };
        let truth = lag(0.0, 0.0, control, roots(|s| wave.value(s)));
        within(best.map(|best| [error(&best.x, (time, state), truth)]), tolerance)
    }
);

family!(
    /// A cart goes a distance of 1 in the least time, with limits on its push, its brake and perhaps its speed.
    least_times,
    5,
    |draw: &mut Draw| {
        let (place, unit) = (Frame::of_state(draw), draw.unit(4.0));
        let (push, brake) = (draw.unit(0.7), draw.unit(0.7));
        let natural = (2.0 * push * brake / (push + brake)).sqrt();
        let limit = natural * draw.one_of(&[0.3, 0.6, 0.9, 1.5, f64::INFINITY]);
        let top = natural.min(limit);
        let total = 1.0 / top + 0.5 * top * (1.0 / push + 1.0 / brake);
        let (pace, force) = (place.unit / unit, place.unit / (unit * unit));
        let (guess, (tolerance, solver)) = (unit * total * draw.unit(0.5), tolerance(draw));
        let best = model! {
            var end >= 0 start guess;
            time t in 0..=end;
            var v(t) <= limit * pace, u(t) in -brake * force..=push * force, x(t);
            min end;
            s.t.
                der(x) == v;  der(v) == u;
                x(0) == place.origin;  v(0) == 0;  x(end) == place.at(1.0);  v(end) == 0;
        }
        .unwrap()
        .solve_with(solver);
        let speed = |s: f64| top.min(push * s * total).min(brake * (1.0 - s) * total);
        let errors = best.map(|best| {
            let frames = (Frame { origin: 0.0, unit: best.end }, Frame { origin: 0.0, unit: pace });
            [error(&best.v, frames, speed), (best.end / (unit * total) - 1.0).abs()]
        });
        within(errors, tolerance)
    }
);

family!(
    /// Bryson and Denham's cart runs along its wall, touches it, or turns before it.
    state_constraints,
    3,
    |draw: &mut Draw| {
        let (time, place, wall) = (Frame::of_time(draw), Frame::of_state(draw), draw.real(0.03..=0.3));
        let (pace, (tolerance, solver)) = (place.unit / time.unit, tolerance(draw));
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var x(t), v(t), u(t);
            min integral(u^2);
            s.t.
                der(x) == v;  der(v) == u;  x <= place.at(wall);
                [x(time.origin), x(time.at(1.0))] == place.origin;
                [v(time.origin), v(time.at(1.0))] == [pace, -pace];
        }
        .unwrap()
        .solve_with(solver);
        let truth = |s: f64| match (s.min(1.0 - s), 1.0 - 4.0 * wall) {
            (s, _) if wall < 1.0 / 6.0 => wall * (1.0 - (1.0 - s / (3.0 * wall)).max(0.0).powi(3)),
            (s, pressed) if pressed > 0.0 => s - (1.0 + 3.0 * pressed) * s * s + 4.0 * pressed * s.powi(3),
            (s, _) => s - s * s,
        };
        within(best.map(|best| [error(&best.x, (time, place), truth)]), tolerance)
    }
);

family!(
    /// A state of limited speed runs to a slow wave, and then follows it on a singular arc.
    singular_arcs,
    3,
    |draw: &mut Draw| {
        let (time, state, wave) = (Frame::of_time(draw), Frame::of_state(draw), Wave::smooth(draw));
        let (speed, gap) = (draw.real(25.0..=40.0), draw.real(4.0..=15.0));
        let (tolerance, solver) = tolerance(draw);
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var x(t);
            var u(t) in -1..=1;
            min integral((x - state.origin - state.unit * wave.value((t - time.origin) / time.unit))^2);
            s.t. der(x) == speed * state.unit / time.unit * u;  x(time.origin) == state.at(-gap);
        }
        .unwrap()
        .solve_with(solver);
        let truth = |s: f64| wave.value(s).min(speed * s - gap);
        within(best.map(|best| [error(&best.x, (time, state), truth)]), tolerance)
    }
);

family!(
    /// A cart that pushes and brakes with 1 goes 1/4 in a time of 1. A goal is nearer than that, or further.
    goals_within_reach,
    2,
    failing 5 in 100,
    |draw: &mut Draw| {
        let (time, place) = (Frame::of_time(draw), Frame::of_state(draw));
        let goal = 0.25 * draw.one_of(&[0.5, 0.9, 0.99, 0.9999, 1.001, 1.1, 3.0]);
        let force = place.unit / (time.unit * time.unit);
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var x(t), v(t);
            var u(t) in -force..=force;
            min integral((u / force)^2);
            s.t.
                der(x) == v;  der(v) == u;
                x(time.origin) == place.origin;  x(time.at(1.0)) == place.at(goal);
                v(time.origin) == 0;  v(time.at(1.0)) == 0;
        }
        .unwrap()
        .solve();
        if goal > 0.25 {
            return refused(best.map(|best| best.objective()), SolveErrorKind::Infeasible);
        }
        // The push is clamp((1/2 − s)/ramp), which goes 1/4 − ramp²/3 if it reaches its bounds.
        let ramp = if goal > 1.0 / 6.0 { (0.75 - 3.0 * goal).sqrt() } else { 1.0 / (12.0 * goal) };
        let truth = lag(0.0, 0.0, |s| ((0.5 - s) / ramp).clamp(-1.0, 1.0), vec![(0.5 - ramp).max(0.0), (0.5 + ramp).min(1.0)]);
        let pace = Frame { origin: 0.0, unit: force * time.unit };
        within(best.map(|best| [error(&best.v, (time, pace), truth)]), 1e-6)
    }
);
