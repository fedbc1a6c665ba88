use vincolo::model;

fn main() {
    let _ = model! {
        var speed, height;
        min speeed^2 + height^2 + sine(height);
    };
    let _ = model! {
        var x, y, x;
        let a = b + y;
        let b = y;
        min x + a;
        max y;
        s.t. cap: y <= 1;
             cap: y >= 0;
    };
    let _ = model! {
        var x;
        minimize x;
    };
}
