use vincolo::model;

model! { struct Tank(rate: f64, size: usize); var volume[0..size] >= rate; }
model! { struct Ball(); var m[0..2, 0..2] in nuclear_ball(1); }

// Its mistake is reported once, and not again where it is used.
model! { struct Flawed(); var x; s.t. x < 1; }
model! { struct Holder(); part inner = Flawed(); }

fn flawed() {
    let _ = model! { part a = Holder(); min a.inner.x + a.objective(); }.unwrap().solve();
}

fn main() {
    let _ = model! { part a = Tank(1.0); };
    let _ = model! { part a = Tank("fast", 2); };
    let _ = model! { var x; part a = Tank(x, 2); };
    let _ = model! { param p = 1.0; part a = Tank(p, 2); };
    let _ = model! { part a = Tank::new(1.0, 2); };
    let _ = model! { part a = Tank(1.0, 2)?; };
    let _ = model! { part a = Tank; };
    let _ = model! { part a: Tank(1.0, 2); };
    let _ = model! { part a = Tank(1.0, k) for k in 0..3; };
    let _ = model! { part a[3] = Tank(1.0, 2); };
    let _ = model! { part a = Tank(1.0, 2); var a; };
    let _ = model! { part a = Tank(1.0, 2); s.t. a: a.volume[0] <= 2; };
    let _ = model! { part a = Ball(); s.t. a.m[0, 0] <= 2; };
}
