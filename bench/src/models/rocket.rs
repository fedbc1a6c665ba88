//! Goddard's rocket (COPS): reach the greatest height, with the trapezoid rule over `n` steps.

vincolo::model! {
    pub struct Rocket(n: usize);
    var h[0..=n] >= 1 start 1;
    var v[i in 0..=n] >= 0 start i / n * (1 - i / n);
    var m[i in 0..=n] in 0.6..=1 start 1 - 0.4 * i / n;
    var u[0..=n] in 0..=3.5 start 1.75;
    var dt >= 0 start 1 / n;
    let acceleration[i in 0..=n] = (u[i] - 310 * v[i]^2 * exp(-500 * (h[i] - 1))) / m[i] - 1 / h[i]^2;
    max h[n];
    s.t.
        h[i + 1] == h[i] + dt / 2 * (v[i] + v[i + 1]) for i in 0..n;
        v[i + 1] == v[i] + dt / 2 * (acceleration[i] + acceleration[i + 1]) for i in 0..n;
        m[i + 1] == m[i] - dt * (u[i] + u[i + 1]) for i in 0..n;
        h[0] == 1;
        v[0] == 0;
        m[0] == 1;
        m[n] == 0.6;
}
