use vincolo::model;

fn main() {
    let (name, costs, position) = ("oil", vec![1.0, 2.0], 0.5);
    let _ = model! {
        var x[0..2];
        min name * x[0] + costs * x[1];
        s.t. x[position] + dot(name, x) <= 1;
    };
}
