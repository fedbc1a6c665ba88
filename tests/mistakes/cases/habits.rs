//! What someone from NumPy, JuMP or CasADi writes first.

use vincolo::model;

fn main() {
    let (a, b, n) = ([[1.0, 2.0], [3.0, 4.0]], [1.0, 2.0], 2);
    let _ = model! {
        var x[0..n, 0..2], v[0..n], w[0..n];
        s.t.
            x[1] == b;
            x[1, :] == b;
            v[0:2] == b;
            a @ v == b;
            v.T * a * v <= 1;
            v.transpose() * w <= 1;
            v * w <= 1;
            v .* w <= 1;
            v / w <= 1;
            v.dot(w) <= 1;
            v.sum() == 1;
            sum((a * v - b)^2) <= 1;
            sum(abs(v)) <= 1;
            sum(e for e in v) <= 1;
            [v, w] == 0;
            a[0, 1] * v[0] <= 1;
            dot(x[0], v) <= 1;
            v * x == b;
    };
    let _ = model! { var v[0..n]; min a * v - b; };
    let _ = model! { var v[0..n], w[0..n] in 0..=1; min dot(v, w) + sum(w) + quad(a, w); };
}
