use vincolo::model;

fn main() {
    let _ = model! { var x(t); s.t. x == 1; };
    let _ = model! { time t in 0..=1; var x(s); s.t. x == 1; };
    let _ = model! { var x(t); time t in 0..=1; s.t. x == 1; };
    let _ = model! { time t in 0..=1; time s in 0..=2; var x(t); s.t. x == t; };
    let _ = model! { time t in 0..1; var x(t); s.t. x == t; };
    let _ = model! { time t in 0..; var x(t); s.t. x == t; };
    let _ = model! { time t; var x(t); s.t. x == t; };
    let _ = model! { time t in 1..=0; var x(t); s.t. x == t; };
    let _ = model! { time t in 0..=end; var end, x(t); s.t. x == t; };
    let _ = model! { time t in 0..=1; var x(t)[0..2]; s.t. x == t; };
    let _ = model! { time t in 0..=1; var x[0..2](t) in simplex(1); min integral(x[0]); };
    let _ = model! { time t in 0..=1; var k >= t; min k; };
    let _ = model! { time t in 0..=1; param p = t; var x(t); s.t. x == p; };
}
