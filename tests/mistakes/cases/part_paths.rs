use vincolo::model;

model! {
    struct Tank(rate: f64);
    param price = rate;
    var volume, flow[0..2];
    s.t. balance: sum(flow) == volume;
}

model! { struct Plant(); part tank[0..3] = Tank(1.0); min tank[0].volume; }

fn main() {
    let _ = model! { part a = Tank(1.0); min a.volum; };
    let _ = model! { part a = Tank(1.0); min sum(a.level[..]); };
    let _ = model! { part a = Plant(); min a.tank[0].flo[1]; };
    let _ = model! { part a = Tank(1.0); min a.balance; };
    let _ = model! { part a = Tank(1.0); min a.volume(); };
    let _ = model! { part a = Tank(1.0); min a.objective(); };
    let _ = model! { part a = Plant(); min a.objective; };
    let _ = model! { part a = Tank(1.0); min a; };
    let _ = model! { part a = Tank(1.0); min a.flow; };
    let _ = model! { part a = Tank(1.0); min a.flow[0, 1]; };
    let _ = model! { part a = Tank(1.0); min a.flow[2]; };
    let _ = model! { part a = Tank(1.0); min a[0].volume; };
    let _ = model! { part a = Plant(); min a.tank.volume; };
    let _ = model! { part a = Plant(); min sum(a.tank[..].volume); };
    let _ = model! { part a = Plant(); min a.tank[0, 1].volume; };
    let _ = model! { part a = Plant(); min a.tank[3].volume; };
    let _ = model! { part a = Tank(1.0); var x <= a.volume; };
    let _ = model! { part a = Tank(1.0); s.t. a.price <= 1; };
    let _ = model! { part a = Tank(1.0); var x[0..3]; s.t. x == a.flow; };
    let _ = model! { part a = Tank(1.0); var x[0..3]; min x[a.price]; };
}
