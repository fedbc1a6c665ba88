//! The control of a semilinear elliptic equation on the unit square, with bounds on the state: the
//! first distributed problem of Maurer and Mittelmann (2001), by five-point differences.

/// The state that is wanted at a node.
fn target(i: usize, j: usize, n: usize) -> f64 {
    let dip = |k: usize| k as f64 / n as f64 * (k as f64 / n as f64 - 1.0);
    1.0 + 2.0 * (dip(i) + dip(j))
}

/// The least and the greatest state at a node, which are both zero on the edge.
fn limits(i: usize, j: usize, n: usize) -> (f64, f64) {
    match i == 0 || j == 0 || i == n || j == n {
        true => (0.0, 0.0),
        false => (f64::NEG_INFINITY, 0.185),
    }
}

vincolo::model! {
    /// On an `n` by `n` mesh.
    pub struct Elliptic(n: usize);
    var y[i in 0..=n, j in 0..=n] in { limits(i, j, n).0 }..={ limits(i, j, n).1 };
    var u[1..n, 1..n] in 1.5..=4.5 start 3;
    min sum(
        ((y[i, j] - { target(i, j, n) })^2 + 0.001 * u[i, j]^2) / (2 * n^2)
        for i in 1..n for j in 1..n
    );
    s.t.
        4 * y[i, j] - y[i - 1, j] - y[i + 1, j] - y[i, j - 1] - y[i, j + 1]
            == (u[i, j] + y[i, j] - y[i, j]^3) / n^2 for i in 1..n for j in 1..n;
}
