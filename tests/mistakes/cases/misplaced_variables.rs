use vincolo::model;

fn main() {
    let cost = [1.0, 2.0];
    let _ = model! {
        param p = 1;
        param q = 2 * p;
        var k, x[0..2];
        var y <= 2 * k;
        var z start k;
        min x[k] + cost[k] + x[p] + sum(y for i in 0..k) + sum(z for i in 0..2 if k > 0)
            + { k + 1 };
    };
}
