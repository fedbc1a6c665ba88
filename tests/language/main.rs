//! Every form of the language, each with an answer known from mathematics.

mod branches;
mod build_errors;
mod calls;
mod constraints;
mod data;
mod expressions;
mod failures;
mod functions;
mod hygiene;
mod keys;
mod kinks;
mod parameters;
mod results;
#[path = "../support/mod.rs"]
mod support;
mod variables;
mod vectors;

use support::Outcome;

/// Agreement of a solver's answer.
#[track_caller]
fn near(found: f64, expected: f64) {
    support::within(1e-6, found, expected);
}

#[track_caller]
fn all_near(found: impl AsRef<[f64]>, expected: &[f64]) {
    support::all_within(1e-6, found.as_ref(), expected);
}
