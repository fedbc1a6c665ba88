//! The chained Rosenbrock function with trigonometric and exponential constraints, of Lukšan and
//! Vlček.

vincolo::model! {
    /// `n` variables and `n − 2` equations.
    pub struct Chained(n: usize);
    var x[i in 0..n] start if i % 2 == 0 { -1.2 } else { 1 };
    min sum(100 * (x[i]^2 - x[i + 1])^2 + (x[i] - 1)^2 for i in 0..n - 1);
    s.t.
        3 * x[i + 1]^3 + 2 * x[i + 2] + sin(x[i + 1] - x[i + 2]) * sin(x[i + 1] + x[i + 2])
            + 4 * x[i + 1] - x[i] * exp(x[i] - x[i + 1]) == 8 for i in 0..n - 2;
}
