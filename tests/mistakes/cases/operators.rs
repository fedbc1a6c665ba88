use vincolo::model;

fn main() {
    let _ = model! {
        var x, y;
        min 2x + x**2 + log(x) + x.log(2) + 3(x + y);
        s.t.
            sin(x, y) + atan2(x) + x.powi() + dot(x) <= 1;
            x.sqr() + x % 2 + sum(x + y) + summ(x for i in 0..2) <= 1;
            x y <= 1;
            x + <= 1;
    };
}
