//! Problems from the literature, which the benchmarks share.

use std::f64::consts::PI;

use vincolo::{Real, model};

model! {
    /// Bernoulli's bead, from the origin to (2, 2).
    pub struct Brachistochrone();
    var end in 0.1..=10 start 1;
    time t in 0..=end;
    var x(t), depth(t), speed(t);
    var angle(t) in 0..=3 start 1;
    min end;
    s.t.
        der([x, depth, speed]) == [speed * sin(angle), speed * cos(angle), 9.81 * cos(angle)];
        [x(0), depth(0), speed(0)] == 0;
        [x(end), depth(end)] == 2;
}

model! {
    /// Bryson and Denham's double integrator, which must turn before a wall.
    pub struct Wall();
    time t in 0..=1;
    var x[0..2](t), u(t);
    min integral(u^2) / 2;
    s.t.
        motion: der(x) == [x[1], u];
        x(0) == [0, 1];
        x(1) == [0, -1];
        wall: x[0] <= 0.1;
}

model! {
    /// Rao and Mease's problem, with a thin layer at each end.
    pub struct Hypersensitive();
    time t in 0..=10000;
    var y(t), u(t);
    min integral(y^2 + u^2) / 2;
    s.t. der(y) == u - y^3;  y(0) == 1;  y(10000) == 1.5;
}

model! {
    /// Goddard's rocket, as in COPS.
    pub struct Rocket();
    var end in 0.01..=1 start 0.2;
    time t in 0..=end;
    var height(t) >= 1, speed(t) >= 0, mass(t) in 0.6..=1 start 1;
    var thrust(t) in 0..=3.5 start 1.75;
    let drag = 310 * speed^2 * exp(-500 * (height - 1));
    max height(end);
    s.t.
        der(height) == speed;
        der(speed) == (thrust - drag) / mass - 1 / height^2;
        der(mass) == -2 * thrust;
        [height(0), speed(0), mass(0), mass(end)] == [1, 0, 1, 0.6];
}

/// The shuttle's height, latitude, speed, climb and heading change so, in feet and seconds.
fn glide<T: Real>([h, latitude, v, climb, heading]: [T; 5], attack: T, bank: T) -> [T; 5] {
    let (r, alpha) = (h + 20_902_900.0, attack * (180.0 / PI));
    let g = r.powi(-2) * 0.14076539e17;
    let load = (-h / 23_800.0).exp() * v * v * (0.5 * 0.002378 * 2690.0 / (203_000.0 / 32.174));
    let lift = load * (alpha * 0.029244 - 0.20704);
    let drag = load * ((alpha * 0.621408e-3 - 0.61592e-2) * alpha + 0.07854);
    let turn = v / r * climb.cos();
    [
        v * climb.sin(),
        turn * heading.cos(),
        -drag - g * climb.sin(),
        (lift * bank.cos() - g * climb.cos()) / v + turn,
        lift * bank.sin() / (v * climb.cos()) + turn * heading.sin() * latitude.tan(),
    ]
}

pub const DEGREE: f64 = PI / 180.0;
const ENTRY: [f64; 5] = [260_000.0, 0.0, 25_600.0, -DEGREE, 90.0 * DEGREE];
const EXIT: [f64; 5] = [80_000.0, 0.0, 2_500.0, -5.0 * DEGREE, 90.0 * DEGREE];
const LEAST: [f64; 5] = [0.0, -89.0 * DEGREE, 1.0, -89.0 * DEGREE, -4.0];
const MOST: [f64; 5] = [3e5, 89.0 * DEGREE, 3e4, 89.0 * DEGREE, 4.0];

model! {
    /// Betts's shuttle, which glides as far north as it can.
    pub struct Shuttle();
    var end in 100..=4000 start 2000;
    time t in 0..=end;
    var x[c in 0..5](t) in LEAST[c]..=MOST[c] start ENTRY[c] + (EXIT[c] - ENTRY[c]) * t / 2000;
    var attack(t) in -89 * DEGREE..=89 * DEGREE, bank(t) in -89 * DEGREE..=DEGREE;
    max x[1](end);
    s.t.
        der(x) == glide(x, attack, bank);
        x(0) == ENTRY;
        x[c](end) == EXIT[c] for c in [0, 2, 3];
}

model! {
    /// The robot arm of COPS, which swings through a third of a turn as fast as it can.
    pub struct Arm();
    var end in 1..=20 start 10;
    time t in 0..=end;
    var reach(t) in 0..=5 start 4.5, swing(t) in -PI..=PI start 2 * PI / 3 * (t / 10)^2;
    var tilt(t) in 0..=PI start PI / 4, rate[0..3](t);
    var u[0..3](t) in -1..=1;
    let inertia = ((5 - reach)^3 + reach^3) / 3;
    min end;
    s.t.
        der([reach, swing, tilt]) == rate;
        der(rate) == [u[0] / 5, u[1] / (inertia * sin(tilt)^2), u[2] / inertia];
        [reach(0), swing(0), tilt(0)] == [4.5, 0, PI / 4];
        [reach(end), swing(end), tilt(end)] == [4.5, 2 * PI / 3, PI / 4];
        rate(0) == 0;  rate(end) == 0;
}

model! {
    /// The mixing of two catalysts along a reactor, as in COPS.
    pub struct Catalyst();
    time t in 0..=1;
    var mix(t) in 0..=1, a(t), b(t);
    min a(1) + b(1) - 1;
    s.t.
        der(a) == mix * (10 * b - a);
        der(b) == mix * (a - 10 * b) - (1 - mix) * b;
        a(0) == 1;  b(0) == 0;
}

model! {
    /// Sakawa's free-flying robot, as Betts states it.
    pub struct Flyer();
    time t in 0..=12;
    var u[0..4](t) >= 0, y[0..6](t);
    let [left, right] = [u[0] - u[1], u[2] - u[3]];
    min integral(sum(u));
    s.t.
        der(y) == [y[3], y[4], y[5], (left + right) * cos(y[2]), (left + right) * sin(y[2]), 0.2 * (left - right)];
        u[0] + u[1] <= 1;  u[2] + u[3] <= 1;
        y(0) == [-10, -10, PI / 2, 0, 0, 0];
        y(12) == 0;
}

model! {
    /// Ledzewicz and Schättler's treatment of a tumour, as Betts states it.
    pub struct Tumour();
    let most = ((5.85 - 0.02) / 0.00873)^1.5;
    var end in 0.1..=5 start 1;
    time t in 0..=end;
    var volume(t) in 0.1..=most, vessels(t) in 0.1..=most, given(t) >= 0;
    var dose(t) in 0..=75 start 15;
    min volume(end);
    s.t.
        der(volume) == -0.084 * volume * ln(volume / vessels);
        der(vessels) == vessels * (5.85 - 0.02 - 0.00873 * volume^(2 / 3) - 0.15 * dose);
        der(given) == dose;
        [volume(0), vessels(0), given(0)] == [most / 2, most / 4, 0];
        given(end) <= 15;
}
