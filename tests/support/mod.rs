//! What the test programs share.

/// A test's result, so that it can use `?` on both kinds of error.
pub type Outcome = Result<(), Box<dyn std::error::Error>>;

/// Asserts agreement to `tolerance`, relative to the expected value or to 1 if that is larger.
#[track_caller]
pub fn within(tolerance: f64, found: f64, expected: f64) {
    let agrees =
        found == expected || (found - expected).abs() <= tolerance * expected.abs().max(1.0);
    assert!(agrees, "found {found}, expected {expected}");
}

/// As [`within`], entry by entry.
#[track_caller]
pub fn all_within(tolerance: f64, found: &[f64], expected: &[f64]) {
    assert_eq!(
        found.len(),
        expected.len(),
        "found {found:?}, expected {expected:?}"
    );
    for (&found, &expected) in found.iter().zip(expected) {
        within(tolerance, found, expected);
    }
}
