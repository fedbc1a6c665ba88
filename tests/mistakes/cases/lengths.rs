use vincolo::model;

fn main() {
    let _ = model! {
        var v[0..3], w[0..2], x[0..4, 0..3];
        min dot(v, w) + sum(v[1..5]) + sum(v[2..1]);
        s.t.
            v + 2 * w == 0;
            x[.., 0] <= [1, 2];
            [[1, 2], [3]] * w == 0;
    };
    let _ = model! { var v[0..3] >= [0, 0]; let [a, b] = v; min a + b; };
    let _ = model! { param p = [1, 2]; var v; min p * v; };
}
