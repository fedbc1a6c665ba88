//! Models with a `time`.

mod analysis;
#[path = "../support/answers.rs"]
mod answers;
mod arcs;
mod controllers;
mod language;
mod messages;
mod parts;
mod problems;
mod published;
#[path = "../support/mod.rs"]
mod support;

use answers::{all_near, near};
use support::{Outcome, within};
use vincolo::Trajectory;

/// Asserts that a path is this function, at times that are no points of its mesh.
#[track_caller]
fn follows(tolerance: f64, path: &Trajectory, truth: impl Fn(f64) -> f64) {
    let mesh = path.mesh();
    let (start, end) = (mesh[0], mesh[mesh.len() - 1]);
    for time in (0..=97).map(|k| start + (end - start) * f64::from(k) / 97.0) {
        within(tolerance, path.at(time), truth(time));
    }
}

vincolo::model! {
    /// Its path is `first·exp(−rate·t)`.
    pub struct Decay();
    param rate = 2.0;
    param first = 1.0;
    time t in 0..=1;
    var x(t);
    let twice = 2 * x;
    s.t. law: der(x) == -rate * x;  outset: x(0) == first;
}

vincolo::model! {
    /// The best control is `−tanh(1 − t)·x`, at a cost of `tanh(1)·now²`.
    pub struct Regulator();
    param now = 1.0;
    time t in 0..=1;
    var x(t), u(t);
    min integral(x^2 + u^2);
    s.t. motion: der(x) == u;  outset: x(0) == now;
}
