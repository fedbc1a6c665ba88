//! The robot arm of COPS: swing it through a third of a turn in the least time, with the trapezoid
//! rule over `n` steps. Its coordinates are a length, an azimuth and an inclination.

use std::f64::consts::PI;

const FIRST: [f64; 3] = [4.5, 0.0, PI / 4.0];
const LAST: [f64; 3] = [4.5, 2.0 * PI / 3.0, PI / 4.0];
const LEAST: [f64; 3] = [0.0, -PI, 0.0];
const MOST: [f64; 3] = [5.0, PI, PI];

vincolo::model! {
    pub struct Arm(n: usize);
    var q[i in 0..=n, c in 0..3] in LEAST[c]..=MOST[c] start FIRST[c] + (LAST[c] - FIRST[c]) * (i / n)^2;
    var v[i in 0..=n, c in 0..3] start 2 * (LAST[c] - FIRST[c]) * i / n;
    var u[0..=n, 0..3] in -1..=1;
    var time >= 0 start 1;
    let inertia[i in 0..=n] = ((5 - q[i, 0])^3 + q[i, 0]^3) / 3;
    let swing[i in 0..=n] = u[i, 1] / (inertia[i] * sin(q[i, 2])^2);
    let tilt[i in 0..=n] = u[i, 2] / inertia[i];
    min time;
    s.t.
        q[i + 1, c] == q[i, c] + time / (2 * n) * (v[i, c] + v[i + 1, c]) for i in 0..n for c in 0..3;
        v[i + 1, 0] == v[i, 0] + time / (10 * n) * (u[i, 0] + u[i + 1, 0]) for i in 0..n;
        v[i + 1, 1] == v[i, 1] + time / (2 * n) * (swing[i] + swing[i + 1]) for i in 0..n;
        v[i + 1, 2] == v[i, 2] + time / (2 * n) * (tilt[i] + tilt[i + 1]) for i in 0..n;
        q[0, c] == FIRST[c] for c in 0..3;
        q[n, c] == LAST[c] for c in 0..3;
        v[0, c] == 0 for c in 0..3;
        v[n, c] == 0 for c in 0..3;
}
