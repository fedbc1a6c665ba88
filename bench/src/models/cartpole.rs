//! A controller that rights a pendulum on a cart of 1 kg. The pole has 0.1 kg at 0.5 m.

use vincolo::Real;
use vincolo::functions::rk4;

/// The position, the angle from upright, and their rates.
pub const FIRST: [f64; 4] = [0.0, 0.6, 0.0, 0.0];
const WEIGHTS: [f64; 4] = [2.0, 10.0, 0.1, 0.1];
/// The length of a step, in seconds.
const H: f64 = 0.04;

/// The state one step later.
pub fn step<T: Real>(state: [T; 4], [force]: [T; 1]) -> [T; 4] {
    let rates = |[_, angle, speed, spin]: [T; 4]| {
        let (sin, cos) = angle.sin_cos();
        let push = (force + sin * (spin * spin * 0.5 - cos * 9.81) * 0.1) / (sin * sin * 0.1 + 1.0);
        [speed, spin, push, (sin * 9.81 - cos * push) * 2.0]
    };
    rk4(rates, state, H)
}

vincolo::model! {
    /// It looks `n` steps ahead.
    pub struct Cartpole(n: usize);
    param now[i in 0..4] = FIRST[i];
    var x[0..=n, i in 0..4] start FIRST[i];
    var u[0..n, 0..1] in -12..=12;
    min sum(WEIGHTS[i] * x[t, i]^2 for t in 0..n for i in 0..4)
        + 10 * sum(WEIGHTS[i] * x[n, i]^2 for i in 0..4)
        + 0.01 * sum(u[t, 0]^2 for t in 0..n);
    s.t.
        x[0, ..] == now;
        x[t + 1, ..] == step(x[t, ..], u[t, ..]) for t in 0..n;
}

vincolo::model! {
    /// The same, with the four stages of each step written out.
    pub struct WrittenOut(n: usize);
    param now[i in 0..4] = FIRST[i];
    var x[0..=n, i in 0..4] start FIRST[i];
    var u[0..n, 0..1] in -12..=12;
    let push1[t in 0..n] = (u[t, 0] + 0.1 * sin(x[t, 1]) * (0.5 * x[t, 3]^2 - 9.81 * cos(x[t, 1])))
        / (1 + 0.1 * sin(x[t, 1])^2);
    let twist1[t in 0..n] = 2 * (9.81 * sin(x[t, 1]) - cos(x[t, 1]) * push1[t]);
    let angle2[t in 0..n] = x[t, 1] + H / 2 * x[t, 3];
    let spin2[t in 0..n] = x[t, 3] + H / 2 * twist1[t];
    let push2[t in 0..n] = (u[t, 0] + 0.1 * sin(angle2[t]) * (0.5 * spin2[t]^2 - 9.81 * cos(angle2[t])))
        / (1 + 0.1 * sin(angle2[t])^2);
    let twist2[t in 0..n] = 2 * (9.81 * sin(angle2[t]) - cos(angle2[t]) * push2[t]);
    let angle3[t in 0..n] = x[t, 1] + H / 2 * spin2[t];
    let spin3[t in 0..n] = x[t, 3] + H / 2 * twist2[t];
    let push3[t in 0..n] = (u[t, 0] + 0.1 * sin(angle3[t]) * (0.5 * spin3[t]^2 - 9.81 * cos(angle3[t])))
        / (1 + 0.1 * sin(angle3[t])^2);
    let twist3[t in 0..n] = 2 * (9.81 * sin(angle3[t]) - cos(angle3[t]) * push3[t]);
    let angle4[t in 0..n] = x[t, 1] + H * spin3[t];
    let spin4[t in 0..n] = x[t, 3] + H * twist3[t];
    let push4[t in 0..n] = (u[t, 0] + 0.1 * sin(angle4[t]) * (0.5 * spin4[t]^2 - 9.81 * cos(angle4[t])))
        / (1 + 0.1 * sin(angle4[t])^2);
    let twist4[t in 0..n] = 2 * (9.81 * sin(angle4[t]) - cos(angle4[t]) * push4[t]);
    min sum(WEIGHTS[i] * x[t, i]^2 for t in 0..n for i in 0..4)
        + 10 * sum(WEIGHTS[i] * x[n, i]^2 for i in 0..4)
        + 0.01 * sum(u[t, 0]^2 for t in 0..n);
    s.t.
        x[0, ..] == now;
        x[t + 1, ..] == x[t, ..] + H / 6 * [
            6 * x[t, 2] + H * (push1[t] + push2[t] + push3[t]),
            x[t, 3] + 2 * (spin2[t] + spin3[t]) + spin4[t],
            push1[t] + 2 * (push2[t] + push3[t]) + push4[t],
            twist1[t] + 2 * (twist2[t] + twist3[t]) + twist4[t],
        ] for t in 0..n;
}
