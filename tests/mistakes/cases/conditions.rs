use vincolo::model;

fn main() {
    let _ = model! {
        var x, v[0..2];
        s.t.
            if x == 0 { 1 } else { x } <= 1;
            if x.is_nan() { 1 } else { x } <= 1;
            if x > 0 { v } else { -v } <= 1;
            if v > 0 { 1 } else { x } <= 1;
            sum(v[i] for i in 0..2 if v[i] > 0) <= 1;
    };
    let _ = model! {
        var u;
        let p[k in 1..3] = sum(q[k - 1, ..]);
        let q[k in 0..3] = [u, u];
    };
}
