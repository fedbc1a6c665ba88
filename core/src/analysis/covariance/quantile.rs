//! Two-sided quantiles of the normal distribution and of Student's.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2};

/// Beyond so many degrees of freedom, two corrections to the normal quantile give ten digits.
const MANY: usize = 10_000;

/// The `t` for which `P(|T| ≤ t)` is `level`. Formulas are Abramowitz and Stegun's, 26.7.3 to 5.
pub fn two_sided(level: f64, freedom: Option<usize>) -> f64 {
    if !(level > 0.0 && level < 1.0) {
        return f64::NAN;
    }
    if let Some(freedom @ ..=MANY) = freedom {
        return (freedom as f64).sqrt()
            * bisect(FRAC_PI_2, |angle| student(angle, freedom) < level).tan();
    }
    let z = bisect(10.0, |z| libm::erfc(z / SQRT_2) > 1.0 - level);
    let (square, inverse) = (
        z * z,
        freedom.map_or(0.0, |freedom| (freedom as f64).recip()),
    );
    z * (1.0
        + inverse
            * ((square + 1.0) / 4.0 + inverse * ((5.0 * square + 16.0) * square + 3.0) / 96.0))
}

/// `P(|T| ≤ √freedom · tan(angle))`
fn student(angle: f64, freedom: usize) -> f64 {
    let ((sin, cos), is_odd) = (angle.sin_cos(), freedom % 2 == 1);
    let (mut sum, mut term) = (0.0, if is_odd { cos } else { 1.0 });
    for k in (2 + usize::from(is_odd)..=freedom).step_by(2) {
        sum += term;
        term *= cos * cos * (k - 1) as f64 / k as f64;
    }
    if is_odd {
        FRAC_2_PI * (angle + sin * sum)
    } else {
        sin * sum
    }
}

fn bisect(mut upper: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    let mut lower = 0.0;
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(lower, upper);
        *(if is_below(middle) {
            &mut lower
        } else {
            &mut upper
        }) = middle;
    }
    upper
}

#[cfg(test)]
#[test]
fn quantiles_match_the_tables() {
    let table = [
        (1, 12.706205),
        (2, 4.302653),
        (5, 2.570582),
        (30, 2.042272),
        (10_000, 1.960201),
        (100_000, 1.959988),
    ];
    for (freedom, expected) in table {
        assert!(
            (two_sided(0.95, Some(freedom)) - expected).abs() < 1e-6,
            "{freedom}"
        );
    }
    assert!((two_sided(0.99, None) - 2.575829).abs() < 1e-6);
    assert!(two_sided(95.0, None).is_nan());
}
