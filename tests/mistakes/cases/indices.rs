use vincolo::model;

fn main() {
    let n = 3;
    let _ = model! {
        var x[0..3], u[0..n, 1..=2], s;
        min u[0] + x[0, 1] + s[0] + u[0][1] + x[3] + u[n, 0] + (s + 1)[0];
    };
    let _ = model! { var x[3]; min sum(x); };
}
