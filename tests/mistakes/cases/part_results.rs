use vincolo::{Newton, model};

model! { struct Tank(); var volume >= 0; s.t. cap: volume <= 1; }

fn main() {
    let mut model = model! { part tank[0..2] = Tank(); min tank[0].volume; }.unwrap();
    let _ = model.solve().unwrap().tank[0].volum;
    let _ = model.solve_with(Newton::default());
    let _ = model.fix(|v| v.tank[0].volume, 1.0);
    let _ = model.fix(|v| &v.tank[0].cap, 1.0);
    let _ = model.fix(|v| &v.tank[0].volume, "full");
    model.disable(|_| "cap");
}
