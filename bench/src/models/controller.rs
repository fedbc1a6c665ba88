//! A receding-horizon controller that steers `x′ = sin x + u` to zero, looking `n` steps ahead.

/// The length of a step, in seconds.
pub const STEP: f64 = 0.1;

vincolo::model! {
    pub struct Controller(n: usize);
    param position = 1.0;
    var x[0..=n];
    var u[0..n] in -1..=1;
    min sum(x[t]^2 + 0.1 * u[t]^2 for t in 0..n);
    s.t.
        x[0] == position;
        x[t + 1] == x[t] + STEP * (sin(x[t]) + u[t]) for t in 0..n;
        -0.2 <= u[t] - u[t - 1] <= 0.2 for t in 1..n;
}
