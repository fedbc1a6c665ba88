use vincolo::model;

fn main() {
    let _ = model! { time t in 0..=1; var u(t); min u^2; };
    let _ = model! { time t in 0..=1; var x; s.t. der(x) == 1; };
    let _ = model! { time t in 0..=1; var x; s.t. x(0) == 1; };
    let _ = model! { time t in 0..=1; var x(t); s.t. der(der(x)) == 1; };
    let _ = model! { time t in 0..=1; var x(t); s.t. der(2 * x) == 1; };
    let _ = model! { time t in 0..=1; var x(t); s.t. der(x(0)) == 1; };
    let _ = model! { time t in 0..=1; var x(t); s.t. der(x, t) == 1; };
    let _ = model! { time t in 0..=1; var x(t); s.t. der(x) == x(t - 1); };
    let _ = model! { time t in 0..=1; var x[0..2](t); s.t. x(0, 1) == 1; };
    let _ = model! { time t in 0..=1; var x(t); s.t. x[0] == 1; };
    let _ = model! { time t in 0..=1; var u(t); min integral(u^2, 0, 1); };
    let _ = model! { var x; s.t. der(x) == 1; };
    let _ = model! { var x; min integral(x^2); };
}
