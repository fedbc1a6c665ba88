//! A controller that flies a quadrotor of 1 kg to a point 2 m away. Its moments of inertia are 0.01,
//! 0.01 and 0.02, and its arms 0.2 m long.

use vincolo::Real;
use vincolo::functions::rk4;

/// The position, the velocity, the attitude as a quaternion, and the body's rates.
pub const FIRST: [f64; 13] = [0., 0., 0., 0., 0., 0., 1., 0., 0., 0., 0., 0., 0.];
const GOAL: [f64; 13] = [1.6, 0.96, 0.72, 0., 0., 0., 1., 0., 0., 0., 0., 0., 0.];
const WEIGHTS: [f64; 13] = [10., 10., 10., 1., 1., 1., 5., 5., 5., 5., 0.1, 0.1, 0.1];
const GRAVITY: f64 = 9.81;
const HOVER: f64 = GRAVITY / 4.0;

/// The state 0.05 s later, under the thrusts of the four rotors.
pub fn step<T: Real>(state: [T; 13], [front, left, back, right]: [T; 4]) -> [T; 13] {
    let lift = front + left + back + right;
    let rates = |[_, _, _, east, north, up, s, a, b, c, roll, pitch, yaw]: [T; 13]| {
        [
            east,
            north,
            up,
            (a * c + s * b) * lift * 2.0,
            (b * c - s * a) * lift * 2.0,
            lift - (a * a + b * b) * lift * 2.0 - GRAVITY,
            (a * roll + b * pitch + c * yaw) * -0.5,
            (s * roll + b * yaw - c * pitch) * 0.5,
            (s * pitch + c * roll - a * yaw) * 0.5,
            (s * yaw + a * pitch - b * roll) * 0.5,
            (left - right) * 20.0 - pitch * yaw,
            (back - front) * 20.0 + roll * yaw,
            front - left + back - right,
        ]
    };
    rk4(rates, state, 0.05)
}

vincolo::model! {
    /// It looks `n` steps ahead.
    pub struct Quadrotor(n: usize);
    param now[i in 0..13] = FIRST[i];
    var x[0..=n, i in 0..13] start FIRST[i];
    var u[0..n, 0..4] in 0..=4 start HOVER;
    min sum(WEIGHTS[i] * (x[t, i] - GOAL[i])^2 for t in 0..n for i in 0..13)
        + 10 * sum(WEIGHTS[i] * (x[n, i] - GOAL[i])^2 for i in 0..13)
        + 0.1 * sum((u[t, k] - HOVER)^2 for t in 0..n for k in 0..4);
    s.t.
        x[0, ..] == now;
        x[t + 1, ..] == step(x[t, ..], u[t, ..]) for t in 0..n;
}
