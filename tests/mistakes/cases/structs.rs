use vincolo::{Real, model};

#[derive(Clone)]
struct State<T> {
    x: T,
    v: T,
}

fn energy<T: Real>(state: State<T>) -> T {
    state.x * state.v
}

fn work<T: Real>(state: State<T>, force: T) -> T {
    state.x * force
}

fn moved<T: Real>(x: T) -> State<T> {
    State { x, v: x }
}

fn pair<T: Real>(x: T) -> (T, T) {
    (x, x)
}

fn listed<T: Real>(x: T) -> Vec<T> {
    vec![x, x]
}

fn main() {
    let rest = State { x: 0.0, v: 0.0 };
    let _ = model! { var y[0..2]; min energy(y); };
    let _ = model! { var x; min energy(x); };
    let _ = model! { var x; min work(rest, x); };
    let _ = model! { var x; min energy(State { x, ..rest }); };
    let _ = model! { var x; min energy(State { x }); };
    let _ = model! { var x; min moved(x); };
    let _ = model! { var x; min moved(x).v; };
    let _ = model! { var x; min pair(x).1; };
    let _ = model! { var x; let (a, b, c) = pair(x); min a + b + c; };
    let _ = model! { var x; let [a, b] = listed(x); min a + b; };
    let _ = model! { var x; min listed(x); };
}
