use vincolo::model;

fn main() {
    let _ = model! { var x in 5..=1; min x; s.t. 2 <= x <= 1/2; };
    let _ = model! { var x in 0..1; min x; };
    let _ = model! { var x > 0; min x; };
    let _ = model! { var 0 <= x <= 1; min x; };
    let _ = model! { var x = 1; min x; };
    let _ = model! { var x, y >= 0; min x + y; };
    let _ = model! { var x min x; };
    let _ = model! { var x[0..2] in simplx(1), y[0..2] in birkhoff(); min sum(x) + sum(y); };
    let _ = model! { var x[0..2, 0..2] in nuclear_ball(1); min sum(x); s.t. x[0, 0] <= 0; };
    let _ = model! { param p = 1; min p; };
}
