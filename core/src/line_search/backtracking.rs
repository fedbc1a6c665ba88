//! The loop that every search which only shortens its step runs.

/// Offers `accepts` the length `first`, and then ever `shorter` ones down to `shortest`. Returns
/// the one that it took.
#[inline]
pub fn backtrack(
    first: f64,
    shortest: f64,
    mut shorter: impl FnMut(f64) -> f64,
    mut accepts: impl FnMut(f64) -> bool,
) -> Option<f64> {
    let mut length = first;
    while length >= shortest && length > 0.0 {
        if accepts(length) {
            return Some(length);
        }
        let next = shorter(length);
        // A factor within rounding of 1 would never end the search.
        length = if next < length { next } else { 0.0 };
    }
    None
}

#[cfg(test)]
#[test]
fn the_first_length_that_passes_is_taken() {
    let halve = |length: f64| length / 2.0;
    assert_eq!(
        backtrack(1.0, 0.0, halve, |length| length < 0.2),
        Some(0.125)
    );
    assert_eq!(backtrack(1.0, 0.2, halve, |length| length < 0.2), None);
    assert_eq!(backtrack(1.0, 0.0, |length| length, |_| false), None);
}
