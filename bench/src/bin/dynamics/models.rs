//! The models with time that only the benchmark has.

use vincolo::model;

/// Times, with the first two species at each. They are from SciPy's Radau at the rates 0.04, 3e7 and 1e4.
const SEEN: [(f64, f64, f64); 8] = [
    (1e-3, 9.999600016e-1, 2.916903494e-5),
    (1e-2, 9.996006827e-1, 3.645047888e-5),
    (1e-1, 9.960777474e-1, 3.580437235e-5),
    (1e0, 9.664597373e-1, 3.074626579e-5),
    (1e1, 8.413699238e-1, 1.623390938e-5),
    (1e2, 6.172348824e-1, 6.153591275e-6),
    (1e3, 3.368745307e-1, 2.013702318e-6),
    (1e4, 1.073004285e-1, 4.800166973e-7),
];

model! {
    /// The three rates of Robertson's stiff reaction, fitted from guesses that are about three times off.
    pub struct Robertson();
    var rates[0..3] >= 0 start [0.1, 1e7, 3e4];
    time t in 0..=1e4;
    var y[0..3](t) >= 0;
    min sum((y[0](SEEN[k].0) / SEEN[k].1 - 1)^2 + (y[1](SEEN[k].0) / SEEN[k].2 - 1)^2 for k in 0..SEEN.len());
    s.t.
        der(y[0]) == rates[2] * y[1] * y[2] - rates[0] * y[0];
        der(y[2]) == rates[1] * y[1]^2;
        sum(y) == 1;
        y[0](0) == 1;  y[2](0) == 0;
}

model! {
    /// A damped spring that stiffens, and is shaken. It has no freedom.
    pub struct Shaken(span: f64);
    time t in 0..=span;
    var x[0..2](t);
    s.t.
        der(x) == [x[1], cos(1.3 * t) - 0.5 * x[1] - x[0] - 0.1 * x[0]^3];
        x(0) == 0;
}

model! {
    /// The same spring, steered to follow another frequency.
    pub struct Tracked(span: f64);
    time t in 0..=span;
    var x[0..2](t), u(t);
    min integral((x[0] - sin(0.7 * t))^2 + 0.1 * u^2);
    s.t.
        der(x) == [x[1], u + cos(1.3 * t) - 0.5 * x[1] - x[0] - 0.1 * x[0]^3];
        x(0) == 0;
}
