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

fn link<T: vincolo::Real>(a: T, b: T, c: T) -> T {
    b.powi(3) * 3.0 + c * 2.0 + (b - c).sin() * (b + c).sin() + b * 4.0 - a * (a - b).exp()
}

vincolo::model! {
    /// The same, with each equation in a function.
    pub struct ChainedByCalls(n: usize);
    var x[i in 0..n] start if i % 2 == 0 { -1.2 } else { 1 };
    min sum(100 * (x[i]^2 - x[i + 1])^2 + (x[i] - 1)^2 for i in 0..n - 1);
    s.t. link(x[i], x[i + 1], x[i + 2]) == 8 for i in 0..n - 2;
}
