use vincolo::model;

model! { struct Tank(); var volume; }

fn main() {
    let _ = model! { part a = Tnak(); min a.volume; };
}
