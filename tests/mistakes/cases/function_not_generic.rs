use vincolo::model;

fn lift(speed: f64, angle: f64, area: f64) -> f64 {
    speed * angle * area
}

fn main() {
    let _ = model! { var v, a; max lift(v, a, 2.0); };
}
