//! Numbers for people to read.

/// `value` to so many significant digits, without trailing zeros, and with an exponent only if it
/// is very large or very small.
pub fn significant(value: f64, digits: usize) -> String {
    let text = format!("{value:.*e}", digits - 1);
    let rounded: f64 = text.parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".to_owned()
    } else if !rounded.is_finite() {
        // The largest numbers round up past `f64::MAX`.
        text
    } else if (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
