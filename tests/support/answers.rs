//! Agreement of a solver's answer with the true one, at the accuracy of a plain `solve()`.

use crate::support::{all_within, within};

#[track_caller]
pub fn near(found: f64, expected: f64) {
    within(1e-6, found, expected);
}

#[track_caller]
pub fn all_near(found: impl AsRef<[f64]>, expected: &[f64]) {
    all_within(1e-6, found.as_ref(), expected);
}
