use vincolo::functions::huber;
use vincolo::{Real, model};

fn step<T: Real>(x: [T; 2]) -> [T; 2] {
    x
}

fn plain(x: [f64; 2]) -> [f64; 2] {
    x
}

fn grown<T: Real>(x: &[T]) -> Vec<T> {
    x.to_vec()
}

struct Curve;

impl Curve {
    fn at<T: Real>(&self, x: T) -> T {
        x
    }
}

fn losses(n: usize) {
    let _ = model! { var x[0..n]; min sum(huber(x, 1.0)); };
}

fn main() {
    let (curve, n) = (Curve, 2);
    let _ = model! { var x[0..2]; s.t. x == plain(x); };
    let _ = model! { var x[0..3]; min sum(step(x)); };
    let _ = model! { var x[0..3]; s.t. x == step(x[..2]); };
    let _ = model! { var x[0..2]; min step(x); };
    let _ = model! { var x[0..n]; min sum(grown(&x)); };
    let _ = model! { var x; min curve.at(x); };
    let _ = model! { var x; min huber(x, "one"); };
    let _ = model! { var x, d; min huber(x, d); };
}
