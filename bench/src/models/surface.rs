//! The least surface over an obstacle, on an `n` by `n` mesh of the unit square.

/// The least and the greatest height at a node: zero on the edge, above the obstacle inside.
fn heights(i: usize, j: usize, n: usize) -> (f64, f64) {
    if i == 0 || j == 0 || i == n || j == n {
        return (0.0, 0.0);
    }
    let offset = |k: usize| k as f64 / n as f64 - 0.5;
    (
        0.2 - 2.0 * (offset(i).powi(2) + offset(j).powi(2)),
        f64::INFINITY,
    )
}

vincolo::model! {
    pub struct Surface(n: usize);
    var u[i in 0..=n, j in 0..=n] in { heights(i, j, n).0 }..={ heights(i, j, n).1 };
    min sum(
        sqrt(1 + n^2 * ((u[i + 1, j] - u[i, j])^2 + (u[i, j + 1] - u[i, j])^2)) / n^2
        for i in 0..n for j in 0..n
    );
}
