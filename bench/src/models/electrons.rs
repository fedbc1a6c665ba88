//! Thomson's problem (COPS): `n` charges on the unit sphere, at the least potential energy.

/// Where charge `k` starts, on a spiral from pole to pole.
fn spiral(k: usize, n: usize) -> [f64; 3] {
    let height = 1.0 - (2 * k + 1) as f64 / n as f64;
    let (radius, angle) = ((1.0 - height * height).sqrt(), 2.4 * k as f64);
    [radius * angle.cos(), radius * angle.sin(), height]
}

vincolo::model! {
    pub struct Electrons(n: usize);
    var x[k in 0..n] start { spiral(k, n)[0] };
    var y[k in 0..n] start { spiral(k, n)[1] };
    var z[k in 0..n] start { spiral(k, n)[2] };
    min sum(
        1 / sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2 + (z[i] - z[j])^2)
        for i in 0..n for j in 0..i
    );
    s.t. x[k]^2 + y[k]^2 + z[k]^2 == 1 for k in 0..n;
}
