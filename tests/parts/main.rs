//! Models from parts, models that change, and starts by name.

#[path = "../support/answers.rs"]
mod answers;
mod changes;
mod messages;
mod paths;
mod scopes;
mod starts;
#[path = "../support/mod.rs"]
mod support;
mod through;

use answers::{all_near, near};
use support::Outcome;

#[track_caller]
fn says(text: impl ToString, expected: &str) {
    let text = text.to_string();
    assert!(text.contains(expected), "{text}");
}

vincolo::model! {
    /// Its energy is least at its length of rest.
    pub struct Spring(rest: f64);
    param stiffness = 1.0;
    var length >= 0;
    let stretch = length - rest;
    min stiffness * stretch^2;
    s.t. reach: length <= 10;
}

vincolo::model! {
    /// Springs end to end.
    pub struct Chain(rests: &[f64]);
    part spring[k in 0..rests.len()] = Spring(rests[k]);
    let length = sum(spring[k].length for k in 0..rests.len());
    min sum(spring[k].objective() for k in 0..rests.len());
}
