//! A binary distillation column of 32 stages (Hahn and Edgar, 2002), which its reflux ratio steers
//! to a new purity, by the implicit Euler method.

const FEED: f64 = 0.4;
const DISTILLATE: f64 = 0.2;
const HORIZON: f64 = 50.0;

/// The light fraction on a stage at first.
fn initial(stage: usize) -> f64 {
    0.935 - 0.87 * stage as f64 / 31.0
}

vincolo::model! {
    /// With `n` steps.
    pub struct Column(n: usize);
    var x[0..=n, s in 0..32] in 0..=1 start { initial(s) };
    var reflux[1..=n] in 1..=5 start 3;
    let y[t in 1..=n, s in 0..32] = 1.6 * x[t, s] / (1 + 0.6 * x[t, s]);
    let liquid[t in 1..=n] = DISTILLATE * reflux[t];
    let vapour[t in 1..=n] = DISTILLATE * reflux[t] + DISTILLATE;
    min sum(HORIZON / n * (1000 * (y[t, 0] - 0.895814)^2 + (reflux[t] - 2)^2) for t in 1..=n);
    s.t.
        x[0, s] == { initial(s) } for s in 0..32;
        0.5 * n / HORIZON * (x[t, 0] - x[t - 1, 0]) == vapour[t] * (y[t, 1] - x[t, 0]) for t in 1..=n;
        0.25 * n / HORIZON * (x[t, s] - x[t - 1, s])
            == liquid[t] * (x[t, s - 1] - x[t, s]) - vapour[t] * (y[t, s] - y[t, s + 1])
            for t in 1..=n for s in 1..16;
        0.25 * n / HORIZON * (x[t, 16] - x[t - 1, 16])
            == 0.5 * FEED + liquid[t] * x[t, 15] - (FEED + liquid[t]) * x[t, 16]
                - vapour[t] * (y[t, 16] - y[t, 17]) for t in 1..=n;
        0.25 * n / HORIZON * (x[t, s] - x[t - 1, s])
            == (FEED + liquid[t]) * (x[t, s - 1] - x[t, s]) - vapour[t] * (y[t, s] - y[t, s + 1])
            for t in 1..=n for s in 17..31;
        n / HORIZON * (x[t, 31] - x[t - 1, 31])
            == (FEED + liquid[t]) * x[t, 30] - (FEED - DISTILLATE) * x[t, 31] - vapour[t] * y[t, 31]
            for t in 1..=n;
}
